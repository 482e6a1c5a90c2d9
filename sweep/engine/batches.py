"""Tuples, named or not, of arrays whose last axis is the cell. They may nest."""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats, Mask

Batch = TypeVar("Batch")


def take(batch: Batch, cells: NDArray[Any]) -> Batch:
    """A copy of some cells, chosen by their indices or by a mask."""
    if cells.dtype == bool:
        cells = np.flatnonzero(cells)
    parts: Any = batch
    if isinstance(batch, tuple):
        return cast(Batch, tuple.__new__(type(batch), [take(part, cells) for part in parts]))
    return cast(Batch, parts.take(cells, -1))


def put(batch: Batch, cells: NDArray[Any], values: Batch) -> None:
    """Overwrite some cells."""
    parts: Any = batch
    if isinstance(parts, tuple):
        new_parts: Any = values
        for part, new in zip(parts, new_parts, strict=True):
            put(part, cells, new)
    else:
        parts[..., cells] = values


def all_states(holds: Mask) -> Mask:
    """For each cell, from an array by state and cell."""
    return cast(Mask, holds.all(axis=0))


def any_state(holds: Mask) -> Mask:
    return cast(Mask, holds.any(axis=0))


def largest(values: Floats) -> Floats:
    return cast(Floats, values.max(axis=0))
