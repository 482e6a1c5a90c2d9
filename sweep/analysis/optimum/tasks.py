"""The optima of a study as tasks, and the variables that they add."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.optimum.budgets import Found, find_optima
from sweep.analysis.optimum.objective import Feasibility, Objective
from sweep.analysis.optimum.starts import Peak, choose_starts, find_peaks
from sweep.analysis.optimum.status import Status
from sweep.analysis.optimum.trials import Optimum
from sweep.analysis.stage import Stage
from sweep.arrays import Columns
from sweep.labels import Attractor
from sweep.results.metadata import attributes, setting_attributes
from sweep.study.outputs import Output
from sweep.study.study import Study
from sweep.study.variables import also_at_optima

_MOST_CELLS_READ = 2**20
_MOST_TOGETHER = (512, 128, 4, 1)
"""Optima that share each call of the engine, by the number of controls. More would take minutes to save."""
_SECONDS = 0.01
"""A guess at an optimum over one control. Each further one costs ten times as much."""
_ENOUGH_TASKS = 256
"""Beyond this many, a task holds several optima, since each reads the grid once."""

Box = dict[str, slice]


def stages(study: Study, grid: xr.Dataset) -> list[Stage]:
    """One stage for all the optima, with those of each name spread evenly over it, as their costs differ."""
    plans = [_Plan(study, grid, name) for name in study.optimize]
    order = [(plan, index) for plan in plans for index in range(len(plan.batches))]
    order.sort(key=lambda each: each[1] / len(each[0].batches))

    def task(*indices: int) -> Callable[[], Columns]:
        chosen = (order[index] for index in indices)
        return partial(_solve, [(plan.stored, each) for plan, box in chosen for each in plan.optima(box)])

    def assemble(results: Iterable[Columns]) -> xr.Dataset:
        parts = list(results)
        return xr.Dataset({name: variable for plan in plans for name, variable in plan.variables(parts)})

    together, seconds = min(plan.together for plan in plans), max(plan.seconds for plan in plans)
    return [Stage("optima", len(order), task, assemble, together, seconds)]


class _Stored(NamedTuple):
    """A variable of the result."""

    output: Output
    column: str = ""
    """The output or control that it copies; by default it is the value."""
    unreachable: bool = False

    def of(self, found: Found) -> Any:
        trial = found.unreachable if self.unreachable else found.best
        if self.output.flags is Status:
            return found.status
        if trial is None or trial.feasibility != Feasibility.FEASIBLE:
            return {"float64": np.nan, "bool": False, "int8": Attractor.UNDECIDED}[self.output.dtype]
        return trial.output(self.column) if self.column else trial.value


def _solve(tasks: list[tuple[dict[str, _Stored], Optimum]]) -> Columns:
    columns = defaultdict(list)
    for (stored, _), found in zip(tasks, find_optima([optimum for _, optimum in tasks]), strict=True):
        for name, variable in stored.items():
            columns[name].append(variable.of(found))
    return {name: np.array(values) for name, values in columns.items()}


class _Boxes:
    """Cuts a grid into boxes of at most `most` cells, which follow one another in C order."""

    def __init__(self, sizes: dict[str, int], most: int) -> None:
        self.names, self.sizes = list(sizes), list(sizes.values())
        self.steps, self.counts = [], []
        for place, size in enumerate(self.sizes):
            count = ceil(size / max(most // prod(self.sizes[place + 1 :]), 1))
            self.steps.append(ceil(size / count))
            self.counts.append(ceil(size / self.steps[-1]))

    def __len__(self) -> int:
        return prod(self.counts)

    def __iter__(self) -> Iterator[Box]:
        return map(self.box, range(len(self)))

    def box(self, index: int) -> Box:
        places = zip(self.names, np.unravel_index(index, self.counts), self.steps, strict=True)
        return {name: slice(int(place) * step, (int(place) + 1) * step) for name, place, step in places}


class _Plan:
    def __init__(self, study: Study, grid: xr.Dataset, name: str) -> None:
        self.name, self.objective = name, Objective.of(study, name)
        measurement, asked = self.objective.measurement, self.objective.optimization
        needed = measurement.needed_for({*self.objective.names, *self.objective.labels})
        self.grid = grid[[used for used in grid.data_vars if used in needed]]
        self.others = [axis for axis in study.axes if axis.name not in (*asked.over, *asked.across)]
        rows = prod(measurement.shape)
        read = max(_MOST_CELLS_READ // rows, 1)
        inner = {control.name: len(control.values) for control in self.objective.controls}
        sizes, together = {a.name: len(a.values) for a in self.others}, _MOST_TOGETHER[: len(inner)][-1]
        most = max(min(prod(sizes.values()) // _ENOUGH_TASKS, together, read // prod(inner.values())), 1)
        self.batches, self.parts = _Boxes(sizes, most), _Boxes(inner, read)
        self.seconds = _SECONDS * most * rows * 10 ** (len(inner) - 1)
        self.together, self.stored = together // most, self._stored(study, grid.variables)

    def optima(self, index: int) -> Iterator[Optimum]:
        box = self.batches.box(index)
        meshes = np.meshgrid(*(axis.values[box[axis.name]] for axis in self.others), indexing="ij")
        others = {axis.name: mesh.ravel() for axis, mesh in zip(self.others, meshes, strict=True)}
        origin = tuple(float(control.nodes[0]) for control in self.objective.controls)
        by_part = [self._peaks(box, others, part) for part in self.parts]
        for cell, parts in enumerate(zip(*by_part, strict=True)):
            starts = choose_starts([peak for peaks in parts for peak in peaks], origin)
            yield Optimum(self.objective, {name: values[cell] for name, values in others.items()}, starts)

    def _peaks(self, box: Box, others: Columns, part: Box) -> list[list[Peak]]:
        controls, measurement = self.objective.controls, self.objective.measurement
        nodes = {control.name: control.order[part[control.name]] for control in controls}
        block = self.grid.isel(box).isel(nodes).compute().transpose(*box, *nodes, *measurement.across, ...)
        columns = {
            str(name): x.values.reshape(-1, *x.shape[len(box) :]) for name, x in block.data_vars.items()
        }
        points = {name: values.reshape(-1, *[1] * len(controls)) for name, values in others.items()}
        points |= zip(nodes, np.ix_(*(c.values[part[c.name]] for c in controls)), strict=True)
        scores = self.objective.score(measurement.reduced(columns, points), points)
        return find_peaks(scores, [c.nodes[part[c.name]] for c in controls])

    def variables(self, results: list[Columns]) -> Iterator[tuple[str, xr.Variable]]:
        asked, shape = self.objective.optimization, [len(axis.values) for axis in self.others]
        question = {"maximize": asked.maximize.text, "over": " ".join(asked.over)}
        question |= {"require": asked.require.text} if asked.require else {}
        question |= {"across": " ".join(asked.across)} if asked.across else {}
        for name, (output, column, unreachable) in self.stored.items():
            values = np.concatenate([part[name] for part in results if name in part]).astype(output.dtype)
            described = attributes(output) | (question if name == self.name else {})
            described |= {"better_than": self.name} if unreachable and not column else {}
            yield name, xr.Variable([axis.name for axis in self.others], values.reshape(shape), described)

    def _stored(self, study: Study, taken: Iterable[object]) -> dict[str, _Stored]:
        name, known = self.name, self.objective.measurement.outputs
        text = self.objective.optimization.maximize.text
        if self.objective.optimization.across:
            known = {key: output for key, output in known.items() if output.dtype == "float64"}
        settings = {c.name: setting_attributes(study.model, c.name) for c in self.objective.controls}
        controls = {key: Output(each["long_name"], each.get("units", "")) for key, each in settings.items()}
        stocks = [f"{x}_{what}" for x in study.model.states for what in ("survives", "mean", "min", "final")]
        there = controls | {k: known[k] for k in ("attractor", *stocks, *also_at_optima(study)) if k in known}
        maximised = known.get(text, Output(text))
        stored = {
            name: _Stored(Output(f"greatest {maximised.long_name}", maximised.units)),
            f"{name}_status": _Stored(Output(f"what limits {name}", dtype="int8", flags=Status)),
        }
        for key, output in there.items():
            stored[f"{name}_{key}"] = _Stored(replace(output, long_name=f"{output.long_name} at {name}"), key)
        other = {f"{name}_unreachable": ("", maximised)}
        other |= {f"{name}_unreachable_{key}": (key, output) for key, output in controls.items()}
        # Nobody asked for these, so they yield to any name of the user's.
        if self.objective.is_of_attractor and not other.keys() & {*taken, *study.optimize, *stored}:
            for label, (key, output) in other.items():
                title = f"{output.long_name} at a better optimum that the initial state does not reach"
                stored[label] = _Stored(Output(title, output.units), key, unreachable=True)
        return stored
