"""The boundaries between two cells of a line.

Each cell's attractor is followed towards the other. Where the two end together, that is the boundary.
Otherwise the initial state is tried at telling places: in a gap between the ends, just before and just after
a lone end, or halfway if neither ends. Each try moves one side inwards, or finds a third attractor and
splits the interval in two.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sweep.analysis.continuation.branch import BISECTED, Branch, End
from sweep.analysis.continuation.naming import name_end
from sweep.analysis.continuation.sample import Fate, Sample, is_same
from sweep.analysis.continuation.search import Search, refine, settle, together
from sweep.analysis.continuation.segment import Segment
from sweep.labels import Attractor, BoundaryType

MOST_ATTRACTORS = 8
"""Between two neighbours. A cascade, or the windows in chaos, would give ever more."""
BESIDE = 1 / 64
"""In steps: how near a bifurcation the initial state is tried. Nearer, it is slow to settle."""
FUZZY = 1 / 256
"""In steps: the precision of a boundary of chaos or quasiperiodicity, whose labels have a resolution."""
SHORTLY = 0.05
"""Relative to the value of the axis, but at least one step: how soon after being left an attractor may end."""

_APERIODIC = (Attractor.QUASIPERIODIC, Attractor.CHAOS)
_SHRINK_THE_BASIN = (
    BoundaryType.FOLD,
    BoundaryType.HOPF,
    BoundaryType.PERIOD_DOUBLING,
    BoundaryType.NEIMARK_SACKER,
    BoundaryType.HOMOCLINIC,
)


class Boundary(NamedTuple):
    t: float
    uncertainty: float
    kind: BoundaryType
    reached: bool = True
    """Whether the fate of the initial state changes here."""


@dataclass
class _Side:
    """One end of an interval that holds a change."""

    t: float
    fate: Fate
    branch: Branch | None
    """The attractor, if it can be followed."""

    def holds(self, fate: Fate) -> Search[bool]:
        if self.branch and fate.sample:
            return (yield from self.branch.holds(fate.sample))
        return fate.regime == self.fate.regime and _laps(fate) == _laps(self.fate)

    def end_before(self, other: "_Side") -> End | None:
        if self.branch is None or (end := self.branch.end) is None:
            return None
        return end if self.branch.ahead(end.t, other.t) <= self.branch.slack else None

    @property
    def complexity(self) -> tuple[bool, int, int]:
        """The simpler of two orbits that merge goes on through their bifurcation, and locates it best."""
        sample = self.fate.sample
        if sample is None:
            return True, 0, 0
        return sample.orbit.is_free_cycle, sample.orbit.returns, sum(sample.orbit.present)


class _Trial(NamedTuple):
    places: list[float]
    presumed: _Side | None = None
    """The side to which it is counted if it is undecided."""


def locate(
    segment: Segment, moves_start: bool, low: Fate | None, high: Fate | None
) -> Search[list[Boundary]]:
    """From t = 0 to 1. A cell that has no orbit to follow comes with its fate."""
    return _Locator(segment, moves_start).locate(low, high)


@dataclass
class _Locator:
    segment: Segment
    moves_start: bool
    """Whether the axis is an initial value, which leaves every attractor as it is."""
    attractors_left: int = MOST_ATTRACTORS

    def locate(self, low: Fate | None, high: Fate | None) -> Search[list[Boundary]]:
        sides = yield from together([self._cell(0.0, low, 1), self._cell(1.0, high, -1)])
        return (yield from self._between(*sides))

    def _cell(self, t: float, known: Fate | None, direction: int) -> Search[_Side]:
        fate = known or (yield from settle(self.segment, t))
        return self._side(fate, (yield from self._origin(fate)), direction)

    def _origin(self, fate: Fate) -> Search[Sample | None]:
        if fate.sample is None:
            return None
        origin = yield from refine(self.segment, fate.t, fate.sample.orbit)
        return origin if origin and origin.is_attracting else None

    def _side(self, fate: Fate, origin: Sample | None, direction: int) -> _Side:
        branch = Branch(self.segment, origin, direction) if origin else None
        if branch and origin and self.moves_start:
            branch.trail.append(origin._replace(t=float(direction > 0)))
        return _Side(fate.t, fate, branch)

    def _between(self, left: _Side, right: _Side) -> Search[list[Boundary]]:
        for side, other in _simpler_first(left, right):
            if side.branch:
                met = other.end_before(side)
                yield from side.branch.advance(other.fate.t, met.t if met and met.is_local else None)
            elif other.branch:
                continue
            if not side.end_before(other) and (yield from side.holds(other.fate)):
                return []
        if Attractor.UNDECIDED in (left.fate.attractor, right.fate.attractor):
            return (yield from _named_ends(left, right))
        return (yield from self._narrow(left, right))

    def _narrow(self, left: _Side, right: _Side) -> Search[list[Boundary]]:
        while not _end_together(left, right) and (trial := self._next_trial(left, right)):
            fate = yield from self._try(trial.places)
            if fate.attractor is Attractor.UNDECIDED:
                if trial.presumed is None:
                    break
                trial.presumed.t = fate.t
                continue
            for side in (trial.presumed or left, right if trial.presumed is not right else left):
                if (yield from side.holds(fate)):
                    side.t, side.fate = fate.t, fate
                    break
            else:
                return (yield from self._split(left, fate, right))
        return (yield from self._conclude(left, right))

    def _next_trial(self, left: _Side, right: _Side) -> _Trial | None:
        low, high = left.end_before(right), right.end_before(left)
        if low and high and low.t < high.t:
            return _Trial(_inside(low.t, high.t))
        # Of two ends, that of the slower orbit is the likelier to be the boundary.
        for side, other in reversed(_simpler_first(left, right)):
            if side.branch and (end := side.end_before(other)):
                beside = BESIDE * self.segment.stretch(end.t)
                beside = min(beside, (low.t - high.t) / 4) if low and high else beside
                before, after = (end.t + sign * side.branch.direction * beside for sign in (-1, 1))
                if left.t < before < right.t:
                    return _Trial([before], presumed=side)
                return _Trial([after], presumed=other) if left.t < after < right.t else None
        middle = (left.t + right.t) / 2
        fuzzy = not self.moves_start and any(side.fate.attractor in _APERIODIC for side in (left, right))
        width = FUZZY * self.segment.stretch(middle) if fuzzy else BISECTED * self.segment.scale(middle)
        return _Trial(_inside(left.t, right.t)) if right.t - left.t > width else None

    def _try(self, places: list[float]) -> Search[Fate]:
        """The fate at the first of these places where it is decided."""
        for t in places:
            fate = yield from settle(self.segment, t)
            if fate.attractor is not Attractor.UNDECIDED:
                break
        return fate

    def _split(self, left: _Side, fate: Fate, right: _Side) -> Search[list[Boundary]]:
        if not self.attractors_left:
            return [*(yield from _named_ends(left, right)), _across(left, right, BoundaryType.UNKNOWN)]
        self.attractors_left -= 1
        origin = yield from self._origin(fate)
        below, above = yield from together(
            [
                self._between(left, self._side(fate, origin, -1)),
                self._between(self._side(fate, origin, 1), right),
            ]
        )
        return below + above

    def _conclude(self, left: _Side, right: _Side) -> Search[list[Boundary]]:
        if not (left.end_before(right) or right.end_before(left)):
            return (yield from self._change_of_fate(left, right))
        if _end_together(left, right):
            return (yield from _shared_end(left, right))
        ends = [(side, end) for side, other in _simpler_first(left, right) if (end := side.end_before(other))]
        return (yield from together(_boundary(side, end) for side, end in ends))

    def _change_of_fate(self, left: _Side, right: _Side) -> Search[list[Boundary]]:
        """The start goes elsewhere, although no attractor was seen to end."""
        if self.moves_start:
            return [_across(left, right, BoundaryType.BASIN_BOUNDARY)]
        persist = all(side.branch or side.fate.attractor is Attractor.UNBOUNDED for side in (left, right))
        change = _across(left, right, BoundaryType.BASIN_BOUNDARY if persist else BoundaryType.UNKNOWN)
        causes = yield from together(self._end_shortly_after(side) for side in (left, right))
        return [change, *filter(None, causes)]

    def _end_shortly_after(self, side: _Side) -> Search[Boundary | None]:
        """A basin dwindles before a fold or a subcritical bifurcation, so the start leaves it a little early."""
        if (branch := side.branch) is None:
            return None
        reach = max(1.0, SHORTLY * self.segment.scale(side.t))
        yield from branch.advance(self.segment.within_span(side.t + branch.direction * reach))
        if branch.end is None or branch.ahead(branch.end.t, side.t) > reach:
            return None
        boundary = yield from _boundary(side, branch.end)
        return boundary._replace(reached=False) if boundary.kind in _SHRINK_THE_BASIN else None


def _simpler_first(left: _Side, right: _Side) -> list[tuple[_Side, _Side]]:
    """Each side with the other."""
    return sorted([(left, right), (right, left)], key=lambda pair: pair[0].complexity)


def _inside(low: float, high: float) -> list[float]:
    """The middle, and other places in case that lies exactly on the boundary."""
    return [low + share * (high - low) for share in (0.5, 0.25, 0.75)]


def _across(left: _Side, right: _Side, kind: BoundaryType) -> Boundary:
    return Boundary((left.t + right.t) / 2, (right.t - left.t) / 2, kind)


def _laps(fate: Fate) -> int:
    """The period in map steps, pulses or seasons; 0 if nothing counts it."""
    return fate.sample.orbit.returns if fate.sample and not fate.sample.orbit.is_free_cycle else 0


def _end_together(left: _Side, right: _Side) -> bool:
    low, high = left.end_before(right), right.end_before(left)
    if not (low and high and left.branch and right.branch):
        return False
    return abs(low.t - high.t) <= left.branch.slack + right.branch.slack


def _boundary(side: _Side, end: End) -> Search[Boundary]:
    assert side.branch
    return Boundary(end.t, end.uncertainty, (yield from name_end(side.branch, end)))


def _named_ends(left: _Side, right: _Side) -> Search[list[Boundary]]:
    ends = [(side, end) for side, other in _simpler_first(left, right) if (end := side.end_before(other))]
    found = yield from together(_boundary(side, end) for side, end in ends)
    return [boundary for boundary in found if boundary.kind is not BoundaryType.UNKNOWN]


def _shared_end(left: _Side, right: _Side) -> Search[list[Boundary]]:
    for side, other in _simpler_first(left, right):
        end = side.end_before(other)
        assert end
        boundary = yield from _boundary(side, end)
        if boundary.kind is not BoundaryType.UNKNOWN:
            return [boundary]
    # Newton's method may fail at one place, from both sides, on an orbit that does not change there.
    assert left.branch and right.branch
    return [] if is_same(left.branch.trail[-1], right.branch.trail[-1]) else [boundary]
