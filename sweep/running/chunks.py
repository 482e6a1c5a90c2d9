"""Cutting the grid into chunks. No result depends on the cut, so sizes follow the measured cost."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from sweep import engine
from sweep.arrays import Columns, Points
from sweep.results.layout import Blocks
from sweep.results.packing import Packer
from sweep.study.grid import points
from sweep.study.study import Study

TARGET_SECONDS = 2.0
"""Long enough to hide a call's fixed cost and slow tail, short enough to lose to a kill."""
CLIENT_SECONDS = 0.02
"""What sending a chunk and saving its result may cost the one client, which must keep up with all workers."""
SHORTEST_SECONDS = 0.1
LONGEST_SECONDS = 60.0
FIRST_ORBITS = 2048
EFFICIENT_ORBITS = 8192
"""A call lasts as long as its slowest cell, so cutting a costly region finer only repeats that wait."""
LAST_ORBITS = 1024
FEWEST_ORBITS = 64
MOST_CELLS = 1 << 15
GROWTH = 32
CHEAPEST_ORBIT_SECONDS = 4e-6
MAP_REPLICATES = 64
"""So many replicates of a map cost about as much as one orbit."""


def evaluate_chunk(study: Study, points: Points) -> tuple[Columns, float]:
    """The variables of these cells, and the seconds of one core that they took."""
    engine.prepare(study.problem, projection=study.projection)
    started = time.thread_time()
    columns = engine.evaluate(study.problem, points)
    if study.basins:
        from sweep.analysis.basins import evaluate_basins

        columns |= evaluate_basins(study, points)
    if study.projection:
        columns |= engine.project(study.problem, study.projection, points)
    return columns, time.thread_time() - started


def chunk_call(study: Study, span: range, packer: Packer | None) -> Callable[[], tuple[Columns, float]]:
    """A worker's whole job for these cells. It lists their points itself, unless the axes are longer."""
    if sum(study.shape) <= len(span):
        return partial(_work, study, span, None, packer)
    return partial(_work, replace(study, axes=()), span, points(study, span.start, span.stop), packer)


def _work(study: Study, span: range, listed: Points | None, packer: Packer | None) -> tuple[Columns, float]:
    columns, seconds = evaluate_chunk(study, listed or points(study, span.start, span.stop))
    return packer.pack(span, columns) if packer else columns, seconds


def pass_through(
    writer: Callable[[Columns], Columns | None], result: tuple[Columns, float]
) -> tuple[Columns | None, float]:
    """What a chunk's call returned, less the columns that a store's writer takes."""
    columns, seconds = result
    return writer(columns), seconds


def orbits_per_cell(study: Study) -> int:
    orbits = 1 + (study.basins.samples if study.basins else 0)
    if study.projection and study.model.noise:
        return orbits + study.projection.replicates // (MAP_REPLICATES if study.model.kind == "map" else 1)
    return orbits


def gaps(done: Iterable[range], total: int) -> Iterator[range]:
    """What is missing from `range(total)`, given disjoint spans in order."""
    position = 0
    for span in (*done, range(total, total)):
        if span.start > position:
            yield range(position, span.start)
        position = span.stop


class Chunker:
    """Hands out the missing cells in order, and never lists the chunks to come."""

    def __init__(
        self, missing: Iterable[range], orbits_per_cell: int = 1, blocks: Blocks | None = None
    ) -> None:
        self._blocks = blocks
        self._missing = deque(missing)
        self._orbits = orbits_per_cell
        self._left = sum(map(len, self._missing))
        self._total = self._left
        self._cost = 0.0
        self._largest = 0

    def take(self, workers: int) -> range | None:
        if not self._missing:
            return None
        span, size = self._missing.popleft(), self.size(workers)
        if len(span) > size + size // 4:  # A crumb is not worth a call of its own.
            size = self._aligned(span.start, size)
            if rest := span[size:]:
                self._missing.appendleft(rest)
            span = span[:size]
        self._left -= len(span)
        return span

    def seconds_left(self) -> float:
        """Of one core, for the cells not yet handed out."""
        return self._left * (self._cost or self._orbits * CHEAPEST_ORBIT_SECONDS)

    def record(self, cells: int, seconds: float) -> None:
        # A rise in cost is believed at once and a fall by halves: a chunk too long does the greater harm.
        self._cost = max(seconds / cells, self._cost / 2, 1e-9)
        self._largest = max(self._largest, cells)

    def size(self, workers: int) -> int:
        """The cells that the next chunk should have."""
        size = self._measured_size(workers) if self._cost else self._cells(FIRST_ORBITS)
        return max(self._cells(FEWEST_ORBITS), int(min(size, MOST_CELLS, math.ceil(self._total / workers))))

    def _aligned(self, start: int, size: int) -> int:
        """A chunk of cheap cells ends with a block of the file, so that its worker can compress it."""
        if not self._blocks or not 0 < self._cost * self._blocks.size <= TARGET_SECONDS:
            return size
        if size * 2 > self._blocks.size and self._blocks.start_of(start + size) <= start:
            return self._blocks.stop_of(start) - start
        whole = self._blocks.start_of(start + size) - start
        return whole if whole * 2 > size else size

    def _measured_size(self, workers: int) -> float:
        timely = max(TARGET_SECONDS, CLIENT_SECONDS * workers) / self._cost
        efficient = min(self._cells(EFFICIENT_ORBITS), LONGEST_SECONDS / self._cost)
        size = min(max(timely, efficient), GROWTH * self._largest)
        if workers == 1:
            return size
        # For the workers to finish together, chunks shrink towards the end, and none is so large a
        # part of the grid that it could hold all of a costly region.
        share = min(self._left / 2, self._total / 10) / workers
        return min(size, max(share, SHORTEST_SECONDS / self._cost, self._cells(LAST_ORBITS)))

    def _cells(self, orbits: int) -> int:
        return math.ceil(orbits / self._orbits)
