"""Points within one step of a path: the zero of a test function, and the crossing of a level.

The step is interpolated by a cubic Hermite spline, and each point taken from it is corrected. Zeros are found
by the Anderson–Björck form of regula falsi. At a branch point the corrector is singular, so the last stretch
there is interpolated.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.corrector import Point, Search, correct_beside
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.systems import Extra
from sweep.numerics.coroutines import together

_SHARES = np.linspace(0, 1, 17)[:, None]
_FINE_SHARES = np.linspace(0, 1, 257)[:, None]


class Step(NamedTuple):
    """Both points have the same mesh."""

    start: Point
    end: Point

    @property
    def length(self) -> float:
        return self.start.length(self.end.unknowns - self.start.unknowns)

    @property
    def angle(self) -> float:
        """Through which the tangent turns; roughly, if it is large."""
        start, end = self
        return start.length(end.tangent / start.length(end.tangent) - start.tangent)

    def at(self, share: Floats | float) -> Floats:
        (start, end), length = self, self.length
        bulge = share * (1 - share) * length * ((1 - share) * start.tangent - share * end.tangent)
        return start.unknowns + share**2 * (3 - 2 * share) * (end.unknowns - start.unknowns) + bulge

    def reversed(self) -> "Step":
        return Step(self.end.reversed(), self.start.reversed())

    def cut(self, points: Iterable[Point]) -> list["Step"]:
        """At points within it."""
        if not (points := list(points)):
            return [self]
        chord = (self.end.unknowns - self.start.unknowns) * self.start.weights**2
        inside = sorted(points, key=lambda point: float(point.unknowns @ chord))
        return list(map(Step._make, itertools.pairwise([self.start, *inside, self.end])))

    def slopes(self) -> Floats:
        """Of the place in the share of the step, at even shares from 0 to 1."""
        (start, end), length, share = self, self.length, _SHARES
        ends = (1 - share) * (1 - 3 * share) * start.heading + share * (3 * share - 2) * end.heading
        return 6 * share * (1 - share) * (end.place - start.place) + length * ends


Measure = Callable[[Point], float]
SearchedMeasure = Callable[[Point], Search[float]]


def signature(point: Point) -> Floats:
    """What tells orbits apart, whatever their mesh and phase. A long period is arbitrary."""
    period = 0.0 if point.system.extra else math.log(point.period)
    return np.hstack([point.place, period, point.high, np.exp(point.low - point.high)])


def is_same(first: Point, second: Point) -> bool:
    if first.system[:2] != second.system[:2]:
        return False
    gaps = np.abs(signature(first) - signature(second))
    if first.system.extra is Extra.LONG_PERIOD:  # how near it comes to the saddle depends on the period
        gaps[2:] *= CRITERIA.same_orbit / CRITERIA.at_the_saddle
    return bool(gaps.max() <= CRITERIA.same_orbit)


def locate(step: Step, measure: Measure) -> Search[tuple[Point, bool]]:
    """Where the measure changes sign, and whether it passes through 0 there, rather than jumps."""

    def at_once(point: Point) -> Search[float]:
        yield from ()
        return measure(point)

    return locate_searched(step, at_once)


class _Trial(NamedTuple):
    share: float
    value: float
    point: Point
    offset: Floats
    """From the spline."""


def locate_searched(step: Step, measure: SearchedMeasure) -> Search[tuple[Point, bool]]:
    """As `locate`, for a measure that has questions of its own."""
    start, end = step
    normal, none = (end.unknowns - start.unknowns) * start.weights**2, np.zeros_like(start.unknowns)
    old = _Trial(0.0, (yield from measure(start)), start, none)
    new = _Trial(1.0, (yield from measure(end)), end, none)
    largest, pull, failures, slope = max(abs(old.value), abs(new.value)), old.value, 0, new.value - old.value

    def between(weight: float) -> tuple[float, Floats]:
        share = new.share + weight * (old.share - new.share)
        return share, step.at(share) + new.offset + weight * (old.offset - new.offset)

    for _ in range(CRITERIA.most_trials):
        left = min(abs(new.value / slope) if slope else math.inf, abs(new.share - old.share)) * step.length
        if not old.value * new.value < 0 or left <= CRITERIA.precision or abs(new.value) > 2 * largest:
            break
        weight = new.value / (new.value - pull)
        share, guess = between(weight + (1 / 2 - weight) * failures / CRITERIA.most_failures)
        found = yield from correct_beside(start, guess, normal)
        if found is None or start.length(found.unknowns - guess) > step.length:
            if (failures := failures + 1) > CRITERIA.most_failures:
                break
            continue
        trial = _Trial(share, (yield from measure(found)), found, found.unknowns - step.at(share))
        slope = (trial.value - new.value) / (share - new.share) if share != new.share else math.inf
        if trial.value * new.value < 0:
            old, pull = new, new.value
        else:
            pull *= shrink if (shrink := 1 - trial.value / new.value) > 0 else 1 / 2
        new = trial
    best = min(old, new, key=lambda trial: abs(trial.value))
    share, unknowns, tangent = best.share, best.point.unknowns, best.point.tangent
    if old.value * new.value < 0:
        weight = new.value / (new.value - old.value)
        if abs(new.value) < abs(old.value) and slope:
            weight = min(abs(new.value / slope / (old.share - new.share)), 1 / 2)
        share, unknowns = between(weight)
    along = step.at(share + CRITERIA.fine_step) - step.at(share - CRITERIA.fine_step)
    along /= best.point.length(along)
    if not best.point.length(tangent - along) <= CRITERIA.largest_angle / 2:
        tangent = along
    point = best.point._replace(unknowns=unknowns, tangent=tangent)
    return point, abs(best.value) <= CRITERIA.vanished * largest


def with_crossings(steps: list[Step], levels: list[Floats]) -> Search[list[Point]]:
    """The points of a path, in order, with its crossings of the levels of each coordinate."""
    found = yield from together(
        together([search for axis, own in enumerate(levels) for search in crossings(step, axis, own)])
        for step in steps
    )
    parts = [part for step, inside in zip(steps, found, strict=True) for part in step.cut(inside)]
    return [parts[0].start, *(part.end for part in parts)]


def crossings(step: Step, coordinate: int, levels: Floats) -> list[Search[Point]]:
    """A search for each point inside the step at which a coordinate of the place has one of the levels."""
    start, end = step
    index = coordinate - len(start.place)
    first, last = start.unknowns[index], end.unknowns[index]
    reach = abs(last - first)
    if start.tangent[index] * end.tangent[index] < 0:
        reach += step.length * abs(start.tangent[index] - end.tangent[index])
    levels = levels[(np.abs(levels - first) <= reach) & (np.abs(levels - last) <= reach)]
    if reach < CRITERIA.still or not len(levels):
        return []
    spline = np.vstack([start.unknowns, step.at(_FINE_SHARES[1:-1]), end.unknowns])
    gaps, searches = spline[:, index] - levels[:, None], []
    is_inside = np.abs(gaps[:, [0, -1]]).min(axis=1, keepdims=True) > np.finfo(float).resolution
    for level, k in np.argwhere((gaps[:, :-1] * gaps[:, 1:] <= 0) & (gaps[:, :-1] != 0) & is_inside):
        before, after = gaps[level, k : k + 2]
        guess = spline[k] + (spline[k + 1] - spline[k]) * before / (before - after)
        normal = np.zeros_like(guess)
        guess[index], normal[index] = levels[level], -np.sign(before)
        searches.append(_within(step, guess, normal))
    return searches


def _within(step: Step, guess: Floats, normal: Floats) -> Search[Point]:
    found = yield from correct_beside(step.start, guess, normal)
    if found and step.start.length(found.unknowns - guess) <= step.length:
        return found
    found, _ = yield from locate(step, lambda point: float((point.unknowns - guess) @ normal))
    return found._replace(unknowns=np.where(normal, guess, found.unknowns))
