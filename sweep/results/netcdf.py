"""Writing NetCDF4 files."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from sweep.arrays import Columns
from sweep.errors import SweepError
from sweep.results.destination import Destination, claim, writing
from sweep.results.layout import Shape, grid_outputs
from sweep.results.library import library
from sweep.results.metadata import attributes, dimensions_of, grid_coordinates, provenance
from sweep.results.packing import LEVEL, Packer
from sweep.results.statistics import Statistics
from sweep.study.outputs import Output
from sweep.study.study import Study

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

# Every reader has zlib.
COMPRESSION: dict[str, Any] = {"zlib": True, "complevel": LEVEL, "shuffle": True}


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
        import netCDF4

        from sweep.results.handles import write_into

        with netCDF4.Dataset(destination.draft, mode) as file:
            write_into(file, dataset, encoding)


def draft_grid(
    study: Study, chunks: Iterable[Columns], destination: Destination, advance: Callable[[int], None]
) -> dict[str, Statistics]:
    """Writes the grid from its chunks, packed or not, in flat memory, and counts the cells as it goes."""
    packer = Packer.of(study)
    if not study.axes:  # HDF5 does not compress a lone value.
        _draft_header(study, packer.blocks.shape, destination, next(iter(chunks)))
        return {}
    _draft_header(study, packer.blocks.shape, destination, {})
    # netCDF4 cannot take a chunk that is already compressed, but its files are HDF5.
    import h5py

    statistics: dict[str, Statistics] = defaultdict(Statistics)
    with _drafting(destination), h5py.File(destination.draft, "r+", locking=False) as file:
        variables = {name: file[name].id for name in packer.dtypes}
        for packed in packer.all_packed(chunks):
            for name, corner, data in packed.pieces():
                variables[name].write_direct_chunk(corner + (0,) * (variables[name].rank - len(corner)), data)
            for name, found in packed.statistics.items():
                statistics[name] += found
            advance(len(packed.span))
    return dict(statistics)


def _draft_header(study: Study, chunk: Shape, destination: Destination, values: Columns) -> None:
    with _drafting(destination):
        import netCDF4

        with netCDF4.Dataset(destination.draft, "w") as file:
            file.setncatts(provenance(study))
            for name, (dimension, levels, attrs) in grid_coordinates(study).items():
                if name == dimension:
                    file.createDimension(name, len(levels))
                coordinate = file.createVariable(name, levels.dtype, [dimension])
                coordinate.setncatts(attrs)
                coordinate[:] = levels
            columns = [name for sets in study.model.parameter_sets.values() for name in sets.columns]
            for name, output in grid_outputs(study).items():
                _create(file, name, dimensions_of(study, output), output, chunk)
                if columns:
                    file[name].coordinates = " ".join(columns)
            file.set_auto_maskandscale(False)
            for name, column in values.items():
                file[name][...] = column[0]


def _create(file: netCDF4.Dataset, name: str, dimensions: list[str], output: Output, chunk: Shape) -> None:
    attrs, dtype = attributes(output), output.dtype
    if dtype == "bool":
        attrs["dtype"], dtype = "bool", "int8"  # xarray's convention
    storage: dict[str, Any] = COMPRESSION | {"chunksizes": chunk + output.trailing} if chunk else {}
    # An integer with a fill value would open as a float.
    fill = np.nan if np.dtype(dtype).kind == "f" else None
    file.createVariable(name, dtype, dimensions, fill_value=fill, **storage).setncatts(attrs)


@contextmanager
def _drafting(destination: Destination) -> Iterator[None]:
    with writing(destination.path):
        destination.draft.touch()
        try:
            with library(destination.draft):
                yield
        except RuntimeError as error:
            # HDF5 does not pass on the system's reason.
            raise SweepError(
                f"cannot write {destination.path}: the disk may be full, or a quota reached ({error})"
            ) from error
