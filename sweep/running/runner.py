"""A whole run: the grid, then the stages that read it, then the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sweep import engine
from sweep.arrays import Columns
from sweep.results.destination import Destination, claim
from sweep.results.netcdf import draft_grid, draft_variables
from sweep.results.output import Output, check_result_output, is_table, publish_tables
from sweep.results.packing import Packer
from sweep.results.reading import open_dataset, read_result, with_dask
from sweep.results.statistics import Statistics
from sweep.results.summary import summary
from sweep.running.chunks import Chunker, Computed, chunk_call, gaps, orbits_per_cell, pass_through
from sweep.running.identity import work_key
from sweep.running.pool import Pool, Scheduler, Task, work_through
from sweep.running.progress import Progress, Tally
from sweep.running.schedulers import open_pool
from sweep.running.space import ALWAYS_FITS_IN_MEMORY, check_disk, check_memory, grid_bytes
from sweep.running.stages import Call, plan_calls, seconds_of
from sweep.running.store import DiskStore, MemoryStore, Store
from sweep.study.study import Study
from sweep.terminal import count_text

if TYPE_CHECKING:
    import xarray as xr

    from sweep.analysis.stage import Stage

GRID = 0
"""The phase of the grid; the stages follow it."""


@dataclass(frozen=True)
class Means:
    """How a study is run. None of it changes the result."""

    scheduler: Scheduler
    workers: int | None
    progress: Progress


@dataclass(frozen=True)
class Written:
    """A finished result, while no other run can replace it."""

    file: Path
    """In NetCDF. If the output is a table, this is its draft, and is about to go."""
    outputs: list[Path]
    statistics: dict[str, Statistics]

    def summary(self) -> str:
        with read_result(self.file) as result:
            return summary(replace(result, known=self.statistics))

    def dataset(self) -> xr.Dataset:
        """Loaded if it is small, and otherwise lazy."""
        import sweep.results.dataset  # noqa: F401 (registers the accessor)

        dataset = open_dataset(self.file, dask=False)
        if dataset.nbytes > ALWAYS_FITS_IN_MEMORY:
            return with_dask(dataset)
        with dataset:
            return dataset.load()


def run_in_memory(study: Study, means: Means) -> xr.Dataset:
    from sweep.results.dataset import grid_dataset

    check_memory(study)
    with _start(study, means, MemoryStore()) as run:
        grid = grid_dataset(study, run.sweep())
        return _merged([grid, run.analyse(grid)]) if _planners(study) else grid


@contextmanager
def run_to_file(study: Study, means: Means, output: Output, force: bool) -> Iterator[Written]:
    check_result_output(output, force)
    with claim(output, force, means.progress.notify) as destination:
        store = DiskStore(destination, work_key(study))
        if store.holds_other_work():
            means.progress.notify(
                f"{destination.folder} holds work of another study or version; it is not used"
            )
        try:
            check_disk(study, destination, store.size())
            with _start(study, means, store) as run:
                statistics = _draft(run, destination)
            written = _publish(destination, output, force, statistics)
        except BaseException as error:
            if store.size():
                error.add_note(
                    f"finished work is kept in {destination.folder}; the same command goes on from it"
                )
            raise
        yield written


def _publish(
    destination: Destination, output: Output, force: bool, statistics: dict[str, Statistics]
) -> Written:
    if not is_table(output):
        destination.publish()
        return Written(destination.path, [Path(output)], statistics)
    with open_dataset(destination.draft, dask=False) as result:
        return Written(destination.draft, publish_tables(result, output, destination, force), statistics)


def _draft(run: Run, destination: Destination) -> dict[str, Statistics]:
    study = run.study
    small = grid_bytes(study) <= ALWAYS_FITS_IN_MEMORY
    chunks = run.sweep(Packer.of(study) if study.axes else None)
    progress = Progress() if small else run.progress
    with progress.phase("writing", Tally(math.prod(study.shape), "cell", 0)) as advance:
        statistics = draft_grid(study, chunks, destination, advance)
    if _planners(study):
        with open_dataset(destination.draft, dask=False) as grid:
            added = run.analyse(grid.load() if small else grid).load()
        draft_variables(added.drop_vars(grid.coords, errors="ignore"), destination, "a")
    return statistics


@contextmanager
def _start(study: Study, means: Means, store: Store) -> Iterator[Run]:
    warm_up = partial(engine.prepare, study.problem, projection=study.projection)
    with open_pool(means.scheduler, means.workers, warm_up, means.progress.notify) as pool:
        warm_up(means.progress.notify)
        yield Run(study, pool, store, means.progress)


@dataclass(frozen=True)
class Run:
    study: Study
    pool: Pool
    store: Store
    progress: Progress

    def sweep(self, packer: Packer | None = None) -> Iterator[Columns]:
        """Computes the cells that are missing, and then gives all the grid's chunks in order."""
        missing, tally = self._resume(GRID, "grid", math.prod(self.study.shape), "cell")
        chunker = Chunker(missing, orbits_per_cell(self.study), packer.blocks if packer else None)

        def finish(spans: list[range], computed: Computed) -> None:
            (parts, seconds), cells = computed, sum(map(len, spans))
            chunker.record(cells, seconds)
            for span, columns in zip(spans, parts, strict=True):
                self.store.save(GRID, span, columns)
            advance(cells)

        def tasks() -> Iterator[Task]:
            while spans := chunker.take(self.pool.workers()):
                self.pool.expect(chunker.seconds_left())
                name = f"cells {spans[0].start:,} to {spans[0].stop - 1:,} of the grid"
                name += ", and others" * (len(spans) > 1)
                offload = partial(pass_through, [self.store.writer(GRID, span) for span in spans])
                yield Task(name, chunk_call(self.study, spans, packer), partial(finish, spans), offload)
            if self.pool.workers() > 1:
                _planners(self.study)  # A core is free now, and all would wait for these imports later.

        with self.progress.phase("grid", tally) as advance:
            work_through(self.pool, tasks())
        return self.store.read(GRID)

    def analyse(self, grid: xr.Dataset) -> xr.Dataset:
        """The variables that the study's optima, boundaries and curves add."""
        stages = [stage for planner in _planners(self.study) for stage in planner(self.study, grid)]
        phases = range(GRID + 1, GRID + 1 + len(stages))
        resumed = [
            self._resume(phase, s.name, s.size, "task") for phase, s in zip(phases, stages, strict=True)
        ]
        missing = [spans for spans, _ in resumed]
        self.pool.expect(seconds_of(stages, missing))

        def finish(call: Call, columns: Columns) -> None:
            self.store.save(phases[call.stage], call.tasks, columns)
            advance(len(call.tasks))

        def tasks() -> Iterator[Task]:
            for call in plan_calls(stages, missing, self.pool.workers()):
                stage = stages[call.stage]
                name = f"task {call.tasks.start + 1} of the {stage.name}"
                yield Task(name, stage.task(*call.tasks), partial(finish, call))

        tally = Tally(sum(stage.size for stage in stages), "task", sum(tally.done for _, tally in resumed))
        with self.progress.phase(" and ".join(stage.name for stage in stages), tally) as advance:
            work_through(self.pool, tasks())
        return _merged([s.assemble(self.store.read(phase)) for phase, s in zip(phases, stages, strict=True)])

    def _resume(self, phase: int, name: str, total: int, unit: str) -> tuple[list[range], Tally]:
        saved = self.store.saved(phase)
        tally = Tally(total, unit, sum(map(len, saved)))
        if saved:
            self.progress.notify(f"{name}: resuming with {tally.done:,} of {count_text(total, unit)} saved")
        return list(gaps(saved, total)), tally


def _planners(study: Study) -> list[Callable[[Study, xr.Dataset], list[Stage]]]:
    """For each kind of stage that the study asks for, the function that plans it from the grid."""
    asked = {
        "sweep.analysis.optimum": study.optimize,
        "sweep.analysis.boundaries": study.boundaries,
        "sweep.curves": study.curves,
    }
    return [import_module(package).stages for package, table in asked.items() if table]


def _merged(datasets: list[xr.Dataset]) -> xr.Dataset:
    """The first has the last word on coordinates and attributes."""
    import xarray as xr

    return xr.merge(datasets, compat="override", join="exact", combine_attrs="override")
