"""What a cycle of very long period is close to: a homoclinic or heteroclinic loop, or a saddle-node on it.

Newton's method looks for equilibria from the nodes at which the cycle is slow. One that lacks a species
counts only if the dive of that species deepens with the period, as many cycles pass such a saddle on their
way.
A saddle-node on a cycle is better told from the fold, by following the orbit that leaves it.
"""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.corrector import correct
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.mesh import lengthening
from sweep.bifurcations.normal_forms import centre_direction
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search, shoot
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.starts import along_line, on_line
from sweep.bifurcations.steps import is_same
from sweep.bifurcations.systems import System
from sweep.labels import BoundaryType
from sweep.numerics.coroutines import together


def connection(point: Point) -> Search[BoundaryType]:
    slopes = point.lengthening if point.system.extra else point.tangent
    if point.system.extra:
        point = along_line(point, int(np.abs(point.heading).argmin()))
    nodes, of_nodes = point.nodes, point.system.unpack(slopes)[0]
    deepening = -of_nodes[nodes.argmin(axis=0), np.arange(nodes.shape[1])] / lengthening(point, slopes)
    is_lost = deepening > CRITERIA.deepening * np.maximum(point.high - point.low, 1)

    speeds = np.abs(point.rates * np.exp(nodes - point.high)).max(axis=1)
    slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
    faces = [(i, ~(is_lost & (nodes[i] < point.high + np.log(CRITERIA.at_the_saddle)))) for i in slow]
    tried = yield from together(_saddle(point, nodes[i], kept) for i, kept in faces)
    saddles: list[Point] = []
    for found, miss in tried:
        if found and miss <= CRITERIA.at_the_saddle and not any(is_same(found, other) for other in saddles):
            saddles.append(found)
    if saddles:
        return BoundaryType.HOMOCLINIC if len(saddles) == 1 else BoundaryType.HETEROCLINIC
    if any(miss < 1 for _, miss in tried):
        return BoundaryType.UNKNOWN
    # Equilibria that are about to appear are found by letting the parameter go.
    node, rate = nodes[speeds.argmin()], point.rates[speeds.argmin()]
    steady, guess = System(Kind.STEADY, point.system.present), np.append(node, point.place)
    ghost = yield from correct(steady, point.window, guess, np.append(rate, 0))
    ghost = ghost and (yield from _fold_beside(ghost))
    gap = np.abs(ghost.place - point.place) / point.window.unit(point.place) if ghost else np.inf
    return BoundaryType.SADDLE_NODE_ON_CYCLE if gap <= CRITERIA.same_place else BoundaryType.UNKNOWN


def _fold_beside(point: Point) -> Search[Point | None]:
    """By the secant method on the test function, along a branch of equilibria."""
    length = CRITERIA.fine_step
    for _ in range(CRITERIA.easy_iterations):
        found = yield from correct(
            point.system, point.window, point.unknowns + length * point.tangent, point.tangent
        )
        if found is None:
            return None
        before, now = point.spectrum.raw[Test.FOLD], found.spectrum.raw[Test.FOLD]
        point, length = found, length * now / (before - now)
        if not abs(length) > CRITERIA.noisy_precision:
            break
    return point


def is_on_loop(fold: Point) -> Search[bool]:
    """Whether the orbit that leaves an attracting saddle-node comes back to it from the other side."""
    if fold.system.kind is not Kind.STEADY or sum(fold.system.present) < 2:
        return False
    if not (fold.spectrum.values.real < 0).all():
        return False
    direction, coefficient = yield from centre_direction(fold)
    if not coefficient > 0:
        return False
    offset, free = CRITERIA.departure, System(Kind.FREE, fold.system.present)
    start, durations = fold.nodes + offset * direction, np.array([CRITERIA.passages / offset / coefficient])
    found = yield from shoot(
        free,
        fold.values,
        start,
        durations,
        is_bare=True,
        budget=CRITERIA.loop_solver_steps,
        slack=CRITERIA.fine_slack,
    )
    miss, swing = (found.value - fold.nodes)[0], (found.high - found.low).max()
    return bool(np.abs(miss).max() < offset / 2 and miss @ direction < 0 and swing > 2 * offset)


def _saddle(cycle: Point, node: Floats, kept: Mask) -> Search[tuple[Point | None, float]]:
    """The one that is found from a node, and how far off it is, as a share of the cycle's swing."""
    present = cycle.system.mask
    present[present] = kept
    found = yield from on_line(cycle.window, cycle.place[0], present, node[kept], returns=0)
    if found is None or not found.spectrum.growth[0] > 0 > found.spectrum.growth[-1]:
        return None, np.inf
    miss = np.abs(np.exp(found.nodes[0] - cycle.high[kept]) - np.exp(node - cycle.high)[kept]).max(initial=0)
    return found, miss / -np.expm1(cycle.low - cycle.high).min()
