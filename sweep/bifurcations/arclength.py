"""Keller's pseudo-arclength continuation.

Each step predicts along the tangent, with the curvature of the step before, and corrects in the hyperplane at
right angles to it, so that a path goes round folds. The length of a step follows the angle through which the
tangent turns, and is cut where a test function is on course to vanish or a parameter nearly turns back.

It can jump between branches that nearly touch, miss two zeros of a test function within one step, and cannot
go round a kink of more than a right angle.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sweep.bifurcations.corrector import Point, Search, correct_beside
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.mesh import adapted, is_converged, resampled, shape_slope
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.steps import Step, crossings, is_same, locate, signature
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

    def reversed(self) -> "Path":
        return Path([step.reversed() for step in self.steps[::-1]], self.end, self.beginning)


Stop = Callable[[Step], Search[Point | None]]
"""The point within a step, if any, at which a path is to end."""


def follow_each(
    seeds: Iterable[Point], follower: Callable[[Point], Search[Path]], known: Iterable[Path] = ()
) -> Search[list[Path]]:
    """The paths through all the seeds, each once, but for those that are known."""
    paths: list[Path] = []
    left, newest = list(seeds), list(known)
    while True:
        held = yield from together(_lies_on(newest, seed) for seed in left)
        left = [seed for seed, is_held in zip(left, held, strict=True) if not is_held]
        # Seeds of different families cannot share a path, so they are followed side by side.
        firsts = {seed.system.family: seed for seed in reversed(left)}
        if not firsts:
            return [path for path in paths if path.steps]
        newest = yield from together(map(follower, firsts.values()))
        paths += newest
        left = [seed for seed in left if seed is not firsts[seed.system.family]]


def _lies_on(paths: list[Path], seed: Point) -> Search[bool]:
    coordinate, family = int(np.abs(seed.heading).argmax()), seed.system.family
    steps = [
        step
        for path in paths
        if path.steps and path.steps[0].start.system.family == family
        for step in path.steps
    ]
    if not steps:
        return False
    # A step that turns bulges past its ends, but by less than a stride.
    ends = np.array([[step.start.place, step.end.place] for step in steps])
    reach = np.abs(ends[:, 1] - ends[:, 0]).max(axis=1) + CRITERIA.stride
    steps = list(itertools.compress(steps, np.abs(ends[:, 0] - seed.place).max(axis=1) <= reach))
    found = yield from together(
        x for step in steps for x in crossings(step, coordinate, seed.place[[coordinate]])
    )
    return any(is_same(point, seed) for point in itertools.chain(found, *steps))


def both_ways(start: Point, stop: Stop | None = None, stride: float = CRITERIA.stride) -> Search[Path]:
    forth = yield from follow(start, stop, stride)
    if forth.end is End.CLOSED:
        return forth._replace(beginning=End.CLOSED)
    back = (yield from follow(start.reversed(), stop, stride)).reversed()
    return Path(back.steps + forth.steps, back.beginning, forth.end)


def follow(start: Point, stop: Stop | None = None, stride: float = CRITERIA.stride) -> Search[Path]:
    """Along the tangent, in steps that cross at most `stride` of the window."""
    steps: list[Step] = []
    here, length, end = start, CRITERIA.first_step, None
    if start.system.kind is Kind.FREE:
        length = min(length, _amplitude(start) / 2)
    shortest = CRITERIA.shortest_cycle_step if start.system.nodes > 1 else CRITERIA.shortest_step
    tries_edge, fine_steps = True, 0
    for _ in range(CRITERIA.most_steps):
        to_edge, side = _to_edge(here)
        if to_edge * abs(here.heading[side]) <= CRITERIA.at_edge * here.window.unit(here.place)[side]:
            return Path(steps, None, End.EDGE)
        length = min(length, stride / np.abs(here.heading).max(), CRITERIA.longest_step)
        lands = tries_edge and to_edge <= length
        length = to_edge if lands else min(length, CRITERIA.approach * to_edge)
        if (fine_steps := (fine_steps + 1) * (length < CRITERIA.fine_step)) > CRITERIA.most_fine_steps:
            break
        found = yield from _step(here, length, side if lands else None, steps[-1] if steps else None)
        if found is None:
            # A model may be singular on the edge itself, as where an effort or an interval is 0.
            tries_edge, length = not lands, length if lands else length / 2
            if length < shortest:
                break
            continue
        step, tries_edge = Step(here, found), True
        if last := (yield from _closing(start, steps, step)):
            end = End.CLOSED
        elif last := (yield from _merging(step)):
            end = End.MERGED
        elif stop and (stopped := (yield from stop(step))):
            last, end = stopped, End.STOPPED
        steps.append(Step(here, last or found))
        if end := end or _natural_end(steps):
            if end is End.VANISHED:
                steps[-1] = Step(here, _limit(step))
            return Path(steps, None, end)
        if lands:
            return Path(steps, None, End.EDGE)
        if found.steps.sum() > CRITERIA.dearest_cycle:
            break
        here, length = (yield from adapted(found)), _next_length(step)
        if not is_converged(here):
            steps.pop()
            break
        if here is not found:  # a new period moves the place a little, and must leave no gap
            steps[-1] = Step(step.start, found.moved_to(here.place))
    near_edge = np.minimum(here.place, 1 - here.place).min() <= CRITERIA.near_edge
    return Path(steps, None, End.EDGE if near_edge and steps else End.UNFINISHED)


def _to_edge(here: Point) -> tuple[float, int]:
    """How far the tangent goes before it leaves the window, and by which coordinate."""
    room = np.where(here.heading > 0, 1 - here.place, here.place) / np.abs(here.heading)
    room[np.abs(here.heading) < CRITERIA.still] = np.inf
    side = int(room.argmin())
    return float(room[side]), side


def _step(here: Point, length: float, edge: int | None, before: Step | None) -> Search[Point | None]:
    guess, normal = here.unknowns + length * here.tangent, here.tangent * here.weights**2
    if edge is not None:
        index = edge - len(here.place)
        normal = np.zeros_like(guess)
        normal[index], guess[index] = np.sign(here.tangent[index]), here.tangent[index] > 0
    elif before and before.end is here and before.angle <= CRITERIA.largest_angle:
        guess += (here.tangent - before.start.tangent) * (length**2 / (2 * before.length))
    found = yield from correct_beside(here, guess, normal)
    if found is None or np.abs(found.place - 1 / 2).max() > 1 / 2 + CRITERIA.still:
        return None
    step, moved = Step(here, found), here.length(found.unknowns - guess)
    if length <= CRITERIA.kink:
        return found if moved <= CRITERIA.small_step else None
    is_smooth = step.angle <= CRITERIA.largest_angle and moved <= CRITERIA.largest_angle * length
    return found if is_smooth and not (_nearly_turns_back(step) or _turns_unexplained(step)) else None


def _nearly_turns_back(step: Step) -> bool:
    """Whether a parameter's slope dips far below that at both ends, as across a narrow hysteresis loop."""
    if step.length < CRITERIA.fine_step:
        return False
    slopes = step.slopes()
    least = np.minimum(np.abs(slopes[0]), np.abs(slopes[-1]))
    same_way = (slopes[0] * slopes[-1] > 0) & (
        least > CRITERIA.noisy_precision * step.end.window.unit(step.end.place)
    )
    return bool((same_way & ((slopes * np.sign(slopes[0])).min(axis=0) < CRITERIA.dip * least)).any())


def _turns_unexplained(step: Step) -> bool:
    """Whether a branch turns and the fold test keeps its sign, as where a branch point follows a fold."""
    start, end = step
    turns = len(end.place) == 1 and start.heading[0] * end.heading[0] < -(CRITERIA.noisy_precision**2)
    keeps = start.spectrum.tests[Test.FOLD] * end.spectrum.tests[Test.FOLD] > 0
    return bool(turns and keeps and step.length > CRITERIA.small_step)


def _next_length(step: Step) -> float:
    start, end = step
    factor = min(CRITERIA.step_growth, CRITERIA.largest_angle / 2 / max(step.angle, CRITERIA.still))
    if end.iterations > CRITERIA.easy_iterations:
        factor = min(factor, 1.0)
    before, now = start.spectrum.tests, end.spectrum.tests
    falling = (before * now > 0) & (np.abs(now) < np.abs(before))
    # Where the path is about to turn, that of a fold is meant to vanish, and may only touch 0.
    falling[Test.FOLD] &= np.abs(end.heading).max() > CRITERIA.approach * np.abs(start.heading).max()
    to_zero = (now[falling] / (before - now)[falling]).min(initial=np.inf) * step.length
    length = min(max(factor, 1 / 2) * step.length, max(2 * to_zero, CRITERIA.fine_step))
    if end.system.kind is Kind.FREE and (lost := _amplitude(start) - _amplitude(end)) > 0:
        length = min(length, CRITERIA.approach**2 * step.length * _amplitude(end) / lost)
    return length


def _amplitude(point: Point) -> float:
    return float((point.high - point.low).max()) / 2


def _closing(start: Point, steps: list[Step], step: Step) -> Search[Point | None]:
    """Where a step passes through the start of its path, in the same direction."""
    if len(steps) < 2:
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
    before, last = steps[-1]
    if last.system.kind is Kind.FREE and _amplitude(last) < min(CRITERIA.least_amplitude, _amplitude(before)):
        return End.SHRUNK
    unit = last.window.unit(last.place)
    asymptote = CRITERIA.asymptote if last.system.test is None else CRITERIA.curve_asymptote
    for earlier, _ in reversed(steps):
        moved = (np.abs(earlier.place - last.place) / unit).max()
        if moved > max(CRITERIA.global_precision, asymptote):
            return None
        left = np.abs(last.high - earlier.high) >= math.log(CRITERIA.vanishing)
        if moved <= asymptote and left.any():
            grew = (np.abs(last.mean) > np.abs(earlier.mean))[last.system.mask]
            return End.ESCAPED if (grew & left).any() else End.VANISHED
        # In a canard explosion the place stands still too, but the cycle changes its shape.
        lengthens = last.system.kind is Kind.FREE and last.period > CRITERIA.period_growth * earlier.period
        if (
            lengthens
            and moved <= CRITERIA.global_precision
            and shape_slope(last, last.tangent) <= CRITERIA.shape_wanting
        ):
            return End.LONG_PERIOD
    return None


def _limit(step: Step) -> Point:
    """The last point, moved to the place that it approaches exponentially."""
    start, end = step
    ratio = float(np.linalg.norm(end.heading) / np.linalg.norm(start.heading))
    rest = (end.place - start.place) * (ratio / (1 - ratio) if ratio < CRITERIA.approach else 0)
    return end.moved_to(np.clip(end.place + rest, 0, 1))


def _merging(step: Step) -> Search[Point | None]:
    """Where a cycle merges with one of half its period. Its path would turn and retrace itself."""
    system, heading = step.start.system, step.start.heading
    may_double = sum(system.present) > 2 if system.kind is Kind.FREE else system.nodes % 2 == 0
    if system.extra or not (may_double and heading @ step.end.heading < -(CRITERIA.noisy_precision**2)):
        return None
    point, _ = yield from locate(step, lambda point: float(point.heading @ heading))
    nodes, times, _ = system.unpack(point.unknowns)
    opposite = nodes[system.nodes // 2]
    if system.kind is Kind.FREE:
        moments = np.append(0, np.cumsum(np.exp(times)))
        mark = np.interp(moments[-1] / 2, moments, np.arange(len(moments)))
        opposite = (yield from resampled(point, point.unknowns, np.array([mark, system.nodes])))[
            : len(opposite)
        ]
    return point if np.abs(opposite - nodes[0]).max() <= CRITERIA.merged else None
