import tracemalloc

import dask.array
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure

from sweep import StudyError, plot
from sweep.labels import Attractor
from sweep.plot.colours import regime_colour
from sweep.results.netcdf import write_dataset
from tests.plot.support import (
    COLLAPSE,
    FIVE_AXES,
    PLANE,
    cell,
    colour_at,
    hopf_radius,
    invented,
    legend,
    lines,
    mesh,
    overlaps,
    panels,
    texts,
)

OPTIMA = {"msy": {"maximize": "total_yield", "over": ["E1", "E2"], "require": "y_min >= 5"}}
CYCLE, REST = regime_colour(Attractor.LIMIT_CYCLE), regime_colour(Attractor.EQUILIBRIUM)


@pytest.fixture(scope="module")
def five():
    return invented(FIVE_AXES, optimize=OPTIMA, boundaries={"along": ["E1", "E2"]})


def test_cells_have_the_colour_of_their_entry_in_the_legend(five):
    figure = plot.regime_map(five)
    (ax,) = panels(figure)
    places = {
        "limit cycle": (1, 0.2),
        "equilibrium": (8, 1),
        "equilibrium without predator": (3, 1.9),
        "extinction": (10.4, 0.2),
    }
    drawn = {text: colour_at(ax, *place) for text, place in places.items()}
    assert drawn == {text: to_hex(legend(figure)[text].get_facecolor()) for text in places}
    assert len(set(drawn.values())) == 4
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "effort on prey, E₁ (effort)",
        "effort on predator, E₂ (effort)",
    )


def test_a_regime_keeps_its_colour_whatever_else_is_shown(five):
    (ax,) = panels(plot.regime_map(five.sel(E1=slice(7, 9), E2=slice(0, 1))))
    assert colour_at(ax, 8, 0.5) == REST


@pytest.mark.parametrize(
    ("select", "at", "title"),
    [
        ({}, None, "at β = 0.1, δ = 0.0001, s = 1"),
        ({}, {"β": 0.19, "s": 0}, "at β = 0.2, δ = 0.0001, s = 0"),
        ({"s": 0, "beta": [0.05]}, {"s": 0}, "at β = 0.05, δ = 0.0001, s = 0"),
    ],
)
def test_the_title_says_where_other_axes_are_held(five, select, at, title):
    assert plot.regime_map(five.sel(select), at=at).get_suptitle().endswith(title)


@pytest.mark.parametrize("along", [["E1", "E2"], ["E1"], ["E2"]])
@pytest.mark.parametrize(("x", "y"), [("E1", "E2"), ("E2", "E1")])
def test_the_boundary_of_the_slice_is_one_smooth_curve(along, x, y):
    result = invented(PLANE | {"beta": [0.05, 0.2]}, boundaries={"along": along})
    figure = plot.regime_map(result, x=x, y=y, at={"beta": 0.2})
    (curve,) = lines(panels(figure)[0], "Hopf")
    drawn = dict(zip((x, y), curve.get_data(), strict=True))
    assert np.hypot(drawn["E1"] / 10, drawn["E2"] / 2) == pytest.approx(hopf_radius(0.2))
    assert len(set(np.sign(np.diff(drawn["E1"])))) == 1
    assert legend(figure)["Hopf"].get_linestyle() == curve.get_linestyle()


def test_a_curve_turns_pale_where_the_start_does_not_reach_it(five):
    (ax,) = panels(plot.regime_map(five.assign(boundary_reached=five.boundary_E1 < 3)))
    (bold,), (pale,) = lines(ax, "Hopf"), lines(ax, "Hopf, not reached")
    assert bold.get_xdata().max() == pale.get_xdata().min() == 3
    assert pale.get_linewidth() < bold.get_linewidth()


def test_an_optimum_is_marked_only_in_the_plane_that_holds_it(five):
    figure = plot.regime_map(five)
    assert lines(panels(figure)[0], "msy")[0].get_xydata().tolist() == [[5, 1.7]]
    assert "msy: best total_yield with y_min ≥ 5" in legend(figure)
    assert not lines(panels(plot.regime_map(five, x="E1", y="beta"))[0], "msy")
    assert not lines(panels(plot.regime_map(five.assign(msy_E1=five.msy_E1 * np.nan)))[0], "msy")


def test_log_uneven_and_unsorted_axes_are_drawn_true():
    grid = {"E1": [10, 0, 1, 7], "delta": {"start": 1e-5, "stop": 1e-1, "num": 3, "scale": "log"}}
    (ax,) = panels(plot.variable_map(invented(grid), "x_mean"))
    corners = mesh(ax).get_coordinates()
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert corners[0, :, 0].tolist() == [0, 0.5, 4, 8.5, 10]
    assert corners[:, 0, 1].tolist() == pytest.approx([1e-5, 1e-4, 1e-2, 1e-1])
    assert cell(ax, 7, 1e-3) == 180


def test_facets_show_their_own_slices_on_one_scale(five):
    figure = plot.variable_map(five, row="s", col="beta")
    axes = panels(figure)
    assert [ax.get_title() for ax in axes] == ["β = 0.05", "β = 0.1", "β = 0.2", "", "", ""]
    assert [cell(ax, 5, 1) for ax in axes] == pytest.approx([75, 150, 300] * 2)
    assert {mesh(ax).get_clim() for ax in axes} == {(0, 300)}
    assert {"s = 0", "s = 1", "total yield (biomass/time)"} <= set(texts(figure))


def test_a_long_axis_of_facets_is_sampled_and_says_so(five):
    figure = plot.regime_map(five, col="E2")
    assert len(panels(figure)) == 6
    assert "6 of the 17 values of E₂" in figure.get_suptitle()


def test_the_atlas_shows_every_slice_and_nothing_overlaps(five):
    figure = plot.atlas(five)
    assert len(panels(figure)) == 2 + 3 * 2 * 2
    reach = [np.nanmax(lines(ax, "Hopf")[0].get_xdata()) for ax in panels(figure)[2:]]
    assert reach == pytest.approx([10 * hopf_radius(beta) for beta in FIVE_AXES["beta"]] * 4)
    assert not overlaps(figure)


def test_colour_scales_fit_the_variable(five):
    def scale(values):
        return mesh(panels(plot.variable_map(five.assign(value=values), "value"))[0]).norm

    assert scale(five.profit)(0) == 0.5
    assert isinstance(scale(10 ** (five.x_mean / 100)), LogNorm)
    assert "value −∞" in legend(
        plot.variable_map(five.assign(value=five.profit.drop_attrs().where(five.E1 > 0, -np.inf)), "value")
    )
    assert "no value" in legend(plot.variable_map(five, "period"))


def test_a_title_replaces_the_whole_title(five):
    assert plot.regime_map(five, title="Costs in $\nand $").get_suptitle() == "Costs in \\$\nand \\$"
    assert plot.overview(five, title="").get_suptitle() == ""
    ax = Figure().subplots()
    plot.variable_map(five, title="(a)", ax=ax)
    assert ax.get_title() == "(a)"


def test_contours_lie_at_their_levels_on_the_chosen_colours(five):
    (ax,) = panels(plot.variable_map(five, "x_mean", cmap="magma", contours=[150, 450]))
    drawn = [part for part in ax.collections if part.get_gid() == "contours"]
    assert {level for part in drawn for level in part.levels} == {150, 450}
    for part in drawn:
        for level, path in zip(part.levels, part.get_paths(), strict=True):
            assert 60 * (10 - path.vertices[:, 0]) == pytest.approx(level)
    assert mesh(ax).get_cmap().name == "magma"
    assert {"100", "500"} <= {
        text.get_text() for text in panels(plot.variable_map(five, "x_mean", contours=5))[0].texts
    }


def test_masked_cells_are_not_called_undecided(five):
    entries = legend(plot.regime_map(five.sweep.where("limit_cycle")))
    assert list(entries)[:3] == ["limit cycle", "no value", "Hopf"]


def test_flags_and_truths_have_a_legend(five):
    assert list(legend(plot.variable_map(five, "y_survives")))[:2] == [
        "predator persists: no",
        "predator persists: yes",
    ]
    assert colour_at(panels(plot.variable_map(five, "attractor"))[0], 1, 0.2) == CYCLE


def test_an_optimum_is_mapped_over_its_own_axes(five):
    (ax,) = panels(plot.variable_map(five, "msy"))
    assert ax.get_xlabel().startswith("attack rate, β")
    assert cell(ax, 0.2, 0) == pytest.approx(300)


def test_drawing_into_given_axes(five):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plot.regime_map(five, ax=right) is figure
    assert colour_at(right, 1, 0.2) == CYCLE and "β = 0.1" in right.get_title()
    assert not left.has_data()
    with pytest.raises(StudyError, match="facets need a figure of their own"):
        plot.regime_map(five, ax=left, col="s")


def test_one_axis_shows_envelopes_regimes_and_boundaries():
    figure = plot.overview(invented({"E1": PLANE["E1"]}, boundaries={"along": ["E1"]}))
    prey, _, caught = panels(figure)
    assert (colour_at(prey, 1, 0.99), colour_at(prey, COLLAPSE - 0.01, 0.99)) == (CYCLE, REST)
    (envelope,) = (part for part in prey.collections if part.get_gid() == "envelope")
    assert envelope.get_paths()[0].vertices[:, 1].max() == 900
    assert lines(caught, "transcritical")[0].get_xdata()[0] == COLLAPSE
    assert caught.get_ylabel() == "total yield\n(biomass/time)"
    assert not overlaps(figure)


def test_a_curve_does_not_bridge_a_jump_within_one_regime():
    result = invented({"E1": {"start": 6, "stop": 9, "num": 13}})
    result["total_yield"] = result.E1 + 20 * (result.E1 > 7)
    (ax,) = panels(plot.variable_map(result))
    assert [line.get_xdata()[[0, -1]].tolist() for line in ax.lines[:2]] == [[6, 7], [7.25, 9]]


@pytest.mark.parametrize(
    ("efforts", "caught", "bars", "count", "title"),
    [
        ([1, 8], 1, ["total yield (biomass/time)"], 2, "regimes and total yield"),
        ([7, 8], 1, ["total yield (biomass/time)"], 1, "total yield; equilibrium throughout"),
        ([1, 8], 0, ["mean prey (biomass)"], 2, "regimes and mean prey; total yield 0 throughout"),
        ([10, 11], 0, [], 1, "regimes; total yield 0 throughout"),
    ],
)
def test_an_overview_says_in_words_what_would_be_one_colour(efforts, caught, bars, count, title):
    result = invented({"E1": efforts, "E2": [0.2, 0.4]})
    result["total_yield"] *= caught
    figure = plot.overview(result)
    assert len(panels(figure)) == count
    assert [ax.get_ylabel() for ax in figure.axes if ax not in panels(figure)] == bars
    assert figure.get_suptitle().replace("\n", " ").endswith(title)


def test_a_horizon_shows_the_final_states():
    result = invented(PLANE, solver={"until": 2000})
    figure = plot.overview(result)
    assert "state at time 2000" in figure.get_suptitle()
    assert [cell(ax, 5, 1) for ax in panels(figure)] == [300]
    assert "0 throughout" in figure.get_suptitle().replace("\n", " ")
    with pytest.raises(StudyError, match="`until` is not classified"):
        plot.regime_map(result)


def test_a_slice_of_a_huge_result_is_drawn_without_the_rest():
    small = invented(PLANE | {"beta": {"start": 0, "stop": 1, "num": 3}})
    shape = {"E1": 60_000, "E2": 17, "beta": 100_000}
    coords = {name: np.linspace(0, 1, size) for name, size in shape.items()}
    ones = dask.array.ones(tuple(shape.values()), "int8", chunks=(60_000, 17, 10))
    variables = {name: (tuple(shape), ones) for name in ("attractor", "x_survives", "y_survives")}
    (ax,) = panels(plot.regime_map(xr.Dataset(variables, coords, small.attrs)))
    assert mesh(ax).get_array().shape == (17, 1500)


def test_only_the_slice_of_a_file_is_read(tmp_path):
    result = invented(PLANE | {"beta": {"start": 0, "stop": 1, "num": 2000}})
    path = write_dataset(result[["total_yield"]], tmp_path / "big.nc")
    plot.variable_map(path)
    tracemalloc.start()
    figure = plot.variable_map(path, at={"beta": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cell(panels(figure)[0], 5, 1) == 1500
    assert peak < result.total_yield.nbytes / 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": {"betta": 0.1}}, "did you mean 'beta'"),
        ({"at": {"s": 7}}, "outside the grid, which runs from 0 to 1"),
        ({"at": {"s": float("nan")}}, "outside the grid"),
        ({"x": "E1", "col": "E1"}, "used twice"),
        ({"at": {"s": 1}, "row": "s"}, "held at one value"),
        ({"cmap": "viridiss"}, "did you mean 'viridis'"),
        ({"contours": -1}, "ask for up to 100"),
        ({"contours": "many"}, "a list of finite levels"),
        ({"variable": "proft"}, "did you mean 'profit'"),
        ({"variable": "boundary_type"}, "not on the grid"),
        ({"variable": "msy", "at": {"beta": 0.1, "delta": 0, "s": 0}}, "needs an axis that varies"),
    ],
)
def test_mistakes_name_their_cause(five, options, cause):
    with pytest.raises(StudyError, match=cause):
        plot.variable_map(five, **options)
