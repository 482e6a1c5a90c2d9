"""The optima of a study as tasks, and the variables that they add."""

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import accumulate, islice
from math import ceil, prod

import numpy as np
import xarray as xr

from sweep.analysis.optimum.budgets import VALUE, Task, find_optima
from sweep.analysis.optimum.objective import Objective
from sweep.analysis.optimum.starts import Peak, choose_starts, find_peaks
from sweep.analysis.optimum.status import Status
from sweep.analysis.stage import Stage
from sweep.arrays import Columns
from sweep.labels import Attractor
from sweep.results.metadata import attributes, setting_attributes
from sweep.study.outputs import Output, outputs
from sweep.study.study import Study

_MOST_CELLS_READ = 2**20
_OPTIMA_PER_TASK = (512, 96, 4, 1)
"""By the number of controls. The optima of a task share the fixed cost of each call of the engine."""

Box = dict[str, slice]


def stages(study: Study, grid: xr.Dataset) -> list[Stage]:
    """One stage for all the optima, so that no worker waits for the last task of each."""
    # Following a requirement takes longest, so it starts first.
    names = sorted(study.optimize, key=lambda name: study.optimize[name].require is None)
    plans = [_Plan(study, grid, name) for name in names]
    firsts = [0, *accumulate(plan.size for plan in plans)]

    def task(index: int) -> Callable[[], Columns]:
        place = bisect(firsts, index) - 1
        return plans[place].task(index - firsts[place])

    def assemble(results: Iterable[Columns]) -> xr.Dataset:
        coming = iter(results)
        parts = {plan.name: plan.assemble(islice(coming, plan.size)) for plan in plans}
        return xr.Dataset({name: values for own in study.optimize for name, values in parts[own].items()})

    return [Stage("optima", firsts[-1], task, assemble)] if plans else []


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
        self.grid = grid[
            [used for used in grid.data_vars if used in {*self.objective.names, *self.objective.labels}]
        ]
        self.others = [axis for axis in study.axes if axis.name not in self.objective.optimization.over]
        inner = {control.name: len(control.values) for control in self.objective.controls}
        most = _OPTIMA_PER_TASK[min(len(inner), len(_OPTIMA_PER_TASK)) - 1]
        most = min(most, _MOST_CELLS_READ // prod(inner.values()))
        self.batches = _Boxes({axis.name: len(axis.values) for axis in self.others}, most)
        self.parts = _Boxes(inner, _MOST_CELLS_READ)
        self.size = len(self.batches)

    def task(self, index: int) -> Callable[[], Columns]:
        box = self.batches.box(index)
        meshes = np.meshgrid(*(axis.values[box[axis.name]] for axis in self.others), indexing="ij")
        others = {axis.name: mesh.ravel() for axis, mesh in zip(self.others, meshes, strict=True)}
        by_part = [self._peaks(box, others, part) for part in self.parts]
        starts = [
            choose_starts([peak for peaks in cell for peak in peaks]) for cell in zip(*by_part, strict=True)
        ]
        return partial(find_optima, Task(self.objective, others, starts))

    def _peaks(self, box: Box, others: Columns, part: Box) -> list[list[Peak]]:
        controls = self.objective.controls
        nodes = {control.name: control.order[part[control.name]] for control in controls}
        block = self.grid.isel(box).isel(nodes).compute().transpose(*box, *nodes)
        shape = (-1, *map(len, nodes.values()))
        columns = {str(name): variable.values.reshape(shape) for name, variable in block.data_vars.items()}
        points = {name: values.reshape(-1, *[1] * len(controls)) for name, values in others.items()}
        points |= zip(nodes, np.ix_(*(c.values[part[c.name]] for c in controls)), strict=True)
        return find_peaks(self.objective.score(columns, points), tuple(rows.start for rows in part.values()))

    def assemble(self, results: Iterable[Columns]) -> xr.Dataset:
        described = self._described()
        kept = [{name: columns[name] for name in described} for columns in results]
        shape = [len(axis.values) for axis in self.others]
        joined = {name: np.concatenate([part[name] for part in kept]).reshape(shape) for name in described}
        missing = np.isnan(joined[VALUE])
        variables = {}
        for name, output in described.items():
            blank = {"float64": np.nan, "bool": False, "int8": Attractor.UNDECIDED}[output.dtype]
            values = joined[name] if name == "status" else np.where(missing, blank, joined[name])
            label = self.name if name == VALUE else f"{self.name}_{name}"
            variables[label] = (
                [a.name for a in self.others],
                values.astype(output.dtype),
                attributes(output),
            )
        optimization = self.objective.optimization
        variables[self.name][2].update(maximize=optimization.maximize.text, over=" ".join(optimization.over))
        if optimization.require:
            variables[self.name][2].update(require=optimization.require.text)
        return xr.Dataset(variables)

    def _described(self) -> dict[str, Output]:
        """What is stored, by its name in a task's result."""
        model, text = self.objective.problem.model, self.objective.optimization.maximize.text
        known = outputs(self.objective.problem)
        there = {}
        for control in self.objective.controls:
            setting = setting_attributes(model, control.name)
            there[control.name] = Output(setting["long_name"], setting.get("units", ""))
        stocks = [
            f"{state}_{what}" for state in model.states for what in ("survives", "mean", "min", "final")
        ]
        there |= {name: known[name] for name in ("attractor", *stocks) if name in known}
        maximised = known.get(text, Output(text))
        return {
            VALUE: Output(f"greatest {maximised.long_name}", maximised.units),
            "status": Output(f"what limits {self.name}", dtype="int8", flags=Status),
            **{
                name: Output(f"{o.long_name} at {self.name}", o.units, o.dtype, o.flags)
                for name, o in there.items()
            },
        }
