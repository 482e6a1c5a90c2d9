"""The engine's side of a search: questions become batches, and batches become samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep import engine
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.questions import Result, Search, Settle, Solve
from sweep.analysis.continuation.sample import Fate, Orbit, Sample
from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.bifurcations import corrector
from sweep.bifurcations.criteria import CRITERIA as CORE
from sweep.bifurcations.dynamics import Dynamics
from sweep.labels import Attractor
from sweep.numerics.coroutines import drive
from sweep.numerics.stability import Stability, verdict
from sweep.results.regimes import encode
from sweep.study.model import Model
from sweep.study.quantities import initial_values
from sweep.study.study import Problem

_TINY = 1e-200


@dataclass(frozen=True)
class Answerer:
    problem: Problem
    axes: tuple[str, ...]
    dynamics: Dynamics | None = None
    """For searches that continue orbits."""

    def run(self, search: Search[Result]) -> Result:
        with np.errstate(all="ignore"):
            return drive(search, self._answer)

    def _answer(self, questions: list[Any]) -> list[Any]:
        answers = {}
        for kind in dict.fromkeys(map(type, questions)):
            batch = [question for question in questions if type(question) is kind]
            answers[kind] = iter(self._engine(batch) if kind in (Settle, Solve) else self._corrector(batch))
        return [next(answers[type(question)]) for question in questions]

    def _corrector(self, questions: list[Any]) -> list[Any]:
        assert self.dynamics
        return corrector.answer(self.dynamics, questions)

    def _engine(self, questions: list[Any]) -> Sequence[Fate | Sample | None]:
        places, values = [x.t for x in questions], np.array([x.segment.point(x.t) for x in questions])
        points = dict(zip(self.axes, values.T.copy(), strict=True))
        if isinstance(questions[0], Settle):
            return self.fates(places, points)
        guesses = engine.orbits_at(self.problem, points, np.array([each.states for each in questions]).T)
        return self.samples(places, points, guesses)

    def fates(self, places: Sequence[float], points: Points) -> list[Fate]:
        columns, orbits = engine.settle(self.problem, points)
        labels = attractors(columns)
        regimes = encode(labels, *(columns[f"{name}_survives"] for name in self.problem.model.states))
        shapes = self._shapes(points, columns, orbits)
        periodic = (orbits.returns >= 0) & np.isin(labels, PERIODIC)
        samples = (
            Sample(t, *shape) if has_orbit else None
            for t, shape, has_orbit in zip(places, shapes, periodic.tolist(), strict=True)
        )
        return list(
            map(Fate, places, regimes.tolist(), map(Attractor, labels), samples, orbits.spent.tolist())
        )

    @np.errstate(all="ignore")
    def samples(self, places: Sequence[float], points: Points, guesses: engine.Orbits) -> list[Sample | None]:
        # A multiplier is less exact than its orbit.
        solver = self.problem.solver
        sharper = replace(solver, tolerance=min(solver.tolerance, CORE.tolerance))
        refined = engine.refine(replace(self.problem, solver=sharper), points, guesses)
        shapes = self._shapes(points, refined.columns, refined.orbits)
        growth = np.where(
            refined.orbits.returns > 0, np.log(refined.spectrum) / refined.duration, refined.spectrum
        )
        singular = (verdict(np.abs(growth), refined.resolution) == Stability.NEUTRAL).any(axis=0).tolist()
        rows = zip(places, shapes, singular, exist(self.problem, refined).tolist(), strict=True)
        return [
            Sample._make([t, *shape, is_singular]) if exists else None
            for t, shape, is_singular, exists in rows
        ]

    def _shapes(self, points: Points, columns: Columns, orbits: engine.Orbits) -> list[Any]:
        """For each cell, the fields of a `Sample` from `orbit` up to `may_invade`."""
        model = self.problem.model
        least, greatest, means = (by_state(model, columns, part) for part in ("min", "max", "mean"))
        size = sizes(model, points, np.maximum(np.abs(least), np.abs(greatest)))
        parts = np.vstack([least, greatest]), np.vstack([size, size]), means, np.nan_to_num(columns["period"])
        may_invade = (starts(model, points, size.shape[1]) != 0) & (
            self.problem.solver.extinction_threshold == 0
        )
        rows = map(Orbit, *(getattr(orbits, name).T.tolist() for name in Orbit._fields))
        return list(zip(rows, *(part.T.tolist() for part in (*parts, may_invade)), strict=True))


PERIODIC = (Attractor.EXTINCTION, Attractor.EQUILIBRIUM, Attractor.LIMIT_CYCLE)
"""The attractors that Newton's method can follow."""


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
