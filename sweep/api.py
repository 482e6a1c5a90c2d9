"""The commands as Python functions. Each imports what it needs, so that no call pays for another."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, overload

from sweep.docstrings import documented
from sweep.terminal import Text

if TYPE_CHECKING:
    import xarray as xr

    from sweep.results.source import Source
    from sweep.running.estimate import Estimate
    from sweep.running.pool import Scheduler

Output = str | os.PathLike[str] | None
Overrides = Mapping[str, object] | None


@documented
def run(
    study: Source,
    output: Output = None,
    workers: int | None = None,
    *,
    scheduler: Scheduler = "auto",
    overrides: Overrides = None,
    force: bool = False,
    progress: bool | Callable[[str], object] | None = None,
) -> xr.Dataset:
    """Sweep a study: find the long-run regime and yield of every cell of its grid.

    Parameters
    ----------
    {study}
    output : str or path, optional
        A file to write: NetCDF, or a table if it ends in `.csv` or `.tsv`. With it, memory is bounded and an
        interrupted run resumes. Without it, nothing is saved.
    {workers}
    scheduler : str, dask Client or cluster, default "auto"
        `"auto"` starts on threads and moves a long run to processes. Or `"threads"`, `"processes"`, or a
        dask scheduler: its address or file, a `Client` or a cluster.
    {overrides}
    {force}
    progress : bool or callable, optional
        Report on standard error; by default, only on a terminal or in a notebook.
        A function is given each line of the report instead, and may raise to end the run.

    Returns
    -------
    xarray.Dataset
        The result, with a dimension for each axis. A saved result above 64 MiB comes back lazy.

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30]}})
    >>> result["total_yield"].values.round(3).tolist()
    [10.0, 20.0, 0.0]
    """
    from sweep.results.source import protect_source, study_of
    from sweep.running.progress import reporter
    from sweep.running.runner import Means, run_in_memory, run_to_file

    checked, means = study_of(study, overrides), Means(scheduler, workers, reporter(progress))
    if output is None:
        return run_in_memory(checked, means)
    protect_source(study, output)
    with run_to_file(checked, means, output, force) as written:
        return written.dataset()


@documented
def simulate(
    study: Source,
    output: Output = None,
    *,
    at: Mapping[str, float] | None = None,
    until: float | None = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Compute the trajectory of one cell.

    Parameters
    ----------
    {study}
    {output}
    at : dict, optional
        A value for each axis that a selection such as `result.sel(E1=2)` has not fixed.
        It need not lie on the grid.
    until : float, optional
        The end time, or the number of steps of a map; by default, long enough to show the attractor.
    {overrides}
    {force}

    Returns
    -------
    xarray.Dataset
        Each state along `time`. A pulse is two points at one time: just before it, and just after.

    Examples
    --------
    >>> course = sweep.simulate({"model": "logistic_quota"}, at={"h": 16}, until=500)
    >>> round(course["x"][-1].item())
    800
    """
    from sweep.results.metadata import provenance
    from sweep.results.source import cell_of

    cell = cell_of(study, at, overrides, long_run=False)

    def trajectory() -> xr.Dataset:
        from sweep.analysis import simulation

        return simulation.simulate(cell, until).assign_attrs(provenance(cell))

    return _saved(trajectory, study, output, force)


@documented
def equilibria(
    study: Source,
    output: Output = None,
    *,
    along: str | None = None,
    at: Mapping[str, float] | None = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Find every equilibrium, stable or not; along an axis, the bifurcations too.

    Parameters
    ----------
    {study}
    {output}
    along : str, optional
        The axis along which to trace them; by default, the one that is not fixed, if there is one.
    at : dict, optional
        A value for each other axis that a selection has not fixed. It need not lie on the grid.
    {overrides}
    {force}

    Returns
    -------
    xarray.Dataset
        The states, type and eigenvalues along `equilibrium`, and the places along `bifurcation`.

    Examples
    --------
    >>> found = sweep.equilibria({"model": "logistic_quota", "grid": {"h": [10, 30]}})
    >>> found["bifurcation_h"].values.round(4).tolist()
    [25.0]
    """
    from sweep.analysis.equilibria import equilibria

    return _saved(lambda: equilibria(study, along, at=at, overrides=overrides), study, output, force)


@documented
def policy(
    study: Source,
    output: Output = None,
    *,
    at: Mapping[str, float] | None = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Find the open-access, golden-rule, MEY and MSY equilibria of a model with `[economics]`.

    With `[policy] horizon`, the result also has the optimal path, which needs the extra `control`.

    Parameters
    ----------
    {study}
    {output}
    at : dict, optional
        Values at which to fix axes or parameters. A control that is named is no longer chosen.
    {overrides}
    {force}

    Returns
    -------
    xarray.Dataset
        The equilibria along `solution`, for each cell of the study's axes other than the controls.

    Examples
    --------
    >>> points = sweep.policy({"model": "logistic_effort"})
    >>> round(points["total_yield"].max().item())  # the MSY, rK/4
    78125
    """
    from sweep.economics.policy import for_policy, solve_policy
    from sweep.results.source import study_of

    prepared = for_policy(study_of(study, overrides, long_run=False), at or {})
    return _saved(lambda: solve_policy(prepared), study, output, force)


@documented
def fit(
    study: Source,
    output: Output = None,
    *,
    draws: Output = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Estimate parameters from catches and indices of abundance, as the study's `[fit]` says.

    This is an observation-error fit, and not a state-space assessment: the stock follows the model exactly.

    Parameters
    ----------
    {study}
    {output}
    draws : str or path, optional
        A CSV file for parameter sets that carry the fit's uncertainty, each starting after the last catch.
    {overrides}
    force : bool, default False
        Replace `output` and `draws` if they exist.

    Returns
    -------
    xarray.Dataset
        Each estimate with its 95% profile interval, the fitted series, and the draws.

    Warns
    -----
    UserWarning
        If an estimate lies on one of its bounds.

    Examples
    --------
    >>> data = {"year": range(6), "catch": [90, 150, 160, 60, 40, 40], "cpue": [10, 9.2, 8, 7.1, 7.2, 7.9]}
    >>> table = {"data": data, "inputs": {"h": "catch"}, "indices": {"cpue": "x"}}
    >>> result = sweep.fit({"model": "logistic_quota", "fit": table | {"estimate": {"r": [0.1, 1]}}})
    >>> [round(result[name].item(), 2) for name in ("r_lower", "r", "r_upper")]
    [0.33, 0.39, 0.47]
    """
    from sweep.fitting.dataset import for_fit, solve_fit
    from sweep.fitting.report import cautions, check_outputs, write_draws
    from sweep.results.source import study_of

    prepared = for_fit(study_of(study, overrides, long_run=False))
    check_outputs(study, output, draws, force)
    result = _saved(lambda: solve_fit(prepared), study, output, force)
    if draws is not None:
        write_draws(result, draws, force)
    for caution in cautions(result):
        warnings.warn(caution, stacklevel=2)
    return result


def open(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result file, without reading its values.

    Parameters
    ----------
    path : str or path
        A file written by any command.

    Returns
    -------
    xarray.Dataset
        Lazy and backed by dask. Its `.sweep` accessor selects by regime.

    Examples
    --------
    >>> _ = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30]}}, "quota.nc")
    >>> with sweep.open("quota.nc") as result:
    ...     round(float(result["total_yield"].max()), 3)
    20.0
    """
    import sweep.results.dataset  # noqa: F401 (registers the accessor)
    from sweep.results.reading import open_dataset

    return open_dataset(path)


@documented
def check(study: Source, *, workers: int | None = None, overrides: Overrides = None) -> Estimate:
    """Validate a study, and estimate its time and disk space from a sample of its cells.

    Parameters
    ----------
    {study}
    {workers}
    {overrides}

    Returns
    -------
    Estimate
        With `cells`, `sampled`, `workers`, `seconds`, `file_bytes`, `disk_bytes` and the share `undecided`.

    Examples
    --------
    >>> estimate = sweep.check({"model": "logistic_quota", "grid": {"h": [10, 20, 30]}})
    >>> estimate.cells, estimate.undecided
    (3, 0.0)
    """
    from sweep.results.source import study_of
    from sweep.running.estimate import estimate
    from sweep.running.progress import reporter
    from sweep.running.resources import worker_count

    return estimate(study_of(study, overrides), worker_count(workers), reporter(None).notify)


def info(result: str | os.PathLike[str] | xr.Dataset) -> str:
    """Summarise a result, as `sweep run` does when it ends.

    Parameters
    ----------
    result : str, path or xarray.Dataset
        A result, or its file.

    Returns
    -------
    str
        The regimes, the best yield, the optima and the boundaries.

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30]}})
    >>> print(sweep.info(result))
    logistic_quota: 3 cells...
    """
    from sweep.results.reading import as_result, check_format, read_result
    from sweep.results.summary import summary

    if isinstance(result, str | os.PathLike):
        with read_result(result) as contents:
            return Text(summary(contents))
    check_format(result.attrs, "the dataset")
    return Text(summary(as_result(result)))


@documented
def export(
    result: str | os.PathLike[str] | xr.Dataset, output: str | os.PathLike[str], *, force: bool = False
) -> list[Path]:
    """Write a result as a table, with one row for each cell and regimes by name.

    Parameters
    ----------
    result : str, path or xarray.Dataset
        A result, a selection from one, or its file. It may be larger than memory.
    output : str or path
        A file that ends in `.csv` or `.tsv`.
    {force}

    Returns
    -------
    list of Path
        `output`, and the file of each further table, such as that of the boundaries.

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 30]}})
    >>> (table,) = sweep.export(result, "quota.csv")
    >>> [row.split(",")[:2] for row in table.read_text().splitlines()]
    [['h', 'regime'], ['10.0', 'equilibrium'], ['30.0', 'extinction']]
    """
    from sweep.results.output import write_tables
    from sweep.results.reading import check_format, open_dataset

    if isinstance(result, str | os.PathLike):
        with open_dataset(result, dask=False) as dataset:
            return write_tables(dataset, output, force)
    check_format(result.attrs, "the dataset")
    return write_tables(result, output, force)


@overload
def models() -> dict[str, str]: ...
@overload
def models(name: str) -> str: ...
def models(name: str | None = None) -> dict[str, str] | str:
    """List the built-in models, or describe one.

    Parameters
    ----------
    name : str, optional
        The model to describe.

    Returns
    -------
    dict or str
        The description of each model by its name; or the equations and defaults of the one named.

    Examples
    --------
    >>> "holling2" in sweep.models()
    True
    >>> print(sweep.models("logistic_quota"))
    logistic_quota...dx/dt = ...
    """
    from sweep.results.description import describe_model
    from sweep.study.catalogue import builtin_model, model_names

    if name is None:
        return {each: builtin_model(each).description for each in model_names()}
    return Text(describe_model(builtin_model(name)))


@documented
def new(model: str | os.PathLike[str], output: Output = None, *, force: bool = False) -> str:
    """Write a commented starter study for a model.

    Parameters
    ----------
    model : str or path
        The name of a built-in model, or a model file.
    output : str or path, optional
        A TOML file to save it in.
    {force}

    Returns
    -------
    str
        The text of the study.

    Examples
    --------
    >>> text = sweep.new("holling2", "prey.toml")
    >>> 'model = "holling2"' in text
    True
    """
    from sweep.results.destination import claim, writing
    from sweep.results.source import protect_source
    from sweep.study.catalogue import starter_study

    if output is None:
        return Text(starter_study(model))
    text = starter_study(model, folder=Path(output).parent)
    protect_source(model, output)
    with claim(output, force) as destination, writing(destination.path):
        destination.draft.write_text(text, encoding="utf-8")
        destination.publish()
    return Text(text)


def _saved(compute: Callable[[], xr.Dataset], source: Source, output: Output, force: bool) -> xr.Dataset:
    """An output that cannot be written is refused before any work is done."""
    from sweep.results.output import check_result_output, write_result
    from sweep.results.source import protect_source

    if output is None:
        return compute()
    protect_source(source, output)
    check_result_output(output, force)
    result = compute()
    write_result(result, output, force)
    return result
