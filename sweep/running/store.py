"""Finished chunks, in memory or on disk. Each belongs to a numbered phase and covers a span of its items."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from sweep.arrays import Columns
from sweep.errors import SweepError
from sweep.results.destination import DRAFT, PART, Destination, writing

_SEAL_BYTES = 32


class Store(Protocol):
    def saved(self, phase: int) -> list[range]:
        """The spans that an earlier run finished: disjoint, and in order."""

    def save(self, phase: int, span: range, columns: Columns) -> None: ...

    def read(self, phase: int) -> Iterator[Columns]:
        """The chunks of a finished phase, in order, once."""


class MemoryStore:
    def __init__(self) -> None:
        self._chunks: dict[int, dict[int, Columns]] = defaultdict(dict)

    def saved(self, phase: int) -> list[range]:
        return []

    def save(self, phase: int, span: range, columns: Columns) -> None:
        self._chunks[phase][span.start] = columns

    def read(self, phase: int) -> Iterator[Columns]:
        chunks = self._chunks[phase]
        return (chunks.pop(start) for start in sorted(chunks))


class DiskStore:
    """One file a chunk, named `KEY-PHASE-START-STOP.part`: a seal, then the columns in NumPy's npz form.

    The seal is a hash of the name and the contents, so a damaged, renamed or foreign file is never believed.
    """

    def __init__(self, destination: Destination, key: str) -> None:
        self._destination = destination
        self._key = key
        self._finished: dict[int, list[range]] = defaultdict(list)

    def saved(self, phase: int) -> list[range]:
        spans = self._finished[phase] = []
        for span in self._spans(phase):
            path = self._path(phase, span)
            if (spans and span.start < spans[-1].stop) or _unsealed(path) is None:
                path.unlink(missing_ok=True)
            else:
                spans.append(span)
        return list(spans)

    def save(self, phase: int, span: range, columns: Columns) -> None:
        path, contents = self._path(phase, span), io.BytesIO()
        np.savez(contents, allow_pickle=False, **columns)
        with writing(self._destination.path):
            with path.with_suffix(DRAFT).open("wb") as file:
                file.write(_seal(path, contents.getbuffer()))
                file.write(contents.getbuffer())
            path.with_suffix(DRAFT).replace(path)
        self._finished[phase].append(span)

    def read(self, phase: int) -> Iterator[Columns]:
        for span in sorted(self._finished[phase], key=lambda span: span.start):
            path = self._path(phase, span)
            if (contents := _unsealed(path)) is None:
                raise SweepError(f"{path} was damaged or removed during the run")
            yield dict(np.load(io.BytesIO(contents), allow_pickle=False))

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


def _seal(path: Path, contents: memoryview) -> bytes:
    digest = hashlib.sha256(path.name.encode())
    digest.update(contents)
    return digest.digest()


def _unsealed(path: Path) -> memoryview | None:
    try:
        data = memoryview(path.read_bytes())
    except OSError:
        return None
    seal, contents = data[:_SEAL_BYTES], data[_SEAL_BYTES:]
    return contents if seal == _seal(path, contents) else None
