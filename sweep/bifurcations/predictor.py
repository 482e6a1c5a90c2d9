"""One step of a path: the predictor, the tests that accept its corrected point, and the length of the next.

The predictor extrapolates the tangents of the step before. The length follows the angle through which the
tangent turns, and is cut where a test function is on course to vanish
or a parameter nearly turns back.

This runs once for every step of every path, so short vectors are handled as plain numbers.
"""

import math

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.corrector import correct_beside
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.steps import Step


def to_edge(here: Point) -> tuple[float, int]:
    """How far the tangent goes before it leaves the window, and by which coordinate."""
    return min(
        (((slope > 0) - place) / slope if abs(slope) >= CRITERIA.still else math.inf, side)
        for side, (place, slope) in enumerate(zip(here.place.tolist(), here.heading.tolist(), strict=True))
    )


def take_step(
    here: Point, length: float, edge: int | None, before: Step | None, slack: float
) -> Search[Step | None]:
    """Onto the edge of that coordinate, if one is given. None if it must be shorter."""
    guess, normal = here.unknowns + length * here.tangent, here.tangent * here.weights**2
    if edge is not None:
        index = edge - len(here.place)
        normal = np.zeros_like(guess)
        normal[index], guess[index] = np.sign(here.tangent[index]), here.tangent[index] > 0
    elif before and before.angle <= CRITERIA.largest_angle:
        # With a new mesh or period, only the place goes on as it did.
        kept = slice(None if before.end is here else -len(here.window.ranges), None)
        guess[kept] += _bend(before, length)[kept]
    is_kink = length <= CRITERIA.kink
    reach = CRITERIA.small_step if is_kink else CRITERIA.largest_angle * length
    found = yield from correct_beside(
        here, guess, normal, _usable_slack(here, slack), CRITERIA.overshoot * reach
    )
    found = yield from with_usable_slack(found, normal, slack)
    if found is None or here.length(found.unknowns - guess) > reach:
        return None
    if not all(-CRITERIA.still <= place <= 1 + CRITERIA.still for place in found.place.tolist()):
        return None
    step = Step(here, found)
    is_smooth = step.angle <= CRITERIA.largest_angle
    return (
        step
        if is_kink or (is_smooth and not (_nearly_turns_back(step) or _turns_unexplained(step)))
        else None
    )


def with_usable_slack(point: Point | None, normal: Floats, most: float) -> Search[Point | None]:
    """Solved again if it has turned out too near a bifurcation for the slack with which it was found."""
    if (
        point
        and point.slack > CRITERIA.spare_slack
        and point.slack > CRITERIA.spare_slack * (slack := _usable_slack(point, most))
    ):
        return (yield from correct_beside(point, point.unknowns, normal, slack))
    return point


def _usable_slack(point: Point, most: float) -> float:
    """Only a free cycle is dear enough to need any, and it must leave the signs of its tests beyond doubt."""
    if point.system.kind is not Kind.FREE or point.system.test is not None:
        return 1.0
    tested = [] if point.system.extra else point.spectrum.growth.tolist()
    margin = min([point.amplitude, *map(abs, tested)])
    return min(max((margin / CRITERIA.margin) ** 2, 1.0), most)


def _bend(before: Step, length: float) -> Floats:
    """The departure from the tangent. A slope that has been dying away, rather than falling, goes on so."""
    (start, end), span = before, before.length
    bend = (end.tangent - start.tangent) * (length**2 / (2 * span))
    if end.system.kind is not Kind.FREE:
        return bend
    rate, mean = np.log(end.tangent / start.tangent) / span, (end.unknowns - start.unknowns) / span
    misses = (
        np.abs(mean - x)
        for x in ((end.tangent - start.tangent) / (rate * span), (end.tangent + start.tangent) / 2)
    )
    dies_away = (rate < 0) & np.less(*misses)
    return np.where(dies_away, end.tangent * (np.expm1(rate * length) / rate - length), bend)


def _nearly_turns_back(step: Step) -> bool:
    """Whether a parameter's slope dips far below that at both ends, as across a narrow hysteresis loop."""
    (start, end), length = step, step.length
    if length < CRITERIA.fine_step:
        return False
    rows = start.heading.tolist(), end.heading.tolist(), (end.place - start.place).tolist(), end.unit
    for first, last, change, unit in zip(*rows, strict=True):
        # On the spline the slope is first + (last - first) s - sag s (1 - s), for s from 0 to 1.
        first, last, mean = (x * math.copysign(1, first) for x in (first, last, change / length))
        sag, least = 3 * (first + last) - 6 * mean, min(first, last)
        if least * length > CRITERIA.noisy_precision * unit and sag > abs(last - first):
            lowest = first - (sag - last + first) ** 2 / (4 * sag)
            if lowest < CRITERIA.dip * least:
                return True
    return False


def _turns_unexplained(step: Step) -> bool:
    """Whether a branch turns and the fold test keeps its sign, as where a branch point follows a fold."""
    start, end = step
    turns = len(end.window.ranges) == 1 and start.tangent[-1] * end.tangent[-1] < -(
        CRITERIA.noisy_precision**2
    )
    if not turns:
        return False
    keeps = start.spectrum.tests[Test.FOLD] * end.spectrum.tests[Test.FOLD] > 0
    return bool(keeps and step.length > CRITERIA.small_step)


def next_length(step: Step, most_growth: float) -> float:
    (start, end), length = step, step.length
    factor = min(most_growth, CRITERIA.largest_angle / 2 / max(step.angle, CRITERIA.still))
    if end.iterations > CRITERIA.easy_iterations:
        factor = min(factor, 1.0)
    tests = list(zip(start.spectrum.tests.tolist(), end.spectrum.tests.tolist(), strict=True))
    # Where the path is about to turn, that of a fold is meant to vanish, and may only touch 0.
    if not end.speed > CRITERIA.approach * start.speed:
        del tests[Test.FOLD]
    falling = (now / (before - now) for before, now in tests if before * now > 0 and abs(now) < abs(before))
    to_zero = min(falling, default=math.inf) * length
    proposed = min(max(factor, 1 / 2) * length, max(2 * to_zero, CRITERIA.fine_step))
    if end.system.kind is Kind.FREE and (lost := start.amplitude - end.amplitude) > 0:
        return min(proposed, CRITERIA.approach**2 * length * end.amplitude / lost)
    return proposed
