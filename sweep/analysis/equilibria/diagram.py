"""The curves of equilibria along an axis, as one table of points with the bifurcations among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.analysis.continuation.answers import Answerer, stack
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.equilibrium_curves import WEIGHTS, Curve, Event, trace_all
from sweep.analysis.continuation.sample import Sample, distance
from sweep.analysis.continuation.segment import Segment
from sweep.analysis.equilibria.linearisation import EquilibriumType, Linearised, joined, linearise
from sweep.analysis.equilibria.roots import find_roots
from sweep.arrays import Floats, Ints
from sweep.labels import BoundaryType
from sweep.study.study import Axis, Problem

_OFF_ROUND_NUMBERS = 0.381966
"""Bifurcations are often at round numbers, and an equilibrium exactly on one cannot be followed."""


class Rows(NamedTuple):
    values: Floats
    """Of the axis."""
    points: Linearised


class Diagram(NamedTuple):
    curves: Rows
    branches: Ints
    bifurcations: Rows
    kinds: Ints


def diagram(problem: Problem, axis: Axis) -> Diagram:
    values = np.sort(axis.values)
    span = float(values[0]), float(values[-1])
    segment = Segment.across((0.0,), 0, span, CRITERIA.seed_places, axis.scale == "log")
    answerer = Answerer(problem, (axis.name,), all_may_invade=True)
    places = _places(segment, values)
    points = {axis.name: np.array([values[0], *map(segment.value, places[1:-1]), values[-1]])}
    first, *inside, last = find_roots(answerer, points, places)
    curves = sorted(answerer.run(trace_all(segment, _seeds(inside))), key=_order)
    events = _distinct([event for curve in curves for event in curve.events])

    table = _Table(problem, axis.name, segment, values)
    special = [table.event_row(event) for event in events]
    pieces = [table.curve_rows(curve, [special[i] for i in _met_by(curve, events)]) for curve in curves]
    for value, roots in ((values[0], first), (values[-1], last)):
        pieces += table.lone_rows(value, roots, table.join(pieces))
    branches = np.repeat(np.arange(len(pieces)), [len(piece.values) for piece in pieces])
    kinds = np.array([event.kind for event in events], dtype=np.int64)
    return Diagram(table.join(pieces), branches, table.join(special), kinds)


def _places(segment: Segment, values: Floats) -> list[float]:
    """The ends of the axis, and places between them that are as dense as its values are."""
    parts, near = CRITERIA.seed_places, CRITERIA.meeting
    shares = np.array([0, near, *(np.arange(parts) + _OFF_ROUND_NUMBERS), parts - near, parts]) / parts
    return [segment.place(value) for value in np.quantile(values, shares).tolist()]


@dataclass(frozen=True)
class _Table:
    problem: Problem
    name: str
    segment: Segment
    grid: Floats

    def join(self, parts: list[Rows]) -> Rows:
        if not parts:
            return Rows(np.empty(0), Linearised.empty(len(self.problem.model.states)))
        return Rows(np.concatenate([part.values for part in parts]), joined(part.points for part in parts))

    def event_row(self, event: Event) -> Rows:
        """Newton's method is singular at a bifurcation, so its states and eigenvalues are extrapolated."""
        near = self._at(self._values(event.approach), stack([sample.orbit for sample in event.approach]))
        weights = np.array(WEIGHTS)[:, None]
        states = near.states @ weights
        with np.errstate(invalid="ignore"):
            eigenvalues = near.eigenvalues @ weights
        point = near.take(np.array([0]))._replace(
            exists=np.array([True]),
            states=np.maximum(states, 0) if self.problem.model.nonnegative else states,
            eigenvalues=np.where(np.isfinite(eigenvalues), eigenvalues, near.eigenvalues[:, :1]),
            kind=np.array([EquilibriumType.NONHYPERBOLIC]),
            stable=np.array([False]),
        )
        t = event.end.t
        value = self.segment.value(t)
        nearest = self.grid[np.argmin(np.abs(self.grid - value))]
        on_grid = abs(nearest - value) <= self.segment.width(t, CRITERIA.solved * self.segment.scale(t))
        return Rows(np.array([nearest if on_grid else value]), point)

    def curve_rows(self, curve: Curve, special: list[Rows]) -> Rows:
        """At the values of the grid, at those tried while tracing, and at the bifurcations."""
        samples = sorted(
            (each for branch in curve.branches for each in branch.samples), key=lambda each: each.t
        )
        traced, taken = self._values(samples), self.join(special).values
        reach = np.concatenate([traced, taken])
        values = np.union1d(traced, self.grid[(self.grid >= reach.min()) & (self.grid <= reach.max())])
        values = np.setdiff1d(values, taken)
        known = stack([sample.orbit for sample in samples])
        guesses = known.take(np.minimum(np.searchsorted(traced, values), len(traced) - 1))
        guesses.position[:] = [np.interp(values, traced, levels) for levels in known.position]
        rows = self.join([Rows(values, self._at(values, guesses)), *special])
        order = np.argsort(rows.values)
        order = order[rows.points.exists[order]]
        return Rows(rows.values[order], rows.points.take(order))

    def lone_rows(self, value: float, roots: list[Sample], traced: Rows) -> Iterator[Rows]:
        """At an end of the axis, such as no harvest or no pulses, there may be equilibria on no curve."""
        known = traced.points.states[:, traced.values == value].T
        for root in roots:
            row = Rows(np.array([value]), self._at(np.array([value]), stack([root.orbit])))
            states, size = row.points.states[:, 0], root.size[: len(root.means)]
            if not root.is_singular and all(distance(states, x, size) > CRITERIA.same_extent for x in known):
                yield row

    def _values(self, samples: list[Sample]) -> Floats:
        return np.array([self.segment.value(sample.t) for sample in samples])

    def _at(self, values: Floats, guesses: engine.Orbits) -> Linearised:
        return linearise(self.problem, {self.name: values}, guesses)


def _seeds(roots: list[list[Sample]]) -> list[list[Sample]]:
    """One curve stands for a whole surface of equilibria, whose points no tracing would join up."""
    middle = roots[len(roots) // 2]
    return [[root for root in place if place is middle or not root.is_singular] for place in roots]


def _order(curve: Curve) -> tuple[int, list[float]]:
    seed = curve.branches[0].samples[0]
    return sum(seed.orbit.present), seed.means


def _is_same_event(first: Event, second: Event) -> bool:
    """Curves meet at a bifurcation, and each reports it."""
    if abs(first.end.t - second.end.t) > first.slack + second.slack:
        return False
    here, there = (np.dot(WEIGHTS, [each.extent for each in event.approach]) for event in (first, second))
    return distance(here, there, np.maximum(first.size, second.size)) <= CRITERIA.like_enough


def _met_by(curve: Curve, events: list[Event]) -> list[int]:
    return [i for i, event in enumerate(events) if any(_is_same_event(event, own) for own in curve.events)]


def _distinct(events: list[Event]) -> list[Event]:
    def doubt(event: Event) -> tuple[bool, int, float]:
        """The curve that moves least as it nears the bifurcation gives its states best."""
        near, *_, far = event.approach
        moved = distance(near.extent, far.extent, event.size)
        return event.kind is BoundaryType.UNKNOWN, sum(near.orbit.present), moved

    kept: list[Event] = []
    for event in sorted(events, key=doubt):
        if not any(_is_same_event(event, other) for other in kept):
            kept.append(event)
    return sorted(kept, key=lambda each: each.end.t)
