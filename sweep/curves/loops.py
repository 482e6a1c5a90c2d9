"""The loops at which cycles end: homoclinic and heteroclinic curves, and saddle-nodes on cycles.

The last stretch towards a loop is the dearest part of a branch of cycles, and many lines lead to the same
curve. So a branch is stopped where its end can be foreseen, and goes on only if no known curve lies there.
A bifurcation of the cycle within that stretch is then missed on this line.
"""

import itertools
import math
from operator import itemgetter

import numpy as np

from sweep.bifurcations.arclength import Path
from sweep.bifurcations.connections import is_on_loop
from sweep.bifurcations.corrector import correct_beside
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.curves import Curve
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.mesh import keeps_shape, lengthening
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.steps import Step, interpolated_crossings
from sweep.numerics.coroutines import together


def nears_loop(step: Step) -> bool:
    """Whether the period of a free cycle grows while its place and its shape come to a stand."""
    start, end = step
    if (
        end.system.kind is not Kind.FREE
        or not 0 <= _way_left(end) * np.sign(end.heading[0]) <= CRITERIA.foreseen
    ):
        return False
    slows = 0 < _way_left(end) / _way_left(start) < 1
    return slows and keeps_shape(start, end)


def ends_on(path: Path, cycle: Point) -> bool:
    """Whether a cycle that `nears_loop` is heading for this path of loops in the plane."""
    first = path.steps[0].start
    if first.system.present != cycle.system.present:
        return False
    along, place = first.window.ranges.index(cycle.window.ranges[0]), first.window.place(cycle.values)
    way = _way_left(cycle)
    for step in path.steps:
        for unknowns, _ in interpolated_crossings(step, 1 - along, place[[1 - along]]):
            is_ahead = abs(unknowns[along - 2] - place[along] - way) <= abs(way) + CRITERIA.near_edge
            low, high = np.sort([point.high for point in step], axis=0)
            is_alike = np.abs(cycle.high - cycle.high.clip(low, high)).max() <= CRITERIA.at_the_saddle
            if is_ahead and (is_alike or first.system.kind is Kind.STEADY):
                return True
    return False


def _way_left(cycle: Point) -> float:
    """The slope of the place in the log period. The end is as far off if the gap falls as 1 / period."""
    slope = lengthening(cycle, cycle.tangent)
    return float(cycle.heading[0]) / slope if slope else math.inf


def saddle_node_loops(curve: Curve) -> Search[list[Path]]:
    """The parts of a curve of folds on which the saddle-node lies on a cycle."""
    path, system = curve.path, curve.path.steps[0].start.system
    if system.test != Test.FOLD or system.extra:
        return []
    on_loop = yield from together(map(is_on_loop, path.points))
    parts = yield from together(map(_part_on_loop, path.steps, on_loop, on_loop[1:]))
    gaps = itertools.accumulate(not is_on for is_on in on_loop)
    runs = itertools.groupby(zip(gaps, parts, strict=False), key=itemgetter(0))
    return [Path(steps, None, None) for _, run in runs if (steps := [part for _, part in run if part])]


def _part_on_loop(step: Step, starts_on: bool, ends_on: bool) -> Search[Step | None]:
    if starts_on == ends_on:
        return step if starts_on else None
    inner, outer = step if starts_on else step.reversed()
    for _ in range(CRITERIA.bisections):
        part = Step(inner, outer)
        middle = yield from correct_beside(inner, part.at(1 / 2), outer.unknowns - inner.unknowns)
        if middle:
            inner, outer = (middle, outer) if (yield from is_on_loop(middle)) else (inner, middle)
    found = Step(step.start, inner) if starts_on else Step(inner.reversed(), step.end)
    return found if found.length else None
