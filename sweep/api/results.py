"""Reading a result."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.docstrings import documented
from sweep.terminal import Text

if TYPE_CHECKING:
    import xarray as xr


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
