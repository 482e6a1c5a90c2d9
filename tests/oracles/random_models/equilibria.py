"""Whether the points that `sweep.equilibria` lists are at rest, by the equations as plain Python."""

import numpy as np

from tests.oracles.random_models.recipe import WINDOW
from tests.oracles.system import RAMP, GaveUp

RESIDUAL = 1e-5
"""The most that a state may move, as a share of itself, in the model's typical time or in one beat."""


def faults(case, points, fate):
    """In words: each of the points that moves, and the plain run's point of rest if it is not among them."""
    found = [
        f"{np.array2string(point, precision=8)} is listed, and moves by {move:.1e}"
        for point in points
        if not (move := residual(case, point)) <= RESIDUAL
    ]
    # A line of equilibria is listed by one point, and a lattice has no basin for Newton's method.
    isolated = not case.recipe.traits & {"conserved", "tally", "whole numbers"}
    if fate and fate.attractor == "equilibrium" and isolated:
        rest = np.array([fate.values[f"{name}_mean"] for name in case.recipe.equations])
        slack = 1e-9 * (fate.survivors is None)
        if not any(np.allclose(point, rest, rtol=1e-4, atol=slack) for point in points):
            found.append(f"{np.array2string(rest, precision=8)} is not listed")
    return found


def residual(case, point):
    system = case.system()
    if not system.signed and point.min() < 0:
        return np.inf
    size = np.where(point != 0, np.abs(point), np.abs(point).max() or 1.0) + system.signed * 1e-3
    if system.beat:
        beats = int(case.model.get("forcing_period", 1)) if system.is_map else 1
        try:
            after = system.stocks(system.sample(0, _state(system, point), system.beat, beats)[-1])
        except (GaveUp, ArithmeticError):
            return np.inf
        return np.abs((after - point) / size).max()
    near = [_rates(system, point * (1 + side * RAMP)) * case.window / WINDOW / size for side in (0, -1, 2)]
    return min(np.abs(move).max() for move in (near[0], *system.slides * [_best_mixture(*near[1:])]))


def _state(system, point):
    """A stock of 0 is a trace, so that 0/0 and 0 log 0 have their limits."""
    trace = np.where(point != 0, point, 1e-300 * (np.array(system.logs) | system.is_map))
    return np.where((point == 0) & system.logs, -1e9, system.working(trace))


def _rates(system, point):
    state = _state(system, point)
    rates = system.rate(0.0, state)[: len(point)] * np.where(system.logs, system.stocks(state), 1)
    return np.where((point == 0) & (not system.signed), np.maximum(rates, 0), rates)


def _best_mixture(below, above):
    """On a switch, a mixture of the rates on its two sides is at rest."""
    jump = above - below
    return below + np.clip(-(below @ jump) / (jump @ jump or 1.0), 0, 1) * jump
