"""An optimum depends on the start, and the result says when another start would do better."""

import numpy as np
import pytest

import sweep

MSY = {"msy": {"maximize": "total_yield", "over": ["h"]}}
DEPLETED = {
    "model": "logistic_quota",
    "parameters": {"r": 0.4, "K": 1000},
    "initial": {"x": 200},
    "grid": {"h": {"start": 0, "stop": 120, "num": 25}},
    "optimize": MSY,
}


def test_a_depleted_stock_cannot_take_the_msy():
    starts = np.array([1, 200, 470, 600, 1000])
    result = sweep.run(DEPLETED | {"grid": DEPLETED["grid"] | {"x_initial": starts}}, workers=1)
    np.testing.assert_allclose(
        result["msy"], np.where(starts < 500, 0.4 * starts * (1 - starts / 1000), 100), 1e-6
    )
    for name in ("msy_unreachable", "msy_unreachable_h"):
        np.testing.assert_allclose(result[name], np.where(starts < 500, 100, np.nan), rtol=1e-6)


def test_the_summary_and_the_figures_say_so():
    result = sweep.run(DEPLETED, workers=1)
    assert "A better value exists that this start cannot reach: 100 " in sweep.info(result)
    figure = sweep.plot.yield_curve(result)
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert {"best yield from this start", "MSY, which this start cannot reach"} <= set(legend)
    assert "MSY" not in legend
    marks = [line.get_xydata()[0] for line in figure.axes[0].lines if len(line.get_xdata()) == 1]
    np.testing.assert_allclose(marks[:2], [[64, 64], [100, 100]], rtol=1e-6)

    result = sweep.run(DEPLETED | {"grid": DEPLETED["grid"] | {"x_initial": [100, 200, 900]}}, workers=1)
    assert "cannot reach in 2 cells, at most 100 " in sweep.info(result)
    lines = {line.get_label(): line for line in sweep.plot.optimum_curve(result).axes[0].lines}
    np.testing.assert_allclose(lines["better, but not from this start"].get_ydata(), [100, 100, np.nan], 1e-6)


def test_a_plain_sweep_warns_of_a_depleted_start():
    plain = DEPLETED | {"optimize": {}}
    assert "may exist that this start cannot reach" in sweep.info(sweep.run(plain, workers=1))
    assert "cannot reach" not in sweep.info(sweep.run(plain | {"initial": {"x": 1000}}, workers=1))


def test_more_of_a_conserved_total_is_not_another_start():
    equations = {"N": "h*P - N*P", "P": "N*P - h*P"}
    model = {
        "parameters": {"h": 1},
        "initial": {"N": 3, "P": 1},
        "equations": equations,
        "harvest": {"P": "h*P"},
    }
    result = sweep.run({"model": model, "grid": {"h": [0.5, 1.5, 3]}, "optimize": MSY}, workers=1)
    assert float(result["msy"]) == pytest.approx(4) and result["msy_unreachable"].isnull()


def test_a_start_below_an_allee_threshold_reaches_no_yield_at_all():
    model = {
        "parameters": {"h": 0.1},
        "initial": {"x": 10},
        "equations": {"x": "x*(x/20 - 1)*(1 - x/100) - h*x"},
        "harvest": {"x": "h*x"},
    }
    result = sweep.run({"model": model, "grid": {"h": np.linspace(0, 1, 11)}, "optimize": MSY}, workers=1)
    x = np.roots([-3 / 2000, 0.12, -1]).max()
    assert result["msy"] == 0
    assert float(result["msy_unreachable"]) == pytest.approx(x * (x / 20 - 1) * (1 - x / 100), rel=1e-6)


def test_a_requirement_that_only_another_start_can_meet():
    goal = {"msy": MSY["msy"] | {"require": "h >= 80 and x_min > 0"}}
    result = sweep.run(DEPLETED | {"optimize": goal}, workers=1)
    assert result["msy"].isnull()
    assert float(result["msy_unreachable"]) == pytest.approx(100, rel=1e-6)


def test_what_counts_the_transient_has_no_other_start_and_a_users_name_is_kept():
    goals = MSY | {"msy_unreachable": MSY["msy"], "npv": {"maximize": "present_value", "over": ["h"]}}
    result = sweep.run(DEPLETED | {"optimize": goals, "outputs": ["present_value"]}, workers=1)
    assert "npv_unreachable" not in result
    assert float(result["msy_unreachable"]) == pytest.approx(64, rel=1e-6)
    assert sweep.info(result).count("cannot reach") == 1
