"""Writing NetCDF4 files."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from sweep.arrays import Columns
from sweep.errors import SweepError
from sweep.results.destination import Destination, claim, writing
from sweep.results.layout import CellStream, Shape, bytes_per_cell, grid_outputs, halved, slab_shape, slabs
from sweep.results.metadata import attributes, grid_coordinates, provenance
from sweep.study.outputs import Output
from sweep.study.study import Study

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

# Every reader has zlib.
COMPRESSION: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True}
SLAB_BYTES = 1 << 24
CHUNK_CELLS = 1 << 14
CACHE_BYTES = 1 << 20

_LOCK = threading.RLock()


def write_dataset(dataset: xr.Dataset, path: str | os.PathLike[str], force: bool = False) -> Path:
    """Writes a whole dataset. The file appears complete or not at all."""
    with claim(path, force) as destination:
        draft_variables(dataset, destination, "w")
        destination.publish()
    return destination.path


def draft_variables(dataset: xr.Dataset, destination: Destination, mode: Literal["w", "a"]) -> None:
    encoding: dict[Any, dict[str, Any]] = {name: {"_FillValue": None} for name in dataset.indexes}
    for name, variable in dataset.data_vars.items():
        if variable.ndim and variable.dtype.kind in "biuf":
            encoding[name] = dict(COMPRESSION)
    with _drafting(destination):
        dataset.to_netcdf(destination.draft, mode=mode, engine="netcdf4", encoding=encoding)


def draft_grid(
    study: Study, chunks: Iterable[Columns], destination: Destination, advance: Callable[[int], None]
) -> None:
    """Writes the grid a slab at a time, so that memory does not grow with it, and counts the cells."""
    import netCDF4

    described = grid_outputs(study)
    cells = CellStream(chunks, described)
    limit = SLAB_BYTES // bytes_per_cell(described)
    chunk = halved(slab_shape(study.shape, limit), CHUNK_CELLS)
    with _drafting(destination), netCDF4.Dataset(destination.draft, "w") as file:
        file.setncatts(provenance(study))
        for axis in study.axes:
            file.createDimension(axis.name, len(axis.values))
        for name, (dimension, values, attrs) in grid_coordinates(study).items():
            coordinate = file.createVariable(name, values.dtype, [dimension])
            coordinate.setncatts(attrs)
            coordinate[:] = values
        columns = [name for sets in study.model.parameter_sets.values() for name in sets.columns]
        for name, output in described.items():
            _create(file, name, output, chunk)
            if columns:
                file[name].coordinates = " ".join(columns)
        file.set_auto_maskandscale(False)
        for slab in slabs(study.shape, limit):
            shape = tuple(cut.stop - cut.start for cut in slab)
            for name, block in cells.take(shape).items():
                file[name][slab] = block
            advance(math.prod(shape))


def _create(file: netCDF4.Dataset, name: str, output: Output, chunk: Shape) -> None:
    attrs, dtype = attributes(output), output.dtype
    if dtype == "bool":
        attrs["dtype"], dtype = "bool", "int8"  # xarray's convention
    storage: dict[str, Any] = COMPRESSION | {"chunksizes": chunk} if chunk else {}
    # An integer with a fill value would open as a float.
    fill = np.nan if np.dtype(dtype).kind == "f" else None
    file.createVariable(name, dtype, list(file.dimensions), fill_value=fill, **storage).setncatts(attrs)


@contextmanager
def library() -> Iterator[None]:
    """Sole use of the NetCDF library, which is not thread-safe even across files.

    Files opened meanwhile get a small cache; the default grows to tens of megabytes a variable.
    """
    import netCDF4

    with _LOCK:
        usual = netCDF4.get_chunk_cache()
        netCDF4.set_chunk_cache(CACHE_BYTES)
        try:
            yield
        finally:
            netCDF4.set_chunk_cache(*usual)


@contextmanager
def _drafting(destination: Destination) -> Iterator[None]:
    with library(), writing(destination.path):
        try:
            yield
        except RuntimeError as error:
            # HDF5 does not pass on the system's reason.
            raise SweepError(
                f"cannot write {destination.path}: the disk may be full, or a quota reached ({error})"
            ) from error
