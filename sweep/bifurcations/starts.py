"""The first point of a path: from an orbit that the engine found, or by switching branches at a bifurcation.

A new branch is entered a small way along the critical eigenvector, in the hyperplane at right angles to it.
That fails where the normal form holds only nearer than the smallest amplitude tried, as beside a strong
resonance.
"""

import math

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.corrector import correct
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.mesh import adapted
from sweep.bifurcations.normal_forms import critical_mode
from sweep.bifurcations.points import Point
from sweep.bifurcations.predictor import with_usable_slack
from sweep.bifurcations.shots import Search, shoot
from sweep.bifurcations.spectra import Test, overall
from sweep.bifurcations.systems import Extra, System
from sweep.bifurcations.window import Window
from sweep.numerics.coroutines import together


def on_line(
    line: Window, place: float, present: Mask, node: Floats, returns: int, period: float | None = None
) -> Search[Point | None]:
    """The orbit through a node, heading up the line. It is given a period only if it is free."""
    kind = Kind.FREE if period else Kind.STROBED if returns else Kind.STEADY
    count = 2 * CRITERIA.fewest_segments if period else max(returns, 1)
    system, values = (
        System(kind, tuple(present.tolist()), count, laps=max(returns, 1)),
        line.values(np.array([place])),
    )
    nodes, times = node[None], np.full(count if period else 0, math.log((period or 1) / count))
    slack = CRITERIA.fine_slack if period else 1.0
    while len(nodes) < count:
        if period:  # a new node halfway along each segment
            halves, budget = np.full(len(nodes), period / len(nodes) / 2), CRITERIA.dearest_cycle
            found = yield from shoot(system, values, nodes, halves, is_bare=True, budget=budget, slack=slack)
            nodes = np.stack([nodes, found.value], axis=1).reshape(-1, len(node))
        else:
            nodes = np.vstack([nodes, (yield from shoot(system, values, nodes[-1:], is_bare=True)).value])
    guess = np.hstack([nodes.ravel(), times, place])
    normal = np.append(np.zeros(len(guess) - 1), 1)
    point = yield from with_usable_slack(
        (yield from correct(system, line, guess, normal, slack)), normal, slack
    )
    return point and (yield from adapted(point))


def in_plane(point: Point, plane: Window, test: int | None, extra: Extra | None) -> Search[Point | None]:
    """A bifurcation on a line, as a point of its curve."""
    guess = np.hstack([point.unknowns[:-1], plane.place(point.values)])
    held = 1 - plane.ranges.index(point.window.ranges[0])
    system = point.system._replace(test=test, extra=extra)
    return (yield from correct(system, plane, guess, np.eye(len(guess))[held - 2]))


def along_line(point: Point, along: int) -> Point:
    """A point of a curve, as a bifurcation on a line through it. It has no tangent."""
    unknowns = np.append(point.unknowns[:-2], point.place[along])
    system, line = point.system._replace(test=None, extra=None), point.window.line(along, point.place)
    return point._replace(system=system, window=line, unknowns=unknowns)


def born_at(point: Point, test: int | None) -> Search[Point | None]:
    """The cycle that is born at a Hopf or period-doubling point, heading away from it."""
    system, (nodes, times, place) = point.system, point.system.unpack(point.unknowns)
    if test != (Test.PAIR if system.kind is Kind.STEADY else Test.FLIP):
        return None
    found = yield from shoot(system, point.values, nodes, np.exp(times) if len(times) else None)
    value, vector, _ = critical_mode(system.kind, overall(found.modes.own), Test(test))
    if system.kind is Kind.STEADY:
        count = CRITERIA.fewest_segments
        system, times = (
            System(Kind.FREE, system.present, count),
            np.log(np.full(count, math.tau / count) / value.imag),
        )
        shape = (vector * np.exp(1j * math.tau * np.arange(count) / count)[:, None]).real
    else:
        vectors = [vector.real]
        for factor in found.modes.own[:-1]:
            vectors.append(factor @ vectors[-1])
        system, nodes, times = (
            system._replace(nodes=2 * system.nodes, laps=2 * system.laps),
            np.tile(nodes, (2, 1)),
            np.tile(times, 2),
        )
        shape = np.vstack([vectors, np.negative(vectors)])
    normal = np.hstack([shape.ravel() / np.abs(shape).max(), 0 * times, 0])
    parent = np.hstack([np.broadcast_to(nodes, shape.shape).ravel(), times, place])
    for amplitude in CRITERIA.first_amplitudes:
        born = yield from correct(system, point.window, parent + amplitude * normal, normal)
        is_near = born and born.length(born.unknowns - parent) <= 2 * amplitude * max(born.length(normal), 1)
        if born and is_near and 0 <= born.place[0] <= 1:
            return born
    return None


def invaded(dynamics: Dynamics, point: Point, test: int) -> Search[Point | None]:
    """The equilibrium that a species joins where its test of invasion vanishes, while it is still rare."""
    system, alone = point.system, dynamics.equations.logarithmic
    shares = np.zeros(len(alone))
    if test >= Test.INVASION:
        shares[np.flatnonzero(~system.mask & alone)[test - Test.INVASION]] = 1
        shares = shares[dynamics.equations.owners] * ~system.mask
    else:
        block = (yield from shoot(system, point.values, point.nodes)).modes.stages[0]
        shares[~system.mask & ~alone] = np.abs(critical_mode(system.kind, block, Test.FOLD)[1])
    joins = shares > CRITERIA.still
    node = np.log(CRITERIA.rare * dynamics.typical * shares)
    node[system.mask] = point.nodes[0]
    present = system.mask | joins
    system, normal = system._replace(present=tuple(present.tolist())), np.append(joins[present], 0.0)
    found = yield from correct(system, point.window, np.append(node[present], point.place), normal)
    return found if found and found.is_inside else None


def crossed(point: Point, side: int) -> Search[Point | None]:
    """A point of the other branch of equilibria, on one side of a branch point."""
    found = yield from shoot(point.system, point.values, point.nodes)
    vector = np.append(critical_mode(point.system.kind, found.matrix[0], Test.FOLD)[1].real, 0)
    vector = side * (vector - (vector @ point.tangent) * point.tangent)
    other = yield from correct(
        point.system, point.window, point.unknowns + CRITERIA.small_step * vector, vector
    )
    return other if other and other.is_inside else None


def branched_off(point: Point, test: int) -> Search[list[Point]]:
    """Points of the curve of another test function, on both sides of a special point that it passes."""
    system = point.system._replace(test=test, extra=None)
    # The new tangent is not known, but it is not at right angles to a vector with no pattern.
    normal = np.cos(np.arange(1, len(point.unknowns) + 1)) * point.weights
    found = yield from correct(system, point.window, point.unknowns, normal)
    if found is None:
        return []
    steps = (side * CRITERIA.small_step / 2 * found.tangent for side in (1, -1))
    sides = yield from together(
        correct(system, point.window, found.unknowns + x, x * found.weights**2) for x in steps
    )
    return [each for each in sides if each and each.is_inside]
