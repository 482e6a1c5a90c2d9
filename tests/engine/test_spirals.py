"""Orbits that wind round a focus thousands of times, on normal forms whose answers are known."""

import numpy as np
import pytest

from tests.engine.cases import labels, ode, sweep_points

FEW_STEPS = {"max_steps": 30_000}


def spiral(growth, parameters, frequency=1, **keys):
    """Round (2, 3), with a radius that grows at that rate in its square `u`."""
    equations = {
        "x": f"({growth})*(x - 2) - {frequency}*(y - 3)",
        "y": f"({growth})*(y - 3) + {frequency}*(x - 2)",
    }
    return ode(equations, {"x": 3, "y": 3}, parameters, definitions={"u": "(x - 2)^2 + (y - 3)^2"}, **keys)


def hopf(**keys):
    return spiral("mu - 1e-5*u", {"mu": 0}, **keys)


def pulsed_hopf():
    """Each pulse turns it by a further 0.05, so that it comes round in 42 of them."""
    turn = {
        "x": "2 + (x - 2)*cos(0.05) - (y - 3)*sin(0.05)",
        "y": "3 + (x - 2)*sin(0.05) + (y - 3)*cos(0.05)",
    }
    return hopf(frequency=0.1, pulse={"every": 1, "jump": turn})


def test_a_faint_focus_is_reached_in_few_steps():
    columns = sweep_points(hopf(), {"mu": [-1e-4, -1e-6, -1e-8]}, solver=FEW_STEPS)
    assert labels(columns) == ["equilibrium"] * 3
    np.testing.assert_allclose(columns["lyapunov"], [-1e-4, -1e-6, -1e-8], rtol=1e-6)


def test_a_faint_cycle_is_reached_from_outside_and_from_inside():
    radius = np.array([0.3, 0.6, 1.3])
    columns = sweep_points(hopf(), {"mu": 1e-5 * radius**2}, solver=FEW_STEPS)
    assert labels(columns) == ["limit_cycle"] * 3
    np.testing.assert_allclose(columns["x_max"] - 2, radius, rtol=1e-4)


@pytest.mark.parametrize("inner_share", [0.3, 0.9])
def test_no_cycle_round_a_stable_focus_is_skipped(inner_share):
    outer = np.geomspace(0.1, 0.95, 24)
    model = spiral("-0.01*(u - inner^2)*(u - outer^2)/(u + outer^2)", {"inner": 0, "outer": 0})
    columns = sweep_points(model, {"outer": outer, "inner": inner_share * outer})
    assert set(labels(columns)) == {"limit_cycle"}
    np.testing.assert_allclose(columns["x_max"] - 2, outer, rtol=1e-4)


def test_an_orbit_outside_an_unstable_cycle_is_not_drawn_in():
    model = spiral("1e-4*(u - inner^2)*(2 - u)", {"inner": 0})
    columns = sweep_points(model, {"inner": [0.5, 0.95, 1.05, 1.3]})
    assert labels(columns) == ["limit_cycle", "limit_cycle", "equilibrium", "equilibrium"]


def test_a_spiral_under_pulses_ends_on_its_focus_or_its_torus():
    columns = sweep_points(pulsed_hopf(), {"mu": [-1e-6, 1e-5 * 0.5**2]}, solver={"max_steps": 100_000})
    assert labels(columns) == ["equilibrium", "quasiperiodic"]
    assert columns["x_max"][1] - 2 == pytest.approx(0.5, rel=1e-2)


def test_a_faint_cycle_of_a_stiff_flow_is_no_torus():
    columns = sweep_points(
        "holling4_open_access", {"c1": [145, 25], "c2": [0.5, 0.05]}, solver={"max_steps": 100_000}
    )
    assert labels(columns) == ["limit_cycle", "equilibrium"]
