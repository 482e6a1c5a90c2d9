"""From the swept grid to one task for each plane, and from their results to the variables of the curves."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import xarray as xr
from scipy import ndimage

from sweep.analysis.boundaries.screen import sampled_levels, ticks
from sweep.analysis.orbits.histories import run_resolved
from sweep.analysis.stage import Stage
from sweep.arrays import Columns, Floats
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.records import BIFURCATION_FLAGS
from sweep.bifurcations.shots import Search
from sweep.bifurcations.window import Range, Window
from sweep.curves.search import Diagram, Plane, find_curves, lattice
from sweep.curves.table import tabulate
from sweep.labels import Attractor, SpecialType
from sweep.numerics.coroutines import together
from sweep.results.metadata import attributes, axis_attributes
from sweep.study.outputs import Output
from sweep.study.study import Problem, Study

PLANES_TOGETHER = 36
"""A worker that has many planes runs them in shared batches."""

_OUTPUTS = {
    "curve_index": Output("connected curve on which the point lies"),
    **{f"curve_{name}": output for name, output in BIFURCATION_FLAGS.items()},
    "curve_stable": Output("the orbit attracts on one side of the curve"),
    "curve_unfinished": Output("the curve goes on from this end, but could not be followed"),
    "special_type": Output("type of point of codimension 2", flags=SpecialType),
}
_DIMENSIONS = {"curve": "curve_point", "special": "special_point"}
_ROUNDING = 1e-13


def stages(study: Study, grid: xr.Dataset) -> list[Stage]:
    names = tuple(axis.name for axis in study.axes)
    shape = [1 if axis.name in study.curves else len(axis.values) for axis in study.axes]
    levels = sampled_levels(study, grid)

    def task(*indices: int) -> Callable[[], Columns]:
        cells = np.transpose(np.unravel_index(indices, shape)).tolist()
        return partial(_work, study.problem, names, levels, [_plane(study, grid, cell) for cell in cells])

    # Planes that are traced together would share the resolution of their histories.
    most = 1 if study.model.delays else PLANES_TOGETHER
    return [Stage("curves", math.prod(shape), task, partial(_assemble, study), most, task_seconds=0.7)]


def _plane(study: Study, grid: xr.Dataset, cell: list[int]) -> Plane:
    names = [axis.name for axis in study.axes]
    own = {index: study.axes[index] for index in map(names.index, study.curves)}
    ranges = (
        Range(i, float(x.values.min()), float(x.values.max()), x.scale == "log") for i, x in own.items()
    )
    window = Window(tuple(float(x.values[i]) for x, i in zip(study.axes, cell, strict=True)), tuple(ranges))
    rising = {axis.name: np.argsort(axis.values) for axis in own.values()}
    levels = [
        window.line(along, np.zeros(2)).place(np.sort(axis.values)[:, None] * np.ones(len(names)))[:, 0]
        for along, axis in enumerate(own.values())
    ]
    needed = ["attractor", "period", *(f"{state}_survives" for state in study.model.states)]
    held = {name: index for name, index in zip(names, cell, strict=True) if name not in rising}
    cells = grid[needed].isel(held).load().isel(rising).transpose(*study.curves, ...)
    return Plane(window, levels, _cycling(study, window, levels, cells))


def _cycling(study: Study, window: Window, levels: list[Floats], cells: xr.Dataset) -> Floats:
    """The nodes of the lattice that cycle, and the middle of each of the largest windows that has no node."""
    places = np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1)
    points = {x.name: v for x, v in zip(study.axes, window.values(places.reshape(-1, 2)).T, strict=True)}
    counted = np.round(ticks(study.model, points, cells["period"].values.ravel())).reshape(places.shape[:2])
    cycles = (cells["attractor"].values == Attractor.LIMIT_CYCLE) & (counted != 1)
    cycles &= ~(counted > CRITERIA.longest_window)
    kinds = np.nan_to_num(counted).astype(int)
    for state in study.model.states:
        kinds = 2 * kinds + cells[f"{state}_survives"].values
    nodes = lattice(levels).reshape(-1, 2)
    nearest = tuple(np.abs(own[:, None] - nodes[:, along]).argmin(axis=0) for along, own in enumerate(levels))
    windows: list[tuple[int, tuple[int, int]]] = []
    for kind in np.unique(kinds[cycles]):
        labels, _ = ndimage.label(cycles & (kinds == kind), np.ones((3, 3)))
        others = np.setdiff1d(labels[labels > 0], labels[nearest])
        middles = (
            ndimage.maximum_position(ndimage.distance_transform_edt(labels > 0), labels, others)
            if len(others)
            else []
        )
        windows += zip(-np.bincount(labels.ravel())[others], middles, strict=True)
    largest = (places[middle] for _, middle in sorted(windows)[: CRITERIA.most_windows])
    return np.vstack(
        [nodes[cycles[nearest]], *(x.clip(CRITERIA.near_edge, 1 - CRITERIA.near_edge) for x in largest)]
    )


def _work(problem: Problem, axes: tuple[str, ...], levels: Floats, planes: list[Plane]) -> Columns:
    def of_plane(plane: Plane, diagram: Diagram) -> Search[Columns]:
        columns = yield from tabulate(plane, *diagram)
        for prefix in _DIMENSIONS:
            columns[f"{prefix}_values"] = plane.window.values(np.clip(columns.pop(f"{prefix}_place"), 0, 1))
        return columns

    def of_all(dynamics: Dynamics) -> Search[list[Columns]]:
        diagrams = yield from find_curves(problem, dynamics, planes)
        return (yield from together(map(of_plane, planes, diagrams)))

    return _joined(*run_resolved(problem, axes, levels, [of_all]))


def _joined(parts: list[Columns]) -> Columns:
    counts = np.cumsum([0, *(part["curve_index"].max(initial=-1) + 1 for part in parts)])
    parts = [part | {"curve_index": part["curve_index"] + n} for part, n in zip(parts, counts, strict=False)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _assemble(study: Study, results: Iterable[Columns]) -> xr.Dataset:
    found = _joined(list(results))
    dataset = xr.Dataset()
    for name, output in _OUTPUTS.items():
        dataset[name] = _DIMENSIONS[name.split("_")[0]], found[name], attributes(output)
    for prefix, dimension in _DIMENSIONS.items():
        for axis, values in zip(study.axes, found[f"{prefix}_values"].T, strict=True):
            dataset[f"{prefix}_{axis.name}"] = (
                dimension,
                _snapped(values, axis.values),
                axis_attributes(study.model, axis),
            )
    return dataset


def _snapped(values: Floats, grid: Floats) -> Floats:
    """A crossing of a grid line has that line's value exactly."""
    grid = np.sort(grid)
    nearest = grid[np.searchsorted((grid[1:] + grid[:-1]) / 2, values)]
    size = np.abs(nearest) + np.ptp(grid) * (grid[0] <= 0)
    return np.where(np.abs(values - nearest) <= _ROUNDING * size, nearest, values)
