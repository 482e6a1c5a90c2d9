"""What holds an optimum in place, judged from the cells around it."""

from enum import IntEnum

import numpy as np

from sweep.analysis.optimum.bracket import Standing
from sweep.analysis.optimum.goal import Scores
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


DISTANCES = np.array([0, 1e-4, 1e-3, 1e-2, 1e-1])
"""From the optimum, in grid cells, both ways along each control."""

_LEAST_JUMP = 0.01
_TIE = 1e-9


def status_of(scores: Scores, stocks: Floats, inside: Mask, value_scale: Floats) -> Ints:
    """`scores` and `inside` are (optimum, control, direction, distance); `stocks` has the states in front."""
    known = (scores.standing != Standing.LOST) & inside
    value = np.where(known, scores.value, np.nan) / value_scale[:, None, None, None]
    stocks = np.where(known, stocks, np.nan)
    with np.errstate(invalid="ignore"):
        stocks = stocks / np.fmax.reduce(np.abs(stocks), axis=(2, 3, 4), keepdims=True)
    nearest = np.take_along_axis(scores.standing, 1 + known[..., 1:3].argmax(-1)[..., None], -1)[..., 0]
    walled = inside[..., 2] & (nearest == Standing.LOST)
    no_value = scores.regime[..., 2] != Attractor.UNDECIDED
    worse_inward = (value[..., 0] - value[..., -1] > _TIE)[:, :, ::-1]
    fixed = ~inside[..., 1].any(axis=2, keepdims=True)
    findings = {
        Status.COLLAPSE: _jumps(value) | _jumps(stocks).any(axis=0) | (walled & no_value),
        Status.CONSTRAINT: inside[..., 1] & (nearest == Standing.INFEASIBLE),
        Status.UNDECIDED: walled,
        Status.EDGE: ~inside[..., 1] & (worse_inward | fixed.all(axis=1, keepdims=True)),
    }
    return np.select([found.any(axis=(1, 2)) for found in findings.values()], list(findings), Status.INTERIOR)


def _jumps(levels: Floats) -> Mask:
    """A change that is as large close by as ten times further off. A slope or a square root is not one."""
    change = np.abs(levels[..., 1:] - levels[..., :1])
    close = np.isnan(change[..., 0])
    near, far = (np.where(close, change[..., index + 1], change[..., index]) for index in (0, 1))
    jumps: Mask = (near > _LEAST_JUMP) & ~(near < far / 2)
    return jumps
