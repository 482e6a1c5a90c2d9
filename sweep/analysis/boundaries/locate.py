"""The boundaries between two cells of a line.

Each cell's attractor is followed towards the other. If the two end together, that is the boundary. Otherwise
the initial state is tried at telling places: in a gap between the ends, just before and just after a lone
end, or halfway if neither ends. Each trial moves one side inwards, or finds a third attractor and splits the
interval in two. This is bisection, guided by continuation; of many changes in one interval, as where basins
are fractal, it finds a sample.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sweep.analysis.boundaries.sides import (
    Boundary,
    Ending,
    Side,
    endings,
    is_too_dear,
    overlap,
    simpler_first,
)
from sweep.analysis.continuation.branch import Branch, affordable_precision
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.questions import Search, Settle, ask, refine, together
from sweep.analysis.continuation.sample import Fate, Sample, is_same
from sweep.analysis.continuation.segment import Segment
from sweep.labels import Attractor, BoundaryType

_APERIODIC = (Attractor.QUASIPERIODIC, Attractor.CHAOS)
_NO_CAUSE = (BoundaryType.TRANSCRITICAL, BoundaryType.UNKNOWN)
"""Ends that do not explain why the start has left an attractor."""


class _Trial(NamedTuple):
    places: list[float]
    """The first at which the fate is decided counts."""
    presumed: Side | None = None
    """The side to which it is counted if it is decided nowhere."""


def locate(segment: Segment, moves_start: bool, *fates: Fate | None) -> Search[list[Boundary]]:
    """From t = 0 to 1. Each of the two cells comes with its fate if it has no orbit to follow."""
    return _Locator(segment, moves_start).locate(*fates)


@dataclass
class _Locator:
    segment: Segment
    moves_start: bool
    """Whether the axis is an initial value, which leaves every attractor as it is."""
    attractors_left: int = CRITERIA.most_attractors
    steps_left: float = CRITERIA.most_steps

    def locate(self, low: Fate | None, high: Fate | None) -> Search[list[Boundary]]:
        left, right = yield from together([self._cell(0.0, low, 1), self._cell(1.0, high, -1)])
        return (yield from self._between(left, right))

    def _cell(self, t: float, known: Fate | None, direction: int) -> Search[Side]:
        fate = known or (yield from ask(Settle(self.segment, t)))
        return self._side(fate, (yield from self._origin(fate)), direction)

    def _origin(self, fate: Fate) -> Search[Sample | None]:
        if fate.sample is None or is_too_dear(fate):
            return None
        return (yield from refine(self.segment, fate.t, fate.sample.orbit))

    def _side(self, fate: Fate, origin: Sample | None, direction: int) -> Side:
        if origin is None or not origin.is_attracting:
            return Side(fate.t, fate, None)
        fate, branch = fate._replace(sample=origin), Branch(self.segment, origin, direction)
        if self.moves_start:
            branch.samples.append(origin._replace(t=float(direction > 0)))
        return Side(fate.t, fate, branch)

    def _between(self, left: Side, right: Side) -> Search[list[Boundary]]:
        for side, other in simpler_first(left, right):
            if side.branch:
                met = other.end_before(side)
                yield from side.branch.advance(other.fate.t, met.end if met and met.end.is_local else None)
            elif other.branch:
                continue
            ending = side.end_before(other)
            if not ending and (yield from side.holds(other.fate, other)):
                return []
            if ending and ending.end.is_local and abs(ending.end.t - other.t) <= ending.slack:
                other.branch = None  # That cell is on the bifurcation, and its orbit is singular.
        if Attractor.UNDECIDED in (left.fate.attractor, right.fate.attractor):
            return (yield from _named(endings(left, right)))
        if not (endings(left, right) or self.moves_start):
            yield from together(self._look_beyond(*sides) for sides in simpler_first(left, right))
        return (yield from self._narrow(left, right))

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
            return (yield from _shared_end(*ends))
        if ends:
            return (yield from together(ending.boundary() for ending in ends))
        return (yield from self._change_of_fate(left, right))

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
        if not self.moves_start and any(fate.attractor in _APERIODIC for fate in fates):
            return CRITERIA.fuzzy * self.segment.stretch(left.t)
        precisions = (affordable_precision(fate.sample) for fate in fates if fate.sample)
        return max(precisions, default=CRITERIA.bisected) * self.segment.scale(left.t)

    def _try(self, places: list[float]) -> Search[Fate]:
        for t in places:
            fate: Fate = yield from ask(Settle(self.segment, t))
            self.steps_left -= fate.spent
            if fate.attractor is not Attractor.UNDECIDED or self.steps_left <= 0:
                break
        return fate

    def _split(self, left: Side, fate: Fate, right: Side) -> Search[list[Boundary]]:
        if not self.attractors_left:
            return [*(yield from _named(endings(left, right))), _across(left, right, BoundaryType.UNKNOWN)]
        self.attractors_left -= 1
        origin = yield from self._origin(fate)
        halves = (left, self._side(fate, origin, -1)), (self._side(fate, origin, 1), right)
        below, above = yield from together(self._between(*sides) for sides in halves)
        return below + above

    def _change_of_fate(self, left: Side, right: Side) -> Search[list[Boundary]]:
        """The start goes elsewhere, although no attractor was seen to end."""
        if self.moves_start:
            return [_across(left, right, BoundaryType.BASIN_BOUNDARY)]
        neutral = yield from together(self._neutral_end(*sides) for sides in simpler_first(left, right))
        if found := (yield from _named(list(filter(None, neutral)))):
            return found[:1]
        if left.fate.sample and right.fate.sample and is_same(left.fate.sample, right.fate.sample):
            return []
        persist = all(side.branch or side.fate.attractor is Attractor.UNBOUNDED for side in (left, right))
        change = _across(left, right, BoundaryType.BASIN_BOUNDARY if persist else BoundaryType.UNKNOWN)
        later = yield from together(
            Ending(side, other, side.branch, side.branch.end).boundary()
            for side, other in simpler_first(left, right)
            if side.branch and side.branch.end
        )
        return [change, *(each._replace(reached=False) for each in later if each.kind not in _NO_CAUSE)]

    def _neutral_end(self, side: Side, other: Side) -> Search[Ending | None]:
        """Newton's method drifts along a conserved total, so such an orbit is followed only the last bit."""
        if side.branch or (origin := (yield from self._origin(side.fate))) is None:
            return None
        branch = Branch(self.segment, origin, 1 if side.t < other.t else -1)
        yield from branch.advance(self.segment.within_span(2 * other.t - side.t))
        return Side(side.t, side.fate, branch).end_before(other)


def _holder(fate: Fate, sides: tuple[Side, Side]) -> Search[Side | None]:
    for side, other in (sides, sides[::-1]):
        if (yield from side.holds(fate, other)):
            return side
    return None


def _within(one: float, other: float) -> _Trial:
    """The middle, and other places in case that lies exactly on the boundary."""
    return _Trial([one + share * (other - one) for share in (0.5, 0.25, 0.75)])


def _across(left: Side, right: Side, kind: BoundaryType) -> Boundary:
    return Boundary((left.t + right.t) / 2, (right.t - left.t) / 2, kind)


def _named(ends: list[Ending]) -> Search[list[Boundary]]:
    found = yield from together(ending.boundary() for ending in ends)
    return [boundary for boundary in found if boundary.kind is not BoundaryType.UNKNOWN]


def _shared_end(*ends: Ending) -> Search[list[Boundary]]:
    for ending in ends:
        boundary = yield from ending.boundary()
        if boundary.kind is not BoundaryType.UNKNOWN:
            return [boundary]
    # Newton's method may fail at one place, from both sides, on an orbit that does not change there.
    one, other = (ending.branch.samples[-1] for ending in ends)
    return [] if is_same(one, other) and not any(ending.end.is_local for ending in ends) else [boundary]
