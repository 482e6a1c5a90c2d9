"""The eigenvalues of equilibria, and the type that they give.

Each mode gets the one verdict of `sweep.numerics.stability`. Where one is neutral the linearisation does not
decide, so the equilibrium is a centre or nonhyperbolic, and is not called stable even if it attracts.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.analysis.equilibria.criteria import CRITERIA
from sweep.analysis.orbits.sampling import exist, sizes, turns
from sweep.arrays import Complexes, Floats, Ints, Mask, Points
from sweep.labels import StopReason
from sweep.numerics.batches import take
from sweep.numerics.stability import EXACT_RESOLUTION, Stability, verdict
from sweep.study.evaluation import evaluate_defined
from sweep.study.model import TIME, Model
from sweep.study.quantities import parameter_values
from sweep.study.study import Problem


class EquilibriumType(IntEnum):
    """Part of the file format: add, but never renumber."""

    STABLE_NODE = 0
    STABLE_FOCUS = 1
    UNSTABLE_NODE = 2
    UNSTABLE_FOCUS = 3
    SADDLE = 4
    SADDLE_FOCUS = 5
    CENTRE = 6
    NONHYPERBOLIC = 7
    ABSORBING = 8
    """A stock is held at 0 although its rate there is negative, as under a quota."""
    UNDECIDED = 9
    """With a delay: no resolution of the history was enough for its eigenvalues."""


class Linearised(NamedTuple):
    """Equilibria on the last axis."""

    exists: Mask
    states: Floats
    eigenvalues: Complexes
    """Multipliers where time is counted in map steps, pulses or seasons. The leading one is first."""
    is_discrete: Mask
    kind: Ints
    stable: Mask

    @staticmethod
    def empty(states: int) -> "Linearised":
        none, levels = np.zeros(0, dtype=bool), np.zeros((states, 0))
        return Linearised(none, levels, levels.astype(complex), none, none.astype(np.int64), none)

    def take(self, chosen: Ints) -> "Linearised":
        return take(self, chosen)


def joined(parts: Iterable[Linearised]) -> Linearised:
    return Linearised(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


@np.errstate(all="ignore")
def linearise(problem: Problem, points: Points, guesses: engine.Orbits) -> Linearised:
    refined = engine.refine(problem, points, guesses)
    states, is_discrete = engine.states_of(problem, refined.orbits), refined.orbits.returns > 0
    states[np.abs(states) < CRITERIA.zero * sizes(problem.model, points, np.abs(states))] = 0
    of_totals = np.where(np.arange(len(states))[:, None] < refined.conserved, is_discrete, np.nan)
    values = np.vstack([refined.spectrum, of_totals, refined.transverse])
    growth = np.where(is_discrete, np.log(np.abs(values)) / refined.duration, values.real)
    order = np.argsort(-growth, axis=0, kind="stable")[: len(states)]
    values, growth = np.take_along_axis(values, order, 0), np.take_along_axis(growth, order, 0)
    # The engine's resolution is that of the present species, which knows nothing of the invaders' rates.
    fastest = np.abs(growth, where=np.isfinite(growth), out=np.zeros(growth.shape)).max(axis=0)
    resolution = np.maximum(
        refined.resolution, EXACT_RESOLUTION * np.where(is_discrete, 1 / refined.duration, fastest)
    )
    modes = np.where(np.isnan(growth), Stability.NEUTRAL, verdict(growth, resolution))
    kind, stable = _types(modes, turns(values)), modes[0] == Stability.STABLE
    kind[refined.columns["stop_reason"] == StopReason.HISTORY_UNRESOLVED] = EquilibriumType.UNDECIDED
    kind[_is_held(problem.model, points, states)] = EquilibriumType.ABSORBING
    return Linearised(exist(problem, refined), states, values, is_discrete, kind, stable)


def _types(modes: Ints, turning: Mask) -> Ints:
    grows, decays = (modes == Stability.UNSTABLE).any(axis=0), (modes == Stability.STABLE).any(axis=0)
    neutral, spirals = modes == Stability.NEUTRAL, turning.any(axis=0)
    cases = {
        EquilibriumType.CENTRE: (neutral & turning).all(axis=0),
        EquilibriumType.NONHYPERBOLIC: neutral.any(axis=0),
        EquilibriumType.SADDLE_FOCUS: grows & decays & spirals,
        EquilibriumType.SADDLE: grows & decays,
        EquilibriumType.UNSTABLE_FOCUS: grows & spirals,
        EquilibriumType.UNSTABLE_NODE: grows,
        EquilibriumType.STABLE_FOCUS: spirals,
    }
    return np.select(list(cases.values()), list(cases), EquilibriumType.STABLE_NODE).astype(np.int64)


def _is_held(model: Model, points: Points, states: Floats) -> Mask:
    values: dict[str, Floats | float] = {**parameter_values(model, points)}
    values |= {TIME: 0.0, **dict(zip(model.states, states, strict=True))}
    held = np.zeros(states.shape[1], dtype=bool)
    for name, levels in zip(model.states, states, strict=True):
        held |= (levels == 0) & (evaluate_defined(model.equations[name].tree, model.definitions, values) < 0)
    return held & model.nonnegative
