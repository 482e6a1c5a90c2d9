"""From the swept grid to tasks, and from their results to the variables on the dimension `boundary`."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from sweep.analysis.boundaries.branch import End
from sweep.analysis.boundaries.hidden_hopf import Oscillation, hidden_boundaries
from sweep.analysis.boundaries.locate import Locator
from sweep.analysis.boundaries.questions import run, together
from sweep.analysis.boundaries.screen import Pairs, Runs, sampled_levels, screen
from sweep.analysis.boundaries.segment import Segment
from sweep.analysis.boundaries.sides import Boundary
from sweep.analysis.orbits.histories import run_resolved
from sweep.analysis.orbits.sample import Fate
from sweep.analysis.orbits.sampling import PERIODIC
from sweep.analysis.stage import Stage
from sweep.arrays import Columns, Floats, Ints
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.records import BIFURCATION_FLAGS
from sweep.bifurcations.shots import Search
from sweep.labels import Attractor, BoundaryType
from sweep.numerics.batches import take
from sweep.results.metadata import attributes, setting_attributes
from sweep.study.outputs import Output
from sweep.study.study import Problem, Study

DIMENSION = "boundary"
CHANGES_PER_TASK = 4
CHECKS_PER_TASK = 32
"""A pair of one regime, or a run of oscillations, is mostly cleared in a few Newton steps."""
TASKS_TOGETHER = 160
"""Tasks are small so that many workers have some, and a worker that has many runs them in shared batches."""

_Job = tuple[Segment, Callable[[Dynamics], Search[list[Boundary]]]]


def stages(study: Study, grid: xr.Dataset) -> list[Stage]:
    pairs, runs = screen(study, grid)
    # An engine call lasts as long as its slowest cell, so a task takes pairs that are alike and close by.
    order = np.lexsort([pairs.cells[0], *np.sort(pairs.regimes, axis=0)])
    changes = np.not_equal(*pairs.regimes[:, order])
    batches: list[Callable[[], Iterator[_Job]]] = [
        partial(_between, study, pairs, chosen)
        for chosen in (*_cut(order[changes], CHANGES_PER_TASK), *_cut(order[~changes], CHECKS_PER_TASK))
    ]
    batches += [partial(_inside, study, runs, x) for x in _cut(np.arange(len(runs.along)), CHECKS_PER_TASK)]
    names = tuple(axis.name for axis in study.axes)
    levels = sampled_levels(study, grid)

    def task(*indices: int) -> Callable[[], Columns]:
        return partial(_work, study.problem, names, levels, [job for i in indices for job in batches[i]()])

    assemble = partial(_assemble, study)
    return [Stage("boundaries", len(batches), task, assemble, TASKS_TOGETHER, task_seconds=0.02)]


def _cut(indices: Ints, most: int) -> list[Ints]:
    return np.array_split(indices, math.ceil(len(indices) / most)) if len(indices) else []


def _between(study: Study, pairs: Pairs, chosen: Ints) -> Iterator[_Job]:
    pairs = take(pairs, chosen)
    spans = [(float(axis.values.min()), float(axis.values.max())) for axis in study.axes]
    fields = pairs.along.tolist(), pairs.attractors.T.tolist(), pairs.regimes.T.tolist()
    for (low, high), along, labels, regimes in zip(_points(study, pairs.cells), *fields, strict=True):
        axis = study.axes[along]
        log, moves_start = axis.scale == "log", axis.name not in study.model.parameters
        segment = Segment(tuple(low), along, low[along], high[along], spans[along], log, moves_start)
        # The grid says all there is to know of a cell that has no orbit to follow.
        fates = (None if labels[t] in PERIODIC else Fate(t, regimes[t], Attractor(labels[t])) for t in (0, 1))
        yield segment, partial(_locate, segment, study.problem, tuple(fates))


def _locate(
    segment: Segment, problem: Problem, fates: tuple[Fate | None, ...], dynamics: Dynamics
) -> Search[list[Boundary]]:
    return Locator(dynamics, segment, problem).locate(*fates)


def _inside(study: Study, runs: Runs, chosen: Ints) -> Iterator[_Job]:
    runs = take(runs, chosen)
    rows = _points(study, runs.cells), runs.along.tolist(), np.moveaxis(runs.levels, -1, 0)
    for (before, middle, after), along, levels in zip(*rows, strict=True):
        span, log = (before[along], after[along]), study.axes[along].scale == "log"
        segment = Segment(tuple(middle), along, *span, span, log)
        around = Oscillation(segment.place(middle[along]), *levels)
        yield segment, partial(hidden_boundaries, segment=segment, around=around)


def _points(study: Study, cells: Ints) -> list[list[list[float]]]:
    """By job, by cell of the job, and by axis."""
    indices = np.unravel_index(cells, study.shape)
    values = np.array([axis.values[index] for axis, index in zip(study.axes, indices, strict=True)])
    points: list[list[list[float]]] = values.T.tolist()
    return points


def _work(problem: Problem, axes: tuple[str, ...], levels: Floats, jobs: list[_Job]) -> Columns:
    searches = [search for _, search in jobs]
    results = run_resolved(
        problem, axes, levels, searches, lambda dynamics, x: run(problem, dynamics, together(x))
    )
    found = [(job[0], each) for job, boundaries in zip(jobs, results, strict=True) for each in boundaries]
    return _columns(found, len(axes))


def _columns(found: list[tuple[Segment, Boundary]], axes: int) -> Columns:
    ends = [(segment, each.end) for segment, each in found]
    return {
        "point": np.array([segment.point(end.t) for segment, end in ends]).reshape(-1, axes),
        "along": np.array([segment.axis for segment, _ in ends], dtype=np.int8),
        **{name: np.array([getattr(end, name) for _, end in ends], np.int8) for name in End._fields[2:]},
        "reached": np.array([each.reached for _, each in found], dtype=bool),
        "uncertainty": np.array([segment.width(end.t, end.uncertainty) for segment, end in ends]),
        "slack": np.array([segment.width(end.t, segment.slack(*end[:2])) for segment, end in ends]),
    }


def _assemble(study: Study, results: Iterable[Columns]) -> xr.Dataset:
    parts = [_columns([], len(study.axes)), *results]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    kept = _distinct(found)
    names = [axis.name for axis in study.axes]
    searched = {
        "long_name": "axis along which the boundary was located",
        "flag_values": np.arange(len(names), dtype=np.int8),
        "flag_meanings": " ".join(names),
    }
    variables = {
        "type": (found["kind"], attributes(Output("type of boundary", flags=BoundaryType))),
        **{name: (found[name], attributes(BIFURCATION_FLAGS[name])) for name in ("orbit", "criticality")},
        "along": (found["along"], searched),
        "reached": (found["reached"], {"long_name": "the fate of the initial state changes here"}),
        "uncertainty": (found["uncertainty"], {"long_name": "estimated error along the axis searched"}),
    }
    for name, values in zip(names, found["point"].T, strict=True):
        variables[name] = values, setting_attributes(study.model, name)
    stored = {f"{DIMENSION}_{name}": (DIMENSION, x[kept], attrs) for name, (x, attrs) in variables.items()}
    return xr.Dataset(stored)


def _distinct(found: Columns) -> Ints:
    """The boundaries in order, line by line, each once.

    One that lies on a cell is found from both sides of it, and may be recognised from only one.
    """
    searched = np.arange(found["point"].shape[1]) == found["along"][:, None]
    values, lines = found["point"][searched], np.where(searched, 0.0, found["point"])
    kinds, slacks = found["kind"], found["slack"]

    def is_repeat(a: int, b: int) -> bool:
        in_line = found["along"][a] == found["along"][b] and np.array_equal(lines[a], lines[b])
        agree = kinds[a] == kinds[b] or BoundaryType.UNKNOWN in (kinds[a], kinds[b])
        return bool(in_line and agree and abs(values[a] - values[b]) <= slacks[a] + slacks[b])

    def doubt(index: int) -> tuple[bool, bool, float]:
        return kinds[index] == BoundaryType.UNKNOWN, not found["reached"][index], slacks[index]

    kept: list[int] = []
    for index in np.lexsort([values, *lines.T[::-1], found["along"]]).tolist():
        if kept and is_repeat(kept[-1], index):
            kept[-1] = min(kept[-1], index, key=doubt)
        else:
            kept.append(index)
    return np.array(kept, dtype=np.int64)
