"""Figures that are computed from the model, against closed forms."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import sweep
from sweep import StudyError, plot
from tests.plot.support import cell, colour_at, legend, lines, overlaps, panels

QUOTA = {"model": "logistic_quota", "grid": {"h": {"start": 1, "stop": 31, "num": 16}}}
RICKER = {"model": "ricker", "parameters": {"h": 0}, "initial": {"x": 1e5}, "grid": {"r": [1.2, 3]}}
BISTABLE = {"model": "holling4", "parameters": {"E1": 8.5, "E2": 1.6}, "initial": {"x": 60, "y": 1.9}}
PULSED = {"model": "logistic_pulse"}


def points(ax, gid):
    return np.vstack([line.get_xydata() for line in lines(ax, gid)])


def after_pulse(fraction):
    return 100 * ((1 - fraction) * np.e - 1) / (np.e - 1)


@pytest.mark.parametrize("prepared", [sweep.run, dict], ids=["result", "study"])
def test_stable_branches_are_solid_and_unstable_dashed(prepared):
    figure = plot.bifurcation_diagram(prepared(QUOTA))
    (ax,) = panels(figure)
    for name, sign, dashes in (("stable equilibrium", 1, "-"), ("unstable equilibrium", -1, "--")):
        (branch,) = (line for line in lines(ax, name) if line.get_ydata().any())
        quota, stock = branch.get_data()
        assert stock == pytest.approx(500 + sign * 100 * np.sqrt(np.abs(25 - quota)), abs=0.5)
        assert (quota.max(), branch.get_linestyle()) == (pytest.approx(25), dashes)
    assert points(ax, "fold point") == pytest.approx(np.array([[25, 500]]), rel=1e-4)
    assert {"equilibrium", "extinction"} <= set(legend(figure))
    assert not overlaps(figure)


def test_the_cycles_of_a_subcritical_hopf_point_show_hysteresis():
    model = {
        "nonnegative": False,
        "parameters": {"mu": 0},
        "initial": {"x": 0.1, "y": 0},
        "definitions": {"growth": "mu + (x^2 + y^2) - (x^2 + y^2)^2"},
        "equations": {"x": "growth*x - y", "y": "growth*y + x"},
    }
    (ax,) = panels(plot.bifurcation_diagram({"model": model, "grid": {"mu": [-0.43, 0.2]}}, "x"))
    for name, sign, last in (("stable", 1, 0.2), ("unstable", -1, 0)):
        mu, x = points(ax, f"{name} cycle, least and greatest").T
        assert x**2 == pytest.approx((1 + sign * np.sqrt(np.abs(1 + 4 * mu))) / 2, abs=2e-3)
        assert (mu.min(), mu.max()) == pytest.approx((-0.25, last), abs=1e-6)
    assert points(ax, "fold of cycles") == pytest.approx(
        np.array([[-0.25, -(0.5**0.5)], [-0.25, 0.5**0.5]]), abs=1e-3
    )
    assert points(ax, "subcritical Hopf point") == pytest.approx(np.zeros((1, 2)), abs=1e-6)


def test_the_orbit_diagram_doubles_its_period_on_the_way_to_chaos():
    (ax,) = panels(plot.orbit_diagram(RICKER))
    rate, stock = points(ax, "orbit").T

    def visited(near):
        return len(np.unique(stock[rate == rate[np.abs(rate - near).argmin()]].round(-1)))

    assert [visited(1.5), visited(2.3), visited(2.6)] == [1, 2, 4]
    assert visited(2.9) > 50
    assert stock[rate < 1.9] == pytest.approx(250000)


def test_the_orbit_diagram_of_a_pulsed_stock_is_taken_after_the_pulse():
    (ax,) = panels(plot.orbit_diagram(PULSED | {"grid": {"E": [0.1, 0.6]}}))
    fraction, stock = points(ax, "orbit").T
    assert stock == pytest.approx(after_pulse(fraction), rel=1e-5)


def test_the_portrait_has_true_nullclines_and_typed_equilibria():
    figure = plot.phase_portrait(BISTABLE)
    (ax,) = panels(figure)
    x, y = points(ax, "x nullcline").T
    assert y == pytest.approx((0.3 - x / 300) * (1 + 0.00198 * x + 0.000198 * x**2) / 0.099, abs=2e-3)
    x = points(ax, "y nullcline")[:, 0]
    assert 0.00099 * x / (1 + 0.00198 * x + 0.000198 * x**2) == pytest.approx(0.03246, rel=1e-4)
    stable = np.vstack([line.get_xydata() for line in ax.lines if str(line.get_gid()).startswith("stable")])
    assert sorted(stable[:, 0]) == pytest.approx([60.35303717, 90])
    assert len(points(ax, "saddle")) == 2
    assert not overlaps(figure)


def test_the_portrait_draws_one_closed_lap_of_a_cycle():
    figure = plot.phase_portrait(BISTABLE, at={"E1": 6, "E2": 0.5, "x": 11, "y": 8})
    lap = points(panels(figure)[0], "attractor")
    assert lap[0] == pytest.approx(lap[-1], rel=1e-3) and np.ptp(lap[:, 0]) > 100
    assert "limit cycle" in legend(figure)
    assert figure.get_suptitle().endswith("at E₁ = 6, E₂ = 0.5, x(0) = 11, y(0) = 8")


def test_a_portrait_of_many_pulses_shows_the_states_just_after_them():
    (ax,) = panels(plot.phase_portrait({"model": "holling4_pulsed"}, until=100))
    course = sweep.simulate({"model": "holling4_pulsed"}, until=100)
    drawn = points(ax, "orbit from the initial state (×), just after each pulse")
    assert len(drawn) == 101 and drawn[7, 0] == course.x[np.isclose(course.time, 7)].min()


def test_the_portrait_of_one_state_is_its_rate():
    (ax,) = panels(plot.phase_portrait(QUOTA, at={"h": 16}))
    stock, rate = points(ax, "rate").T
    assert rate == pytest.approx(0.1 * stock * (1 - stock / 1000) - 16)


def test_the_cobweb_steps_between_the_map_and_the_diagonal():
    (ax,) = panels(plot.cobweb(RICKER, at={"r": 2.3}, until=5))
    stock, following = points(ax, "next").T
    assert following == pytest.approx(stock * np.exp(2.3 * (1 - stock / 250000)))
    web = points(ax, "orbit")
    assert len(web) == 11 and web[0].tolist() == [1e5, 1e5]
    assert web[1::2, 1] == pytest.approx(web[1::2, 0] * np.exp(2.3 * (1 - web[1::2, 0] / 250000)))


def test_the_cobweb_of_a_pulsed_stock_ends_on_its_cycle():
    (ax,) = panels(plot.cobweb(PULSED))
    assert points(ax, "orbit")[-1] == pytest.approx(after_pulse(0.3))


def test_the_basin_of_a_quota_ends_at_the_unstable_stock():
    figure = plot.basin_map(QUOTA, at={"h": 16})
    (ax,) = panels(figure)
    for start, regime in ((197, "extinction"), (203, "equilibrium")):
        assert colour_at(ax, start, 0.5) == to_hex(legend(figure)[regime].get_facecolor())


def test_two_attractors_of_one_regime_are_told_apart():
    model = {"nonnegative": False, "initial": {"x": 2, "y": 1}, "equations": {"x": "x - x^3", "y": "-y"}}
    figure = plot.basin_map({"model": model, "basins": {"box": {"x": [-2, 2], "y": [-1, 1]}}})
    (ax,) = panels(figure)
    assert (ax.get_xlim(), ax.get_ylim()) == ((-2, 2), (-1, 1))
    assert cell(ax, -0.05, 0.5) == cell(ax, -1.9, -0.9) != cell(ax, 0.05, 0.5)
    left, right = (legend(figure)[f"equilibrium at x = {x}, y = 0"] for x in ("−1", "1"))
    assert left.get_hatch() != right.get_hatch()


def test_a_stored_simulation_is_drawn_as_it_is(tmp_path):
    course = sweep.simulate(PULSED, tmp_path / "course.nc", until=3)
    drawn = points(panels(plot.overview(tmp_path / "course.nc"))[0], "x")
    assert drawn.tolist() == np.column_stack([course.time, course.x]).tolist()


def test_states_share_given_axes_and_facets_have_their_own_cells():
    ax = Figure().subplots()
    plot.time_series(BISTABLE, until=10, ax=ax)
    assert list(legend(ax.figure)) == ["prey", "predator"]
    figure = plot.time_series(PULSED | {"grid": {"E": [0.1, 0.4]}}, col="E", until=60)
    ends = [points(ax, "x")[-1, 1] for ax in panels(figure)]
    assert ends == pytest.approx([after_pulse(0.1), after_pulse(0.4)])


def test_a_map_over_a_table_of_parameter_sets_shows_the_median():
    grid = {"draw": {"table": {"K": [900, 1100, 5000]}}, "h": [0, 10], "r": [0.1, 0.2]}
    figure = plot.variable_map(sweep.run(QUOTA | {"grid": grid}), "x_mean")
    assert figure.get_suptitle().endswith("across 3 rows of draw")
    assert cell(panels(figure)[0], 0, 0.1) == pytest.approx(1100)


def test_one_cell_is_titled_with_its_fate():
    figure = plot.overview(sweep.run(PULSED))
    assert "limit cycle of period 1, with a yield of 22.52" in figure.get_suptitle().replace("\n", " ")


@pytest.mark.parametrize(
    ("figure", "study", "cause"),
    [
        (plot.orbit_diagram, QUOTA, "needs a map, or a pulsed or forced model"),
        (plot.cobweb, QUOTA, "needs a map, pulses or forcing"),
        (plot.bifurcation_diagram, PULSED, "needs an axis that varies"),
        (plot.overview, QUOTA, "has not been run"),
        (plot.regime_map, QUOTA, "sweep run"),
    ],
)
def test_a_figure_that_does_not_apply_says_why(figure, study, cause):
    with pytest.raises(StudyError, match=cause):
        figure(study)
