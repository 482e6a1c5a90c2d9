"""The cells of a study, numbered in C order: the last axis varies fastest."""

import math

import numpy as np

from sweep.arrays import Points
from sweep.study.study import Study


def points(study: Study, start: int, stop: int) -> Points:
    """The cells from `start` up to `stop` or the end of the grid. Empty for a study without axes."""
    if not study.axes:
        return {}
    cells = np.arange(start, min(stop, math.prod(study.shape)), dtype=np.int64)
    indices = np.unravel_index(cells, study.shape)
    return {axis.name: axis.values[index] for axis, index in zip(study.axes, indices, strict=True)}
