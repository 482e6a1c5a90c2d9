"""Whole blocks of the grid in the form that the file stores, so that workers can do the compressing.

A block is one HDF5 chunk of each variable, put through HDF5's filters here: shuffle, which gathers the bytes
of each significance, and deflate. ISA-L deflates eight times as fast as zlib, into the same format.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from sweep.arrays import Columns
from sweep.results.layout import Blocks, grid_outputs
from sweep.results.regimes import REGIMES, encode
from sweep.results.statistics import Statistics
from sweep.study.study import Study

LEVEL = 1
# No variable's name has a space.
_BYTES, _SIZES, _STATISTICS = "packed bytes", "packed sizes", "packed statistics"


@dataclass(frozen=True)
class Packer:
    blocks: Blocks
    dtypes: dict[str, str]
    """Of the variables, in their order."""
    states: tuple[str, ...]

    @classmethod
    def of(cls, study: Study) -> Packer:
        dtypes = {name: output.dtype for name, output in grid_outputs(study).items()}
        return cls(Blocks.of(study.shape), dtypes, tuple(study.model.states))

    def pack(self, span: range, columns: Columns) -> Columns:
        """The cells of `span` packed if they are whole blocks, and as they were otherwise."""
        if not self.blocks.is_whole(span):
            return columns
        columns = {name: np.asarray(columns[name], dtype) for name, dtype in self.dtypes.items()}
        pieces = [
            deflated(column[block.start - span.start : block.stop - span.start], self.blocks.size)
            for block in self.blocks.within(span)
            for column in columns.values()
        ]
        statistics = {name: found.as_list() for name, found in self._statistics(columns).items()}
        return {
            _BYTES: np.frombuffer(b"".join(pieces), np.uint8),
            _SIZES: np.reshape([len(piece) for piece in pieces], (-1, len(columns))),
            _STATISTICS: np.frombuffer(json.dumps(statistics).encode(), np.uint8),
        }

    def all_packed(self, chunks: Iterable[Columns]) -> Iterator[Packed]:
        """The whole grid from its chunks in order, of which those that split a block are packed here."""
        done, loose, cells = 0, [], 0
        for chunk in chunks:
            if _BYTES not in chunk:
                loose.append(chunk)
                cells += len(chunk[next(iter(self.dtypes))])
                if not (whole := self.blocks.start_of(done + cells) - done):
                    continue
                joined = {name: np.concatenate([each[name] for each in loose]) for name in self.dtypes}
                loose, cells = [{name: column[whole:] for name, column in joined.items()}], cells - whole
                chunk = self.pack(range(done, done + whole), {name: joined[name][:whole] for name in joined})
            packed = Packed(self, done, chunk)
            done += len(packed.span)
            yield packed

    def _statistics(self, columns: Columns) -> dict[str, Statistics]:
        flat = {name: column for name, column in columns.items() if column.ndim == 1}
        found = {name: Statistics.of(column, column.dtype.kind != "f") for name, column in flat.items()}
        if "attractor" in columns:
            codes = encode(columns["attractor"], *(columns[f"{state}_survives"] for state in self.states))
            found[REGIMES] = Statistics.of(codes, discrete=True)
        return found


class Packed:
    """What `Packer.pack` made of the cells from `start` on."""

    def __init__(self, packer: Packer, start: int, columns: Columns) -> None:
        self._packer, self._columns = packer, columns
        stored = json.loads(columns[_STATISTICS].tobytes())
        self.statistics = {name: Statistics.from_list(items) for name, items in stored.items()}
        self.span = range(start, start + next(iter(self.statistics.values())).size)

    def pieces(self) -> Iterator[tuple[str, tuple[int, ...], memoryview]]:
        """Each HDF5 chunk: its variable, the index of its first cell, and its bytes."""
        blocks, data, position = self._packer.blocks, self._columns[_BYTES].data, 0
        for block, sizes in zip(blocks.within(self.span), self._columns[_SIZES].tolist(), strict=True):
            corner = tuple(map(int, np.unravel_index(block.start, blocks.grid)))
            for name, size in zip(self._packer.dtypes, sizes, strict=True):
                yield name, corner, data[position : position + size]
                position += size


def deflated(values: NDArray[Any], size: int) -> bytes:
    """Padded to `size` cells, as a chunk at the edge of the grid is."""
    size, values = size * (values.size // len(values)), values.ravel()
    planes = np.zeros((values.itemsize, size), np.uint8)
    planes[:, : len(values)] = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1).T
    return isal_zlib.compress(planes.data, LEVEL)
