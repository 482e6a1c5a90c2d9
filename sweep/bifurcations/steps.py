"""Points within one step of a path: the zero of a test function, and the crossing of a level.

The step is interpolated by a cubic Hermite spline, and each point taken from it is corrected. Zeros are found
by the Anderson–Björck form of regula falsi. At a branch point the corrector is singular, so the last stretch
there is interpolated.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.corrector import correct_beside
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.mesh import lengthened
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.systems import Extra
from sweep.numerics.coroutines import together

_SPLINE = np.vander(np.linspace(0, 1, 257), 4) @ [[2, -2, 1, 1], [-3, 3, -2, -1], [0, 0, 1, 0], [1, 0, 0, 0]]
"""Hermite's basis along a step: the weights of the values at its ends, and of the slopes there."""


class Step:
    """Both points have the same mesh."""

    def __init__(self, start: Point, end: Point) -> None:
        self.start, self.end = start, end
        self.length = start.length(end.unknowns - start.unknowns)

    def __iter__(self) -> Iterator[Point]:
        return iter((self.start, self.end))

    @cached_property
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

    def ordered(self, points: Iterable[Point]) -> list[Point]:
        """Points within it, from its start to its end."""
        chord = (self.end.unknowns - self.start.unknowns) * self.start.weights**2
        return sorted(points, key=lambda point: point.unknowns.dot(chord))

    def cut(self, points: Iterable[Point]) -> list["Step"]:
        if not (points := list(points)):
            return [self]
        return list(
            itertools.starmap(Step, itertools.pairwise([self.start, *self.ordered(points), self.end]))
        )

    @cached_property
    def bulge(self) -> float:
        """More than any coordinate of the place goes beyond its values at the ends, there and back."""
        return self.length * max(self.start.speed, self.end.speed)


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


def find_on(steps: list[Step], seeds: list[Point]) -> Search[list[tuple[int, Point] | None]]:
    """For each seed that lies on these steps, the number of its step, and that point on the step's mesh."""
    if not seeds:
        return []
    ends = np.array([[step.start.place, step.end.place] for step in steps])
    margins = np.array([step.bulge / 2 + CRITERIA.same_orbit for step in steps])[:, None]
    places = np.array([seed.place for seed in seeds])[:, None]
    is_near = ((places >= ends.min(axis=1) - margins) & (places <= ends.max(axis=1) + margins)).all(axis=2)
    nearby = ({index: steps[index] for index in np.flatnonzero(near).tolist()} for near in is_near)
    return (yield from together(map(_find_on, nearby, seeds)))


def _find_on(steps: dict[int, Step], seed: Point) -> Search[tuple[int, Point] | None]:
    for index, step in steps.items():
        if seed.system.nodes == 1 and _is_on_spline(step, seed):
            return index, seed if seed.tangent.dot(step.start.tangent) > 0 else seed.reversed()
    coordinate = int(np.abs(seed.heading).argmax())
    found = yield from together(
        together(crossings(x, coordinate, seed.place[[coordinate]])) for x in steps.values()
    )
    inside = ((index, point) for index, own in zip(steps, found, strict=True) for point in own)
    points = itertools.chain(inside, ((index, point) for index, step in steps.items() for point in step))
    return next(((index, point) for index, point in points if is_same(point, seed)), None)


def _is_on_spline(step: Step, seed: Point) -> bool:
    """Then the corrector need not be asked."""
    start, end = step
    chord = end.unknowns - start.unknowns
    if not (square := chord.dot(chord)):
        return False
    share = float((seed.unknowns - start.unknowns).dot(chord) / square)
    if not 0 <= share <= 1:
        return False
    share += float((seed.unknowns - step.at(share)).dot(chord) / square)
    miss = seed.unknowns - step.at(share)
    return math.sqrt(miss.dot(miss)) <= CRITERIA.same_orbit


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
    later = ([*step.ordered(inside), step.end] for step, inside in zip(steps, found, strict=True))
    return [steps[0].start, *itertools.chain(*later)]


def crossings(step: Step, coordinate: int, levels: Floats) -> list[Search[Point]]:
    """A search for each point inside the step at which a coordinate of the place has one of the levels."""
    return [_within(step, *each) for each in interpolated_crossings(step, coordinate, levels)]


def interpolated_crossings(step: Step, coordinate: int, levels: Floats) -> list[tuple[Floats, Floats]]:
    """The unknowns of those points on the spline, each with the normal of its level."""
    start, end = step
    index = coordinate - len(start.window.ranges)
    first, last, leaves, arrives = (
        float(x[index]) for x in (start.unknowns, end.unknowns, start.tangent, end.tangent)
    )
    bulge = step.length * abs(leaves - arrives) if leaves * arrives < 0 else 0.0
    levels = levels[(levels >= min(first, last) - bulge) & (levels <= max(first, last) + bulge)]
    if abs(last - first) + bulge < CRITERIA.still or not len(levels):
        return []
    course = _SPLINE @ [first, last, step.length * leaves, step.length * arrives]
    gaps = course - levels[:, None]
    is_inside = np.abs(gaps[:, [0, -1]]).min(axis=1, keepdims=True) > np.finfo(float).resolution
    level, k = np.nonzero((gaps[:, :-1] * gaps[:, 1:] <= 0) & (gaps[:, :-1] != 0) & is_inside)
    before, after = gaps[level, k], gaps[level, k + 1]
    guesses = step.at(((k + before / (before - after)) / (len(course) - 1))[:, None])
    normals = np.zeros_like(guesses)
    guesses[:, index], normals[:, index] = levels[level], -np.sign(before)
    return list(zip(guesses, normals, strict=True))


def _within(step: Step, guess: Floats, normal: Floats) -> Search[Point]:
    found = yield from correct_beside(step.start, guess, normal, min(step.start.slack, step.end.slack))
    if found and step.start.length(found.unknowns - guess) <= step.length:
        return (yield from lengthened(found, int(np.abs(normal[-len(found.place) :]).argmax())))
    found, _ = yield from locate(step, lambda point: float((point.unknowns - guess) @ normal))
    return found._replace(unknowns=np.where(normal, guess, found.unknowns))
