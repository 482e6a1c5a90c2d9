"""Which variables a grid has, and how its cells are cut into blocks."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from sweep.arrays import Columns
from sweep.study.outputs import Output, basin_outputs, outputs
from sweep.study.study import Study

Shape = tuple[int, ...]


def grid_outputs(study: Study) -> dict[str, Output]:
    return outputs(study.problem) | (basin_outputs(study) if study.basins else {})


def bytes_per_cell(described: Mapping[str, Output]) -> int:
    return sum(np.dtype(output.dtype).itemsize for output in described.values())


def slab_shape(shape: Shape, limit: int) -> Shape:
    """A block of at most `limit` cells that are consecutive in C order.

    The one axis that it cuts is cut at a power of two, so that halves of it still tile the grid.
    """
    for axis in range(len(shape)):
        if math.prod(shape[axis:]) <= limit:
            return (1,) * axis + shape[axis:]
        if rows := limit // math.prod(shape[axis + 1 :]):
            return (1,) * axis + (1 << rows.bit_length() - 1,) + shape[axis + 1 :]
    return ()


def halved(shape: Shape, limit: int) -> Shape:
    """`shape` with its longest side halved until it holds at most `limit` cells."""
    sides = list(shape)
    while math.prod(sides) > limit:
        longest = sides.index(max(sides))
        sides[longest] = math.ceil(sides[longest] / 2)
    return tuple(sides)


def slabs(shape: Shape, limit: int) -> Iterator[tuple[slice, ...]]:
    """The whole grid in C order, as blocks of `slab_shape`."""
    cuts = [
        [slice(start, min(start + step, length)) for start in range(0, length, max(step, 1))]
        for length, step in zip(shape, slab_shape(shape, limit), strict=True)
    ]
    return product(*cuts)


class CellStream:
    """Hands out consecutive cells in blocks of any shape, however they were chunked."""

    def __init__(self, chunks: Iterable[Columns], described: Mapping[str, Output]) -> None:
        self._chunks = iter(chunks)
        self._described = described
        self._rest: Columns = {}

    def take(self, shape: Shape) -> Columns:
        wanted, filled = math.prod(shape), 0
        block = {name: np.empty(wanted, output.dtype) for name, output in self._described.items()}
        while filled < wanted:
            chunk = self._rest or next(self._chunks)
            available = len(next(iter(chunk.values())))
            used = min(available, wanted - filled)
            for name, column in block.items():
                column[filled : filled + used] = chunk[name][:used]
            self._rest = {name: column[used:] for name, column in chunk.items()} if used < available else {}
            filled += used
        return {name: column.reshape(shape) for name, column in block.items()}
