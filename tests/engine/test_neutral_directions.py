"""Tallies, conserved totals and families of roots: where a Jacobian is singular, and Newton's method lies."""

import math

import numpy as np
import pytest

import sweep
from tests.engine.cases import fault, labels, ode, one_cell, sweep_points

HARVEST = {"x": "x*(1 - x/100) - E*x", "C": "E*x"}


@pytest.mark.parametrize(("name", "tally"), [("tally_of_deaths", "M"), ("tally_under_pulses", "C")])
def test_a_tally_is_unbounded_at_once_and_is_named(name, tally):
    result = sweep.run(fault(name), overrides={"solver.max_steps": 5000})
    assert result.sweep.mask("unbounded").item()
    assert [x for x in result if x.endswith("_max") and result[x] == np.inf] == [f"{tally}_max"]
    assert f"{tally} is a running tally" in sweep.info(result)
    assert "[harvest]" in sweep.info(result)


def test_a_tally_is_unbounded_only_where_it_gains_and_nothing_drains_it():
    model = ode(HARVEST | {"C": "E*x - d*C"}, {"x": 50, "C": 0}, {"E": 0.3, "d": 0})
    columns = sweep_points(model, {"E": [0.3, 1e-9, 0.3, 0.3, 2], "d": [0, 0, 0.5, 1e-9, 0]})
    assert labels(columns) == ["unbounded"] * 2 + ["equilibrium"] * 3
    # Without recruits to replace it, the catch adds up to E K log(1 + x/(K (E - 1))).
    np.testing.assert_allclose(columns["C_mean"][2:], [42, 2.1e10, 200 * math.log(1.5)], rtol=1e-6)


def test_a_tally_of_a_map_is_unbounded_on_cycles_and_in_chaos():
    equations = {"x": "x*exp(r*(1 - x))", "C": "C + 0.1*x", "D": "D + C"}
    model = ode(equations, {"x": 0.5, "C": 0, "D": 0}, {"r": 1}, kind="map")
    columns = sweep_points(model, {"r": [1, 2.3, 2.6, 3]}, solver={"max_steps": 100_000})
    assert set(labels(columns)) == {"unbounded"}


def test_a_signed_tally_falls_for_ever_or_only_swings():
    model = ode({"x": "1 - x", "C": "sin(2*pi*t)*x + a"}, {"x": 0, "C": 0}, {"a": 0}, forcing_period=1)
    columns = sweep_points(model | {"nonnegative": False}, {"a": [-1e-3, 0]})
    assert labels(columns) == ["unbounded", "limit_cycle"]
    assert columns["C_min"][0] == -np.inf


def test_a_tally_that_has_stopped_does_not_make_a_cycle_neutral():
    model = ode({"x": "x*(1 - x)", "y": "-y", "C": "y"}, {"x": 1, "y": 2, "C": 0})
    cell = one_cell(model | {"pulse": {"every": 1, "jump": {"x": "0.8*x"}}})
    assert (cell["attractor"], cell["C_mean"]) == ("limit_cycle", pytest.approx(2, rel=1e-6))
    assert cell["lyapunov"] == pytest.approx(-1 - math.log(0.8), rel=1e-6)


def test_a_tally_beside_a_free_or_a_triggered_cycle():
    prey = {"x": "x*(1 - x/6) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.4)", "C": "0.1*y"}
    pulse = {"when": "x - 80", "jump": {"x": "0.5*x", "C": "C + 0.5*x"}}
    free = ode(prey, {"x": 1, "y": 1, "C": 0})
    triggered = ode({"x": "x*(1 - x/100)", "C": "0"}, {"x": 50, "C": 0}, pulse=pulse)
    for model in free, triggered:
        assert one_cell(model, solver={"max_steps": 10_000})["attractor"] == "unbounded"


def test_a_steady_gain_that_is_shared_out_is_never_at_rest():
    equations = {"S": "1 - S*I + I", "I": "S*I - I"}
    pulsed = ode({"a": "b - a", "b": "a - b"}, {"a": 1, "b": 1}, pulse={"every": 1, "jump": {"a": "a + 1"}})
    for model in ode(equations, {"S": 1, "I": 1}), pulsed:
        assert one_cell(model, solver={"max_steps": 50_000})["attractor"] in ("unbounded", "undecided")


def test_a_conserved_total_under_pulses():
    cell = one_cell(**fault("conserved_total_under_pulses"))
    assert (cell["attractor"], cell["period"]) == ("limit_cycle", 2)
    assert [cell["S_mean"], cell["I_mean"]] == pytest.approx([0.1, 0.00035], rel=1e-4)


def test_a_closed_epidemic_on_both_sides_of_its_threshold_and_on_it():
    model = ode({"S": "I - b*S*I", "I": "b*S*I - I"}, {"S": 0.9, "I": 0.1}, {"b": 1})
    b = np.array([0.5, 0.999, 1, 1.001, 4])
    columns = sweep_points(model, {"b": b})
    assert set(labels(columns)) == {"equilibrium"}
    np.testing.assert_allclose(columns["I_mean"], np.maximum(1 - 1 / b, 0), rtol=1e-4)
    np.testing.assert_allclose(columns["lyapunov"], -abs(b - 1), rtol=1e-4, atol=1e-7)


def test_what_is_left_after_an_epidemic_survives_however_little():
    beta = np.array([0.3, 2.5, 6, 30])
    columns = sweep_points(fault("small_remainder")["model"], {"beta": beta})
    left = np.zeros(4)
    for _ in range(100):
        left = 999 * np.exp(-beta / 0.1 * (1 - left / 1000))
    assert columns["S_survives"].all()
    assert not columns["I_survives"].any()
    np.testing.assert_allclose(columns["S_mean"], left, rtol=1e-5)
    assert columns["S_mean"][1] == pytest.approx(1.3874056e-8, rel=1e-6)


def test_a_remainder_survives_in_a_state_with_no_logarithm():
    equations = {"S": "w*R - b*S*I", "I": "b*S*I - I", "R": "I - w*R"}
    cell = one_cell(ode(equations, {"S": 1, "I": 1e-9, "R": 0}, {"w": 0, "b": 40}))
    assert (cell["survivors"], cell["S_mean"]) == (["S", "R"], pytest.approx(math.exp(-40), rel=1e-4))


def test_a_species_that_falls_ever_more_slowly_does_not_come_to_rest():
    cell = one_cell(ode({"x": "-0.5*x*y", "y": "-y^2"}, {"x": 1, "y": 1}))
    assert cell["attractor"] == "extinction"


def test_exactly_at_its_threshold_a_stock_with_no_logarithm_dies_out():
    model = ode({"x": "x*(1 - x^m) - x - h"}, {"x": 1}, {"m": 1, "h": 0})
    assert set(labels(sweep_points(model, {"m": [0.5, 1]}))) == {"extinction"}


def test_a_lost_state_keeps_its_exponent_on_whichever_side_rounding_leaves_it():
    K = np.r_[1e7, np.geomspace(3e5, 9e8, 40)]
    columns = sweep_points(fault("exponent_of_a_lost_state")["model"], {"K": K})
    assert not columns["m_survives"].any()
    np.testing.assert_allclose(columns["lyapunov"], -0.02, rtol=1e-6)


def test_a_stock_that_a_quota_holds_at_zero_has_no_exponent():
    assert one_cell(ode({"x": "-0.1*x - 1"}, {"x": 10}))["lyapunov"] == -np.inf
