import numpy as np
import pytest

import sweep
from sweep.economics.flags import Curvature
from tests.engine.cases import REFERENCE

KINDS = {
    "golden-rule stock": "golden_rule",
    "singular equilibrium": "golden_rule",
    "turnpike of the optimal path for revenue sqrt(h)": "golden_rule",
    "bionomic equilibrium": "bionomic",
    "bionomic equilibrium, both fleets fishing": "bionomic",
    "best equilibrium rent (predator absent)": "stationary_rent",
}
CASES = [case for case in REFERENCE["policies"] if "present_value" not in case]


def only(result, kind, **flags):
    """The one solution of this kind with these flags."""
    chosen = result["kind"] == kind
    for name, value in flags.items():
        chosen &= result[name] == value
    (index,) = np.flatnonzero(chosen)
    return result.isel(solution=index)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['model']}-{case['what']}")
def test_reference_equilibria(case):
    result = sweep.policy({"model": case["model"], "parameters": case.get("parameters", {})})
    kind = result.isel(solution=result["kind"] == KINDS[case["what"]])
    place = sum(abs(kind[name] - case[name]) for name in ("x", "y") if name in case)
    found = kind.isel(solution=int(place.argmin("solution")))
    for name in case.keys() - {"what", "model", "parameters", "rent_hessian"}:
        assert float(found[name]) == pytest.approx(float(case[name]), rel=1e-6, abs=0), name
    if "rent_hessian" in case:
        assert found["rent_hessian"] == Curvature[case["rent_hessian"].upper()]
    assert found["best"] == case["what"].startswith("best")


def test_gordon_schaefer_over_a_grid_matches_the_closed_forms():
    grid = {"discount": [0, 0.05, 0.5, 5], "E": [1, 2], "c": [0, 1000, 2500, 9000]}
    result = sweep.policy({"model": "logistic_effort", "grid": grid})
    assert "E" not in result.dims
    r, K, q, p = 1.25, 250000, 3.85e-5, 600
    share, impatience = result["c"] / (p * q * K), result["discount"] / r
    middle = share + 1 - impatience
    stock = K / 4 * (middle + np.sqrt(middle**2 + 8 * share * impatience))
    golden = only(result, "golden_rule", E_fishing=True)
    expected = stock.where(stock > 1e-6).transpose(*golden["x"].dims)
    np.testing.assert_allclose(golden["x"], expected, rtol=1e-9)
    np.testing.assert_allclose(golden["x_shadow_price"], (p - result["c"] / (q * expected)).T, rtol=1e-9)
    np.testing.assert_array_equal(golden["feasible"], expected < K)
    # Where fishing costs more than it can earn, the best policy is not to fish.
    idle = only(result, "stationary_rent", E_fishing=False)
    np.testing.assert_array_equal(idle["best"], np.tile(share > 1, (4, 1)))


def test_the_golden_rule_of_a_map_discounts_each_step():
    # Without costs, the slope of the growth curve is 1 + discount.
    result = sweep.policy({"model": "beverton_holt", "parameters": {"c": 0, "discount": 0.1}})
    stock = 250000 / 1.25 * (np.sqrt(2.25 / 1.1) - 1)
    assert float(only(result, "golden_rule")["x"]) == pytest.approx(stock, rel=1e-10)


def test_stability_is_under_constant_controls():
    effort, quota = (sweep.policy({"model": name}) for name in ("logistic_effort", "logistic_quota"))
    assert only(effort, "stationary_yield")["stable"]
    assert not only(quota, "stationary_yield")["stable"], "the best quota is on the fold"
    assert not only(quota, "golden_rule")["stable"]
    prey_alone = only(sweep.policy({"model": "holling2"}), "stationary_rent", best=True)
    assert not prey_alone["stable"], "the predator can return"


def test_each_combination_of_fleets_is_listed():
    result = sweep.policy({"model": "holling4_competition"})
    both = result.isel(solution=(result["kind"] == "bionomic") & result["x_present"] & result["y_present"])
    assert len(set(zip(both["E1_fishing"].values, both["E2_fishing"].values, strict=True))) == 4
    np.testing.assert_allclose(both["profit"], 0, atol=1e-10)
    np.testing.assert_allclose(both["x"][both["E1_fishing"]], 5 / (10 * 0.2))
    np.testing.assert_allclose(both["y"][both["E2_fishing"]], 15 / (10 * 0.02))
    idle = both.isel(solution=~both["E1_fishing"] & ~both["E2_fishing"])
    np.testing.assert_array_equal(idle["entry_pays"], (idle["x"] > 2.5) | (idle["y"] > 75))


@pytest.mark.parametrize(("prey", "predator", "time"), [(1e6, 1e-6, 1), (1e-6, 1e3, 1e6), (1, 1, 1e-6)])
def test_units_change_nothing(prey, predator, time):
    rates = {"alpha": 2, "gamma": 0.00046, "q1": 0.2, "q2": 0.02, "discount": 0.005, "c1": 5, "c2": 6}
    parameters = {name: value * time for name, value in rates.items()} | {
        "K": 600 * prey,
        "beta": 0.099 * time / predator,
        "b": 0.00198 / prey,
        "c": 0.01 * predator / prey,
        "p1": 1 / prey,
        "p2": 6 / predator,
    }
    plain = sweep.policy({"model": "holling2"})
    scaled = sweep.policy(
        {"model": "holling2", "parameters": parameters, "initial": {"x": 20 * prey, "y": 0.8 * predator}}
    )
    # The total yield adds prey to predators, so its maximum does depend on their units.
    plain, scaled = (each.isel(solution=each["kind"] != "stationary_yield") for each in (plain, scaled))
    for name, factor in {"x": prey, "y": predator, "E1": 1, "E2": 1}.items():
        np.testing.assert_allclose(scaled[name], plain[name] * factor, rtol=1e-7)
    for name in ("stable", "feasible", "entry_pays", "rent_hessian", "best"):
        np.testing.assert_array_equal(scaled[name], plain[name], name)


def test_a_start_far_from_the_stock_does_not_hide_it():
    result = sweep.policy({"model": "logistic_effort", "initial": {"x": 1e-3}})
    assert float(only(result, "golden_rule")["x"]) == pytest.approx(177166.8808)


def test_stages_that_refill_each_other_are_never_absent_and_catch_may_be_nonlinear():
    model = {
        "parameters": {"E": 1},
        "initial": {"young": 1, "adult": 1},
        "equations": {"young": "adult*(4 - adult) - 2*young", "adult": "young - adult - sqrt(E)*adult"},
        "harvest": {"adult": "sqrt(E)*adult"},
        "economics": {"profit": "adult_yield - E", "controls": ["E"]},
    }
    result = sweep.policy({"model": model})
    # With F = sqrt(E) there are 2 - 2F adults, and the rent is 2F - 3F².
    assert (result["young_present"] & result["adult_present"]).all()
    assert float(only(result, "stationary_rent", best=True)["E"]) == pytest.approx(1 / 9)
    assert float(only(result, "bionomic", E_fishing=True)["E"]) == pytest.approx(4 / 9)


def test_a_pulsed_model_has_equilibria_where_its_pulses_are_off():
    result = sweep.policy({"model": "holling4_pulsed", "grid": {"s": [0, 1]}})
    assert not result["exists"].sel(s=1).any()
    assert float(only(result.sel(s=0), "stationary_rent", best=True)["profit"]) == pytest.approx(2975.052083)


def test_a_fixed_control_is_no_longer_chosen():
    result = sweep.policy({"model": "holling2"}, at={"E2": 12})
    assert "E2" not in result
    assert float(only(result, "stationary_rent", best=True)["profit"]) == pytest.approx(275.5208333 - 6 * 12)


def test_a_rent_that_is_linear_among_the_equilibria_has_no_curvature():
    # The predator fixes the prey's level, so along the prey's fleet alone the rent is a straight line.
    result = sweep.policy({"model": "holling4"})
    both = result["x_present"] & result["y_present"] & (result["kind"] == "golden_rule")
    shapes = result["rent_hessian"][both & result["E1_fishing"] & ~result["E2_fishing"]]
    assert len(shapes) and (shapes == Curvature.DEGENERATE).all()
