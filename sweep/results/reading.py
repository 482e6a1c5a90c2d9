"""Reading result files."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import StudyError
from sweep.results.destination import Destination
from sweep.results.layout import slabs
from sweep.results.library import library
from sweep.results.metadata import FORMAT_VERSION
from sweep.results.statistics import Statistics

if TYPE_CHECKING:
    import xarray as xr

_BLOCK_CELLS = 1 << 18
_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: Any
    """Anything with a shape that is read by slicing."""
    attrs: Mapping[str, Any]


@dataclass(frozen=True)
class Result:
    """A result without xarray, whose import would be half the time of a small run."""

    variables: Mapping[str, Variable]
    attrs: Mapping[str, Any]
    coords: tuple[str, ...]
    """The variables that are coordinates."""
    known: Mapping[str, Statistics] = field(default_factory=dict)
    """What a run gathered as it went, and so need not be read again."""

    def statistics(self, name: str, discrete: bool = False) -> Statistics:
        if name in self.known:
            return self.known[name]
        return sum((Statistics.of(block, discrete) for (block,) in self.blocks(name)), Statistics())

    def blocks(self, *names: str) -> Iterator[list[NDArray[Any]]]:
        """Variables of one shape, side by side, in flat blocks of bounded size and in C order."""
        arrays = [self.variables[name].values for name in names]
        for slab in slabs(arrays[0].shape, _BLOCK_CELLS):
            yield [np.asarray(array[slab]).ravel() for array in arrays]


class _Sliced:
    def __init__(self, variable: xr.Variable) -> None:
        self._variable, self.shape, self.dtype = variable, variable.shape, variable.dtype

    def __getitem__(self, key: Any) -> NDArray[Any]:
        return read(self._variable[key])


def read(variable: xr.Variable) -> NDArray[Any]:
    """In this thread: dask's ambient scheduler may be a cluster without our files, or dead after a fork."""
    if variable.chunks is None:
        return variable.values
    futures_of = getattr(sys.modules.get("distributed.client"), "futures_of", None)
    persisted = futures_of and futures_of(variable)  # Then only the cluster has the values.
    return np.asarray(variable.compute(scheduler=None if persisted else "synchronous"))


def as_result(dataset: xr.Dataset) -> Result:
    variables = {
        str(name): Variable(tuple(map(str, item.dims)), _Sliced(item), item.attrs)
        for name, item in dataset.variables.items()
    }
    return Result(variables, dataset.attrs, tuple(map(str, dataset.coords)))


def is_netcdf(path: Path) -> bool:
    """By its first bytes, or failing that by its name."""
    try:
        if path.expanduser().is_file():
            with path.expanduser().open("rb") as file:
                if file.read(4) in _SIGNATURES:
                    return True
    except (OSError, ValueError):
        pass
    return path.suffix == ".nc"


def check_format(attrs: Mapping[Any, Any], origin: str) -> None:
    version = attrs.get("format_version")
    if not isinstance(version, Integral) or not isinstance(attrs.get("study"), str):
        raise StudyError(
            f"{origin} is not a result of sweep: it has no `study` and `format_version` attributes"
        )
    if int(version) > FORMAT_VERSION:
        raise StudyError(
            f"{origin} has format_version {version}, and this version of harvest-sweep reads up to "
            f"{FORMAT_VERSION}; install a newer one"
        )


@contextmanager
def read_result(path: str | os.PathLike[str]) -> Iterator[Result]:
    with _reading(path) as real:
        import netCDF4

        with netCDF4.Dataset(real) as file:
            check_format(file.__dict__, os.fspath(path))
            file.set_auto_maskandscale(False)
            variables = {
                name: Variable(item.dimensions, item, item.__dict__) for name, item in file.variables.items()
            }
            listed = " ".join(
                str(getattr(each, "coordinates", "")) for each in (file, *file.variables.values())
            )
            coords = tuple(name for name in variables if name in file.dimensions or name in listed.split())
            yield Result(variables, file.__dict__, coords)


def open_dataset(path: str | os.PathLike[str], *, dask: bool = True) -> xr.Dataset:
    """The file as a lazy dataset. Without dask, indexing it reads just the cells asked for."""
    from sweep.results.handles import lazy_dataset

    with _reading(path) as real:
        dataset = lazy_dataset(real)
    try:
        check_format(dataset.attrs, os.fspath(path))
    except StudyError:
        dataset.close()
        raise
    return with_dask(dataset) if dask else dataset


def with_dask(dataset: xr.Dataset) -> xr.Dataset:
    chunked = dataset.chunk("auto")
    chunked.set_close(dataset.close)
    return chunked


@contextmanager
def _reading(path: str | os.PathLike[str]) -> Iterator[Path]:
    # An absolute path, so that the library never takes the name for a URL.
    shown, real = os.fspath(path), Path(path).expanduser().absolute()
    if not real.is_file():
        unfinished = Destination(real).folder.is_dir()
        raise StudyError(f"{shown}: no such file" + ("; its run has not finished" if unfinished else ""))
    try:
        with library(real):
            yield real
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise StudyError(f"{shown} cannot be read as a result file: {reason}") from error
