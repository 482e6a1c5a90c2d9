"""Writing NetCDF4 files."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sweep.errors import SweepError
from sweep.results.destination import Destination, claim, writing

if TYPE_CHECKING:
    import xarray as xr

# The library is not thread-safe, even across files.
LIBRARY_LOCK = threading.RLock()
# Every reader has zlib.
COMPRESSION: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True}


def write_dataset(dataset: xr.Dataset, path: str | os.PathLike[str], force: bool = False) -> Path:
    """Writes a whole dataset. The file appears complete or not at all."""
    with claim(path, force) as destination:
        write_variables(dataset, destination, "w")
        with writing(destination.path):
            destination.publish()
    return destination.path


def write_variables(dataset: xr.Dataset, destination: Destination, mode: Literal["w", "a"]) -> None:
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.indexes}
    for name, variable in dataset.data_vars.items():
        if variable.ndim and variable.dtype.kind in "biuf":
            encoding[name] = dict(COMPRESSION)
    with _drafting(destination):
        dataset.to_netcdf(destination.draft, mode=mode, engine="netcdf4", encoding=encoding)


@contextmanager
def _drafting(destination: Destination) -> Iterator[None]:
    with LIBRARY_LOCK, writing(destination.path):
        try:
            yield
        except RuntimeError as error:
            # HDF5 does not pass on the system's reason.
            raise SweepError(
                f"cannot write {destination.path}: the disk may be full, or a quota reached ({error})"
            ) from error
