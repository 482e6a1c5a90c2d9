"""Branches as functions of their parameter, for tables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Ints, Mask
from sweep.bifurcations.arclength import End, Path
from sweep.bifurcations.branches import Branch
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.points import Point
from sweep.bifurcations.records import Record
from sweep.bifurcations.shots import Search
from sweep.bifurcations.steps import Step, with_crossings
from sweep.numerics.coroutines import together

_SHARES = np.linspace(0, 1, 65)[:, None]


class Stretch(NamedTuple):
    """A part of a branch of equilibria on which the parameter only rises."""

    steps: list[Step]
    ends: tuple[End | None, End | None]

    @property
    def points(self) -> list[Point]:
        return [self.steps[0].start, *(step.end for step in self.steps)]

    def covers(self, places: Floats) -> Mask:
        low, high = self.steps[0].start.place, self.steps[-1].end.place
        slack = [CRITERIA.near_edge * (end is End.EDGE) for end in self.ends]
        return (places >= low - slack[0]) & (places <= high + slack[1])

    def regular_places(self, singular: Floats) -> Floats:
        """Those of its points that are clear of these places, of the edges, and of ends at infinity."""
        places = np.array([point.place for point in self.points])
        is_open = [end in (End.VANISHED, End.ESCAPED) for end in self.ends]
        avoided = np.hstack([singular, 0, 1, places[[0, -1], 0][is_open]])
        gaps = np.abs(places - avoided).min(axis=1, keepdims=True)
        is_clear = gaps > CRITERIA.same_place * self.steps[0].start.window.unit(places)
        return np.compress(is_clear[:, 0], places, axis=0)

    def nodes_at(self, places: Floats) -> Floats:
        """Interpolated."""
        *nodes, known = np.vstack([step.at(_SHARES) for step in self.steps]).T
        known = np.maximum.accumulate(known)
        return np.array([np.interp(places, known, each) for each in nodes]).reshape(len(nodes), len(places)).T


def stretches(path: Path) -> Iterator[Stretch]:
    """The path, cut where it turns."""
    runs: list[list[Step]] = []
    signs: list[bool] = []
    for step in path.steps:
        change = (step.end.place - step.start.place)[0]
        if not runs or (abs(change) > CRITERIA.still and (change > 0) != signs[-1]):
            runs.append([])
            signs.append(change > 0 if abs(change) > CRITERIA.still else step.end.heading[0] > 0)
        runs[-1].append(step)
    if path.end is End.CLOSED and len(runs) > 1 and signs[0] == signs[-1]:
        runs[0] = runs.pop() + runs[0]
    for run, rises in zip(runs, signs, strict=False):
        ends = path.beginning if run is runs[0] else None, path.end if run is runs[-1] else None
        yield Stretch(run, ends) if rises else Stretch([step.reversed() for step in run[::-1]], ends[::-1])


class Cycles(NamedTuple):
    """Points of branches of cycles, in order. States are on the second axis."""

    branch: Ints
    value: Floats
    stable: Mask
    period: Floats
    min: Floats
    max: Floats
    mean: Floats


def cycle_table(
    dynamics: Dynamics, branches: list[Branch], found: list[Record], grid: Floats
) -> Search[Cycles]:
    """At the steps of the continuation, at the bifurcations, and at places of the grid."""
    levels = grid[:: -(-len(grid) // CRITERIA.most_levels)]
    lines = yield from together(with_crossings(branch.path.steps, [levels]) for branch in branches)
    reported = {point.key: each.point for each in found for point in each.reports}
    rows = []
    for number, (branch, points) in enumerate(zip(branches, lines, strict=True)):
        births = [(branch.parent, points[0].period, False)] if branch.parent else []
        later = ((reported.get(x.key, x), x.period, x.is_stable and x.key not in reported) for x in points)
        for point, period, is_stable in (*births, *later):
            extremes = (dynamics.states(x, point.system.mask) for x in (point.low, point.high))
            rows.append(
                (
                    number,
                    point.values[0],
                    is_stable,
                    period,
                    *(x[dynamics.own] for x in (*extremes, point.mean)),
                )
            )
    return Cycles._make(map(np.array, zip(*rows, strict=True) if rows else [()] * len(Cycles._fields)))
