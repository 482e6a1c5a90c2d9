"""An orbit followed along a segment for as long as it exists and keeps its stability.

The *margin* is the distance from 0 of the exponents that are next to change sign. A local bifurcation is
where it vanishes. That place is approached from one side and found by extrapolation, because past it there
may be no orbit, or two that Newton's method cannot tell apart. Any other end is bisected.
"""

import math
from dataclasses import dataclass, replace

from sweep.analysis.continuation.sample import (
    SAME_EXTENT,
    Mode,
    Orbit,
    Sample,
    common_size,
    distance,
    is_same,
    predict,
)
from sweep.analysis.continuation.search import Search, refine, together
from sweep.analysis.continuation.segment import Segment

# Relative to the value of the axis:
SOLVED = 1e-7
BISECTED = 1e-6
_LAST_GAP = 1e-5
_ROUGH = 5e-5
_FINEST = 1e-11
# In steps of the segment:
_FIRST_STEP = 1 / 64
_CLOSE = 1 / 256
"""An extrapolation over more than this is not trusted, however well it agrees with the last one."""
_MEETING = 1e-3
# Relative to the size of the orbit:
_SAME_TO_ROUNDING = 1e-6
_UNNOTICED = 2e-3
_FIRST_CHANGE = 0.02
_WORST_PREDICTION = 0.1

_CLEAR_OF_NOISE = 100
_GROWTH = 64
_SPARE_TRIALS = 120
# In steps of the solver:
_DEAR_LAP = 1_000
DEAREST_LAP = 30_000
"""A period may grow without bound, and then the end is located no better."""


@dataclass(frozen=True)
class End:
    t: float
    uncertainty: float
    is_local: bool
    """Whether an exponent vanishes here. If not, the orbit could be followed no further."""


def affordable_precision(sample: Sample) -> float:
    """How finely to bisect, relative to the value of the axis, when each trial takes laps of this orbit."""
    return _ROUGH if sample.orbit.steps > _DEAR_LAP else BISECTED


def slack(segment: Segment, t: float, uncertainty: float) -> float:
    """How far from `t` another estimate of the same place may lie."""
    return uncertainty + BISECTED * segment.scale(t)


@dataclass
class _Wall:
    """The nearest place at which the orbit was not found. A guess from nearer may yet find it."""

    t: float
    tried_from: float
    steps_since: int = 0


class Branch:
    def __init__(self, segment: Segment, origin: Sample, direction: int, stride: float = 0.5) -> None:
        self.segment = segment
        self.direction = direction
        self.stride = stride
        self.trail = [origin]
        """In the order of travel."""
        self.end: End | None = None
        self._checked: list[Sample] = []
        self._growing = sum(exponent > origin.noise for exponent in origin.exponents)
        # Neutral exponents, as of a conservative system, lie between the two counts and are not watched.
        self._not_decaying = sum(exponent >= -origin.noise for exponent in origin.exponents)
        self._widest = self.margin(origin)
        self._zero: End | None = None
        """Where the margin is expected to vanish."""
        self._best_zero: End | None = None

    @property
    def slack(self) -> float:
        return slack(self.segment, self.end.t, self.end.uncertainty) if self.end else 0.0

    def margin(self, sample: Sample) -> float:
        """Negative once the number of growing disturbances has changed."""
        growing = sample.exponents[self._growing - 1] if self._growing else math.inf
        return min(growing, -sample.exponents[self._not_decaying])

    def critical_mode(self) -> Mode:
        last = self.trail[-1]
        decaying = self.margin(last) == -last.exponents[self._not_decaying]
        return Mode(last.modes[self._not_decaying if decaying else self._growing - 1])

    def ahead(self, t: float, of: float) -> float:
        """How far `t` lies past `of` in the direction of travel."""
        return (t - of) * self.direction

    def advance(self, limit: float, meeting: End | None = None) -> Search[None]:
        """Goes on to `limit` or to the end. An end that closes in on `meeting` is taken to be there."""
        wall = None
        for _ in range(_SPARE_TRIALS + math.ceil(2 * abs(limit - self.trail[-1].t) / self.stride)):
            last = self.trail[-1]
            self.end = self.end or self._solved_end(meeting) or self._bisected_end(wall)
            if self.end or self.ahead(limit, last.t) <= 0:
                return
            if self._runs_away():
                break
            t = self._next_place(limit, wall, meeting)
            guess = predict(last, self.trail[-2], t) if len(self.trail) > 1 else last
            found = yield from _refine_least_period(self.segment, t, guess.orbit)
            if found is None or not self._continues(found, guess):
                wall = _Wall(t, last.t)
                continue
            self._accept(found)
            wall = replace(wall, steps_since=wall.steps_since + 1) if wall and t != wall.t else None
        # A lap that was given up may only have been slow, so the end can lie somewhat past the wall.
        outer = self._nearest([limit, wall.t + (wall.t - wall.tried_from) / 2] if wall else [limit])
        self.end = _between(self.trail[-1].t, outer)

    def guess(self, t: float) -> Sample:
        nearest = sorted(self.trail + self._checked, key=lambda sample: abs(sample.t - t))
        return predict(nearest[0], nearest[min(1, len(nearest) - 1)], t)

    def covers(self, t: float) -> bool:
        last = self.end.t if self.end else self.trail[-1].t
        return self.ahead(t, self.trail[0].t) >= 0 and self.ahead(last, t) >= 0

    def holds(self, sample: Sample, near_enough: float = SAME_EXTENT) -> Search[bool]:
        """Whether the sample is the orbit of this branch at its place. One `near_enough` needs no check."""
        if not self.covers(sample.t) or sample.orbit.present != self.trail[0].orbit.present:
            return False
        guess = self.guess(sample.t)
        if is_same(guess, sample, near_enough):
            return True
        if guess.t == sample.t and any(known.t == sample.t for known in self.trail):
            return False
        found = yield from refine(self.segment, sample.t, guess.orbit)
        if found is None or self.margin(found) <= 0:
            return False
        self._checked.append(found)
        return is_same(found, sample)

    def _next_place(self, limit: float, wall: _Wall | None, meeting: End | None) -> float:
        last = self.trail[-1].t
        if len(self.trail) == 1:
            step = _FIRST_STEP * self.segment.stretch(last)
        else:
            step = min(self.stride, _GROWTH * abs(last - self.trail[-2].t))
        if self._zero:
            left = abs(self._zero.t - last)
            step = min(step, left - min(max(2 * self._zero.uncertainty, left / 64), left / 5))
        if meeting and (left := self.ahead(meeting.t, last)) > _FIRST_STEP * self.segment.stretch(last):
            step = min(step, 0.8 * left)
        places = [last + self.direction * step, limit]
        if wall:
            places.append(wall.t if wall.steps_since >= 2 else (last + wall.t) / 2)
        return self._nearest(places)

    def _runs_away(self) -> bool:
        """Whether laps are very dear already, and the period is on course to double within a few steps."""
        if len(self.trail) < 2 or self.trail[-1].orbit.steps < DEAREST_LAP:
            return False
        before, last = self.trail[-2:]
        return 4 * (last.period - before.period) > before.period * abs(last.t - before.t)

    def _nearest(self, places: list[float]) -> float:
        return min(places, key=lambda t: t * self.direction)

    def _continues(self, found: Sample, guess: Sample) -> bool:
        """Whether Newton's method has stayed on this branch, and the branch has kept its stability."""
        last, margin = self.trail[-1], self.margin(found)
        if margin <= 0 or found.orbit.present != last.orbit.present:
            return False
        # Near a fold the orbit outruns any straight line, but then the margin falls as was foreseen.
        closing_in = self._zero and abs(self._zero.t - found.t) < abs(self._zero.t - last.t) / 2
        if closing_in and margin < 0.75 * self.margin(last):
            return True
        size = common_size(self.trail[0], found)
        error, change = (distance(found.extent, other.extent, size) for other in (guess, last))
        if len(self.trail) == 1:
            return change <= _FIRST_CHANGE or abs(found.t - last.t) <= BISECTED * self.segment.scale(last.t)
        foreseen = distance(guess.extent, last.extent, size)
        # A jump goes much further than was foreseen; leaving a fold behind, the orbit goes less far.
        allowed = 0.75 * change if change > foreseen else foreseen
        return error <= max(_UNNOTICED, min(allowed, _WORST_PREDICTION))

    def _accept(self, found: Sample) -> None:
        self.trail.append(found)
        self._widest = max(self._widest, self.margin(found))
        recent = [(self.ahead(sample.t, found.t), self.margin(sample)) for sample in self.trail[-3:]]
        left, earlier = _distance_to_zero(recent), self._zero
        if left is None:
            self._zero = None
            return
        t = found.t + self.direction * left
        self._zero = zero = End(t, min(abs(t - earlier.t), left) if earlier else left, is_local=True)
        if self._is_trusted(zero) and (not self._best_zero or zero.uncertainty < self._best_zero.uncertainty):
            self._best_zero = zero

    def _is_trusted(self, zero: End) -> bool:
        last = self.trail[-1]
        is_close = abs(zero.t - last.t) <= _CLOSE * self.segment.stretch(zero.t)
        return is_close and self.margin(last) <= self._widest / 8

    def _solved_end(self, meeting: End | None) -> End | None:
        zero, last = self._zero, self.trail[-1]
        # Any nearer, the margin would be mostly noise, and a shrinking cycle no different from its centre.
        if self._best_zero and self.margin(last) <= _CLEAR_OF_NOISE * last.noise:
            return self._best_zero
        if zero is None:
            return None
        left, scale = abs(zero.t - last.t), self.segment.scale(zero.t)
        # Two estimates from afar may agree by chance.
        if self._is_trusted(zero) and zero.uncertainty <= SOLVED * scale and left <= _LAST_GAP * scale:
            return zero
        if meeting is not None and len(self.trail) > 2:
            miss = abs(zero.t - meeting.t)
            if miss <= min(_MEETING * self.segment.stretch(meeting.t), left / 16) and left <= 1 / 4:
                return meeting
        return None

    def _bisected_end(self, wall: _Wall | None) -> End | None:
        if wall is None or wall.steps_since:
            return None
        last = self.trail[-1].t
        best = self._best_zero
        if best and abs(best.t - last) > _CLOSE * self.segment.stretch(last):
            best = None
        scale = self.segment.scale(last)
        precision = (SOLVED / 16 if best else affordable_precision(self.trail[-1])) * scale
        # However near the origin the end is, naming it takes a trail that has come much nearer.
        if abs(wall.t - last) > max(min(precision, abs(last - self.trail[0].t) / 16), _FINEST * scale):
            return None
        return best or _between(last, wall.t)


def _refine_least_period(segment: Segment, t: float, guess: Orbit) -> Search[Sample | None]:
    """A cycle that has merged with one of half its period would seem to go on, as that one taken twice."""
    if guess.returns < 2 or guess.returns % 2:
        return (yield from refine(segment, t, guess))
    whole, half = yield from together(refine(segment, t, orbit) for orbit in (guess, guess.halved()))
    twice = whole and half and distance(whole.extent, half.extent, whole.size) <= _SAME_TO_ROUNDING
    return None if twice else whole


def _between(inner: float, outer: float) -> End:
    return End((inner + outer) / 2, abs(outer - inner) / 2, is_local=False)


def _distance_to_zero(recent: list[tuple[float, float]]) -> float | None:
    """From the last two or three (place, margin), the last at place 0. None if the margin is not falling.

    A margin vanishes as the distance does, or at a fold as its square root. Either way the place is a smooth
    function of the margin, so that is the one to extrapolate.
    """
    *_, (before, wider), (_, margin) = recent
    if not margin < wider < math.inf:
        return None
    ratio = wider / margin
    at_fold, at_crossing = -before / (ratio * ratio - 1), -before / (ratio - 1)
    first, widest = recent[0]
    if not wider < widest < math.inf:
        return at_fold
    slope = before / (wider - margin)
    bend = ((first - before) / (widest - wider) - slope) / (widest - margin)
    return min(max(margin * (bend * wider - slope), 0.8 * at_fold), 1.25 * at_crossing)
