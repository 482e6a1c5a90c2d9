"""All the curves of one plane, with no starting point given.

A lattice of lines is laid over the plane. The equilibria at its nodes are followed along every line, and then
the cycles that are born on them or that the sweep has found. Each bifurcation met is the seed of a curve,
unless it lies on one already. At a special point the other curves of that orbit are taken up directly; those
of the cycles born there cross a line through a point beside it.

A closed curve within one mesh of the lattice is missed, and so is a cycle that is neither born at a Hopf or
period-doubling point nor reached from the initial state.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from sweep.analysis.equilibria.roots import find_roots
from sweep.analysis.orbits.sample import Orbit, Sample
from sweep.analysis.orbits.sampling import fates
from sweep.analysis.orbits.seeds import seed
from sweep.arrays import Floats, Points
from sweep.bifurcations.arclength import End, Pace, Path, follow
from sweep.bifurcations.branches import (
    Bifurcation,
    Branch,
    cycle_branches,
    equilibrium_branches,
    type_of,
    with_bifurcations,
)
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.curves import Curve, beside, curves_through, joined, turning
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.mesh import adapted, is_converged
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.starts import along_line, branched_off, in_plane
from sweep.bifurcations.steps import Step
from sweep.bifurcations.systems import Extra
from sweep.bifurcations.window import OFF_ROUND_NUMBERS, Window
from sweep.curves.loops import ends_on, nears_loop, saddle_node_loops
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


class Diagram(NamedTuple):
    curves: list[Curve]
    loops: list[Path]
    """The parts of curves of folds on which the saddle-node lies on a cycle."""


def lattice(levels: list[Floats]) -> Floats:
    """(lines, lines, 2): the places of the nodes. The lines are as dense as those of the grid are."""
    inside = (np.arange(CRITERIA.lines) + OFF_ROUND_NUMBERS) / CRITERIA.lines
    shares = np.hstack([CRITERIA.near_edge, inside, 1 - CRITERIA.near_edge])
    return np.stack(np.meshgrid(*(np.quantile(own, shares) for own in levels), indexing="ij"), axis=-1)


Found = list[tuple[Floats, Sample]]
"""Orbits that the engine has found, each with its place."""


def find_curves(problem: Problem, dynamics: Dynamics, planes: list[Plane]) -> Search[list[Diagram]]:
    # Newton's method knows no threshold.
    problem = replace(problem, solver=replace(problem.solver, extinction_threshold=0.0))
    starts = _equilibria(problem, dynamics.axes, planes), _cycles(problem, dynamics.axes, planes)
    return together(
        _search(dynamics, plane.window, *own) for plane, *own in zip(planes, *starts, strict=True)
    )


def _equilibria(problem: Problem, axes: tuple[str, ...], planes: list[Plane]) -> list[Found]:
    """At the nodes of the lattices."""
    nodes = [lattice(plane.levels).reshape(-1, 2) for plane in planes]
    rough = replace(
        problem, solver=replace(problem.solver, tolerance=CRITERIA.tolerance * CRITERIA.rough_slack)
    )
    points, places = _points(axes, planes, nodes), [0.0] * sum(map(len, nodes))
    roots = iter(find_roots(rough, points, places, len(planes), CRITERIA.effort))
    return [[(place, root) for place in own for root in next(roots)] for own in nodes]


def _cycles(problem: Problem, axes: tuple[str, ...], planes: list[Plane]) -> list[Found]:
    """Those that the initial state reaches, and that no search for equilibria finds."""
    places = [plane.cycling for plane in planes]
    count = sum(map(len, places))
    found = iter(fates(problem, [0.0] * count, _points(axes, planes, places)) if count else [])

    def is_wanted(orbit: Orbit) -> bool:
        is_cycle = orbit.is_free_cycle or orbit.returns > 1
        return is_cycle and orbit.returns <= CRITERIA.longest_window and orbit.steps <= CRITERIA.dearest_cycle

    return [
        [(x, sample) for x in own if (sample := next(found).sample) and is_wanted(sample.orbit)]
        for own in places
    ]


def _points(axes: tuple[str, ...], planes: list[Plane], places: list[Floats]) -> Points:
    values = np.vstack([plane.window.values(own) for plane, own in zip(planes, places, strict=True)])
    return dict(zip(axes, values.T.copy(), strict=True))


def _search(dynamics: Dynamics, plane: Window, equilibria: Found, cycles: Found) -> Search[Diagram]:
    resting, cycling = yield from together(_seeds(dynamics, plane, found) for found in (equilibria, cycles))
    by_line = yield from together(
        equilibrium_branches(dynamics, seeds, Pace(CRITERIA.stride_of_lines)) for seeds in resting.values()
    )
    parents = {line: list(_bifurcations(branches)) for line, branches in zip(resting, by_line, strict=True)}
    curves = yield from _curves(plane, [each for own in parents.values() for each in own], [])
    loops = [path for paths in (yield from together(map(saddle_node_loops, curves))) for path in paths]
    newest = curves
    for _ in range(CRITERIA.generations - 1):
        parents |= {each.point.window: [each] for curve in newest for each in _beside_specials(curve)}
        by_line = yield from together(
            cycle_branches(
                parents.get(x, []), cycling.get(x, []), CRITERIA.longest_window, _stop, CRITERIA.rough_slack
            )
            for x in parents | cycling
        )
        newest = yield from _curves_of_cycles(plane, list(chain(*by_line)), Diagram(curves, loops))
        curves, parents, cycling = curves + newest, {}, {}
        counts = Counter(curve.path.family for curve in curves if curve.path.family.kind is Kind.FREE)
        if max(counts.values(), default=0) >= CRITERIA.most_curves:
            break
    return Diagram((yield from joined(curves)), loops)


def _stop(step: Step) -> Search[Point | None]:
    yield from ()
    return step.end if _repels(step.end) or nears_loop(step) else None


def _repels(point: Point) -> bool:
    """Chaos is full of unstable cycles, so only short ones are followed."""
    return not (_is_short(point) or point.is_stable)


def _curves_of_cycles(plane: Window, branches: list[Branch], known: Diagram) -> Search[list[Curve]]:
    """Of the branches that stopped short of a loop, one goes on first, as its curve may end the others."""
    stopped = (step.end for branch in branches for step, end in branch.path.ends if end is End.STOPPED)
    ends = [point for point in stopped if point.system.kind is Kind.FREE and not _repels(point)]
    ends.sort(key=lambda point: float(np.abs(plane.place(point.values) - 1 / 2).max()))
    curves: list[Curve] = []
    for most in (1, len(ends)):
        loops = [
            *known.loops,
            *(x.path for x in known.curves + curves if x.path.family.extra is Extra.LONG_PERIOD),
        ]
        ends = [end for end in ends if not any(ends_on(path, end) for path in loops)]
        branches += yield from together(map(_to_its_end, ends[:most]))
        curves += yield from _curves(plane, list(_bifurcations(branches)), known.curves + curves)
        branches, ends = [], ends[most:]
    return curves


def _to_its_end(cycle: Point) -> Search[Branch]:
    path = yield from follow(
        (yield from adapted(cycle)), None, Pace(CRITERIA.stride_of_cycles, CRITERIA.fine_slack)
    )
    return (yield from with_bifurcations(path))


def _seeds(dynamics: Dynamics, plane: Window, found: Found) -> Search[dict[Window, list[Point]]]:
    """By line. Each orbit lies on two."""
    line = cache(lambda along, level: plane.line(along, np.full(2, level)))
    tried = [(line(along, place[1 - along]), place[along], x) for place, x in found for along in (0, 1)]
    seeds: dict[Window, list[Point]] = {}
    for point in filter(None, (yield from together(seed(dynamics, *each) for each in tried))):
        seeds.setdefault(point.window, []).append(point)
    return seeds


def _bifurcations(branches: Iterable[Branch]) -> Iterator[Bifurcation]:
    return (each for branch in branches for each in branch.bifurcations)


def _curves(plane: Window, bifurcations: list[Bifurcation], known: list[Curve]) -> Search[list[Curve]]:
    """The new ones through these points, and those that they meet."""
    seeds = list(filter(None, (yield from together(_seed_of_curve(plane, each) for each in bifurcations))))
    seeds.sort(key=_rank)
    curves: list[Curve] = []
    for _ in range(CRITERIA.generations):
        seeds = [point for point in seeds if point.system.test != Test.PAIR or turning(point) > 0]
        newest = yield from curves_through(seeds, known + curves)
        curves += newest
        specials = [each for curve in newest for each in curve.specials if _is_short(each.point)]
        sides = yield from together(branched_off(x.point, x.other) for x in specials if x.other is not None)
        seeds = [point for points in sides for point in points]
    return curves


def _rank(seed: Point) -> tuple[bool, float]:
    """On an edge a model is often singular, and the nearer a cycle is to a loop, the dearer is its curve."""
    off_centre = float(np.abs(seed.place - 1 / 2).max())
    is_local = seed.system.kind is Kind.FREE and seed.system.extra is None
    return (
        off_centre > 1 / 2 - 2 * CRITERIA.near_edge,
        seed.period / seed.system.laps if is_local else off_centre,
    )


def _is_short(point: Point) -> bool:
    return point.system.laps <= CRITERIA.longest_unstable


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
