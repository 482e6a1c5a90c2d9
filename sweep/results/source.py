"""Where a study can come from: TOML, a dict, or a result that carries it."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from sweep.errors import StudyError
from sweep.results.merged import check_explained, following
from sweep.results.reading import Result, as_result, check_format, is_netcdf, read_result
from sweep.study.load import load_study, parse_study, pin
from sweep.study.model_files import model_names
from sweep.study.names import canonical
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Study | xr.Dataset"


def study_of(
    source: Source,
    overrides: Mapping[str, object] | None = None,
    *,
    long_run: bool = True,
    exact: bool = True,
) -> Study:
    """The whole study, even if `source` is a selection from its result.

    Without `exact`, the study of the first part will do for a merged result whose parts are only labelled.
    """
    if is_dataset(source):
        check_format(source.attrs, "the dataset")
        source = _stored_study(as_result(source), "the dataset's study", exact)
    elif isinstance(source, str | os.PathLike) and is_netcdf(Path(source)):
        with read_result(source) as result:
            source = _stored_study(result, os.fspath(source), exact)
    elif isinstance(source, str | os.PathLike):
        _refuse_a_model_name(os.fspath(source))
    return load_study(source, overrides, long_run=long_run)


def _stored_study(result: Result, origin: str, exact: bool) -> Study:
    study = following(parse_study(result.attrs["study"], origin), result)
    if exact:
        check_explained(study, result)
    return study


def _refuse_a_model_name(name: str) -> None:
    if name in model_names() and not Path(name).is_file():
        raise StudyError(
            f"{name} is a built-in model, and not a study. Write a study for it with `sweep new {name} -o "
            f'study.toml`, or in Python give a dict such as {{"model": "{name}", "grid": {{...}}}}'
        )


def cell_of(
    source: Source,
    at: Mapping[str, float] | None = None,
    overrides: Mapping[str, object] | None = None,
    *,
    long_run: bool = True,
) -> Study:
    """The study of one cell: each axis is fixed by `at`, by a selection, or by having one value."""
    study = study_of(source, overrides, long_run=long_run)
    point = {}
    for axis in study.axes:
        values = (
            source[axis.name].values if is_dataset(source) and axis.name in source.coords else axis.values
        )
        if values.size == 1:
            point[axis.name] = float(values.item())
    cell = pin(study, point | {canonical(name): value for name, value in (at or {}).items()})
    if cell.axes:
        example = " ".join(f"--at {axis.name}={axis.values[len(axis.values) // 2]:g}" for axis in cell.axes)
        names = ", ".join(axis.name for axis in cell.axes)
        raise StudyError(f"one cell is needed, but the study sweeps {names}; choose a point, as in {example}")
    return cell


def protect_source(source: Source, output: str | os.PathLike[str]) -> None:
    """A result may replace itself, but nothing may replace the text that someone typed."""
    if isinstance(source, str | os.PathLike) and not is_netcdf(Path(source)):
        study, result = (os.path.realpath(Path(path).expanduser()) for path in (source, output))
        if study == result:
            raise StudyError(f"{os.fspath(output)} is the study itself; name another output")


def is_dataset(source: object) -> TypeGuard[xr.Dataset]:
    # Whoever holds a dataset has imported xarray already.
    return "xarray" in sys.modules and isinstance(source, sys.modules["xarray"].Dataset)
