"""All the curves of one plane, with no starting point given.

A lattice of lines is laid over the plane. The equilibria at its nodes are followed along every line, and then
the cycles that are born on them or that the sweep has found. Each bifurcation met is the seed of a curve,
unless it lies on one already. At a special point the other curves of that orbit are taken up directly; those
of the cycles born there cross a line through a point beside it.

A closed curve within one mesh of the lattice is missed, and so is a cycle that is neither born at a
bifurcation nor reached from the initial state.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.analysis.continuation.answers import Answerer
from sweep.analysis.continuation.sample import Sample
from sweep.analysis.continuation.seeds import seed
from sweep.analysis.equilibria.roots import find_roots
from sweep.arrays import Floats
from sweep.bifurcations.branches import Bifurcation, Branch, cycle_branches, equilibrium_branches, type_of
from sweep.bifurcations.corrector import Point, Search
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.curves import Curve, beside, curves_through, turning
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.mesh import adapted, is_converged
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.starts import along_line, branched_off, in_plane
from sweep.bifurcations.systems import Extra
from sweep.bifurcations.window import OFF_ROUND_NUMBERS, Window
from sweep.labels import BoundaryType
from sweep.numerics.coroutines import together
from sweep.study.study import Problem

_GLOBAL = (BoundaryType.HOMOCLINIC, BoundaryType.HETEROCLINIC)


class Plane(NamedTuple):
    window: Window
    levels: list[Floats]
    """The places of the grid's lines, by range."""
    cycling: Floats
    """(cells, 2): places from which the initial state reaches a cycle."""


def lattice(levels: list[Floats]) -> Floats:
    """(lines, lines, 2): the places of the nodes. The lines are as dense as those of the grid are."""
    inside = (np.arange(CRITERIA.lines) + OFF_ROUND_NUMBERS) / CRITERIA.lines
    shares = np.hstack([CRITERIA.near_edge, inside, 1 - CRITERIA.near_edge])
    return np.stack(np.meshgrid(*(np.quantile(own, shares) for own in levels), indexing="ij"), axis=-1)


def find_curves(problem: Problem, dynamics: Dynamics, plane: Plane) -> Search[list[Curve]]:
    # Newton's method knows no threshold.
    problem = replace(problem, solver=replace(problem.solver, extinction_threshold=0.0))
    axes, window = dynamics.axes, plane.window
    answerer = Answerer(problem, axes)
    nodes = lattice(plane.levels).reshape(-1, 2)
    at_nodes, at_cycles = (
        dict(zip(axes, window.values(x).T.copy(), strict=True)) for x in (nodes, plane.cycling)
    )
    roots = find_roots(answerer, at_nodes, list(range(len(nodes))))
    fates = answerer.fates([0.0] * len(plane.cycling), at_cycles) if len(plane.cycling) else []
    equilibria = [(place, root) for place, found in zip(nodes, roots, strict=True) for root in found]
    cycles = [(place, fate.sample) for place, fate in zip(plane.cycling, fates, strict=True) if fate.sample]
    cycles = [each for each in cycles if each[1].orbit.is_free_cycle or each[1].orbit.returns > 1]
    cycles = [each for each in cycles if each[1].orbit.steps <= CRITERIA.dearest_cycle]
    return (yield from _search(dynamics, window, equilibria, cycles))


Found = list[tuple[Floats, Sample]]


def _search(dynamics: Dynamics, plane: Window, equilibria: Found, cycles: Found) -> Search[list[Curve]]:
    resting, cycling = yield from together(_seeds(dynamics, plane, found) for found in (equilibria, cycles))
    by_line = yield from together(equilibrium_branches(dynamics, seeds) for seeds in resting.values())
    parents = {line: list(_bifurcations(branches)) for line, branches in zip(resting, by_line, strict=True)}
    curves = yield from _curves(plane, [each for own in parents.values() for each in own], [])
    newest = curves
    for _ in range(CRITERIA.generations - 1):
        parents |= {each.point.window: [each] for curve in newest for each in _beside_specials(curve)}
        lines = (
            cycle_branches(
                parents.get(x, []), cycling.get(x, []), CRITERIA.longest_window, CRITERIA.longest_unstable
            )
            for x in parents | cycling
        )
        by_line = yield from together(lines)
        newest = yield from _curves(
            plane, [x for branches in by_line for x in _bifurcations(branches)], curves
        )
        curves, parents, cycling = curves + newest, {}, {}
    return curves


def _seeds(dynamics: Dynamics, plane: Window, found: Found) -> Search[dict[Window, list[Point]]]:
    """By line. Each orbit lies on two."""
    tried = [(plane.line(along, place), place[along], sample) for place, sample in found for along in (0, 1)]
    seeds: dict[Window, list[Point]] = {}
    for point in filter(None, (yield from together(seed(dynamics, *each) for each in tried))):
        seeds.setdefault(point.window, []).append(point)
    return seeds


def _bifurcations(branches: Iterable[Branch]) -> Iterator[Bifurcation]:
    return (each for branch in branches for each in branch.bifurcations)


def _curves(plane: Window, bifurcations: list[Bifurcation], known: list[Curve]) -> Search[list[Curve]]:
    """The new ones through these points, and those that they meet."""
    seeds = list(filter(None, (yield from together(_seed_of_curve(plane, each) for each in bifurcations))))
    # On an edge a model is often singular, so the seeds nearest the middle go first.
    seeds.sort(key=lambda point: float(np.abs(point.place - 1 / 2).max()))
    curves: list[Curve] = []
    for _ in range(CRITERIA.generations):
        seeds = [point for point in seeds if point.system.test != Test.PAIR or turning(point) > 0]
        newest = yield from curves_through(seeds, known + curves)
        curves += newest
        specials = [each for curve in newest for each in curve.specials if _is_short(each.point)]
        sides = yield from together(branched_off(x.point, x.other) for x in specials if x.other is not None)
        seeds = [point for points in sides for point in points]
    return curves


def _is_short(point: Point) -> bool:
    return point.system.kind is Kind.FREE or point.system.nodes <= CRITERIA.longest_unstable


def _seed_of_curve(plane: Window, bifurcation: Bifurcation) -> Search[Point | None]:
    kind, point, test, _ = bifurcation
    if kind in _GLOBAL:
        found = yield from in_plane(point, plane, None, Extra.LONG_PERIOD)
        found = found and (yield from adapted(found))
        return found if found and is_converged(found) else None
    if test is not None and kind is type_of(point.system.kind, test):
        return (yield from in_plane(point, plane, test, None))
    if test == Test.FOLD and kind is not BoundaryType.UNKNOWN and point.system.nodes == 1:
        return (yield from in_plane(point, plane, test, Extra.BRANCH_POINT))
    return None


def _beside_specials(curve: Curve) -> Iterator[Bifurcation]:
    """Points at which cycles are born, each on the line that crosses the curve more steeply."""
    system = curve.path.steps[0].start.system
    test = Test.PAIR if system.kind is Kind.STEADY else Test.FLIP
    if system.test == test and _is_short(curve.path.steps[0].start):
        for point in (point for special in curve.specials for point in beside(curve, special)):
            on_line = along_line(point, int(np.abs(point.heading).argmin()))
            yield Bifurcation(type_of(system.kind, test), on_line, test)
