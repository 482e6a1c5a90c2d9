"""What holds an optimum in place, judged from cells at geometric distances to either side of each control.

A change that does not shrink with the distance is a jump. A cliff that no control's own direction crosses
nearby is not seen.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Scores
from sweep.arrays import Floats, Ints, Mask
from sweep.labels import Attractor


class Status(IntEnum):
    """The numbers are part of the file format."""

    INTERIOR = 0
    EDGE = 1
    CONSTRAINT = 2
    COLLAPSE = 3
    INFEASIBLE = 4
    UNDECIDED = 5


ALL_AT_STAKE = 1.0
"""The stake where all cells to one side are undecided. It is infinite where the optimum itself is."""


class Verdict(NamedTuple):
    status: Ints
    stake: Floats
    """How much more, relative to the value, may lie in the undecided cells beside the optimum."""
    missed: Floats
    """How much more a feasible cell beside it does have."""


def judge(scores: Scores, stocks: Floats, inside: Mask, value_scale: Floats) -> Verdict:
    """`scores` and `inside` are (optimum, control, direction, distance); `stocks` has the states in front."""
    known = (scores.feasibility != Feasibility.UNKNOWN) & inside
    value = np.where(known, scores.value, np.nan) / value_scale[:, None, None, None]
    stocks = np.where(known, stocks, np.nan)
    with np.errstate(invalid="ignore"):
        stocks = stocks / np.fmax.reduce(np.abs(stocks), axis=(2, 3, 4), keepdims=True)
    # Cells on a bifurcation are undecided, so the nearest that is known speaks for each direction.
    nearest = 1 + known[..., 1:-1].argmax(axis=-1)
    feasibility = _at(scores.feasibility, nearest)
    hidden = inside[..., 1] & ~known[..., 1:-1].any(axis=-1)
    undecided = scores.regime[..., 1] == Attractor.UNDECIDED
    inward_drop = (value[..., :1] - value)[:, :, ::-1]
    fixed = ~inside[..., 1].any(axis=(1, 2), keepdims=True)
    findings = {
        Status.COLLAPSE: _jumps(value, nearest)
        | _jumps(stocks, nearest[None]).any(axis=0)
        | (hidden & ~undecided),
        Status.CONSTRAINT: inside[..., 1] & (feasibility == Feasibility.INFEASIBLE),
        Status.UNDECIDED: hidden,
        Status.EDGE: ~inside[..., 1] & ((inward_drop[..., -1] > CRITERIA.least_slope) | fixed),
    }
    status = np.select(
        [found.any(axis=(1, 2)) for found in findings.values()], list(findings), Status.INTERIOR
    )
    stake = np.where(known[..., 0], np.where(hidden, ALL_AT_STAKE, _at(inward_drop, nearest)), np.inf)
    stake = np.where(undecided & inside[..., 1], stake, 0.0)
    surplus = np.where(scores.feasibility == Feasibility.FEASIBLE, value - value[..., :1], 0.0)
    feasible = scores.feasibility[:, 0, 0, 0] != Feasibility.INFEASIBLE
    return Verdict(
        status,
        np.where(feasible, np.fmax.reduce(stake, axis=(1, 2), initial=0), 0.0),
        np.fmax.reduce(surplus, axis=(1, 2, 3), initial=0),
    )


def _at(levels: NDArray[Any], distance: Ints) -> NDArray[Any]:
    return np.take_along_axis(levels, distance[..., None], axis=-1)[..., 0]


def _jumps(levels: Floats, nearest: Ints) -> Mask:
    """A change that is as large close by as ten times further off. A slope or a square root is not one."""
    change = np.abs(levels - levels[..., :1])
    near, far = _at(change, nearest), _at(change, nearest + 1)
    jumps: Mask = (near > CRITERIA.least_jump) & ~(near < far / 2)
    return jumps
