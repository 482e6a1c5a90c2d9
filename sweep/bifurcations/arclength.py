"""Keller's pseudo-arclength continuation.

Each step predicts along the tangent and corrects in the hyperplane at right angles to it, so that a path goes
round folds. A path ends at the edge of the window, where it closes, or where its orbit ceases to be one.

It can jump between branches that nearly touch, miss two zeros of a test function within one step, and cannot
go round a kink of more than a right angle.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.mesh import adapted, is_converged, keeps_shape, resampled
from sweep.bifurcations.points import Point
from sweep.bifurcations.predictor import next_length, take_step, to_edge
from sweep.bifurcations.shots import Search
from sweep.bifurcations.steps import Step, find_on, is_same, locate, signature
from sweep.bifurcations.systems import System
from sweep.numerics.coroutines import together


class End(Enum):
    EDGE = auto()
    """Of the window."""
    CLOSED = auto()
    VANISHED = auto()
    """The place stands still while a species vanishes,"""
    ESCAPED = auto()
    """while a state grows without bound,"""
    LONG_PERIOD = auto()
    """or while the period grows."""
    SHRUNK = auto()
    """A cycle has shrunk to a point."""
    MERGED = auto()
    """A cycle has merged with one of half its period."""
    STOPPED = auto()
    """By the caller."""
    UNFINISHED = auto()


class Path(NamedTuple):
    steps: list[Step]
    beginning: End | None
    """None if it was followed one way only."""
    end: End | None

    @property
    def points(self) -> list[Point]:
        return [*(step.start for step in self.steps[:1]), *(step.end for step in self.steps)]

    @property
    def family(self) -> System:
        return self.steps[0].start.system.family

    @property
    def ends(self) -> list[tuple[Step, End | None]]:
        """The first step and the last, each heading outwards, and how the path ends there."""
        return [(self.steps[0].reversed(), self.beginning), (self.steps[-1], self.end)] if self.steps else []

    def reversed(self) -> "Path":
        return Path([step.reversed() for step in self.steps[::-1]], self.end, self.beginning)


class Pace(NamedTuple):
    stride: float = CRITERIA.stride
    """The most of the window that one step crosses."""
    slack: float = 1.0
    """The most that a step of a free cycle may ask for. Bifurcations are located with none."""


PACE = Pace()

Stop = Callable[[Step], Search[Point | None]]
"""The point within a step, if any, at which a path is to end."""


def follow_each(
    seeds: Iterable[Point],
    follower: Callable[[Point], Search[Path]],
    known: Iterable[Path] = (),
    most_free: float = math.inf,
) -> Search[list[Path]]:
    """The paths through the seeds, each once, but for those that are known.

    A family of free cycles has at most so many, with the known ones; the earlier seeds have them.
    """
    paths: list[Path] = []
    left, newest = list(seeds), list(known)
    counts = Counter(path.family for path in newest if path.steps)
    while True:
        left = [x for x in left if x.system.kind is not Kind.FREE or counts[x.system.family] < most_free]
        held = yield from _lie_on(newest, left)
        left = [seed for seed, is_held in zip(left, held, strict=True) if not is_held]
        # Seeds of different families cannot share a path, so they are followed side by side.
        firsts = {seed.system.family: seed for seed in reversed(left)}
        if not firsts:
            return [path for path in paths if path.steps]
        newest = yield from together(map(follower, firsts.values()))
        paths += newest
        counts.update(firsts.keys())
        left = [seed for seed in left if seed is not firsts[seed.system.family]]


def _lie_on(paths: list[Path], seeds: list[Point]) -> Search[list[bool]]:
    families = [seed.system.family for seed in seeds]
    alike = [(path, [i for i, x in enumerate(families) if x == path.family]) for path in paths if path.steps]
    found = yield from together(find_on(path.steps, [seeds[i] for i in own]) for path, own in alike)
    held = {i for (_, own), on in zip(alike, found, strict=True) for i in itertools.compress(own, on)}
    return [index in held for index in range(len(seeds))]


def extended(path: Path, other: Path) -> Search[Path | None]:
    """By another that goes on from where it was left unfinished. None if that one does not."""
    is_extended = False
    for _ in range(2):
        last = path.steps[-1].end
        if path.end is End.UNFINISHED and path.family == other.family:
            (found,) = yield from find_on(other.steps, [last])
            if found:
                index, point = found
                ahead = Path(
                    [Step(point, other.steps[index].end), *other.steps[index + 1 :]], None, other.end
                )
                behind = Path(
                    [*other.steps[:index], Step(other.steps[index].start, point)], other.beginning, None
                )
                rest = ahead if point.heading.dot(last.heading) > 0 else behind.reversed()
                path = Path(
                    path.steps + [step for step in rest.steps if step.length], path.beginning, rest.end
                )
                is_extended = True
        path = path.reversed()
    return path if is_extended else None


def both_ways(start: Point, stop: Stop | None = None, pace: Pace = PACE) -> Search[Path]:
    forth, back = yield from together(follow(each, stop, pace) for each in (start, start.reversed()))
    if forth.end is End.CLOSED:
        return forth._replace(beginning=End.CLOSED)
    return Path(back.reversed().steps + forth.steps, back.end, forth.end)


def follow(start: Point, stop: Stop | None = None, pace: Pace = PACE) -> Search[Path]:
    """The way that the tangent points."""
    steps: list[Step] = []
    here, length, end = start, CRITERIA.first_step, None
    if start.system.kind is Kind.FREE:
        length = min(length, start.amplitude / 2)
    shortest = CRITERIA.shortest_cycle_step if start.system.nodes > 1 else CRITERIA.shortest_step
    tries_edge, fine_steps, growth = True, 0, CRITERIA.step_growth
    for _ in range(CRITERIA.most_steps):
        room, side = to_edge(here)
        if room * abs(here.heading[side]) <= CRITERIA.at_edge * here.unit[side]:
            return Path(steps, None, End.EDGE)
        length = min(length, pace.stride / max(here.speed, CRITERIA.still), CRITERIA.longest_step)
        lands = tries_edge and room <= length
        length = room if lands else min(length, CRITERIA.approach * room)
        if (fine_steps := (fine_steps + 1) * (length < CRITERIA.fine_step)) > CRITERIA.most_fine_steps:
            break
        step = yield from take_step(
            here, length, side if lands else None, steps[-1] if steps else None, pace.slack
        )
        if step is None:
            # A model may be singular on the edge itself, as where an effort or an interval is 0.
            tries_edge, length, growth = not lands, length if lands else length / 2, 1.0
            if length < shortest:
                break
            continue
        found, tries_edge = step.end, True
        if last := (yield from _closing(start, steps, step)):
            end = End.CLOSED
        elif last := (yield from _merging(step)):
            end = End.MERGED
        elif stop and (stopped := (yield from stop(step))):
            last, end = stopped, End.STOPPED
        steps.append(Step(here, last) if last else step)
        if end := end or _natural_end(steps):
            if end is End.VANISHED:
                steps[-1] = Step(here, _limit([*(x.start for x in steps[-CRITERIA.degree :]), found]))
            return Path(steps, None, end)
        if lands:
            return Path(steps, None, End.EDGE)
        if sum(found.steps.tolist()) > CRITERIA.dearest_cycle:
            break
        here, length = (yield from adapted(found)), next_length(step, growth)
        growth = min(growth * CRITERIA.recovery, CRITERIA.step_growth)
        if not is_converged(here):
            steps.pop()
            break
        if here is not found:  # a new period moves the place a little, and must leave no gap
            steps[-1] = Step(step.start, found.moved_to(here.place))
    near_edge = np.minimum(here.place, 1 - here.place).min() <= CRITERIA.near_edge
    return Path(steps, None, End.EDGE if near_edge and steps else End.UNFINISHED)


def _closing(start: Point, steps: list[Step], step: Step) -> Search[Point | None]:
    """Where a step passes through the start of its path, in the same direction."""
    rows = zip(*(x.place.tolist() for x in (start, *step)), strict=True)
    if len(steps) < 2 or any(
        abs(x - first) + abs(x - last) > abs(first - last) + step.bulge for x, first, last in rows
    ):
        return None
    origin, first, second = map(signature, (start, *step))
    chord = second - first
    share = (origin - first) @ chord / (chord @ chord)
    miss = np.linalg.norm(first + share * chord - origin) / np.linalg.norm(chord)
    if not (
        0 < share <= 1 and miss < CRITERIA.largest_angle and (signature(steps[0].end) - origin) @ chord > 0
    ):
        return None
    found, _ = yield from locate(step, lambda point: float((signature(point) - origin) @ chord))
    return found if is_same(found, start) else None


def _natural_end(steps: list[Step]) -> End | None:
    last = steps[-1].end
    is_small = last.system.kind is Kind.FREE and last.amplitude < CRITERIA.least_amplitude
    if is_small and last.amplitude < max(step.start.amplitude for step in steps) / 2:
        return End.SHRUNK
    asymptote = CRITERIA.asymptote if last.system.test is None else CRITERIA.curve_asymptote
    for earlier, _ in reversed(steps):
        moved = max(
            abs(x) / unit for x, unit in zip((earlier.place - last.place).tolist(), last.unit, strict=True)
        )
        if moved > max(CRITERIA.global_precision, asymptote):
            return None
        left = np.abs(last.high - earlier.high) >= math.log(CRITERIA.vanishing)
        if moved <= asymptote and left.any():
            grew = (np.abs(last.mean) > np.abs(earlier.mean))[last.system.mask]
            return End.ESCAPED if (grew & left).any() else End.VANISHED
        # In a canard explosion the place stands still too, but the cycle changes its shape.
        lengthens = last.system.kind is Kind.FREE and last.period > CRITERIA.period_growth * earlier.period
        if lengthens and moved <= CRITERIA.global_precision and keeps_shape(earlier, last):
            return End.LONG_PERIOD
    return None


def _limit(points: list[Point]) -> Point:
    """The last point, moved to where a polynomial in the vanishing stock has it at 0."""
    last, stocks = points[-1], np.abs([point.mean[point.system.mask] for point in points])
    stock = stocks[:, (stocks[-1] / stocks[0]).argmin()]
    weights = stock / (stock - stock[:, None])  # Lagrange's
    np.fill_diagonal(weights, 1)
    place = weights.prod(axis=1) @ np.array([point.place for point in points])
    is_near = np.abs(place - last.place).max() <= np.abs(last.place - points[0].place).max()
    return last.moved_to(place.clip(0, 1)) if is_near else last


def _merging(step: Step) -> Search[Point | None]:
    """Where a cycle merges with one of half its period. Its path would turn and retrace itself."""
    system, heading = step.start.system, step.start.heading
    may_double = sum(system.present) > 2 if system.kind is Kind.FREE else system.nodes % 2 == 0
    if system.extra or not (may_double and heading @ step.end.heading < -(CRITERIA.noisy_precision**2)):
        return None
    point, _ = yield from locate(step, lambda point: float(point.heading @ heading))
    nodes, times, _ = system.unpack(point.unknowns)
    near = CRITERIA.merged
    if system.kind is Kind.FREE:  # four nodes at equal times
        moments = np.append(0, np.cumsum(np.exp(times)))
        marks = np.interp(np.linspace(0, moments[-1], 5), moments, np.arange(len(moments)))
        nodes = system._replace(nodes=4).unpack((yield from resampled(point, point.unknowns, marks)))[0]
        near *= min(point.amplitude, 1)
    first, second = np.split(nodes, 2)
    return point if np.abs(first - second).max() <= near else None
