"""The mesh of a free cycle, and the period of a homoclinic curve, adapted between steps.

Nodes are spread so that each segment bears an equal load (de Boor's equidistribution): no segment magnifies
errors much, and all take the solver about as long. A cycle that needs more than the most segments allowed, as
a deep canard does, is followed until Newton's method fails.
"""

import math
from collections.abc import Callable

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.corrector import correct, correct_beside
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search, shoot
from sweep.bifurcations.systems import Extra
from sweep.numerics.coroutines import together


def adapted(point: Point) -> Search[Point]:
    """The same solution, or very nearly, in a form that is fit for the next step."""
    if point.system.kind is not Kind.FREE or point.system.nodes == 1:
        return point
    if point.system.extra is Extra.LONG_PERIOD:
        held = int(np.abs(point.heading).argmax())  # so that the point does not slide along the curve
        point = yield from _with_period(point, held, -CRITERIA.period_change, _has_no_excess)
        point = yield from lengthened(point, held)
    loads = (
        point.expansion / CRITERIA.expansion + CRITERIA.fewest_segments / 2 * point.steps / point.steps.sum()
    )
    fewest = CRITERIA.fewest_segments
    count = min(fewest * math.ceil(loads.sum() / fewest), CRITERIA.most_segments)
    if loads.max() <= CRITERIA.overload * max(loads.sum() / CRITERIA.most_segments, 1) and 2 * count > len(
        loads
    ):
        return point
    cumulative = np.append(0, np.cumsum(loads))
    marks = np.interp(np.linspace(0, cumulative[-1], count + 1), cumulative, np.arange(len(cumulative)))
    return (yield from remeshed(point, marks)) or point


def is_converged(point: Point) -> bool:
    """False for a curve of one long period that a longer would move, which is no homoclinic curve."""
    if point.system.extra is not Extra.LONG_PERIOD:
        return True
    place, shape = _dependence_on_period(point)
    is_inside = abs(point.place - 1 / 2).max() <= 1 / 2 + CRITERIA.same_place
    return bool(is_inside and place <= CRITERIA.period_hopeless and shape <= CRITERIA.shape_hopeless)


def remeshed(point: Point, marks: Floats) -> Search[Point | None]:
    """With nodes at these places, counted in segments, of which the last is the first again."""
    nearby = point.unknowns + CRITERIA.nested_difference * point.tangent
    guess, ahead = yield from together(
        resampled(point, unknowns, marks) for unknowns in (point.unknowns, nearby)
    )
    system = point.system._replace(nodes=len(marks) - 1)
    normal = ahead - guess
    nodes, times, _ = system.unpack(normal)
    nodes /= system.nodes * (1 + np.abs(point.high - system.unpack(guess)[0])) ** 2
    times /= system.nodes
    found = yield from correct(system, point.window, guess, normal, point.slack, point.sensitivity)
    # Segments that magnify errors can spoil the normal, and the path must not turn back for that.
    is_turned = found and found.heading.dot(point.heading) < -(CRITERIA.fine_step**2)
    return found.reversed() if found and is_turned else found


def resampled(point: Point, unknowns: Floats, marks: Floats) -> Search[Floats]:
    nodes, times, place = point.system.unpack(unknowns)
    durations = np.exp(times)
    index, share = marks[:-1].astype(int), marks[:-1] % 1
    inside, moved = share > 0, nodes[index]
    if inside.any():
        partial = (share * durations[index])[inside]
        found = yield from shoot(
            point.system, point.window.values(place), moved[inside], partial, slack=point.slack
        )
        moved[inside] = found.value
    moments = np.interp(marks, np.arange(len(nodes) + 1), np.append(0, np.cumsum(durations)))
    return np.hstack([moved.ravel(), np.log(np.diff(moments)), place])


def lengthened(point: Point, held: int) -> Search[Point]:
    """With a period so long that a longer would not move the curve. One coordinate of the place is held."""
    if point.system.extra is not Extra.LONG_PERIOD or _shortfall(point) <= 1:
        return point
    return (
        yield from _with_period(point, held, CRITERIA.period_change, lambda x: _shortfall(x) < CRITERIA.spare)
    )


def _with_period(point: Point, held: int, change: float, is_fit: Callable[[Point], bool]) -> Search[Point]:
    for _ in range(CRITERIA.period_changes):
        if is_fit(point):
            break
        index = held - len(point.place)
        slopes = point.lengthening - point.tangent * point.lengthening[index] / point.tangent[index]
        guess, normal = point.unknowns + change * slopes, np.zeros_like(slopes)
        guess[index], normal[index] = point.unknowns[index], point.tangent[index]
        found = yield from correct_beside(point, guess, normal, point.slack)
        point, change = found or point, change if found else change / 2
    return point


def _shortfall(point: Point) -> float:
    """Above 1 if the period is too short."""
    place, shape = _dependence_on_period(point)
    return max(place / CRITERIA.period_wanting, shape / CRITERIA.shape_wanting)


def _has_no_excess(point: Point) -> bool:
    """A needless wait at the saddle takes more segments, and brings the orbit within rounding of it."""
    place, shape = _dependence_on_period(point)
    return place > CRITERIA.period_needless or shape > CRITERIA.shape_needless


def _dependence_on_period(point: Point) -> tuple[float, float]:
    """The slopes in its logarithm: of the place across the curve, and of the shape."""
    unit = point.window.unit(point.place)
    shift, heading = point.lengthening[-2:] / unit, point.heading / unit
    across = abs(shift[0] * heading[1] - shift[1] * heading[0]) / np.linalg.norm(heading)
    return float(across), _shape_slope(point, point.lengthening)


def lengthening(point: Point, change: Floats) -> float:
    """What a change of the unknowns adds to the logarithm of the period."""
    times, slopes = (point.system.unpack(each)[1] for each in (point.unknowns, change))
    return float(slopes @ np.exp(times)) / point.period


def keeps_shape(earlier: Point, later: Point) -> bool:
    """As the period grows. The nodes of a canard may all stand still, so the extremes are asked too."""
    moves = np.exp([later.low - later.high, 0 * later.high]) - np.exp(
        [earlier.low, earlier.high] - later.high
    )
    allowed = (
        CRITERIA.shape_wanting * math.log(later.period / earlier.period) * -np.expm1(later.low - later.high)
    )
    return (
        bool((np.abs(moves) <= allowed).all())
        and _shape_slope(later, later.tangent) <= CRITERIA.shape_wanting
    )


def _shape_slope(point: Point, change: Floats) -> float:
    """How far a change moves the nodes across the orbit, relative to its swing and to that of the period."""
    nodes = point.system.unpack(change)[0]
    sizes = np.exp(point.nodes - point.high)
    moves, rates = nodes * sizes, point.rates * sizes
    moves -= rates * ((moves * rates).sum(axis=1) / (rates * rates).sum(axis=1))[:, None]
    return float(
        np.abs(moves).max() / -np.expm1(point.low - point.high).min() / abs(lengthening(point, change))
    )
