"""Figures over a table of parameter sets, of projections, and of derived outputs."""

import numpy as np
import pytest

import sweep
from sweep import plot
from sweep.errors import StudyError
from tests.analysis.test_projections import FIFTY_YEARS, STOCK
from tests.engine.test_derived_outputs import ages

GROWTH_RATES = np.linspace(0.05, 0.15, 20)
SAFE = {"maximize": "projected_total_yield", "over": ["h"], "require": "p_collapse <= 0.05"}


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def heights(area, x):
    """The least and greatest of a filled area there."""
    corners = np.concatenate([path.vertices for path in area.get_paths()])
    return corners[corners[:, 0] == x, 1].min(), corners[corners[:, 0] == x, 1].max()


@pytest.fixture(scope="module")
def quotas():
    grid = {"draw": {"table": {"r": GROWTH_RATES}}, "h": [10, 20, 30], "x_initial": [100, 1000]}
    optimum = {"maximize": "total_yield", "over": ["h"]}
    return sweep.run({"model": "logistic_quota", "grid": grid, "optimize": {"msy": optimum}}, workers=1)


@pytest.fixture(scope="module")
def projected():
    grid = {"draw": {"table": {"r": [0.3, 0.5]}}, "h": [20, 50, 80]}
    optima = {"each": SAFE, "all": SAFE | {"across": "draw"}}
    projection = FIFTY_YEARS | {"replicates": 200}
    return sweep.run({"model": STOCK, "grid": grid, "projection": projection, "optimize": optima}, workers=1)


def test_over_one_axis_the_rows_become_shares_and_quantiles(quotas):
    shares, stock, _ = plot.overview(quotas, at={"x_initial": 1000}).axes
    np.testing.assert_allclose(heights(*drawn(shares, "extinction"), 30), [0, np.mean(GROWTH_RATES < 0.12)])
    wide, _ = drawn(stock, "band")
    expected = quotas.x_mean.sel(h=20, x_initial=1000).quantile([0.05, 0.95])
    np.testing.assert_allclose(heights(wide, 20), expected)


def test_over_two_axes_a_map_shows_the_chance_of_extinction(quotas):
    ax, bar = plot.regime_map(quotas).axes
    assert bar.get_ylabel() == "chance of extinction"
    expected = quotas.sweep.mask("extinction").mean("draw")
    np.testing.assert_allclose(np.unique(ax.collections[0].get_array()), np.unique(expected))


def test_with_no_other_axis_the_rows_make_histograms(quotas):
    figure = plot.overview(quotas, at={"h": 30, "x_initial": 1000})
    assert "extinction 70.0%" in figure.get_suptitle()
    assert sum(bar.get_height() for bar in figure.axes[0].patches) == len(GROWTH_RATES)


def test_a_figure_of_one_cell_says_which_row_it_shows(quotas):
    assert "draw = 3" in plot.time_series(quotas, at={"draw": 3}, until=5).get_suptitle()
    assert "draw = 1" in plot.time_series(quotas.isel(draw=[0, 1, 2]), "total_yield", until=5).get_suptitle()


def test_the_risk_curve_pools_the_rows_and_marks_the_pooled_optimum(projected):
    (ax,) = plot.risk_curve(projected).axes
    pooled = projected[["projected_total_yield", "p_collapse"]].mean("draw")
    np.testing.assert_allclose(ax.containers[0].lines[0].get_data(), pooled.to_array())
    np.testing.assert_allclose(drawn(ax, "all")[0].get_xydata(), [[projected["all"], 0.05]])
    assert not drawn(ax, "each")


def test_the_fan_chart_ends_at_the_stored_quantiles(projected):
    cell = projected.sel(draw=1, h=80)
    (ax,) = plot.overview(cell).axes
    low, high = heights(*drawn(ax, "band"), 50)
    np.testing.assert_allclose(
        [low, drawn(ax, "median")[0].get_ydata()[-1], high], cell.projected_B_quantiles
    )
    assert heights(*drawn(ax, "band"), 0) == (500, 500)


def test_a_projection_has_an_overview_and_a_pooled_fan_chart(projected):
    assert plot.overview(projected).axes[0].get_ylabel() == "chance of collapse"
    assert drawn(plot.variable_map(projected, "projected_B_quantiles", at={"draw": 0}).axes[0], "band")
    (median,) = drawn(plot.fan_chart(projected, at={"h": 20}).axes[0], "median")
    low, high = projected.projected_B_quantiles.sel(h=20, quantile=0.5)
    assert low < median.get_ydata()[-1] < high


def test_they_need_a_projection(quotas):
    for figure in plot.risk_curve, plot.fan_chart:
        with pytest.raises(StudyError, match=r"needs a study with a \[projection\]"):
            figure(quotas)


def test_many_ages_give_way_to_the_outputs():
    result = sweep.run({"model": ages(), "outputs": ["depletion"], "grid": {"F": [0.1, 0.2, 3]}}, workers=1)
    assert [ax.get_ylabel() for ax in plot.overview(result).axes] == ["depletion", "total yield"]
    assert [ax.get_ylabel() for ax in plot.time_series(result, until=5).axes] == ["state", "depletion"]
    (legend,) = plot.yield_curve(result).legends
    assert {"all persist", "extinction"} <= {text.get_text() for text in legend.get_texts()}
