"""The study of a dataset that was put together from several results.

`xarray.concat` and `open_mfdataset` keep the stored study of the first part alone. The coordinates say what
the whole covers, so the study follows them where it can, and is refused where it cannot.
"""

import math
import warnings
from dataclasses import replace

import numpy as np

from sweep.arrays import Columns, Floats
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.results.reading import Result
from sweep.study.load import load_study
from sweep.study.quantities import quantities
from sweep.study.study import Axis, Study

_NOT_SETTINGS = ("quantile",)
"""A selection along these leaves a coordinate that says nothing of the study."""
_SAMPLED_CELLS = 16
"""One batch of lanes, so they take no longer than the slowest of them."""
_AGREEMENT, _ROUNDING = 1e-3, 1e-6
"""Relative and absolute: another version or processor gives a regular cell's values more closely."""


def following(study: Study, result: Result) -> Study:
    """With the values that the coordinates give. A selection from the study's own grid leaves it whole."""
    axes, settings = {axis.name: axis for axis in study.axes}, quantities(study.model)
    columns = _table_columns(study, result)
    changes: dict[str, object] = {}
    for name in result.coords:
        if name not in settings or name in columns:
            continue
        dims, values = result.variables[name].dims, np.asarray(result.variables[name].values[...])
        if name in axes and (_is_within(values, axes[name]) or "stop_reason" not in result.variables):
            continue
        if dims == (name,) or (name in axes and not dims):
            scale = axes[name].scale if name in axes else "linear"
            changes[name] = {"values": values.ravel().tolist(), "scale": scale}
        elif len(np.unique(values)) == 1:
            changes[name] = values.flat[0].item()
        else:
            raise _refusal(f"{name} varies along {', '.join(dims)}", "select one value of it")
    if not changes:
        return study
    followed = load_study(study, changes, long_run=False)
    grid = result.variables.get("stop_reason")
    order = {name: place for place, name in enumerate(grid.dims if grid else ())}
    return replace(followed, axes=tuple(sorted(followed.axes, key=lambda axis: order.get(axis.name, -1))))


def check_explained(study: Study, result: Result) -> None:
    """Refuses a grid whose parts are told apart by something that the study does not know."""
    if "stop_reason" not in result.variables:
        return
    known = {*quantities(study.model), *(axis.name for axis in study.axes), *_NOT_SETTINGS}
    explained = {axis.name for axis in study.axes}
    for name in known.intersection(result.coords):
        explained.update(result.variables[name].dims)
    for dim in result.variables["stop_reason"].dims:
        if dim not in explained:
            raise _refusal(
                f"{dim!r} is no coordinate that holds values of a parameter",
                f"concatenate along the parameter that differs, or if none does, drop {dim!r}",
            )
    if labels := [name for name in result.coords if not result.variables[name].dims and name not in known]:
        _check_reproduced(study, result, labels[0])


def _check_reproduced(study: Study, result: Result, label: str) -> None:
    """A label is the user's own, or else what is left of picking one part. Only the values can tell which."""
    stored, again = _recomputed_sample(study, result)
    if len(stored.get("stop_reason", ())) and all(
        np.array_equal(stored[name], again[name], equal_nan=True) for name in stored
    ):
        return
    # Rounding alone can change an aperiodic orbit, and whether a cell is decided.
    regular = np.maximum(stored.get("attractor", 0), again.get("attractor", 0)) <= Attractor.LIMIT_CYCLE
    for name, values in stored.items():
        size = np.abs(values[np.isfinite(values)]).max(initial=0)
        with np.errstate(invalid="ignore"):
            differs = np.abs(values - again[name]) > _AGREEMENT * size + _ROUNDING
        if (regular & differs).any():
            raise _refusal(
                f"it is labelled {label!r}, and that study does not give its {name}",
                f"concatenate along the parameter that differs, or if none does, drop {label!r}",
            )
    warnings.warn(
        f"the dataset's stored study is used. That is wrong if {label!r} picks a later part of a merged "
        f"result, which its values do not rule out; drop {label!r} if it is only a label",
        stacklevel=2,
    )


def _recomputed_sample(study: Study, result: Result) -> tuple[Columns, Columns]:
    """Cells from all over the grid, as stored and as the study gives them; none if an axis was dropped."""
    from sweep import engine

    grid = result.variables["stop_reason"]
    count = math.prod(grid.values.shape)
    if not count or any(axis.name not in result.coords for axis in study.axes):
        return {}, {}
    picked = np.random.default_rng(0).choice(count, min(count, _SAMPLED_CELLS), replace=False)
    cells = [dict(zip(grid.dims, np.unravel_index(cell, grid.values.shape), strict=True)) for cell in picked]

    def sampled(name: str) -> Floats:
        dims, values, _ = result.variables[name]
        return np.array([values[tuple(cell[dim] for dim in dims)] for cell in cells], float)

    again = engine.evaluate(study.problem, {axis.name: sampled(axis.name) for axis in study.axes})
    names = [name for name in again if name in result.variables and result.variables[name].dims == grid.dims]
    stored = {name: sampled(name) for name in names}
    # A cell that the user has masked says nothing.
    kept = ~np.isnan(stored["stop_reason"])
    return {name: stored[name][kept] for name in names}, {name: again[name][kept] for name in names}


def _is_within(values: np.ndarray, axis: Axis) -> bool:
    return values.dtype.kind in "iuf" and bool(np.isin(values, axis.values).all())


def _table_columns(study: Study, result: Result) -> set[str]:
    """Their names, once it is certain that they hold rows of the study's own tables."""
    for axis, sets in study.model.parameter_sets.items():
        if axis not in result.coords:
            continue
        rows = np.asarray(result.variables[axis].values[...])
        if not np.isin(rows, np.arange(len(sets))).all() or any(
            not np.array_equal(np.asarray(result.variables[name].values[...]), column)
            for name, column in sets.at(rows).items()
            if name in result.coords
        ):
            raise _refusal(f"{axis} has rows that are not in its table", "join the tables in one study")
    return {name for sets in study.model.parameter_sets.values() for name in sets.columns}


def _refusal(cause: str, advice: str) -> StudyError:
    return StudyError(
        f"the dataset may be merged from several results, and stores the study of the first alone: {cause}. "
        f"Use the result of one run, or {advice}"
    )
