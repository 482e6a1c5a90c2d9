"""The engine's operations for a model with delays.

Each takes the operation as it is at one resolution, chooses that for every cell, and leaves the histories
out of what it returns.
"""

from collections.abc import Callable

import numpy as np

from kernels.history import NODE_COUNTS
from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.engine.attractors.classify import classify
from sweep.engine.classification import Classification, Orbits
from sweep.engine.criteria import CRITERIA as ENGINE
from sweep.engine.delays.agreement import CRITERIA, same_attractor, same_end, true_modes
from sweep.engine.delays.resolution import by_lags, most_nodes, until_agreed
from sweep.engine.delays.system import DelayedSystem
from sweep.engine.periodic.refinement import Refined
from sweep.engine.system import System
from sweep.labels import Attractor, StopReason
from sweep.study.delays import lags_at
from sweep.study.model import Model
from sweep.study.study import Problem

_FURTHER_MODES = 6
"""A delay equation has infinitely many eigenvalues. So many are kept beyond one for each state."""
_FOR_TRANSIENTS = NODE_COUNTS[1:]
"""Just after the kink at time 0, the two coarsest can agree by chance."""
_DRAWN_NODES = 21
_CHECKED_SHARES = np.arange(1, 33) / 32
"""Of its length, at which a trajectory is compared between resolutions."""
_FAITHFUL_LAGS = 10
"""A trajectory must agree for so many lags. Later, chaos may part any two."""


Find = Callable[[System, Floats, Floats], Classification]
"""From the constants and the initial positions to the attractors."""


def is_unresolved(problem: Problem) -> bool:
    """Whether it has delays, whose resolution is still to be chosen."""
    return bool(problem.model.delays) and not problem.history_nodes


def settle(
    solve: Callable[[Problem, Points, Find], tuple[Columns, Orbits]], problem: Problem, points: Points
) -> tuple[Columns, Orbits]:
    def compute(resolved: Problem, cells: Ints) -> tuple[Columns, Orbits]:
        columns, orbits = solve(resolved, _among(points, cells), classify)
        return _of_species(problem.model, columns), DelayedSystem(resolved).exported(orbits)

    def agree(coarse: tuple[Columns, Orbits], fine: tuple[Columns, Orbits], cells: Ints, nodes: int) -> Mask:
        return same_attractor(problem.model, _among(points, cells), coarse[0], fine[0], nodes)

    (columns, orbits), failed = until_agreed(problem, points, _count(points), compute, agree)
    orbits.returns[failed], orbits.present[:, failed] = -1, False
    return _abandoned(columns, failed), orbits


def at_horizon(
    solve: Callable[[Problem, Points, Floats], Columns], problem: Problem, points: Points, times: Floats
) -> Columns:
    def compute(resolved: Problem, cells: Ints) -> Columns:
        return solve(resolved, _among(points, cells), times[cells % len(times)])

    def agree(coarse: Columns, fine: Columns, cells: Ints, nodes: int) -> Mask:
        return same_end(problem.model, _among(points, cells), coarse, fine, nodes >= most_nodes(problem))

    count = _count({**points, "": times})
    return _abandoned(*until_agreed(problem, points, count, compute, agree, _FOR_TRANSIENTS))


def refine(
    solve: Callable[[Problem, Points, Orbits], Refined], problem: Problem, points: Points, orbits: Orbits
) -> Refined:
    """The spectra hold the leading modes of the delay equation."""
    model, count = problem.model, len(orbits.returns)
    modes, compared = len(model.states) + _FURTHER_MODES, np.zeros(count, bool)
    coarser = np.full((2, modes + 1, count), np.nan, complex)

    def compute(resolved: Problem, cells: Ints) -> Refined:
        system = DelayedSystem(resolved)
        found = solve(resolved, _among(points, cells), system.imported(orbits.take(cells)))
        return found._replace(
            orbits=system.exported(found.orbits),
            spectrum=_first(found.spectrum, modes + 1),
            transverse=_first(found.transverse, modes + 1),
            invasion=found.invasion[: system.species],
            columns=_of_species(model, found.columns),
        )

    def agree(coarse: Refined, fine: Refined, cells: Ints, nodes: int) -> Mask:
        coarser[:, :, cells], compared[cells] = (coarse.spectrum, coarse.transverse), True
        same = same_attractor(model, _among(points, cells), coarse.columns, fine.columns, nodes)
        # An equilibrium is a root at every resolution, but a cycle may be none at a coarse one.
        is_believed = (orbits.returns[cells] <= 0) | (nodes >= CRITERIA.least_nodes_without_root)
        return np.where(fine.converged, coarse.converged & same, ~coarse.converged & is_believed)

    found, failed = until_agreed(problem, points, count, compute, agree)
    lag, present = lags_at(model, points, count).max(axis=0), found.orbits.present

    def kept(values: Complexes, others: Complexes, least: Ints) -> Complexes:
        growth = np.where(found.orbits.returns > 0, np.log(np.abs(values)) / found.duration, values.real)
        return _whole_pairs(np.where(compared, true_modes(values, others, growth * lag, least), values))

    spectrum = kept(found.spectrum, coarser[0], present.sum(axis=0))
    transverse = kept(found.transverse, coarser[1], (~present).sum(axis=0))
    return found._replace(converged=found.converged & ~failed, spectrum=spectrum, transverse=transverse)


def samples(
    solve: Callable[[Problem, Points, Orbits], Floats], problem: Problem, points: Points, orbits: Orbits
) -> Floats:
    """At one resolution, since they are only drawn."""

    def compute(resolved: Problem, cells: Ints) -> Floats:
        system = DelayedSystem(resolved)
        return solve(resolved, _among(points, cells), system.imported(orbits.take(cells)))[
            :, : system.species
        ]

    nodes = min(_DRAWN_NODES, most_nodes(problem))
    return until_agreed(problem, points, len(orbits.returns), compute, NotImplemented, [nodes])[0]


def under_inputs(solve: Callable[[Problem, Points], Floats], problem: Problem, points: Points) -> Floats:
    """(time, state, cell); NaN for a cell that no resolution is enough for."""

    def agree(coarse: Floats, fine: Floats, _cells: Ints, nodes: int) -> Mask:
        allowed = CRITERIA.agreement if nodes >= most_nodes(problem) else CRITERIA.transient_agreement
        differ = np.abs(coarse - fine) > allowed * np.fmax.reduce(np.abs(fine), axis=0)
        return np.asarray(~differ.any(axis=(0, 1)))

    def compute(resolved: Problem, cells: Ints) -> Floats:
        return solve(resolved, _among(points, cells))

    states, failed = until_agreed(problem, points, _count(points), compute, agree, _FOR_TRANSIENTS)
    return np.where(failed, np.nan, states)


def for_trajectory(
    solve: Callable[[Problem, Points, Floats], Columns], problem: Problem, until: float
) -> tuple[Problem, bool]:
    """The resolution at which to follow the model at its own values, and whether that is enough."""
    ((_, resolutions),) = by_lags(problem, {}, 1, _FOR_TRANSIENTS)
    early = min(until, _FAITHFUL_LAGS * lags_at(problem.model, {}, 1).max())
    times, coarse, same = np.outer([early, until], _CHECKED_SHARES).ravel(), None, np.array([True])
    for resolved in resolutions if len(resolutions) > 1 else ():
        fine = solve(resolved, {}, times)
        if coarse is not None and (same := same_end(problem.model, {}, coarse, fine, roughly=True)).all():
            return resolved, True
        coarse = fine
    return resolutions[-1], bool(same[: len(_CHECKED_SHARES)].all())


def _of_species(model: Model, columns: Columns) -> Columns:
    """The label as the model's own states have it. The history of an absent one may move with the seasons."""
    label, names = columns["attractor"], list(model.states)
    rests = np.all(
        [
            np.isclose(columns[f"{name}_min"], columns[f"{name}_max"], ENGINE.least_motion, 0)
            for name in names
        ],
        axis=0,
    )
    rests &= label < Attractor.UNBOUNDED
    survives = np.any([columns[f"{name}_survives"] for name in names], axis=0)
    at_rest = np.where(survives, Attractor.EQUILIBRIUM, Attractor.EXTINCTION)
    return columns | {
        "attractor": np.where(rests, at_rest, label).astype(label.dtype),
        "period": np.where(rests, np.nan, columns["period"]),
    }


def _abandoned(columns: Columns, failed: Mask) -> Columns:
    flags = {"attractor": Attractor.UNDECIDED, "stop_reason": StopReason.HISTORY_UNRESOLVED}
    for name, values in columns.items():
        values[failed] = flags.get(name, False if values.dtype == bool else np.nan)
    return columns


def _first(values: Complexes, rows: int) -> Complexes:
    return np.concatenate([values, np.full((rows, values.shape[1]), np.nan)])[:rows]


def _whole_pairs(values: Complexes) -> Complexes:
    """Without the last row, and without the half of a complex pair that this would leave."""
    values[-2] = np.where((values[-2].imag != 0) & (values[-2] == values[-1].conj()), np.nan, values[-2])
    return values[:-1]


def _count(points: Points) -> int:
    return max((len(values) for values in points.values()), default=1)


def _among(points: Points, cells: Ints) -> Points:
    """One point stands for all cells."""
    return {name: values[cells % len(values)] for name, values in points.items()}
