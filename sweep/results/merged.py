"""The study of a dataset that was put together from several results.

`xarray.concat` and `open_mfdataset` keep the stored study of the first part alone. The coordinates say what
the whole covers, so the study follows them where it can, and is refused where it cannot.
"""

from dataclasses import replace

import numpy as np

from sweep.errors import StudyError
from sweep.results.reading import Result
from sweep.study.load import load_study
from sweep.study.quantities import quantities
from sweep.study.study import Axis, Study

_NOT_SETTINGS = ("quantile",)
"""A selection along these leaves a coordinate that says nothing of the study."""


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
    labels = [name for name in result.coords if not result.variables[name].dims and name not in known]
    for name in (*labels, *(dim for dim in result.variables["stop_reason"].dims if dim not in explained)):
        raise _refusal(
            f"{name!r} is no coordinate that holds values of a parameter",
            f"concatenate along the parameter that differs, or if none does, drop {name!r}",
        )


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
