"""Cutting the grid into chunks. No result depends on the cut, so sizes follow the measured cost.

A call lasts as long as its slowest cell, so chunks are wide, and shrink towards the end for the workers to
finish together (guided self-scheduling). A chunk so wide that it could hold all of a costly region is made
of stripes from all over the grid. That fails where the cost repeats with the spacing of the stripes.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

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
EFFICIENT_ORBITS = 1 << 15
"""Cutting a costly region finer only repeats the wait for its slowest cell."""
LAST_ORBITS = 2048
FEWEST_ORBITS = 64
MOST_CELLS = 1 << 15
GROWTH = 32
MARGIN = 1.1
"""A chunk is a worker's share of the cells left, divided by this in case it costs more than those."""
CONTIGUOUS_SHARE = 0.1
"""Of a worker's share of the cells: the most that a chunk may take from one place."""
STRIPES = 13
"""A prime, so that they seldom keep step with an axis."""
CHEAPEST_ORBIT_SECONDS = 4e-6
MAP_REPLICATES = 64
"""So many replicates of a map cost about as much as one orbit."""

Computed = tuple[list[Columns | None], float]
"""The variables of each span of a chunk, and the seconds of one core that they took."""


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


def chunk_call(study: Study, spans: list[range], packer: Packer | None) -> Callable[[], Computed]:
    """A worker's whole job for these cells. It lists their points itself, unless the axes are longer."""
    if sum(study.shape) <= sum(map(len, spans)):
        return partial(_work, study, spans, None, packer)
    return partial(_work, replace(study, axes=()), spans, _points(study, spans), packer)


def _points(study: Study, spans: list[range]) -> Points:
    parts = [points(study, span.start, span.stop) for span in spans]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _work(study: Study, spans: list[range], listed: Points | None, packer: Packer | None) -> Computed:
    columns, seconds = evaluate_chunk(study, listed or _points(study, spans))
    parts: list[Columns | None] = []
    for span, stop in zip(spans, accumulate(map(len, spans)), strict=True):
        part = {name: column[stop - len(span) : stop] for name, column in columns.items()}
        parts.append(packer.pack(span, part) if packer else part)
    return parts, seconds


def pass_through(writers: list[Callable[[Columns], Columns | None]], computed: Computed) -> Computed:
    """What a chunk's call returned, less the columns that a store's writers take."""
    parts, seconds = computed
    return [part and write(part) for write, part in zip(writers, parts, strict=True)], seconds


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
    """Hands out the missing cells, and never lists the chunks to come."""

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

    def take(self, workers: int) -> list[range]:
        """The spans of the next chunk; none if all are handed out."""
        if not self._missing:
            return []
        size = self.size(workers)
        striped = workers > 1 and not self._is_cheap() and size > CONTIGUOUS_SHARE * self._left / workers
        spans = self._stripes(size) if striped else self._in_order(size)
        self._left -= sum(map(len, spans))
        return spans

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

    def _in_order(self, size: int) -> list[range]:
        """A crumb is not worth a call of its own, whether it is a whole gap or would be left of one."""
        spans, room = [], size + size // 4
        while self._missing and len(self._missing[0]) <= room:
            spans.append(self._missing.popleft())
            room -= len(spans[-1])
        if not spans:
            gap = self._missing.popleft()
            size = self._aligned(gap.start, size)
            spans.append(gap[:size])
            self._missing.extendleft(filter(None, [gap[size:]]))
        return spans

    def _stripes(self, size: int) -> list[range]:
        """What is missing is cut into even regions, which then give a stripe each in turn."""
        if len(self._missing) < STRIPES:
            step = math.ceil(self._left / STRIPES)
            self._missing = deque(
                gap[i : i + step] for gap in self._missing for i in range(0, len(gap), step)
            )
        spans, width = [], max(math.ceil(size / STRIPES), self._cells(FEWEST_ORBITS))
        while self._missing and size > 0:
            gap = self._missing.popleft()
            spans.append(gap if len(gap) <= width + width // 4 else gap[:width])
            size -= len(spans[-1])
            if rest := gap[len(spans[-1]) :]:
                self._missing.append(rest)
        return spans

    def _is_cheap(self) -> bool:
        """Then compressing a chunk counts beside computing it, and its worker can if it is whole blocks."""
        return self._blocks is not None and 0 < self._cost * self._blocks.size <= TARGET_SECONDS

    def _aligned(self, start: int, size: int) -> int:
        if not self._blocks or not self._is_cheap():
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
        share = (
            min(self._left / MARGIN, CONTIGUOUS_SHARE * self._total if self._is_cheap() else math.inf)
            / workers
        )
        return min(size, max(share, SHORTEST_SECONDS / self._cost, self._cells(LAST_ORBITS)))

    def _cells(self, orbits: int) -> int:
        return math.ceil(orbits / self._orbits)
