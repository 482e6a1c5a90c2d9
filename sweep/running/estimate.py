"""What a run will cost, judged from a sample of its cells."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep import engine
from sweep.arrays import Columns
from sweep.labels import Attractor
from sweep.results.packing import deflated
from sweep.running.chunks import FEWEST_ORBITS, Chunker, evaluate_chunk, orbits_per_cell
from sweep.running.pool import Notify
from sweep.running.space import peak_bytes
from sweep.study.study import Study
from sweep.terminal import count_text, duration_text, size_text, table

SAMPLE_SECONDS = 5.0
"""The sample grows no further than this, so the time of a grid of slow cells errs on the long side."""
HEADER_BYTES = 30_000


@dataclass(frozen=True)
class Estimate:
    cells: int
    sampled: int
    """The cells that were computed for this estimate."""
    workers: int
    seconds: float
    """For the grid, its basins and its projection, without optima and boundaries."""
    file_bytes: int
    disk_bytes: int
    """The free space that a run asks for."""
    undecided: float
    """The share of the sample."""

    def __str__(self) -> str:
        disk = f"about {size_text(self.file_bytes)} for the file"
        if self.disk_bytes > self.file_bytes:
            disk += f"; up to {size_text(self.disk_bytes)} while running"
        time = f"about {duration_text(self.seconds)} for the grid on {count_text(self.workers, 'worker')}"
        undecided = f"{self.undecided:.1%} of a sample of {count_text(self.sampled, 'cell')}"
        return table([["cells", f"{self.cells:,}"], ["time", time], ["disk", disk], ["undecided", undecided]])

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """How a notebook shows it."""
        printer.text(str(self))


def estimate(study: Study, workers: int, notify: Notify) -> Estimate:
    engine.prepare(study.problem, notify, study.projection)
    cells, orbits = math.prod(study.shape), orbits_per_cell(study)
    # The sample grows as a run's chunks do, so that a call's fixed cost weighs as much as it will there.
    chunker, count, affordable = Chunker([range(cells)], orbits), 0, cells
    while (size := min(cells, affordable, chunker.size(workers=1))) > 2 * count:
        count = size
        columns, seconds = _sample(study, count)
        chunker.record(count, seconds)
        affordable = int(count * SAMPLE_SECONDS / max(seconds, 1e-9))
    packed = sum(len(deflated(column, count)) for column in columns.values())
    busy = min(workers, math.ceil(cells * orbits / FEWEST_ORBITS))
    return Estimate(
        cells=cells,
        sampled=count,
        workers=workers,
        seconds=seconds / count * cells / busy,
        file_bytes=HEADER_BYTES + packed * cells // count,
        disk_bytes=peak_bytes(study),
        undecided=float(np.mean(columns["attractor"] == Attractor.UNDECIDED))
        if "attractor" in columns
        else 0.0,
    )


def _sample(study: Study, count: int) -> tuple[Columns, float]:
    if not study.axes:
        return evaluate_chunk(study, {})
    cells = np.sort(np.random.default_rng(0).choice(math.prod(study.shape), count, replace=False))
    indices = zip(study.axes, np.unravel_index(cells, study.shape), strict=True)
    return evaluate_chunk(study, {axis.name: axis.values[index] for axis, index in indices})
