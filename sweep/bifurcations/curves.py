"""Curves of bifurcations in a plane, and the points of codimension 2 on them.

A special point is the zero of a second function along a curve: another test function, the cubic coefficient
of the normal form, the angle of a pair of multipliers, or, at a cusp, the whole tangent's part in the plane.
A Hopf or Neimark–Sacker curve ends where its pair turns real. A homoclinic curve is that of a cycle whose
period is so long that a longer one would not move it.

Two zeros of one function within a step are missed, and so are the special points of homoclinic curves.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.arclength import End, Pace, Path, both_ways, extended, follow_each
from sweep.bifurcations.branches import sign_changes, type_of
from sweep.bifurcations.connections import connection
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.normal_forms import HAVE_CRITICALITY, cubic_coefficient
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test, nearest_critical, turns
from sweep.bifurcations.steps import Step, locate, locate_searched
from sweep.bifurcations.systems import Extra
from sweep.labels import BoundaryType, SpecialType
from sweep.numerics.coroutines import together

_FOLD, _CROSSING, _FLIP = BoundaryType.FOLD, BoundaryType.TRANSCRITICAL, BoundaryType.PERIOD_DOUBLING
_HOPF, _TORUS = BoundaryType.HOPF, BoundaryType.NEIMARK_SACKER
_MEETINGS = {
    frozenset(types): special
    for *types, special in [
        (_FOLD, _CROSSING, SpecialType.FOLD_TRANSCRITICAL),
        (_HOPF, _FOLD, SpecialType.ZERO_HOPF),
        (_HOPF, _CROSSING, SpecialType.ZERO_HOPF),
        (_HOPF, _HOPF, SpecialType.DOUBLE_HOPF),
        (_FLIP, _FOLD, SpecialType.FOLD_FLIP),
        (_FLIP, _CROSSING, SpecialType.FOLD_FLIP),
        (_FLIP, _FLIP, SpecialType.RESONANCE_1_2),
        (_TORUS, _FOLD, SpecialType.FOLD_NEIMARK_SACKER),
        (_TORUS, _CROSSING, SpecialType.FOLD_NEIMARK_SACKER),
        (_TORUS, _FLIP, SpecialType.FLIP_NEIMARK_SACKER),
        (_TORUS, _TORUS, SpecialType.DOUBLE_NEIMARK_SACKER),
    ]
}
"""By the two bifurcations that happen at once. A double fold depends on the kind of orbit."""
_RESONANCES = {SpecialType.RESONANCE_1_3: math.cos(math.tau / 3), SpecialType.RESONANCE_1_4: 0.0}


class Special(NamedTuple):
    type: SpecialType
    point: Point
    other: int | None = None
    """The test function of another curve of the same orbit that passes through it."""


class Curve(NamedTuple):
    path: Path
    """Its steps are cut at the special points."""
    specials: list[Special]
    cubic: dict[bytes, float]
    """By the key of a point, the sign of the normal form's coefficient, or 0 if that is not certain."""


def curves_through(seeds: Iterable[Point], known: Iterable[Curve]) -> Search[list[Curve]]:
    """Each once, and none that is known."""
    paths = yield from follow_each(seeds, _both_ways, [curve.path for curve in known], CRITERIA.most_curves)
    return (yield from together(map(_with_specials, paths)))


def joined(curves: list[Curve]) -> Search[list[Curve]]:
    """An unfinished curve may have been taken up from another seed, and followed over the same ground."""
    for first, second in itertools.permutations(curves, 2):
        if End.UNFINISHED in first.path[1:] and (path := (yield from extended(first.path, second.path))):
            whole = Curve(path, first.specials + second.specials, first.cubic | second.cubic)
            return (yield from joined([whole, *(x for x in curves if x is not first and x is not second)]))
    return curves


def turning(point: Point) -> float:
    """The square of the critical pair's imaginary part. It is negative where they are real."""
    first, second = point.spectrum.critical
    return float(-(((first - second) / 2) ** 2).real)


def _both_ways(seed: Point) -> Search[Path]:
    stride = CRITERIA.stride_of_cycles if seed.system.kind is Kind.FREE else CRITERIA.stride
    periods = {seed.period}

    def stop(step: Step) -> Search[Point | None]:
        if step.end.system.test == Test.PAIR and turning(step.end) <= 0:
            return (yield from locate(step, turning))[0]
        # From a saddle-node on, the curve of folds stands for it. On the way there the period must grow.
        if step.end.system.extra is Extra.LONG_PERIOD and step.end.period > CRITERIA.period_growth * max(
            periods
        ):
            periods.add(step.end.period)
            if (yield from connection(step.end)) is BoundaryType.SADDLE_NODE_ON_CYCLE:
                return step.end
        return None

    return both_ways(seed, stop, Pace(stride, CRITERIA.fine_slack))


def _with_specials(path: Path) -> Search[Curve]:
    test = path.steps[0].start.system.test
    cubic: dict[bytes, float] = {}
    if test is None:
        return Curve(path, [], cubic)
    ends = [_at_end(*each) for each in path.ends]
    if test in HAVE_CRITICALITY:
        singular = {end.point.key for end in ends if end}
        points = {x.key: x for step in path.steps for x in step if x.key not in singular}
        values = yield from together(cubic_coefficient(point, Test(test)) for point in points.values())
        cubic = {
            key: np.sign(x) if is_certain else 0.0
            for key, (x, is_certain) in zip(points, values, strict=True)
        }
    searches = list(_suspects(path, test, cubic))
    found = yield from together(search for _, search in searches)
    inside = [(index, each) for (index, _), each in zip(searches, found, strict=True) if each]
    inside = [(i, x) for i, x in inside if not any(_is_due_to_end(x, *each) for each in path.ends)]
    steps = [
        part for i, step in enumerate(path.steps) for part in step.cut(x.point for j, x in inside if j == i)
    ]
    return Curve(path._replace(steps=steps), [*(each for _, each in inside), *filter(None, ends)], cubic)


def _is_due_to_end(special: Special, step: Step, end: End | None) -> bool:
    gap = float(np.abs(special.point.place - step.end.place).max())
    # As a species or a cycle vanishes, the place comes to a stand, and its heading is lost in noise.
    if special.type is SpecialType.CUSP and end not in (End.EDGE, End.CLOSED):
        return gap <= CRITERIA.same_place
    # Other functions vanish at a special point too, and where a cycle merges with one of half its period.
    return gap <= CRITERIA.noisy_precision and (end is End.MERGED or _at_end(step, end) is not None)


def _suspects(
    path: Path, own: int, cubic: dict[bytes, float]
) -> Iterator[tuple[int, Search[Special | None]]]:
    def changes(signs: Callable[[Point], Floats]) -> list[list[int]]:
        found: list[list[int]] = np.argwhere(sign_changes(np.array(list(map(signs, path.points))))).tolist()
        return found

    steps, system = path.steps, path.steps[0].start.system
    for index, test in changes(lambda point: point.spectrum.tests):
        yield index, _meeting(steps[index], own, test)
    for index, _ in changes(lambda point: np.array([cubic.get(point.key, 0.0)])):
        yield index, _degenerate(steps[index], Test(own))
    if own == Test.PAIR and system.kind is not Kind.STEADY:
        cosines = np.array(list(_RESONANCES.values()))
        for index, which in changes(lambda point: point.spectrum.critical.real.mean() - cosines):
            yield index, _resonance(steps[index], list(_RESONANCES)[which])
    if own == Test.FOLD and system.extra is None:
        for index, (start, end) in enumerate(steps):
            if start.heading @ end.heading < -(CRITERIA.noisy_precision**2):
                yield index, _cusp(steps[index])


def _meeting(step: Step, own: int, test: int) -> Search[Special | None]:
    point, vanishes = yield from locate(step, lambda point: point.spectrum.raw[test])
    kind = point.system.kind
    if not vanishes or (
        test == Test.PAIR and not turns(nearest_critical(kind, point.spectrum.values, Test.PAIR))
    ):
        return None
    if own == test == Test.FOLD:
        return Special(_double_zero(kind), point, Test.PAIR)
    special = _MEETINGS.get(frozenset([type_of(kind, own), type_of(kind, test)]))
    other = Test.PAIR if own == test == Test.FLIP else None if own == test else test
    return None if special is None else Special(special, point, other)


def _double_zero(kind: Kind) -> SpecialType:
    return SpecialType.BOGDANOV_TAKENS if kind is Kind.STEADY else SpecialType.RESONANCE_1_1


def _degenerate(step: Step, own: Test) -> Search[Special | None]:
    """The coefficient also changes sign through a pole, at other special points."""

    def coefficient(point: Point) -> Search[float]:
        return (yield from cubic_coefficient(point, own))[0]

    point, vanishes = yield from locate_searched(step, coefficient)
    of_pair = SpecialType.BAUTIN if point.system.kind is Kind.STEADY else SpecialType.CHENCINER
    return Special(of_pair if own is Test.PAIR else SpecialType.GENERALISED_FLIP, point) if vanishes else None


def _resonance(step: Step, special: SpecialType) -> Search[Special | None]:
    point, vanishes = yield from locate(
        step, lambda x: x.spectrum.critical.real.mean() - _RESONANCES[special]
    )
    return Special(special, point) if vanishes else None


def _cusp(step: Step) -> Search[Special | None]:
    """There the tangent is the critical eigenvector, so the quadratic coefficient is 0."""
    point, vanishes = yield from locate(step, lambda point: float(point.heading @ step.start.heading))
    speed, usual = np.linalg.norm(point.heading), max(np.linalg.norm(each.heading) for each in step)
    return Special(SpecialType.CUSP, point) if vanishes and speed <= CRITERIA.cusp * usual else None


def _at_end(step: Step, end: End | None) -> Special | None:
    before, last = step
    kind, test = last.system.kind, last.system.test
    if end is End.STOPPED and test == Test.PAIR and abs(turning(last)) <= CRITERIA.vanished * turning(before):
        is_flip = kind is not Kind.STEADY and last.spectrum.critical.real.mean() < 0
        return (
            Special(SpecialType.RESONANCE_1_2, last, Test.FLIP)
            if is_flip
            else Special(_double_zero(kind), last, Test.FOLD)
        )
    if end is End.VANISHED and test == Test.FOLD and last.is_inside:
        return Special(SpecialType.FOLD_TRANSCRITICAL, last)
    return None


def beside(curve: Curve, special: Special) -> Iterator[Point]:
    """A point of the curve on each side of a special point: clear of it, and short of the next."""
    others = {each.point.key for each in curve.specials if each is not special}
    for path in (curve.path, curve.path.reversed()):
        later = itertools.dropwhile(lambda step: step.start.key != special.point.key, path.steps)
        steps = list(itertools.takewhile(lambda step: step.end.key not in others, later))
        lengths = np.cumsum([step.length for step in steps])
        if steps:
            wanted = min(CRITERIA.beside, lengths[-1] / 2)
            step = steps[index := int(np.searchsorted(lengths, wanted))]
            yield step.end._replace(unknowns=step.at(1 - (lengths[index] - wanted) / step.length))
