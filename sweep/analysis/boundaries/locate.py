"""The boundaries between two cells of a line.

Each cell's attractor is followed towards the other. If the two end together, that is the boundary. Otherwise
the initial state is tried at telling places: in a gap between the ends, just before and just after a lone
end, or halfway if neither ends. Each trial moves one side inwards, or finds a third attractor and splits the
interval in two. This is bisection, guided by continuation; of many changes in one interval, as where basins
are fractal, it finds a sample.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.analysis.boundaries.branch import Branch, End, first_point
from sweep.analysis.boundaries.criteria import CRITERIA
from sweep.analysis.boundaries.questions import Settle, together
from sweep.analysis.boundaries.segment import Segment
from sweep.analysis.boundaries.sides import (
    Boundary,
    Ending,
    Side,
    endings,
    is_too_dear,
    overlap,
    simpler_first,
)
from sweep.analysis.orbits.sample import Fate, is_same
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.mesh import remeshed
from sweep.bifurcations.shots import Search
from sweep.labels import Attractor, BoundaryType
from sweep.study.study import Problem

_APERIODIC = (Attractor.QUASIPERIODIC, Attractor.CHAOS)
_UNKNOWN = BoundaryType.UNKNOWN
_NO_CAUSE = (BoundaryType.TRANSCRITICAL, _UNKNOWN)
"""Ends that do not explain why the start has left an attractor."""


class _Trial(NamedTuple):
    places: list[float]
    """The first at which the fate is decided counts."""
    presumed: Side | None = None
    """The side to which it is counted if it is decided nowhere."""


@dataclass
class Locator:
    dynamics: Dynamics
    segment: Segment
    problem: Problem
    attractors_left: int = CRITERIA.most_attractors
    steps_left: float = CRITERIA.most_steps

    def locate(self, low: Fate | None, high: Fate | None) -> Search[list[Boundary]]:
        """From t = 0 to 1. Each of the two cells comes with its fate if it has no orbit to follow."""
        left, right = yield from together([self._cell(0.0, low, 1), self._cell(1.0, high, -1)])
        return (yield from self._between(left, right))

    def _cell(self, t: float, known: Fate | None, direction: int) -> Search[Side]:
        return (yield from self._side(known or (yield [Settle(self.segment, t)])[0], direction))

    def _side(self, fate: Fate, direction: int) -> Search[Side]:
        if fate.sample is None or is_too_dear(fate):
            return Side(fate.t, fate, None)
        start = yield from first_point(self.dynamics, self.segment, fate.sample, direction)
        if start is None or not start.decays or (start.spectrum.growth == 0).any():
            return Side(fate.t, fate, None)
        pulse, threshold = self.problem.model.pulse, self.problem.solver.extinction_threshold
        if pulse and pulse.when and fate.sample.orbit.is_free_cycle:
            # A node cannot slide past a triggered jump, so there is only one, in the middle of the swing.
            start = (yield from remeshed(start, np.array([0.0, start.system.nodes]))) or start
        return Side(fate.t, fate, Branch(self.dynamics, self.segment, fate.sample, start, threshold))

    def _between(self, left: Side, right: Side) -> Search[list[Boundary]]:
        for side, other in simpler_first(left, right):
            if side.branch:
                yield from side.branch.advance(other.fate.t, other.branch)
            elif other.branch:
                continue
            ending = side.end_before(other)
            if not ending and (yield from side.holds(other.fate, other)):
                return []
            if ending and ending.end.kind is not _UNKNOWN and abs(ending.end.t - other.t) <= ending.slack:
                other.branch = None  # That cell is on the bifurcation, and its orbit is singular.
        if Attractor.UNDECIDED in (left.fate.attractor, right.fate.attractor):
            return _named(endings(left, right))
        if not (endings(left, right) or self.segment.moves_start):
            yield from together(self._look_beyond(*sides) for sides in simpler_first(left, right))
        found = yield from self._narrow(left, right)
        # An attractor that the start has left ends all the same, as at the far end of a hysteresis loop.
        ends = (side.branch.end for side in (left, right) if side.branch and side.branch.end)
        return found + [
            Boundary(end, False)
            for end in ends
            if found and end.kind not in _NO_CAUSE and self._is_new(end, found)
        ]

    def _is_new(self, end: End, found: list[Boundary]) -> bool:
        slack = self.segment.slack(end.t, end.uncertainty)
        named = (each.end for each in found if each.end.kind not in (_UNKNOWN, BoundaryType.BASIN_BOUNDARY))
        return all(abs(end.t - other.t) > slack + other.uncertainty for other in named)

    def _look_beyond(self, side: Side, other: Side) -> Search[None]:
        """A basin dwindles before a fold or a subcritical bifurcation, so the start leaves it early."""
        if side.branch:
            reach = max(CRITERIA.longest_step, CRITERIA.shortly * self.segment.scale(other.t))
            yield from side.branch.advance(self.segment.within_span(other.t + side.branch.direction * reach))

    def _narrow(self, left: Side, right: Side) -> Search[list[Boundary]]:
        while self.steps_left > 0 and (trial := self._next_trial(left, right)):
            fate = yield from self._try(trial.places)
            if fate.attractor is not Attractor.UNDECIDED:
                side = yield from _holder(fate, (right, left) if trial.presumed is right else (left, right))
                if side is None:
                    return (yield from self._split(left, fate, right))
                side.t, side.fate = fate.t, fate
            elif trial.presumed:
                trial.presumed.t = fate.t
            else:
                break
        ends = endings(left, right)
        if len(ends) == 2 and not overlap(*ends):
            return _shared_end(*ends)
        return [Boundary(ending.end) for ending in ends] or self._change_of_fate(left, right)

    def _next_trial(self, left: Side, right: Side) -> _Trial | None:
        ends = endings(left, right)
        if not ends:
            return _within(left.t, right.t) if right.t - left.t > self._precision(left, right) else None
        # Of two ends, that of the more complex orbit is the likelier to be the boundary.
        side, other, branch, end = ending = ends[-1]
        beside = CRITERIA.beside * self.segment.stretch(end.t)
        if len(ends) == 2:
            if (shared := overlap(*ends)) <= 0:
                return _within(ends[0].end.t, end.t) if shared else None
            beside = min(beside, shared / 4)
        for sign, presumed in ((-1, side), (1, other)):
            t = end.t + sign * branch.direction * max(beside, ending.slack)
            if left.t < t < right.t and not is_too_dear(presumed.fate):
                return _Trial([t], presumed)
        return None

    def _precision(self, left: Side, right: Side) -> float:
        fates = left.fate, right.fate
        if any(map(is_too_dear, fates)):
            return CRITERIA.coarse
        if not self.segment.moves_start and any(fate.attractor in _APERIODIC for fate in fates):
            return CRITERIA.fuzzy * self.segment.stretch(left.t)
        is_dear = any(fate.sample and fate.sample.orbit.steps > CRITERIA.dear_cycle for fate in fates)
        return (CRITERIA.rough if is_dear else CRITERIA.bisected) * self.segment.scale(left.t)

    def _try(self, places: list[float]) -> Search[Fate]:
        for t in places:
            fate: Fate = (yield [Settle(self.segment, t)])[0]
            self.steps_left -= fate.spent
            if fate.attractor is not Attractor.UNDECIDED or self.steps_left <= 0:
                break
        return fate

    def _split(self, left: Side, fate: Fate, right: Side) -> Search[list[Boundary]]:
        if not self.attractors_left:
            return [*_named(endings(left, right)), _across(left, right, _UNKNOWN)]
        self.attractors_left -= 1
        down, up = yield from together(self._side(fate, direction) for direction in (-1, 1))
        below, above = yield from together([self._between(left, down), self._between(up, right)])
        return below + above

    def _change_of_fate(self, left: Side, right: Side) -> list[Boundary]:
        """The start goes elsewhere, although no attractor was seen to end."""
        one, other = left.fate.sample, right.fate.sample
        if one and other and is_same(one, other) and not self.segment.moves_start:
            return []
        persist = all(side.branch or side.fate.attractor is Attractor.UNBOUNDED for side in (left, right))
        return [
            _across(
                left, right, BoundaryType.BASIN_BOUNDARY if persist or self.segment.moves_start else _UNKNOWN
            )
        ]


def _holder(fate: Fate, sides: tuple[Side, Side]) -> Search[Side | None]:
    for side, other in (sides, sides[::-1]):
        if (yield from side.holds(fate, other)):
            return side
    return None


def _within(one: float, other: float) -> _Trial:
    """The middle, and other places in case that lies exactly on the boundary."""
    return _Trial([one + share * (other - one) for share in (0.5, 0.25, 0.75)])


def _across(left: Side, right: Side, kind: BoundaryType) -> Boundary:
    return Boundary(End((left.t + right.t) / 2, (right.t - left.t) / 2, kind))


def _named(ends: Iterable[Ending]) -> list[Boundary]:
    return [Boundary(ending.end) for ending in ends if ending.end.kind is not _UNKNOWN]


def _shared_end(*ends: Ending) -> list[Boundary]:
    # Newton's method may fail at one place, from both sides, on an orbit that does not change there.
    one, other = (ending.branch.sample(ending.branch.last) for ending in ends)
    return _named(ends)[:1] or ([] if is_same(one, other) else [Boundary(ends[-1].end)])
