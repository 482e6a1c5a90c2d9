"""Kinds of orbit that fixed horizons and thresholds get wrong."""

import math

import numpy as np
import pytest

from tests.engine.cases import CLASSICS, labels, ode, one_cell, sweep_points

DOSED = ode({"x": "-x"}, {"x": 0}, pulse={"every": 24, "jump": {"x": "x + 10"}})


def test_a_cycle_that_crawls_past_two_saddles():
    equations = {"x": "0.8*x*(1 - x/15) - 2.5*x*y/(1 + x)", "y": "1.25*x*y/(1 + x) - 0.4*y"}
    cell = one_cell(ode(equations, {"x": 1, "y": 1}))
    assert (cell["attractor"], cell["survivors"]) == ("limit_cycle", ["x", "y"])
    assert cell["x_min"] < 1e-6 < 14 < cell["x_max"]


def test_no_pulse_is_lost_in_ten_thousand():
    model = ode(
        {"x": "-x", "count": "0"},
        {"x": 0, "count": 0},
        pulse={"every": 24, "jump": {"x": "x + 10", "count": "count + 1"}},
    )
    cell = one_cell(model, solver={"until": 240_001})
    assert cell["count_final"] == 10_000
    assert cell["x_final"] == pytest.approx(10 / math.e, rel=1e-7)


def test_a_dosed_decay_is_a_cycle_and_not_extinct():
    cell = one_cell(DOSED)
    assert (cell["attractor"], cell["period"]) == ("limit_cycle", 24)
    assert [cell["x_mean"], cell["x_min"], cell["lyapunov"]] == pytest.approx(
        [10 / 24, 10 * math.exp(-24), -1], rel=1e-5
    )


def test_a_signed_decay_rests_at_zero():
    cell = one_cell(ode({"x": "-x"}, {"x": 1}, nonnegative=False))
    assert (cell["attractor"], cell["lyapunov"]) == ("equilibrium", pytest.approx(-1))
    assert cell["x_mean"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("kind", ["ode", "map"])
def test_a_failing_cell_leaves_its_lane_mates_unchanged(kind):
    rate = "x*(0.5 - 0.5*x + a*x^2 + 0.1*sqrt(b - x))"
    model = ode({"x": rate if kind == "ode" else f"x + {rate}"}, {"x": 0.5}, {"a": 0, "b": 4}, kind=kind)
    healthy = {"a": np.linspace(-1, 0, 50), "b": np.full(50, 4.0)}
    mixed = {"a": np.r_[1, 0, 0, healthy["a"]], "b": np.r_[1e305, 0, 0.8, healthy["b"]]}
    alone, together = sweep_points(model, healthy), sweep_points(model, mixed)
    assert labels(together)[:3] == ["unbounded", "undecided", "undecided"]
    assert set(labels(alone)) == {"equilibrium"}
    for name, values in alone.items():
        np.testing.assert_array_equal(together[name][3:], values)


def test_a_start_at_zero_stays_there_even_if_it_could_invade():
    cell = one_cell("holling2", parameters={"E1": 5}, initial={"y": 0})
    assert (cell["attractor"], cell["survivors"], cell["x_mean"]) == (
        "equilibrium",
        ["x"],
        pytest.approx(300),
    )
    assert one_cell("logistic_quota", initial={"x": 0})["attractor"] == "extinction"


def test_only_a_start_on_a_saddle_rests_there():
    lorenz = CLASSICS["lorenz"]["model"]
    on_it = one_cell(lorenz, initial={"x": 0, "y": 0, "z": 0})
    assert (on_it["attractor"], on_it["lyapunov"]) == (
        "equilibrium",
        pytest.approx((math.sqrt(1201) - 11) / 2),
    )
    drawn_in = one_cell(lorenz, initial={"x": 0, "y": 0})
    assert (drawn_in["attractor"], drawn_in["stop_reason"]) == ("undecided", "not_attracting")


def test_a_heteroclinic_cycle_is_named():
    assert (
        one_cell(CLASSICS["may_leonard"]["model"], parameters={"beta": 1.5})["stop_reason"] == "heteroclinic"
    )


def test_a_deep_dive_is_extinction_only_under_a_threshold():
    deep = {"E1": 1, "E2": 0.2}
    assert (
        one_cell("holling4", parameters=deep, solver={"extinction_threshold": 1e-6})["attractor"]
        == "extinction"
    )
    assert one_cell("ivlev", parameters={"E1": 0, "E2": 0.1, "b": 0.02})["attractor"] == "limit_cycle"


@pytest.mark.parametrize(("share", "attractor"), [(0.99, "limit_cycle"), (1.01, "extinction")])
def test_a_threshold_sees_the_very_bottom_of_a_dip(share, attractor):
    settings = {"parameters": {"E1": 1, "E2": 0.5}, "initial": {"x": 11, "y": 18.2}}  # spirals outwards
    least = one_cell("holling2", **settings)["x_min"]
    assert (
        one_cell("holling2", **settings, solver={"extinction_threshold": share * least})["attractor"]
        == attractor
    )


def test_exactly_on_a_bifurcation_the_label_is_still_right():
    assert set(labels(sweep_points("holling2", {"E1": [10, 10, 10], "E2": [0, 0.2, 3]}))) == {"extinction"}
    fold = one_cell("logistic_quota", parameters={"h": 25})
    assert (fold["attractor"], fold["x_mean"]) == ("equilibrium", pytest.approx(500, rel=1e-5))


def test_a_narrow_refuge_between_the_orbit_and_zero_is_not_skipped():
    columns = sweep_points(
        CLASSICS["strong_allee"]["model"], {"N_initial": np.geomspace(101, 1e6, 200), "a": np.full(200, 99)}
    )
    np.testing.assert_allclose(columns["N_mean"], 100)


def test_prey_can_reach_zero_in_finite_time_or_along_with_the_predator():
    columns = sweep_points("rosenzweig", {"E1": [10.05, 10.35, 10.35], "E2": [0.1, 3, 5.75]})
    assert set(labels(columns)) == {"extinction"}


def test_triggered_cycles_match_their_closed_form():
    share, trigger = (
        axis.ravel() for axis in np.meshgrid(np.linspace(0.1, 0.9, 9), np.linspace(52.5, 97.5, 10))
    )
    columns = sweep_points("logistic_threshold", {"E": share, "trigger": trigger})
    after = (1 - share) * trigger
    period = np.log(trigger * (100 - after) / (after * (100 - trigger)))
    np.testing.assert_allclose(columns["period"], period, rtol=1e-6)
    np.testing.assert_allclose(columns["x_yield"], share * trigger / period, rtol=1e-6)


def test_a_triggered_cycle_has_the_multiplier_of_its_return_map():
    # The time to the trigger depends on y, so the multiplier needs the correction for when the pulse comes.
    model = ode(
        {"x": "y", "y": "-y"}, {"x": 0, "y": 3}, pulse={"when": "x - 1", "jump": {"x": "0", "y": "0.5*y + 2"}}
    )
    cell = one_cell(model)  # y falls by exactly 1 on the way, so y → (y - 1)/2 + 2, with its fixed point at 3
    assert cell["period"] == pytest.approx(math.log(3 / 2), rel=1e-6)
    assert math.exp(cell["lyapunov"] * cell["period"]) == pytest.approx(0.5, rel=1e-5)


def test_a_trigger_on_the_way_to_zero_fires():
    model = ode({"x": "-x"}, {"x": 1}, pulse={"when": "1e-6 - x", "jump": {"x": "x + 1"}})
    assert one_cell(model)["period"] == pytest.approx(math.log(1e6 + 1), rel=1e-6)


def test_a_cycle_through_a_switch_has_the_right_exponent():
    # In polar terms the radius obeys r' = r (1 - r²), and the angle turns thrice as fast where y > 0.
    turn = "where(y > 0, 3, 1)"
    equations = {"x": f"0.1*x*(1 - x^2 - y^2) - {turn}*y", "y": f"0.1*y*(1 - x^2 - y^2) + {turn}*x"}
    cell = one_cell(ode(equations, {"x": 0.5, "y": 0.1}, nonnegative=False))
    assert [cell["period"], cell["lyapunov"]] == pytest.approx([4 * math.pi / 3, -0.2], rel=1e-4)


def test_pulses_that_remove_nothing_leave_the_free_cycle():
    pulsed, free = (
        one_cell("holling4_pulsed", parameters={"E1": 0, "E2": 0, "s": s, "delta": 0.001}) for s in (7, 0)
    )
    assert pulsed["attractor"] == free["attractor"]
    assert [pulsed["x_mean"], pulsed["period"]] == pytest.approx(
        [free["x_mean"], free["period"]], rel=1e-5, nan_ok=True
    )


@pytest.mark.parametrize(
    ("s", "attractor", "period"), [(0.4, "limit_cycle", 2), (2**0.5, "quasiperiodic", math.nan)]
)
def test_pulses_and_seasons_together(s, attractor, period):
    pulse = {"every": "s", "jump": {"x": "0.8*x"}}
    cell = one_cell(
        ode({"x": "x*(1 + 0.5*sin(2*pi*t) - x)"}, {"x": 1}, {"s": s}, pulse=pulse, forcing_period=1)
    )
    assert cell["attractor"] == attractor
    assert [cell["x_mean"], cell["period"]] == pytest.approx(
        [1 + math.log(0.8) / s, period], rel=1e-4, nan_ok=True
    )


def test_sixteen_states():
    names = [f"x{i}" for i in range(16)]
    equations = {name: f"{inflow} - {name}" for inflow, name in zip(["2", *names], names, strict=False)}
    cell = one_cell(ode(equations, dict.fromkeys(names, 0)))
    assert (cell["attractor"], cell["survivors"], cell["x15_mean"]) == (
        "equilibrium",
        names,
        pytest.approx(2),
    )


def test_a_spent_budget_is_undecided():
    cell = one_cell("holling4", parameters={"E1": 1, "E2": 0.02}, solver={"max_steps": 500})
    assert (cell["attractor"], cell["stop_reason"], cell["survivors"]) == ("undecided", "budget_spent", [])
    assert math.isnan(cell["x_mean"])


@pytest.mark.parametrize(
    ("model", "setting", "stock"),
    [("logistic_effort", {"E": 1e4}, 173_000), ("beverton_holt", {"h": 37_500}, None)],
)
def test_the_present_value_of_a_steady_profit(model, setting, stock):
    stock = stock or one_cell(model, parameters=setting)["x_mean"]
    cell = one_cell(model, parameters=setting, initial={"x": stock}, outputs=["present_value"])
    annuity = 1 / 0.05 if model == "logistic_effort" else 1.05 / 0.05
    assert cell["present_value"] == pytest.approx(cell["profit"] * annuity, rel=1e-7)


def test_the_present_value_of_mining_a_stock_is_finite_without_discount():
    settings = {"parameters": {"r": 0, "h": 20, "discount": 0}, "outputs": ["present_value"]}
    assert one_cell("logistic_quota", **settings)["present_value"] == pytest.approx(1000, rel=1e-7)


def test_a_cycle_is_not_doubled_just_before_its_doubling():
    columns = sweep_points(CLASSICS["hastings_powell"]["model"], {"b1": np.linspace(2.3776, 2.3778, 24)})
    np.testing.assert_allclose(columns["period"], 136.67, rtol=1e-3)


def test_a_threshold_policy_holds_the_stock_on_its_threshold():
    catch = "where(x > T, E*x, 0)"
    model = ode({"x": f"x*(1 - x) - {catch}"}, {"x": 0.9}, {"T": 0.5, "E": 1}, harvest={"x": catch})
    threshold, effort = (
        axis.ravel() for axis in np.meshgrid(np.linspace(0.05, 0.95, 10), np.linspace(0, 1.5, 8))
    )
    columns = sweep_points(model, {"T": threshold, "E": effort})
    stock = np.maximum(threshold, 1 - effort)
    assert set(labels(columns)) == {"equilibrium"}
    np.testing.assert_allclose(columns["x_mean"], stock, rtol=1e-8)
    np.testing.assert_allclose(columns["x_yield"], stock * (1 - stock), atol=1e-8)


def test_a_cycle_that_slides_along_a_cull_forgets_its_past():
    # Free orbits spiral outwards, until a cull holds the predator at 1.5. They all leave it at x = 1.
    equations = {"x": "x*(1 + 0.05*x) - x*y", "y": "y*(x - 1) - where(y > 1.5, 50*y, 0)"}
    cell = one_cell(ode(equations, {"x": 1, "y": 1.2}))
    assert (cell["attractor"], cell["y_max"]) == ("limit_cycle", pytest.approx(1.5, rel=1e-5))
    assert cell["lyapunov"] * cell["period"] < -5


def test_a_pulse_that_takes_everything_is_extinction():
    assert (
        one_cell(ode({"x": "x*(1 - x)"}, {"x": 0.5}, pulse={"every": 1, "jump": {"x": "0"}}))["attractor"]
        == "extinction"
    )
    assert one_cell("logistic_pulse", parameters={"E": 1})["attractor"] == "extinction"


def test_a_conserved_total_does_not_hide_a_seasonal_cycle():
    cases = "171.8*(1 + 0.2026*cos(2*pi*t))*S*I"
    equations = {"S": f"0.3126*R - {cases}", "I": f"{cases} - 50*I", "R": "50*I - 0.3126*R"}
    cell = one_cell(ode(equations, {"S": 0.5, "I": 0.01, "R": 0.49}, forcing_period=1))
    assert (cell["attractor"], cell["period"]) == ("limit_cycle", 2)
    assert cell["S_mean"] + cell["I_mean"] + cell["R_mean"] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "parameters"), [("holling4", {}), ("holling4_pulsed", {"s": 0.1, "delta": 0})]
)
def test_a_predator_that_cannot_invade_may_yet_push_its_prey_to_where_it_thrives(model, parameters):
    # The prey alone rests at 90, so these starts look settled until the predator has had its effect.
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(55, 95, 21), np.geomspace(0.01, 8, 12)))
    starts, parameters = {"x_initial": x, "y_initial": y}, parameters | {"E1": 8.5, "E2": 1.59}
    survives = sweep_points(model, starts, parameters=parameters)["y_survives"]
    final = sweep_points(model, starts, parameters=parameters, solver={"until": 100_000})["y_final"]
    assert 0 < survives.sum() < len(x)
    np.testing.assert_array_equal(survives, final > 1)


@pytest.mark.parametrize(
    ("equations", "initial"),
    [
        ({"x": "2*y^2/(0.3 + y) - 2*x", "y": "2*x - 0.15*y - 0.1*y^2"}, {"x": 0.9, "y": 1e-4}),  # juveniles
        ({"x": "x*(x - 0.5 - 0.01*x^2 - y)", "y": "-20*y"}, {"x": 1, "y": 1}),  # a predator that soon goes
    ],
)
def test_species_that_all_seem_to_be_going_may_rally(equations, initial):
    assert "x" in one_cell(ode(equations, initial))["survivors"]


def test_a_pulsed_cycle_just_short_of_its_fold_is_not_neutral():
    parameters = {"beta": 0.13, "delta": 1e-4, "s": 1, "E1": 4.255918425689229, "E2": 0.9038820617697134}
    cell = one_cell("holling4_pulsed", parameters=parameters)
    assert cell["attractor"] == "limit_cycle"
    assert -1e-6 < cell["lyapunov"] < 0


def test_a_season_that_acts_on_a_lost_species_does_not_lengthen_the_period():
    equations = {"x": "x*exp((1 + 0.1*cos(2*pi*t/3))*(1 - x - 2*y))", "y": "y*exp(2.2*(1 - y - 0.1*x))"}
    cell = one_cell(ode(equations, {"x": 0.1, "y": 0.5}, kind="map", forcing_period=3))
    assert (cell["attractor"], cell["survivors"], cell["period"]) == ("limit_cycle", ["y"], 2)


def test_recruits_to_an_empty_class_are_caught():
    catch = "min(3, young + 0.5*adults)"
    equations = {"young": "2", "adults": f"young + 0.5*adults - {catch}"}
    cell = one_cell(ode(equations, {"young": 2, "adults": 0}, kind="map", harvest={"adults": catch}))
    assert (cell["adults_mean"], cell["adults_yield"]) == (0, 2)
