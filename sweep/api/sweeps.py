"""Sweeping a study's grid, and estimating what that takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from sweep.api.arguments import Output, Overrides
from sweep.docstrings import documented

if TYPE_CHECKING:
    import xarray as xr

    from sweep.results.source import Source
    from sweep.running.estimate import Estimate
    from sweep.running.pool import Scheduler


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
