"""Cycles that take hundreds of pulses to come round."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sweep import engine
from sweep.engine.attractors import envelope, invariant_circle
from tests.engine.cases import labels, ode, one_cell, problem_of, sweep_points
from tests.oracles.record import recorded


def slow_circle(damping):
    """Radius 1 attracts, or with no `damping` the origin does, faintly. Each pulse turns it a little."""
    pull = f"({damping}*(1 - x^2 - y^2) - 1e-6)"
    equations = {"x": f"{pull}*x - 0.01*(1 + 0.5*x)*y", "y": f"{pull}*y + 0.01*(1 + 0.5*x)*x"}
    turn = {"x": "x*cos(0.003) - y*sin(0.003)", "y": "x*sin(0.003) + y*cos(0.003)"}
    return ode(equations, {"x": 1, "y": 0}, pulse={"every": 1, "jump": turn}, nonnegative=False)


def test_two_revolutions_give_the_means_of_a_slow_cycle():
    cell = one_cell(slow_circle(0.05), solver={"max_steps": 5000})  # seven revolutions would not fit
    angle, total = 0.0, []
    for _ in range(6000):
        step = solve_ivp(
            lambda _, u: [0.01 + 0.005 * np.cos(u[0]), np.cos(u[0])], (0, 1), [angle, 0], rtol=1e-9
        )
        angle = step.y[0, -1] + 0.003
        total.append(step.y[1, -1])
    assert cell["attractor"] == "quasiperiodic"
    assert cell["x_mean"] == pytest.approx(np.average(total, weights=np.kaiser(6000, 20)), rel=1e-4)
    assert abs(cell["lyapunov"]) < 1e-6


def test_a_slow_spiral_is_no_circle():
    assert one_cell(slow_circle(0), solver={"max_steps": 30_000})["attractor"] != "quasiperiodic"


def test_a_jittering_cycle_skips_its_slow_arc(monkeypatch):
    problem = problem_of("holling4_pulsed", parameters={"E1": 3.6, "E2": 0.56, "s": 3})
    skipping, orbits = engine.settle(problem, {})

    def no_arc(system, cells, *_):
        here = envelope.sample_envelope(system, cells, np.arange(1))
        return envelope.Arc(here, here, np.zeros(1))

    monkeypatch.setattr(invariant_circle, "find_slow_arc", no_arc)
    following, whole_orbits = engine.settle(problem, {})
    assert labels(skipping) == labels(following) == ["chaos"]
    assert orbits.spent < 0.6 * whole_orbits.spent
    for name in "x_mean", "y_mean", "x_yield", "y_yield":
        assert skipping[name] == pytest.approx(following[name], rel=3e-3)


def test_revolutions_of_nearly_a_whole_number_of_pulses_do_not_hide_their_jitter():
    ((cell, fate),) = (each for each in recorded("holling4_pulsed") if each[0]["E1"] == 4.5727)  # 65.96
    starts = {name: np.full(16, value) for name, value in cell.items()}
    starts["y_initial"] *= np.linspace(1, 1.5, 16)
    columns = sweep_points("holling4_pulsed", starts)
    # A few starts end on another attractor, whose yield is 2e-4 higher.
    assert np.median(np.abs(columns["x_yield"] / fate.values["x_yield"] - 1)) < 3e-5
