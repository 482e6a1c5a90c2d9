"""Branches of equilibria and of cycles along one parameter, with their bifurcations of codimension 1.

A bifurcation is the zero of a test function. Where that of a fold vanishes and the branch does not turn, or
the reverse, two branches cross. A branch may also end: where it loses a species, or where a cycle shrinks to
a point, merges with one of half its period, or takes ever longer. A change of stability that is none of
these, as at a kink in the equations, is `unknown`.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.arclength import PACE, End, Pace, Path, Stop, both_ways, follow, follow_each
from sweep.bifurcations.connections import connection
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.normal_forms import branching
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test, nearest_critical, turns
from sweep.bifurcations.starts import born_at, crossed, invaded
from sweep.bifurcations.steps import Step, locate
from sweep.labels import BoundaryType, Criticality
from sweep.numerics.coroutines import together

_CROSSINGS = (BoundaryType.TRANSCRITICAL, BoundaryType.PITCHFORK)


class Bifurcation(NamedTuple):
    type: BoundaryType
    point: Point
    test: int | None = None
    """The test function that vanishes there, if it lies within a branch."""
    criticality: Criticality = Criticality.NONE
    """Only where a cycle ends at its birth, and so shows it."""


class Branch(NamedTuple):
    path: Path
    """Its steps are cut at the bifurcations."""
    bifurcations: list[Bifurcation]
    parent: Point | None = None
    """The bifurcation at which it is born, just before its path begins."""


def equilibrium_branches(
    dynamics: Dynamics, seeds: Iterable[Point], pace: Pace = PACE
) -> Search[list[Branch]]:
    """Through all the seeds, and through each point at which another crosses one of them; each once."""
    branches: list[Branch] = []
    while seeds:
        paths = yield from follow_each(
            seeds, partial(both_ways, pace=pace), [branch.path for branch in branches]
        )
        newest = yield from together(map(with_bifurcations, paths))
        branches += newest
        found = [each for branch in newest for each in branch.bifurcations if each.type in _CROSSINGS]
        joined = [invaded(dynamics, x.point, x.test) for x in found if x.test and x.test >= Test.STAGES]
        joined += [crossed(x.point, side) for x in found if x.test == Test.FOLD for side in (1, -1)]
        seeds = list(filter(None, (yield from together(joined))))
    return branches


def cycle_branches(
    parents: Iterable[Bifurcation],
    seeds: Iterable[Point] = (),
    longest: int = 2**CRITERIA.doublings,
    stop: Stop | None = None,
    slack: float = 1.0,
) -> Search[list[Branch]]:
    """Those born at these bifurcations or through these seeds, and those born at their doublings in turn.

    A cycle of more than `longest` laps is left out.
    """
    branches: list[Branch] = []
    parents, seeds = list(parents), list(seeds)

    def of_cycles(start: Point) -> Search[Path]:
        is_seed = any(start is seed for seed in seeds)
        return (both_ways if is_seed else follow)(start, stop, Pace(CRITERIA.stride_of_cycles, slack))

    for generation in range(longest.bit_length() - 1):
        parents = [x for x in parents if 2 * x.point.system.laps <= longest]
        born = yield from together(born_at(parent.point, parent.test) for parent in parents)
        starts = [*filter(None, born), *([] if generation else seeds)]
        paths = yield from follow_each(starts, of_cycles, [branch.path for branch in branches])
        newest = yield from together(map(with_bifurcations, paths))
        births = {start.key: parent.point for start, parent in zip(born, parents, strict=True) if start}
        branches += [each._replace(parent=births.get(each.path.steps[0].start.key)) for each in newest]
        parents = [each for branch in newest for each in branch.bifurcations if is_stable_beside(each)]
    return branches


def is_stable_beside(bifurcation: Bifurcation) -> bool:
    """Whether every mode decays, but those that are critical."""
    critical = 2 if bifurcation.test == Test.PAIR else 1
    growth = bifurcation.point.spectrum.growth
    return bool((growth[np.argsort(np.abs(growth))[critical:]] < 0).all())


def with_bifurcations(path: Path) -> Search[Branch]:
    searches = list(_suspects(path)) if path.steps else []
    found = yield from together(search for _, search in searches)
    inside = [(index, each) for (index, _), each in zip(searches, found, strict=True) if each]
    steps = [
        part for i, step in enumerate(path.steps) for part in step.cut(x.point for j, x in inside if j == i)
    ]
    ends = yield from together(_at_end(*each) for each in path.ends)
    return Branch(path._replace(steps=steps), [*(each for _, each in inside), *filter(None, ends)])


def sign_changes(values: Floats) -> Mask:
    """By step, from values by point: which have changed sign since it was last known, that is, not 0."""
    signs = (values > 0).astype(int) - (values < 0)
    latest = np.maximum.accumulate(np.where(signs != 0, np.arange(len(signs))[:, None], 0))
    changed: Mask = np.take_along_axis(signs, latest, axis=0)[:-1] * signs[1:] < 0
    return changed


def _suspects(path: Path) -> Iterator[tuple[int, Search[Bifurcation | None]]]:
    points = path.points
    headings = np.array([point.heading for point in points])
    turned = sign_changes(np.where(np.abs(headings) > CRITERIA.still, headings, 0))[:, 0]
    changed = sign_changes(np.array([point.spectrum.tests for point in points]))
    signs = np.sign([point.spectrum.growth for point in points])
    flipped = signs[:-1] * signs[1:] < 0
    for index in np.flatnonzero(turned | changed.any(axis=1) | flipped.any(axis=1)).tolist():
        step = path.steps[index]
        for test in np.flatnonzero(changed[index]).tolist():
            yield index, _zero(step, test, bool(turned[index]))
        if turned[index] and not changed[index, Test.FOLD]:
            yield index, _turn(step)
        elif not changed[index].any():
            yield index, _multiple(step, int(flipped[index].argmax()))


def _zero(step: Step, test: int, turned: bool) -> Search[Bifurcation | None]:
    point, vanishes = yield from locate(step, lambda point: point.spectrum.raw[test])
    kind = point.system.kind
    if not vanishes:
        before, after = ((each.spectrum.growth > 0).sum() for each in step)
        return Bifurcation(BoundaryType.UNKNOWN, point) if before != after and point.is_inside else None
    if test == Test.PAIR and not turns(nearest_critical(kind, point.spectrum.values, Test.PAIR)):
        return None
    if test == Test.FOLD and not turned and abs(step.start.heading[0]) > CRITERIA.noisy_precision:
        return Bifurcation((yield from branching(point)), point, test)
    return Bifurcation(type_of(kind, test), point, test)


def type_of(kind: Kind, test: int) -> BoundaryType:
    pair = BoundaryType.HOPF if kind is Kind.STEADY else BoundaryType.NEIMARK_SACKER
    types = BoundaryType.FOLD, BoundaryType.PERIOD_DOUBLING, pair, BoundaryType.TRANSCRITICAL
    return types[min(test, Test.STAGES)]


def _turn(step: Step) -> Search[Bifurcation | None]:
    """The side branches of a pitchfork turn with no change of stability."""
    if min(abs(point.heading[0]) for point in step) <= CRITERIA.noisy_precision:
        return None
    point, _ = yield from locate(step, lambda point: point.heading[0])
    least, most = abs(point.spectrum.raw[Test.FOLD]), max(abs(each.spectrum.raw[Test.FOLD]) for each in step)
    if least > CRITERIA.vanished * most:
        return None
    is_pitchfork = (yield from branching(point)) is BoundaryType.PITCHFORK
    return Bifurcation(BoundaryType.PITCHFORK if is_pitchfork else BoundaryType.FOLD, point)


def _multiple(step: Step, mode: int) -> Search[Bifurcation | None]:
    """Modes that cross together, as by symmetry, leave every test function its sign."""
    point, _ = yield from locate(step, lambda point: point.spectrum.growth[mode])
    return Bifurcation(BoundaryType.UNKNOWN, point) if point.is_inside else None


def _at_end(step: Step, end: End | None) -> Search[Bifurcation | None]:
    before, last = step
    if end is End.LONG_PERIOD:
        return Bifurcation((yield from connection(last)), last)
    # Beside its birth, a cycle's weakest mode is the one on the centre manifold.
    born = Criticality(1 + (min(before.own_growth, key=abs, default=0) > 0))
    if end is End.MERGED:
        return Bifurcation(BoundaryType.PERIOD_DOUBLING, last, None, born)
    if end is End.SHRUNK:
        wide, narrow = (np.square(each.high - each.low).sum() for each in (before, last))
        place = last.place + (last.place - before.place) * narrow / (wide - narrow)
        return Bifurcation(BoundaryType.HOPF, last.moved_to(place), None, born)
    # A stock may also fall to 0 with no eigenvalue, as under a quota or where its immigration ends.
    fades = abs(last.spectrum.raw[Test.FOLD]) < abs(before.spectrum.raw[Test.FOLD]) / 2
    is_neutral = fades or last.spectrum.tests[Test.FOLD] == 0
    if end is End.VANISHED and is_neutral and last.is_inside:
        return Bifurcation(BoundaryType.TRANSCRITICAL, last)
    return None
