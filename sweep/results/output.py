"""Writing a result in the format that the name of its file asks for."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import StudyError
from sweep.results.destination import Destination, check_output, claim, writing
from sweep.results.netcdf import write_dataset

if TYPE_CHECKING:
    import xarray as xr

SEPARATORS = {".csv": ",", ".tsv": "\t"}
_SUFFIXES_OF_OTHER_FORMATS = """
    .xls .xlsx .xlsm .ods .txt .tab .json .jsonl .xml .yaml .yml .toml .html .md .tex .doc .docx
    .parquet .feather .arrow .zarr .sqlite .db .npy .npz .pkl .pickle .mat .rds .rda .rdata .dta .sav .jld2
    .png .jpg .jpeg .gif .tif .tiff .svg .pdf .eps .zip .gz .bz2 .xz .zst .tar .py .ipynb
"""

Output = str | os.PathLike[str]


def is_table(output: Output) -> bool:
    """Otherwise it is NetCDF, whatever its suffix, unless that promises some other format."""
    suffix = Path(output).suffix.lower()
    if suffix in _SUFFIXES_OF_OTHER_FORMATS.split():
        raise StudyError(
            f"{os.fspath(output)}: a result cannot be written as {suffix}; "
            "use .nc for NetCDF, or .csv or .tsv for a table"
        )
    return suffix in SEPARATORS


def check_result_output(output: Output, force: bool) -> None:
    check_output(output, force)
    is_table(output)


def write_result(dataset: xr.Dataset, output: Output, force: bool) -> None:
    (write_tables if is_table(output) else write_dataset)(dataset, output, force)


def write_tables(dataset: xr.Dataset, output: Output, force: bool) -> list[Path]:
    if not is_table(output):
        raise StudyError(f"{os.fspath(output)}: the name of a table must end in .csv or .tsv")
    with claim(output, force) as destination:
        return publish_tables(dataset, output, destination, force)


def files_of(dataset: xr.Dataset, output: Output) -> list[Path]:
    """`output`, and for a result of several tables the others: `plane.csv`, `plane.boundary.csv`."""
    if not is_table(output):
        return [Path(output)]
    from sweep.results.tables import tables

    path = Path(output)
    return [path.with_suffix(f".{name}{path.suffix}") if name else path for name in tables(dataset)]


def publish_tables(dataset: xr.Dataset, output: Output, claimed: Destination, force: bool) -> list[Path]:
    """No table appears until all are written, and the main one appears last."""
    from sweep.results.tables import tables

    main, *others = files_of(dataset, output)
    with ExitStack() as stack:
        destinations = [Destination(claimed.path), *(stack.enter_context(claim(p, force)) for p in others)]
        for table, destination in zip(tables(dataset).values(), destinations, strict=True):
            with writing(destination.path):
                table.write(destination.draft, SEPARATORS[main.suffix.lower()])
        for destination in reversed(destinations):
            destination.publish()
    return [main, *others]
