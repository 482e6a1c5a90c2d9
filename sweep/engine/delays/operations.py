"""The engine's operations for a model with delays.

Each takes the operation as it is at one resolution, chooses that for every cell, and leaves the histories
out of what it returns.
"""

from collections.abc import Callable

import numpy as np

from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.engine.classification import Orbits
from sweep.engine.delays.agreement import of_species, same_attractor, same_end, true_modes
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.delays.resolution import (
    FROM_6,
    FROM_9,
    abandoned,
    among,
    by_lags,
    count_of,
    most_nodes,
    until_agreed,
)
from sweep.engine.delays.settling import may_hide_a_mode
from sweep.engine.delays.system import DelayedSystem
from sweep.engine.periodic.refinement import Refined
from sweep.labels import StopReason
from sweep.numerics.batches import put
from sweep.study.delays import lags_at
from sweep.study.study import Problem

_FURTHER_MODES = 6
"""A delay equation has infinitely many eigenvalues. So many are kept beyond one for each state."""
_DRAWN_NODES = 21
_CHECKED_SHARES = np.arange(1, 33) / 32
"""Of its length, at which a trajectory is compared between resolutions."""
_FAITHFUL_LAGS = 10
"""A trajectory must agree for so many lags. Later, chaos may part any two."""


def is_unresolved(problem: Problem) -> bool:
    """Whether it has delays, whose resolution is still to be chosen."""
    return bool(problem.model.delays) and not problem.history_nodes


def at_horizon(
    solve: Callable[[Problem, Points, Floats], Columns], problem: Problem, points: Points, times: Floats
) -> Columns:
    def compute(resolved: Problem, cells: Ints, _coarse: object) -> Columns:
        return solve(resolved, among(points, cells), times[cells % len(times)])

    def agree(resolved: Problem, cells: Ints, coarse: Columns, fine: Columns) -> Mask:
        is_finest = max(resolved.history_nodes) >= most_nodes(problem.model)
        return same_end(problem.model, among(points, cells), coarse, fine, roughly=is_finest)

    count = count_of({**points, "": times})
    return abandoned(*until_agreed(problem, points, count, compute, agree, FROM_9))


def refine(
    solve: Callable[[Problem, Points, Orbits], Refined], problem: Problem, points: Points, orbits: Orbits
) -> Refined:
    """The spectra hold the leading modes of the delay equation."""
    model, count = problem.model, len(orbits.returns)
    modes, compared = len(model.states) + _FURTHER_MODES, np.zeros(count, bool)
    coarser = np.full((2, modes + 1, count), np.nan, complex)

    def compute(resolved: Problem, cells: Ints, coarse: Refined | None) -> Refined:
        system, guesses = DelayedSystem(resolved), orbits.take(cells)
        if coarse is not None:
            put(guesses, coarse.converged, coarse.orbits.take(coarse.converged))
        found = solve(resolved, among(points, cells), system.imported(guesses))
        return found._replace(
            orbits=system.exported(found.orbits),
            spectrum=_first(found.spectrum, modes + 1),
            transverse=_first(found.transverse, modes + 1),
            invasion=found.invasion[: system.species],
            columns=of_species(model, found.columns),
        )

    def agree(resolved: Problem, cells: Ints, coarse: Refined, fine: Refined) -> Mask:
        coarser[:, :, cells], compared[cells] = (coarse.spectrum, coarse.transverse), True
        at, nodes = among(points, cells), max(resolved.history_nodes)
        same = same_attractor(resolved, at, coarse.columns, fine.columns)
        same &= ~may_hide_a_mode(resolved, at, fine.orbits, same & (fine.columns["lyapunov"] < 0))
        # An equilibrium is a root at every resolution, but a cycle may be none at a coarse one.
        is_believed = (orbits.returns[cells] <= 0) | (nodes >= CRITERIA.least_nodes_without_root)
        return np.where(fine.converged, coarse.converged & same, ~coarse.converged & is_believed)

    found, failed = until_agreed(problem, points, count, compute, agree, FROM_6)
    lag, present = lags_at(model, points, count).max(axis=0), found.orbits.present

    def kept(values: Complexes, others: Complexes, least: Ints) -> Complexes:
        growth = np.where(found.orbits.returns > 0, np.log(np.abs(values)) / found.duration, values.real)
        return _whole_pairs(np.where(compared, true_modes(values, others, growth * lag, least), values))

    spectrum = kept(found.spectrum, coarser[0], present.sum(axis=0))
    transverse = kept(found.transverse, coarser[1], (~present).sum(axis=0))
    # An equilibrium is there all the same, though its stability is not known.
    spectrum[:, failed] = transverse[:, failed] = found.columns["lyapunov"][failed] = np.nan
    found.columns["stop_reason"][failed] = StopReason.HISTORY_UNRESOLVED
    converged = found.converged & (~failed | (found.orbits.returns == 0))
    return found._replace(converged=converged, spectrum=spectrum, transverse=transverse)


def samples(
    solve: Callable[[Problem, Points, Orbits], Floats], problem: Problem, points: Points, orbits: Orbits
) -> Floats:
    """At one resolution, since they are only drawn."""

    def compute(resolved: Problem, cells: Ints, _coarse: object) -> Floats:
        system = DelayedSystem(resolved)
        return solve(resolved, among(points, cells), system.imported(orbits.take(cells)))[:, : system.species]

    nodes = min(_DRAWN_NODES, most_nodes(problem.model))
    return until_agreed(problem, points, len(orbits.returns), compute, NotImplemented, [nodes])[0]


def for_trajectory(
    solve: Callable[[Problem, Points, Floats], Columns], problem: Problem, until: float
) -> tuple[Problem, bool]:
    """The resolution at which to follow the model at its own values, and whether that is enough."""
    ((_, resolutions),) = by_lags(problem, {}, 1, FROM_9)
    early = min(until, _FAITHFUL_LAGS * lags_at(problem.model, {}, 1).max())
    times, coarse, same = np.outer([early, until], _CHECKED_SHARES).ravel(), None, np.array([True])
    for resolved in resolutions if len(resolutions) > 1 else ():
        fine = solve(resolved, {}, times)
        if coarse is not None and (same := same_end(problem.model, {}, coarse, fine, roughly=True)).all():
            return resolved, True
        coarse = fine
    return resolutions[-1], bool(same[: len(_CHECKED_SHARES)].all())


def _first(values: Complexes, rows: int) -> Complexes:
    return np.concatenate([values, np.full((rows, values.shape[1]), np.nan)])[:rows]


def _whole_pairs(values: Complexes) -> Complexes:
    """Without the last row, and without the half of a complex pair that this would leave."""
    values[-2] = np.where((values[-2].imag != 0) & (values[-2] == values[-1].conj()), np.nan, values[-2])
    return values[:-1]
