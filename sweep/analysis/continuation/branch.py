"""Natural-parameter continuation of an orbit, for as long as it exists and keeps its stability.

A secant predicts and Newton's method corrects. The *margin* is the distance from 0 of the exponents that are
next to change sign, and a local bifurcation is where it vanishes. That place is approached from one side and
found by inverse quadratic extrapolation, because past it there may be no orbit, or two that Newton's method
cannot tell apart. Any other end is bisected.

The method cannot go round a fold, and misses a loss of stability that is regained within one step.
"""

import math
from typing import NamedTuple

from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.questions import Search, refine, together
from sweep.analysis.continuation.sample import Mode, Orbit, Sample, common_size, distance, is_same, predict
from sweep.analysis.continuation.segment import Segment


class End(NamedTuple):
    t: float
    uncertainty: float
    is_local: bool
    """Whether an exponent vanishes here. If not, the orbit could be followed no further."""


def affordable_precision(sample: Sample) -> float:
    """How finely to bisect, relative to the value of the axis, when each trial runs this orbit."""
    return CRITERIA.rough if sample.orbit.steps > CRITERIA.dear_cycle else CRITERIA.bisected


def slack(segment: Segment, t: float, uncertainty: float) -> float:
    """How far from `t` another estimate of the same place may lie."""
    return uncertainty + CRITERIA.bisected * segment.scale(t)


class _Failure(NamedTuple):
    """The nearest place at which the orbit was not found. A guess from nearer may yet find it."""

    t: float
    tried_from: float
    steps_since: int = 0


class Branch:
    def __init__(self, segment: Segment, origin: Sample, direction: int) -> None:
        self.segment = segment
        self.direction = direction
        self.samples = [origin]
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
        last = self.samples[-1]
        decaying = self.margin(last) == -last.exponents[self._not_decaying]
        return Mode(last.modes[self._not_decaying if decaying else self._growing - 1])

    def ahead(self, t: float, of: float) -> float:
        """How far `t` lies past `of` in the direction of travel."""
        return (t - of) * self.direction

    def advance(self, limit: float, meeting: End | None = None) -> Search[None]:
        """Goes on to `limit` or to the end. An end that closes in on `meeting` is taken to be there."""
        failure, steps = None, abs(limit - self.samples[-1].t) / CRITERIA.longest_step
        for _ in range(CRITERIA.spare_trials + math.ceil(2 * steps)):
            last = self.samples[-1]
            self.end = self.end or self._solved_end(meeting) or self._bisected_end(failure)
            if self.end or self.ahead(limit, last.t) <= 0:
                return
            if self._runs_away():
                break
            t = self._next_place(limit, failure, meeting)
            guess = predict(last, self.samples[-2], t) if len(self.samples) > 1 else last
            found = yield from _refine_least_period(self.segment, t, guess.orbit)
            if found is None or not self._continues(found, guess):
                failure = _Failure(t, last.t)
                continue
            self._accept(found)
            failure = _Failure(*failure[:2], failure.steps_since + 1) if failure and t != failure.t else None
        # A return that was given up may only have been slow, so the end can lie somewhat past the failure.
        outer = self._nearest([limit, failure.t + (failure.t - failure.tried_from) / 2 if failure else limit])
        self.end = _between(self.samples[-1].t, outer)

    def guess(self, t: float) -> Sample:
        nearest = sorted(self.samples + self._checked, key=lambda sample: abs(sample.t - t))
        return predict(nearest[0], nearest[min(1, len(nearest) - 1)], t)

    def clear_of(self, end: End, gap: float) -> Sample:
        """The last sample that is this far from the end, or else the first."""
        return next((each for each in reversed(self.samples) if abs(each.t - end.t) >= gap), self.samples[0])

    def covers(self, t: float) -> bool:
        last = self.end.t if self.end else self.samples[-1].t
        return self.ahead(t, self.samples[0].t) >= 0 and self.ahead(last, t) >= 0

    def holds(self, sample: Sample, near_enough: float = CRITERIA.same_extent) -> Search[bool]:
        """Whether the sample is the orbit of this branch at its place. One `near_enough` needs no check."""
        if not self.covers(sample.t) or sample.orbit.present != self.samples[0].orbit.present:
            return False
        guess = self.guess(sample.t)
        if is_same(guess, sample, near_enough):
            return True
        if guess.t == sample.t and any(known.t == sample.t for known in self.samples):
            return False
        found = yield from refine(self.segment, sample.t, guess.orbit)
        if found is None or self.margin(found) <= 0:
            return False
        self._checked.append(found)
        return is_same(found, sample)

    def _next_place(self, limit: float, failure: _Failure | None, meeting: End | None) -> float:
        last = self.samples[-1].t
        first = step = CRITERIA.first_step * self.segment.stretch(last)
        if len(self.samples) > 1:
            step = min(CRITERIA.longest_step, CRITERIA.step_growth * abs(last - self.samples[-2].t))
        if self._zero:
            left = abs(self._zero.t - last)
            short = max(2 * self._zero.uncertainty, left * CRITERIA.nearest_approach)
            step = min(step, left - min(short, left * CRITERIA.furthest_approach))
        if meeting and (left := self.ahead(meeting.t, last)) > first:
            step = min(step, (1 - CRITERIA.furthest_approach) * left)
        places = [last + self.direction * step, limit]
        if failure:
            places.append(failure.t if failure.steps_since >= 2 else (last + failure.t) / 2)
        return self._nearest(places)

    def _runs_away(self) -> bool:
        """Whether periods are very dear already, and the period is on course to double within a few steps."""
        if len(self.samples) < 2 or self.samples[-1].orbit.steps < CRITERIA.dearest_cycle:
            return False
        before, last = self.samples[-2:]
        return CRITERIA.doubling * (last.period - before.period) > before.period * abs(last.t - before.t)

    def _nearest(self, places: list[float]) -> float:
        return min(places, key=lambda t: t * self.direction)

    def _continues(self, found: Sample, guess: Sample) -> bool:
        """Whether Newton's method has stayed on this branch, and the branch has kept its stability."""
        last, margin = self.samples[-1], self.margin(found)
        if margin <= 0 or found.orbit.present != last.orbit.present:
            return False
        # Near a fold the orbit outruns any straight line, but then the margin falls as was foreseen.
        closing_in = self._zero and abs(self._zero.t - found.t) < abs(self._zero.t - last.t) / 2
        if closing_in and margin < CRITERIA.explained * self.margin(last):
            return True
        size = common_size(self.samples[0], found)
        error, change = (distance(found.extent, other.extent, size) for other in (guess, last))
        if len(self.samples) == 1:
            is_short = abs(found.t - last.t) <= CRITERIA.bisected * self.segment.scale(last.t)
            return is_short or change <= CRITERIA.first_change
        foreseen = distance(guess.extent, last.extent, size)
        # A jump goes much further than was foreseen; leaving a fold behind, the orbit goes less far.
        allowed = CRITERIA.explained * change if change > foreseen else foreseen
        return error <= max(CRITERIA.small_error, min(allowed, CRITERIA.worst_error))

    def _accept(self, found: Sample) -> None:
        self.samples.append(found)
        self._widest = max(self._widest, self.margin(found))
        recent = [(self.ahead(sample.t, found.t), self.margin(sample)) for sample in self.samples[-3:]]
        left, earlier = _distance_to_zero(recent), self._zero
        if left is None:
            self._zero = None
            return
        t = found.t + self.direction * left
        self._zero = zero = End(t, min(abs(t - earlier.t), left) if earlier else left, is_local=True)
        if self._is_trusted(zero) and (not self._best_zero or zero.uncertainty < self._best_zero.uncertainty):
            self._best_zero = zero

    def _is_trusted(self, zero: End) -> bool:
        last = self.samples[-1]
        is_close = abs(zero.t - last.t) <= CRITERIA.close * self.segment.stretch(zero.t)
        return is_close and self.margin(last) <= self._widest * CRITERIA.fallen

    def _solved_end(self, meeting: End | None) -> End | None:
        zero, last = self._zero, self.samples[-1]
        # Any nearer, the margin would be mostly noise, and a shrinking cycle no different from its centre.
        if self._best_zero and self.margin(last) <= CRITERIA.clear_of_noise * last.noise:
            return self._best_zero
        if zero is None:
            return None
        left, scale = abs(zero.t - last.t), self.segment.scale(zero.t)
        # Two estimates from afar may agree by chance.
        is_precise = zero.uncertainty <= CRITERIA.solved * scale and left <= CRITERIA.last_gap * scale
        if is_precise and self._is_trusted(zero):
            return zero
        if meeting is None or len(self.samples) <= 2 or left > CRITERIA.longest_step / 2:
            return None
        allowed = min(CRITERIA.meeting * self.segment.stretch(meeting.t), left / CRITERIA.much_nearer)
        return meeting if abs(zero.t - meeting.t) <= allowed else None

    def _bisected_end(self, failure: _Failure | None) -> End | None:
        if failure is None or failure.steps_since:
            return None
        last, best, nearer = self.samples[-1].t, self._best_zero, CRITERIA.much_nearer
        if best and abs(best.t - last) > CRITERIA.close * self.segment.stretch(last):
            best = None
        scale = self.segment.scale(last)
        precision = (CRITERIA.solved / nearer if best else affordable_precision(self.samples[-1])) * scale
        # However near the origin the end is, naming it takes samples that have come much nearer.
        precision = max(min(precision, abs(last - self.samples[0].t) / nearer), CRITERIA.finest * scale)
        return None if abs(failure.t - last) > precision else best or _between(last, failure.t)


def _refine_least_period(segment: Segment, t: float, guess: Orbit) -> Search[Sample | None]:
    """A cycle that has merged with one of half its period would seem to go on, as that one taken twice."""
    if guess.returns < 2 or guess.returns % 2:
        return (yield from refine(segment, t, guess))
    whole, half = yield from together(refine(segment, t, orbit) for orbit in (guess, guess.halved()))
    twice = whole and half and distance(whole.extent, half.extent, whole.size) <= CRITERIA.same_to_rounding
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
    spare = 1 - CRITERIA.furthest_approach
    return min(max(margin * (bend * wider - slope), spare * at_fold), 1 / spare * at_crossing)
