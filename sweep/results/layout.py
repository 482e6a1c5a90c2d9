"""Which variables a grid has, and how its cells are cut into blocks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from sweep.arrays import Columns
from sweep.study.outputs import Output, basin_outputs, outputs
from sweep.study.projection import projection_outputs
from sweep.study.study import Study

Shape = tuple[int, ...]

BLOCK_CELLS = 1 << 14
"""Large enough to compress well and to be few, and small enough that a worker's chunk holds whole ones."""


def grid_outputs(study: Study) -> dict[str, Output]:
    found = outputs(study.problem) | (basin_outputs(study) if study.basins else {})
    return found | (projection_outputs(study.model, study.projection) if study.projection else {})


def bytes_per_cell(described: Mapping[str, Output]) -> int:
    return sum(np.dtype(output.dtype).itemsize * math.prod(output.trailing) for output in described.values())


def slab_shape(shape: Shape, limit: int) -> Shape:
    """A box of at most `limit` cells that are consecutive in C order. It cuts one axis, and evenly."""
    for axis, length in enumerate(shape):
        if rows := limit // max(math.prod(shape[axis + 1 :]), 1):
            return (1,) * axis + (math.ceil(length / math.ceil(max(length, 1) / rows)),) + shape[axis + 1 :]
    return ()


def slabs(shape: Shape, limit: int) -> Iterator[tuple[slice, ...]]:
    """The whole grid in C order, as boxes of `slab_shape`."""
    cuts = [
        [slice(start, min(start + step, length)) for start in range(0, length, max(step, 1))]
        for length, step in zip(shape, slab_shape(shape, limit), strict=True)
    ]
    return product(*cuts)


@dataclass(frozen=True)
class Blocks:
    """The slabs in which the file stores the grid, as spans of its cells."""

    grid: Shape
    shape: Shape
    size: int
    cycle: int
    """The cells after which the cuts repeat. The last block before that may be short."""

    @classmethod
    def of(cls, grid: Shape) -> Blocks:
        shape = slab_shape(grid, BLOCK_CELLS)
        size = math.prod(shape)
        tails = (math.prod(grid[axis:]) for axis in range(len(grid) + 1))
        return cls(grid, shape, size, min(cells for cells in tails if cells >= size))

    def start_of(self, cell: int) -> int:
        """The first cell of the block that holds this one."""
        return cell - cell % self.cycle % self.size

    def stop_of(self, cell: int) -> int:
        return min(self.start_of(cell) + self.size, cell - cell % self.cycle + self.cycle)

    def is_whole(self, span: range) -> bool:
        return (self.start_of(span.start), self.start_of(span.stop)) == (span.start, span.stop)

    def within(self, span: range) -> Iterator[range]:
        """The blocks of a span that is whole."""
        start = span.start
        while start < span.stop:
            yield range(start, start := self.stop_of(start))


def joined(chunks: Iterable[Columns], described: Mapping[str, Output], shape: Shape) -> Columns:
    """The whole grid, from its chunks in order."""
    grid = {
        name: np.empty((math.prod(shape), *output.trailing), output.dtype)
        for name, output in described.items()
    }
    filled = 0
    for chunk in chunks:
        size = len(next(iter(chunk.values())))
        for name, column in grid.items():
            column[filled : filled + size] = chunk[name]
        filled += size
    return {name: column.reshape(shape + column.shape[1:]) for name, column in grid.items()}
