"""Tuples, named or not, of arrays whose last axis is the cell. They may nest."""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats, Mask

Batch = TypeVar("Batch")
_MANY_CELLS = 200  # from here on, scattering row by row is the faster; it changes no result


def take(batch: Batch, cells: NDArray[Any]) -> Batch:
    """A copy of some cells, chosen by their indices or by a mask."""
    chosen: Batch = _take(batch, _indices(cells))
    return chosen


def put(batch: Batch, cells: NDArray[Any], values: Batch) -> None:
    """Overwrite some cells."""
    cells = _indices(cells)
    in_a_row = len(cells) > 0 and (np.diff(cells) == 1).all()
    _put(batch, slice(cells[0], cells[-1] + 1) if in_a_row else cells, values)


def split(batch: Batch, chosen: Mask) -> tuple[Batch, Batch | None]:
    """Those cells, and the rest if there are any."""
    return (batch, None) if chosen.all() else (take(batch, chosen), take(batch, ~chosen))


def join(first: Batch, second: Batch | None) -> Batch:
    if second is None:
        return first
    if isinstance(first, tuple):
        return tuple.__new__(type(first), map(join, first, cast(tuple[Any, ...], second)))
    return cast(Batch, np.concatenate([first, second], -1))


def _indices(cells: NDArray[Any]) -> NDArray[Any]:
    return np.flatnonzero(cells) if cells.dtype == bool else cells


def _take(batch: Any, cells: NDArray[Any]) -> Any:
    if type(batch) is np.ndarray:
        return batch.take(cells, -1)
    return tuple.__new__(type(batch), [_take(part, cells) for part in batch])


def _put(batch: Any, cells: NDArray[Any] | slice, values: Any) -> None:
    if type(batch) is not np.ndarray:
        for part, new in zip(batch, values, strict=True):
            _put(part, cells, new)
    elif batch.ndim == 1 or type(cells) is slice or len(values.T) < _MANY_CELLS:
        batch[..., cells] = values
    else:
        _put(tuple(batch), cells, values)


def all_states(holds: Mask) -> Mask:
    """For each cell, from an array by state and cell."""
    return cast(Mask, holds.all(axis=0))


def any_state(holds: Mask) -> Mask:
    return cast(Mask, holds.any(axis=0))


def largest(values: Floats) -> Floats:
    return cast(Floats, values.max(axis=0))
