"""From the engine's batches to samples."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep import engine
from sweep.analysis.orbits.criteria import CRITERIA
from sweep.analysis.orbits.sample import Fate, Orbit, Sample
from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.bifurcations.criteria import CRITERIA as CORE
from sweep.labels import Attractor
from sweep.numerics.stability import Stability, verdict
from sweep.results.regimes import encode
from sweep.study.model import Model
from sweep.study.quantities import initial_values
from sweep.study.study import Problem

PERIODIC = (Attractor.EXTINCTION, Attractor.EQUILIBRIUM, Attractor.LIMIT_CYCLE)
"""The attractors that Newton's method can follow."""
_TINY = 1e-200


def fates(problem: Problem, places: Sequence[float], points: Points) -> list[Fate]:
    """Where the initial state goes at each of the points, which the caller knows by their `places`."""
    columns, orbits = engine.settle(problem, points)
    labels = attractors(columns)
    regimes = encode(labels, *(columns[f"{name}_survives"] for name in problem.model.states))
    shapes = _shapes(problem, points, columns, orbits)
    periodic = (orbits.returns >= 0) & np.isin(labels, PERIODIC)
    found = (
        Sample(t, *shape) if has_orbit else None
        for t, shape, has_orbit in zip(places, shapes, periodic.tolist(), strict=True)
    )
    return list(map(Fate, places, regimes.tolist(), map(Attractor, labels), found, orbits.spent.tolist()))


@np.errstate(all="ignore")
def samples(
    problem: Problem, places: Sequence[float], points: Points, guesses: engine.Orbits
) -> list[Sample | None]:
    """The orbits that Newton's method reaches from the guesses."""
    # A multiplier is less exact than its orbit.
    solver = problem.solver
    sharper = replace(solver, tolerance=min(solver.tolerance, CORE.tolerance))
    refined = engine.refine(replace(problem, solver=sharper), points, guesses)
    shapes = _shapes(problem, points, refined.columns, refined.orbits)
    growth = np.where(
        refined.orbits.returns > 0, np.log(refined.spectrum) / refined.duration, refined.spectrum
    )
    singular = (verdict(np.abs(growth), refined.resolution) == Stability.NEUTRAL).any(axis=0).tolist()
    rows = zip(places, shapes, singular, exist(problem, refined).tolist(), strict=True)
    return [
        Sample._make([t, *shape, is_singular]) if exists else None for t, shape, is_singular, exists in rows
    ]


def _shapes(problem: Problem, points: Points, columns: Columns, orbits: engine.Orbits) -> list[Any]:
    """For each cell, the fields of a `Sample` from `orbit` up to `may_invade`."""
    model = problem.model
    least, greatest, means = (by_state(model, columns, part) for part in ("min", "max", "mean"))
    size = sizes(model, points, np.maximum(np.abs(least), np.abs(greatest)))
    parts = np.vstack([least, greatest]), np.vstack([size, size]), means, np.nan_to_num(columns["period"])
    may_invade = (starts(model, points, size.shape[1]) != 0) & (problem.solver.extinction_threshold == 0)
    rows = map(Orbit, *(getattr(orbits, name).T.tolist() for name in Orbit._fields))
    return list(zip(rows, *(part.T.tolist() for part in (*parts, may_invade)), strict=True))


def attractors(columns: Columns) -> Ints:
    """The labels, but undecided where the start lies exactly on an orbit that repels."""
    labels = columns["attractor"]
    repels = np.isin(labels, (Attractor.EQUILIBRIUM, Attractor.LIMIT_CYCLE)) & (columns["lyapunov"] > 0)
    return np.where(repels, Attractor.UNDECIDED, labels).astype(np.int64)


def turns(values: Complexes) -> Mask:
    """Which eigenvalues or multipliers belong to a complex pair."""
    return np.abs(values.imag) > CRITERIA.real_enough * np.abs(values)


def exist(problem: Problem, refined: engine.Refined) -> Mask:
    least = by_state(problem.model, refined.columns, "min")
    floor = problem.solver.extinction_threshold if problem.model.nonnegative else -np.inf
    found: Mask = refined.converged & ((least >= floor) | ~refined.orbits.present).all(axis=0)
    return found


def stack(orbits: Sequence[Orbit]) -> engine.Orbits:
    fields = (np.array(values).T.copy() for values in zip(*orbits, strict=True))
    return engine.Orbits(**dict(zip(Orbit._fields, fields, strict=True)))


def by_state(model: Model, columns: Columns, part: str) -> Floats:
    return np.array([columns[f"{name}_{part}"] for name in model.states])


def starts(model: Model, points: Points, cells: int) -> Floats:
    values = initial_values(model, points).values()
    return np.array([np.broadcast_to(value, cells) for value in values], dtype=np.float64)


def sizes(model: Model, points: Points, magnitudes: Floats) -> Floats:
    """A signed state that rests at 0 has only rounding errors for a size, so it borrows one."""
    if not model.nonnegative:
        start = np.abs(starts(model, points, magnitudes.shape[1]))
        magnitudes = np.maximum(magnitudes, CRITERIA.share_of_start * start)
        magnitudes = np.maximum(magnitudes, CRITERIA.share_of_largest * magnitudes.max(axis=0))
    return np.maximum(magnitudes, _TINY)
