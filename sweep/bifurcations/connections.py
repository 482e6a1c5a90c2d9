"""What a cycle of very long period is close to: a homoclinic or heteroclinic loop, or a saddle-node on it.

Newton's method looks for equilibria from the nodes at which the cycle is slow. One that lacks a species
counts only if the dive of that species deepens with the period, as many cycles pass such a saddle on their
way.
"""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.corrector import Point, Search, correct, shoot
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.starts import along_line, on_line
from sweep.bifurcations.steps import is_same
from sweep.bifurcations.systems import System
from sweep.labels import BoundaryType
from sweep.numerics.coroutines import together


def connection(point: Point) -> Search[BoundaryType]:
    slopes = point.lengthening if point.system.extra else point.tangent
    if point.system.extra:
        point = along_line(point, int(np.abs(point.heading).argmin()))
    nodes, times, _ = point.system.unpack(point.unknowns)
    of_nodes, of_times, _ = point.system.unpack(slopes)
    lengthening = of_times @ np.exp(times) / point.period
    deepening = -of_nodes[nodes.argmin(axis=0), np.arange(nodes.shape[1])] / lengthening
    is_lost = deepening > CRITERIA.deepening * np.maximum(point.high - point.low, 1)

    rates = (yield from shoot(System(Kind.STEADY, point.system.present), point.values, nodes)).rate
    speeds = np.abs(rates * np.exp(nodes - point.high)).max(axis=1)
    slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
    faces = [(i, ~(is_lost & (nodes[i] < point.high + np.log(CRITERIA.at_the_saddle)))) for i in slow]
    saddles: list[Point] = []
    for found in (yield from together(_saddle(point, nodes[i], kept) for i, kept in faces)):
        if found and not any(is_same(found, other) for other in saddles):
            saddles.append(found)
    if saddles:
        return BoundaryType.HOMOCLINIC if len(saddles) == 1 else BoundaryType.HETEROCLINIC
    # Equilibria that are about to appear are found by letting the parameter go.
    node, rate = nodes[speeds.argmin()], rates[speeds.argmin()]
    steady, guess = System(Kind.STEADY, point.system.present), np.append(node, point.place)
    ghost = yield from correct(steady, point.window, guess, np.append(rate, 0))
    gap = np.abs(ghost.place - point.place) / point.window.unit(point.place) if ghost else np.inf
    return BoundaryType.SADDLE_NODE_ON_CYCLE if gap <= CRITERIA.same_place else BoundaryType.UNKNOWN


def _saddle(cycle: Point, node: Floats, kept: Mask) -> Search[Point | None]:
    present = cycle.system.mask
    present[present] = kept
    found = yield from on_line(cycle.window, cycle.place[0], present, node[kept], returns=0)
    if found is None or not found.spectrum.growth[0] > 0 > found.spectrum.growth[-1]:
        return None
    miss = np.abs(np.exp(found.nodes[0] - cycle.high[kept]) - np.exp(node - cycle.high)[kept]).max(initial=0)
    return found if miss <= CRITERIA.at_the_saddle * -np.expm1(cycle.low - cycle.high).min() else None
