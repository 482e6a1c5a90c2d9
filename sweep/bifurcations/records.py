"""Bifurcations as they are reported: in natural units, with their criticality, and each once."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.branches import Bifurcation, Branch
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.normal_forms import criticality
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.labels import BoundaryType, Criticality, OrbitType
from sweep.numerics.coroutines import together
from sweep.study.outputs import Output

BIFURCATION_FLAGS = {
    "type": Output("type of bifurcation", flags=BoundaryType),
    "orbit": Output("type of the orbit that bifurcates", flags=OrbitType),
    "criticality": Output(
        "whether the orbit that is born is stable on its centre manifold", flags=Criticality
    ),
}


class Record(NamedTuple):
    type: BoundaryType
    orbit: OrbitType
    criticality: Criticality
    point: Point
    reports: list[Point]
    """The point as each of the branches that meet there has it."""


def orbit_type(point: Point) -> OrbitType:
    """As the label of a cell would have it: an orbit that pulses or seasons move is a cycle."""
    moves = point.system.nodes > 1 or (point.high - point.low).max(initial=0) > CRITERIA.noisy_precision
    return OrbitType.CYCLE if moves else OrbitType.EQUILIBRIUM


def records(dynamics: Dynamics, branches: list[Branch]) -> Search[list[Record]]:
    """In rising order. Of branches that meet, one that goes straight through knows the place best."""
    found = [
        (each, np.abs([point.mean for point in branch.path.points]))
        for branch in branches
        for each in branch.bifurcations
    ]
    found.sort(
        key=lambda pair: (pair[0].type is BoundaryType.UNKNOWN, pair[0].test is None, _pace(pair[0].point))
    )
    groups: list[list[Bifurcation]] = []
    for each, levels in found:
        size = np.maximum(np.median(levels, axis=0), dynamics.typical)
        group = next((group for group in groups if _is_repeat(each, group[0], size)), [])
        groups += [] if group else [group]
        group.append(each)
    groups.sort(key=lambda group: group[0].point.place[0])
    flags = yield from together(describe(first) for first, *_ in groups)
    return [
        Record(group[0].type, *own, group[0].point, [each.point for each in group])
        for group, own in zip(groups, flags, strict=True)
    ]


def describe(bifurcation: Bifurcation) -> Search[tuple[OrbitType, Criticality]]:
    kind, point, test, _ = bifurcation
    if not bifurcation.criticality:
        return orbit_type(point), (yield from criticality(point, test))
    # The point is of the cycle that was born there.
    is_fixed = point.system.nodes == 2 and (point.high - point.low).max() <= CRITERIA.merged
    return (
        OrbitType.EQUILIBRIUM if is_fixed or kind is BoundaryType.HOPF else OrbitType.CYCLE,
        bifurcation.criticality,
    )


def _pace(point: Point) -> float:
    return -abs(float(point.heading[0]))


def _is_repeat(later: Bifurcation, first: Bifurcation, size: Floats) -> bool:
    crossing = later.type in (BoundaryType.TRANSCRITICAL, BoundaryType.PITCHFORK)
    meets = (later.test is None or crossing) and later.type in (first.type, BoundaryType.UNKNOWN)
    gap = abs(later.point.place - first.point.place) / first.point.window.unit(first.point.place)
    size = np.maximum(size, np.abs(first.point.mean))
    is_near = (np.abs(later.point.mean - first.point.mean) <= CRITERIA.at_the_saddle * size).all()
    return bool(meets and gap[0] <= CRITERIA.same_place and is_near)
