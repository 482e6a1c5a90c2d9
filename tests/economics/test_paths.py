import numpy as np
import pytest

import sweep
from sweep.economics.flags import PathStatus
from sweep.economics.replay import replay
from sweep.study.load import load_study
from tests.engine.cases import REFERENCE

UNIT = {"r": 1, "K": 1, "q": 1, "p": 1, "c": 0}


def cases(start):
    return [case for case in REFERENCE["policies"] if case["what"].startswith(start)]


def solved(model, horizon, bounds, **tables):
    result = sweep.policy({"model": model, "policy": {"horizon": horizon, "bounds": bounds}, **tables})
    assert (result["path_status"] == PathStatus.VERIFIED).all()
    return result


def at_time(result, name, time):
    return np.interp(time, result["path_time"], result[f"path_{name}"])


def test_reference_present_value():
    (case,) = cases("present_value")
    result = sweep.run(
        {"model": case["model"], "parameters": case["parameters"], "outputs": ["present_value"]}
    )
    assert float(result["present_value"]) == pytest.approx(case["present_value"], rel=1e-6)


@pytest.mark.parametrize("case", cases("optimal path"), ids=lambda case: str(case["parameters"]["discount"]))
def test_reference_bang_singular_bang(case):
    result = solved(case["model"], 10, {"E": [0, 2]}, parameters=case["parameters"], initial={"x": 1})
    assert float(result["present_value"]) == pytest.approx(case["present_value"], rel=1e-6)
    assert float(result["replayed_value"]) == pytest.approx(case["present_value"], rel=1e-6)
    np.testing.assert_allclose(result["E_switch_time"], case["switch_times"], atol=1e-3)
    assert at_time(result, "x", 5) == pytest.approx(case["singular_stock"], rel=1e-5)


def test_reference_turnpike_under_concave_revenue():
    (case,) = cases("turnpike")
    result = solved(case["model"], 300, {"h": [0, 200]}, parameters=case["parameters"])
    assert at_time(result, "x", 160) == pytest.approx(case["x"], rel=1e-3)
    assert at_time(result, "h", 160) == pytest.approx(case["h"], rel=1e-3)
    assert result["h_switch_time"].isnull().all(), "the path is smooth"


@pytest.mark.parametrize(("discount", "horizon"), [(0.2, 150), (0, 1000)])
def test_a_long_horizon_keeps_its_switches_sharp(discount, horizon):
    parameters = UNIT | {"discount": discount}
    result = solved("logistic_effort", horizon, {"E": [0, 2]}, parameters=parameters, initial={"x": 0.1})
    (case,) = (case for case in cases("optimal path") if case["parameters"]["discount"] == discount)
    recovered = np.log(9 * case["singular_stock"] / (1 - case["singular_stock"]))
    np.testing.assert_allclose(
        result["E_switch_time"], [recovered, horizon - 10 + case["switch_times"][1]], atol=2e-3
    )


def test_a_map_fishes_down_to_its_golden_rule():
    result = solved("beverton_holt", 12, {"h": [0, 4e5]}, parameters={"c": 0, "discount": 0.1})
    np.testing.assert_allclose(result["path_x"][1:-1], 250000 / 1.25 * (np.sqrt(2.25 / 1.1) - 1), rtol=1e-6)
    assert float(result["path_x"][-1]) == pytest.approx(0, abs=1)


def test_two_species_ride_their_singular_equilibrium():
    result = solved("holling2", 50, {"E1": [0, 10], "E2": [0, 14]})
    singular = cases("singular")[2]
    for name in ("x", "y", "E1", "E2"):
        assert at_time(result, name, 25) == pytest.approx(singular[name], rel=1e-3)


def test_a_seasonal_price_without_a_discount_rate():
    # The stock is ample, so the best catch is half the price at each moment.
    model = {
        "forcing_period": "2*pi",
        "parameters": {"h": 0},
        "initial": {"x": 100},
        "equations": {"x": "(100 - x)*(2 + sin(t)) - h"},
        "harvest": {"x": "h"},
        "economics": {"profit": "(2 + sin(t))*x_yield - h^2", "controls": ["h"]},
    }
    result = solved(model, 2 * np.pi, {"h": [0, 3]})
    assert float(result["replayed_value"]) == pytest.approx(2.25 * np.pi, rel=1e-3)


def test_paths_over_an_axis_take_their_bounds_from_the_grid():
    grid = {"E": [0.1, 2], "discount": [0, 0.2]}
    study = {"model": "logistic_effort", "parameters": UNIT, "initial": {"x": 1}, "grid": grid}
    result = sweep.policy(study, overrides={"policy.horizon": 10})
    expected = [case["present_value"] for case in cases("optimal path")]
    np.testing.assert_allclose(result["present_value"], expected, rtol=1e-6)


def test_bounds_that_empty_the_stock_give_no_path():
    result = sweep.policy({"model": "logistic_quota", "policy": {"horizon": 100, "bounds": {"h": [50, 60]}}})
    assert result["path_status"] == PathStatus.NOT_FOUND
    assert result["present_value"].isnull()


def test_the_replay_notices_a_wrong_path():
    problem = load_study({"model": "logistic_effort", "parameters": UNIT | {"discount": 0}}).problem
    times, states = np.array([0.0, 1, 2]), np.full((3, 1), 0.5)
    right, wrong = (replay(problem, {}, times, states, {"E": np.array([0.5, E])}) for E in (0.5, 0.6))
    assert right == pytest.approx((0.5, 0), abs=1e-8)
    assert wrong.mismatch > 0.05
