"""The curves of one plane as columns: their points in order, each with its type, and the special points."""

import itertools

import numpy as np

from sweep.arrays import Columns, Floats
from sweep.bifurcations.arclength import End, Path
from sweep.bifurcations.branches import type_of
from sweep.bifurcations.connections import connection
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.curves import Curve, Special
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.normal_forms import branching, criticality
from sweep.bifurcations.points import Point
from sweep.bifurcations.records import orbit_type
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.steps import Step, locate, with_crossings
from sweep.bifurcations.systems import Extra
from sweep.curves.search import Plane
from sweep.labels import BoundaryType, Criticality, OrbitType, SpecialType
from sweep.numerics.coroutines import together

_ORIGINS: dict[int | None, tuple[SpecialType, ...]] = {
    None: (SpecialType.BOGDANOV_TAKENS,),
    Test.FOLD: (SpecialType.BAUTIN,),
    Test.PAIR: (SpecialType.ZERO_HOPF, SpecialType.DOUBLE_HOPF),
    Test.INVASION: (SpecialType.ZERO_HOPF,),
}
"""Where the curves of free cycles begin, by their test function. A homoclinic curve has none."""


def tabulate(plane: Plane, curves: list[Curve], loops: list[Path]) -> Search[Columns]:
    specials = _distinct([each for curve in curves for each in curve.specials])
    junctions = [path.points[index] for path in loops for index in (0, -1)]
    junctions += [x for xs in (yield from together(map(_tongue_tips, curves))) for x in xs]
    tables = yield from together(_points(curve, plane.levels, specials, junctions) for curve in curves)
    for table in (yield from together(_points(Curve(path, [], {}), plane.levels, [], []) for path in loops)):
        table["type"][:], table["orbit"][:] = BoundaryType.SADDLE_NODE_ON_CYCLE, OrbitType.CYCLE
        tables.append(table)
    tables.sort(key=lambda table: (table["orbit"].max(), table["type"].min(), *table["place"].min(axis=0)))
    columns: Columns = {
        "special_type": np.array([each.type for each in specials], np.int8),
        "special_place": np.array([each.point.place for each in specials]).reshape(-1, 2),
        "curve_index": np.repeat(np.arange(len(tables)), [len(table["type"]) for table in tables]),
    }
    empty = {"place": np.empty((0, 2))} | dict.fromkeys(
        ("type", "orbit", "criticality"), np.empty(0, np.int8)
    )
    for name, none in (empty | dict.fromkeys(("stable", "unfinished"), np.empty(0, bool))).items():
        columns[f"curve_{name}"] = np.concatenate(
            [none, *(table[name].astype(none.dtype) for table in tables)]
        )
    return columns


def _distinct(specials: list[Special]) -> list[Special]:
    """Each curve through a special point reports it. One that passes through knows it best."""
    kept: list[Special] = []
    for each in sorted(specials, key=lambda special: special.other is None):
        near = CRITERIA.same_place * each.point.window.unit(each.point.place)
        if not any(
            x.type is each.type and (np.abs(x.point.place - each.point.place) <= near).all() for x in kept
        ):
            kept.append(each)
    return sorted(kept, key=lambda special: (special.type, *special.point.place))


def _points(
    curve: Curve, levels: list[Floats], specials: list[Special], junctions: list[Point]
) -> Search[Columns]:
    path = curve.path
    by_step = yield from together(with_crossings([step], levels) for step in path.steps)
    by_step = [by_step[0], *(points[1:] for points in by_step[1:])]
    points = list(itertools.chain(*by_step))
    types = yield from _types(curve, by_step)
    signs = yield from together(
        _criticalities(curve, *each) for each in zip(path.steps, by_step, strict=True)
    )
    columns: Columns = {
        "place": np.array([point.place for point in points]),
        "type": np.array(types),
        "orbit": np.full(len(points), max(map(orbit_type, path.points))),
        "criticality": np.hstack(signs),
        "stable": _stability(curve, points),
        "unfinished": np.zeros(len(points), bool),
    }
    for index, end in ((0, path.beginning), (-1, path.end)):
        target = None if end in (End.EDGE, End.CLOSED) else _target(points[index], specials, junctions)
        if target:
            columns = {name: np.insert(x, len(x) * -index, x[index], axis=0) for name, x in columns.items()}
            columns["place"][index] = target.place
        columns["unfinished"][index] = end is End.UNFINISHED and not target
    return columns


def _types(curve: Curve, by_step: list[list[Point]]) -> Search[list[BoundaryType]]:
    """Each step's is that at its end. Where the evidence fades, the type beside it goes on."""
    system = curve.path.steps[0].start.system
    if system.test is not None and system.extra is None:
        return [type_of(system.kind, system.test)] * sum(map(len, by_step))
    classify = branching if system.extra is Extra.BRANCH_POINT else connection
    types = yield from together(classify(step.end) for step in curve.path.steps)
    vague = (BoundaryType.UNKNOWN, BoundaryType.SADDLE_NODE_ON_CYCLE)
    known = [index for index, kind in enumerate(types) if kind not in vague]
    if known and system.extra is Extra.BRANCH_POINT:
        types = [max(types, key=types.count)] * len(types)
    elif known:
        types = [types[min(known, key=lambda other: abs(other - index))] for index in range(len(types))]
    return [kind for kind, points in zip(types, by_step, strict=True) for _ in points]


def _criticalities(curve: Curve, step: Step, points: list[Point]) -> Search[list[Criticality]]:
    if not curve.cubic:
        return [Criticality.NONE] * len(points)
    first, last = (curve.cubic.get(point.key, 0.0) for point in step)
    if first == last != 0:
        return [Criticality(1 + (first > 0))] * len(points)
    specials = {each.point.key for each in curve.specials}
    return (yield from together(criticality(x, None if x.key in specials else x.system.test) for x in points))


def _stability(curve: Curve, points: list[Point]) -> Floats:
    """A point with a second neutral mode, as a special one has, is stable if one beside it is."""
    stable = np.array([point.is_stable for point in points])
    neutral = np.array([point.spectrum.growth.max(initial=-1) == 0 for point in points])
    neutral |= np.isin(
        [point.key.hex() for point in points], [each.point.key.hex() for each in curve.specials]
    )
    return np.where(neutral, np.append(stable[1:], False) | np.append(False, stable[:-1]), stable)


def _target(end: Point, specials: list[Special], junctions: list[Point]) -> Point | None:
    """The point just ahead at which a curve of cycles ends, where they are too degenerate to follow."""
    is_homoclinic, targets = end.system.extra is Extra.LONG_PERIOD, []
    is_small = np.ptp(end.nodes, axis=0).max(initial=0) <= CRITERIA.small_cycle
    if end.system.kind is Kind.FREE and is_small:
        targets = [each.point for each in specials if each.type in _ORIGINS.get(end.system.test, ())]
    elif is_homoclinic:
        targets = [point for point in junctions if point.system.test == Test.FOLD]
    elif end.system.nodes > 2 and is_small:
        tips = (point for point in junctions if point.system.test == Test.PAIR)
        targets = [x for x in tips if abs(x.spectrum.critical[0] ** end.system.nodes - 1) < CRITERIA.merged]
    gaps = {float(np.abs(point.place - end.place).max()): point for point in targets}
    return gaps[min(gaps)] if gaps and min(gaps) <= CRITERIA.stride / 2 else None


def _tongue_tips(curve: Curve) -> Search[list[Point]]:
    """The points of a Neimark–Sacker curve at which the windows of locked cycles begin."""
    system = curve.path.steps[0].start.system
    if system.test != Test.PAIR or system.kind is not Kind.STROBED or system.nodes > 1:
        return []

    def tip(step: Step, cosine: float) -> Search[tuple[Point, bool]]:
        return locate(step, lambda point: point.spectrum.critical[0].real - cosine)

    turns = {j / k for k in range(3, CRITERIA.longest_window + 1) for j in range(1, (k + 1) // 2)}
    found = yield from together(
        tip(step, cosine)
        for cosine in np.cos(2 * np.pi * np.array(sorted(turns)))
        for step in curve.path.steps
        if np.prod([point.spectrum.critical[0].real - cosine for point in step]) <= 0
    )
    return [point for point, _ in found]
