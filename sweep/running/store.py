"""Finished chunks, in memory or on disk. Each belongs to a numbered phase and covers a span of its items."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np
from isal import isal_zlib

from sweep.arrays import Columns
from sweep.errors import SweepError
from sweep.results.destination import DRAFT, PART, Destination, writing

_SEAL_BYTES = 4


class Store(Protocol):
    def saved(self, phase: int) -> list[range]:
        """The spans that an earlier run finished: disjoint, and in order."""

    def save(self, phase: int, span: range, columns: Columns | None) -> None:
        """None stands for columns that the `writer` has had."""

    def writer(self, phase: int, span: range) -> Callable[[Columns], Columns | None]:
        """For another process on this machine. It gives what must still be passed to `save`."""

    def read(self, phase: int) -> Iterator[Columns]:
        """The chunks of a finished phase, in order, once."""


class MemoryStore:
    def __init__(self) -> None:
        self._chunks: dict[int, dict[int, Columns]] = defaultdict(dict)

    def saved(self, phase: int) -> list[range]:
        return []

    def save(self, phase: int, span: range, columns: Columns | None) -> None:
        assert columns is not None
        self._chunks[phase][span.start] = columns

    def writer(self, phase: int, span: range) -> Callable[[Columns], Columns | None]:
        return dict

    def read(self, phase: int) -> Iterator[Columns]:
        chunks = self._chunks[phase]
        return (chunks.pop(start) for start in sorted(chunks))


class DiskStore:
    """One file a chunk, named `KEY-PHASE-START-STOP.part`: a seal, a line of JSON, and the arrays' bytes.

    The seal is a CRC of the name and the contents, so a damaged, renamed or foreign file is not believed.
    """

    def __init__(self, destination: Destination, key: str) -> None:
        self._destination = destination
        self._key = key
        self._finished: dict[int, list[range]] = defaultdict(list)

    def saved(self, phase: int) -> list[range]:
        spans = self._finished[phase] = []
        for span in self._spans(phase):
            path = self._path(phase, span)
            if (spans and span.start < spans[-1].stop) or _intact(path) is None:
                path.unlink(missing_ok=True)
            else:
                spans.append(span)
        return list(spans)

    def save(self, phase: int, span: range, columns: Columns | None) -> None:
        if columns is not None:
            self.writer(phase, span)(columns)
        self._finished[phase].append(span)

    def writer(self, phase: int, span: range) -> Callable[[Columns], Columns | None]:
        return partial(_write, self._path(phase, span), self._destination.path)

    def read(self, phase: int) -> Iterator[Columns]:
        for span in sorted(self._finished[phase], key=lambda span: span.start):
            path = self._path(phase, span)
            if (contents := _intact(path)) is None:
                raise SweepError(f"{path} was damaged or removed during the run")
            yield _decoded(contents)

    def size(self) -> int:
        """The bytes saved for this study."""
        return sum(path.stat().st_size for path in self._destination.folder.glob(f"{self._key}-*{PART}"))

    def holds_other_work(self) -> bool:
        return any(not path.name.startswith(self._key) for path in self._destination.folder.glob(f"*{PART}"))

    def _path(self, phase: int, span: range) -> Path:
        return self._destination.folder / f"{self._key}-{phase}-{span.start}-{span.stop}{PART}"

    def _spans(self, phase: int) -> list[range]:
        files = self._destination.folder.glob(f"{self._key}-{phase}-*{PART}")
        ends = (path.stem.split("-")[2:] for path in files)
        spans = [range(*map(int, pair)) for pair in ends if len(pair) == 2 and all(map(str.isdecimal, pair))]
        return sorted(spans, key=lambda span: span.start)


def _write(path: Path, output: Path, columns: Columns) -> None:
    pieces = _encoded(columns)
    with writing(output):
        with path.with_suffix(DRAFT).open("wb") as file:
            file.writelines([_seal(path, pieces), *pieces])
        path.with_suffix(DRAFT).replace(path)


def _encoded(columns: Columns) -> list[memoryview]:
    header = [(name, column.dtype.str, column.shape) for name, column in columns.items()]
    arrays = (np.ravel(column).view(np.uint8).data for column in columns.values())
    return [memoryview(f"{json.dumps(header)}\n".encode()), *arrays]


def _decoded(stored: bytes) -> Columns:
    position = stored.index(b"\n", _SEAL_BYTES) + 1
    columns = {}
    for name, dtype, shape in json.loads(stored[_SEAL_BYTES:position]):
        columns[name] = np.frombuffer(stored, dtype, math.prod(shape), position).reshape(shape)
        position += columns[name].nbytes
    return columns


def _seal(path: Path, pieces: Iterable[memoryview]) -> bytes:
    crc = isal_zlib.crc32(path.name.encode())
    for piece in pieces:
        crc = isal_zlib.crc32(piece, crc)
    return crc.to_bytes(_SEAL_BYTES)


def _intact(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored if stored[:_SEAL_BYTES] == _seal(path, [memoryview(stored)[_SEAL_BYTES:]]) else None
