"""The commands as Python functions. Each imports what it needs, so that no call pays for another."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, overload

if TYPE_CHECKING:
    import xarray as xr

    from sweep.results.source import Source
    from sweep.running.estimate import Estimate
    from sweep.running.pool import Scheduler


def run(
    study: Source,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    *,
    scheduler: Scheduler = "threads",
    overrides: Mapping[str, object] | None = None,
    force: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """Sweeps a study: a TOML file, a dict of the same form, or an earlier result to repeat.

    Args:
        output: A NetCDF file to write. With it, memory is bounded, an interrupted run resumes, and a
            result above 64 MiB comes back lazy. Without it, nothing is saved.
        workers: The number of threads or processes; by default, the cores that this process may use.
        scheduler: `"threads"`, `"processes"`, a dask scheduler's address or file, a `Client` or a cluster.
        overrides: Changes to the study, such as `{"K": 500, "solver.tolerance": 1e-10}`.
        force: Replace `output` if it exists.
        progress: Report on standard error; by default, only on a terminal or in a notebook.
    """
    from sweep.results.source import protect_source, study_of
    from sweep.running.progress import reporter
    from sweep.running.runner import Means, run_in_memory, run_to_file
    from sweep.running.space import ALWAYS_FITS_IN_MEMORY

    checked, means = study_of(study, overrides), Means(scheduler, workers, reporter(progress))
    if output is None:
        return run_in_memory(checked, means)
    protect_source(study, output)
    result = open(run_to_file(checked, means, output, force))
    if result.nbytes <= ALWAYS_FITS_IN_MEMORY:
        result.load().close()
    return result


def simulate(
    study: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    at: Mapping[str, float] | None = None,
    until: float | None = None,
    overrides: Mapping[str, object] | None = None,
    force: bool = False,
) -> xr.Dataset:
    """The trajectory of one cell, along the dimension `time`, which repeats at each pulse.

    Args:
        study: A study, a result, or a selection from one such as `result.sel(E1=2, E2=0.5)`.
        output: A NetCDF file to write.
        at: A value for each axis that is not yet fixed. It need not lie on the grid.
        until: The end time, or the number of steps of a map; by default, long enough to show the attractor.
    """
    from sweep.results.destination import check_output
    from sweep.results.metadata import provenance
    from sweep.results.netcdf import write_dataset
    from sweep.results.source import cell_of, protect_source

    cell = cell_of(study, at, overrides)
    if output is not None:
        protect_source(study, output)
        check_output(output, force)
    from sweep.analysis import simulation

    trajectory = simulation.simulate(cell, until).assign_attrs(provenance(cell))
    if output is not None:
        write_dataset(trajectory, output, force)
    return trajectory


def equilibria(
    study: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    along: str | None = None,
    at: Mapping[str, float] | None = None,
    overrides: Mapping[str, object] | None = None,
    force: bool = False,
) -> xr.Dataset:
    """Every equilibrium, stable or not, with its eigenvalues and type; along an axis, its bifurcations too.

    Args:
        study: A study, a result, or a selection from one such as `result.sel(E1=2)`.
        output: A NetCDF file to write.
        along: The axis along which to trace them; by default, the one that is not fixed, if there is one.
        at: A value for each other axis. It need not lie on the grid.
    """
    from sweep.analysis.equilibria import equilibria
    from sweep.results.destination import check_output
    from sweep.results.netcdf import write_dataset
    from sweep.results.source import protect_source

    if output is not None:
        protect_source(study, output)
        check_output(output, force)
    found = equilibria(study, along, at=at, overrides=overrides)
    if output is not None:
        write_dataset(found, output, force)
    return found


def open(path: str | os.PathLike[str]) -> xr.Dataset:
    """A result file as a lazy, dask-backed dataset.

    Select by regime name with `result.sweep.where("limit_cycle")`, `.sweep.mask(...)` and `.sweep.shares()`.
    """
    import sweep.results.dataset  # noqa: F401 (registers the accessor)
    from sweep.results.reading import open_dataset

    return open_dataset(path)


def check(
    study: Source, *, workers: int | None = None, overrides: Mapping[str, object] | None = None
) -> Estimate:
    """Validates a study, and estimates its time and disk space from a sample of its cells."""
    from sweep.results.source import study_of
    from sweep.running.estimate import estimate
    from sweep.running.pool import worker_count
    from sweep.running.progress import reporter

    return estimate(study_of(study, overrides), worker_count(workers), reporter(None).notify)


def info(result: str | os.PathLike[str] | xr.Dataset) -> str:
    """The summary that `sweep run` ends with: regimes, best yield, optima and boundaries."""
    from sweep.results.reading import as_result, check_format, read_result
    from sweep.results.summary import summary

    if isinstance(result, str | os.PathLike):
        with read_result(result) as contents:
            return summary(contents)
    check_format(result.attrs, "the dataset")
    return summary(as_result(result))


@overload
def models() -> dict[str, str]: ...
@overload
def models(name: str) -> str: ...
def models(name: str | None = None) -> dict[str, str] | str:
    """The built-in models' descriptions by name; or one model's equations and defaults, as text."""
    from sweep.results.description import describe_model
    from sweep.study.catalogue import builtin_model, model_names

    if name is None:
        return {each: builtin_model(each).description for each in model_names()}
    return describe_model(builtin_model(name))


def new(
    model: str | os.PathLike[str], output: str | os.PathLike[str] | None = None, *, force: bool = False
) -> str:
    """The text of a commented starter study for a built-in model or a model file; `output` saves it too."""
    from sweep.results.destination import claim, writing
    from sweep.results.source import protect_source
    from sweep.study.catalogue import starter_study

    if output is None:
        return starter_study(model)
    text = starter_study(model, folder=Path(output).parent)
    protect_source(model, output)
    with claim(output, force) as destination, writing(destination.path):
        destination.draft.write_text(text, encoding="utf-8")
        destination.publish()
    return text
