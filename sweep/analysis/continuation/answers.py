"""The engine's side of a search: questions become batches, and batches become samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from sweep import engine
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.questions import Question, Refine, Result, Search, Settle, Solve
from sweep.analysis.continuation.sample import Fate, Mode, Orbit, Sample
from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.labels import Attractor
from sweep.numerics.coroutines import drive
from sweep.results.regimes import encode
from sweep.study.model import Model
from sweep.study.quantities import initial_values
from sweep.study.study import Problem

EIGENVALUE_NOISE = 1e-10
"""Relative to the largest eigenvalue."""
MULTIPLIER_NOISE = 1e-7
_TINY = 1e-200


@dataclass(frozen=True)
class Answerer:
    problem: Problem
    axes: tuple[str, ...]
    all_may_invade: bool = False
    """Even the species that the initial state lacks, or that an extinction threshold would hold at 0."""

    def run(self, search: Search[Result]) -> Result:
        return drive(search, self._answer)

    def _answer(self, questions: list[Question]) -> list[Any]:
        answers = {}
        for kind, respond in ((Settle, self._settle), (Refine, self._refine), (Solve, self._solve)):
            batch: list[Any] = [question for question in questions if type(question) is kind]
            if batch:
                values = np.array([question.segment.point(question.t) for question in batch])
                answers[kind] = iter(respond(batch, dict(zip(self.axes, values.T.copy(), strict=True))))
        return [next(answers[type(question)]) for question in questions]

    def _settle(self, questions: list[Settle], points: Points) -> list[Fate]:
        return self.fates([question.t for question in questions], points)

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

    def _refine(self, questions: list[Refine], points: Points) -> list[Sample | None]:
        guesses = stack([each.guess for each in questions])
        guesses.steps[guesses.section_state >= 0] *= CRITERIA.patience
        return self.samples([each.t for each in questions], points, guesses)

    def _solve(self, questions: list[Solve], points: Points) -> list[Sample | None]:
        guesses = engine.orbits_at(self.problem, points, np.array([each.states for each in questions]).T)
        return self.samples([each.t for each in questions], points, guesses)

    def samples(self, places: Sequence[float], points: Points, guesses: engine.Orbits) -> list[Sample | None]:
        # A multiplier is less exact than its orbit.
        solver = self.problem.solver
        sharper = replace(solver, tolerance=min(solver.tolerance, CRITERIA.tolerance))
        refined = engine.refine(replace(self.problem, solver=sharper), points, guesses)
        shapes = self._shapes(points, refined.columns, refined.orbits)
        stabilities = zip(*(part.T.tolist() for part in self._stability(points, refined)), strict=True)
        return [
            Sample(t, *shape, *stability) if exists else None
            for t, shape, stability, exists in zip(
                places, shapes, stabilities, exist(self.problem, refined).tolist(), strict=True
            )
        ]

    def _shapes(self, points: Points, columns: Columns, orbits: engine.Orbits) -> list[Any]:
        """For each cell, the fields of a `Sample` from `orbit` up to the exponents."""
        model = self.problem.model
        least, greatest, means = (by_state(model, columns, part) for part in ("min", "max", "mean"))
        size = sizes(model, points, np.maximum(np.abs(least), np.abs(greatest)))
        parts = np.vstack([least, greatest]), np.vstack([size, size]), means, np.nan_to_num(columns["period"])
        rows = map(Orbit, *(getattr(orbits, name).T.tolist() for name in Orbit._fields))
        return list(zip(rows, *(part.T.tolist() for part in parts), repeat(model.nonnegative)))

    def _stability(self, points: Points, refined: engine.Refined) -> tuple[Floats, Ints, Floats]:
        """The exponents, their modes, and the noise of each cell."""
        spectrum, invasion, orbits = refined.spectrum, refined.invasion, refined.orbits
        at_rest = orbits.returns == 0
        if not self.all_may_invade:
            never_there = starts(self.problem.model, points, len(at_rest)) == 0
            invasion = np.where(
                never_there | (self.problem.solver.extinction_threshold > 0), np.nan, invasion
            )
        # Rates are per period for a free cycle, whose period may diverge, and per unit time for an orbit
        # under a clock, whose interval may vanish.
        period = np.nan_to_num(refined.columns["period"], nan=1.0)
        lap, clock = (
            np.where(orbits.section_state >= 0, period, 1.0),
            np.where(orbits.section_state >= 0, 1.0, period),
        )
        # The multipliers of a cycle that passes a saddle drown in rounding; its exponent does not.
        with np.errstate(over="ignore", invalid="ignore"):
            leading = np.where(orbits.section_state >= 0, np.exp(refined.columns["lyapunov"] * lap), np.inf)
        own = np.where(at_rest, spectrum.real, (np.minimum(np.abs(spectrum), leading) - 1) / clock)
        exponents = np.vstack([own, invasion * lap])
        exponents[np.isnan(exponents)] = -np.inf
        modes = np.where(~at_rest & (spectrum.real < 0), Mode.FLIP, Mode.REAL)
        modes[turns(spectrum)] = Mode.PAIR
        modes = np.vstack([modes, np.full_like(modes, Mode.INVASION)])
        order = np.argsort(-exponents, axis=0, kind="stable")
        fastest = np.nan_to_num(np.abs(np.vstack([spectrum, invasion])), posinf=0.0).max(axis=0)
        noise = np.where(at_rest, EIGENVALUE_NOISE * fastest, MULTIPLIER_NOISE / clock)
        return np.take_along_axis(exponents, order, 0), np.take_along_axis(modes, order, 0), noise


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
