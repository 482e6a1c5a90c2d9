"""xarray's way into our files, by handles of our own.

xarray finds its handles by path, so it can confuse a result with the one that has replaced it. It also uses
them outside our lock, and writes under a lock on whatever dask cluster is the default.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.array  # noqa: F401 (xarray would import it in pieces, which fails if two threads do)
import xarray as xr
from xarray.backends import FileManager, NetCDF4DataStore

from sweep.errors import SweepError
from sweep.results.library import LibraryLock, library, when_free

if TYPE_CHECKING:
    import netCDF4


def lazy_dataset(path: Path) -> xr.Dataset:
    with LibraryLock():
        store = NetCDF4DataStore(HeldFile(path, _stamp(path)), mode="r", lock=LibraryLock())  # type: ignore[no-untyped-call]
        # Units such as "days" must not turn numbers into dates.
        dataset = xr.open_dataset(
            store, engine="store", decode_times=False, decode_timedelta=False, cache=False
        )
    dataset.encoding["source"] = str(path)
    return dataset


def write_into(file: netCDF4.Dataset, dataset: xr.Dataset, encoding: dict[str, dict[str, Any]]) -> None:
    store = NetCDF4DataStore(file, mode="a", lock=LibraryLock())  # type: ignore[no-untyped-call]
    dataset.compute(scheduler="synchronous").dump_to_store(store, encoding=encoding)


class HeldFile(FileManager):  # type: ignore[type-arg]
    """Stays with one file, which it opens on demand: at first, after `close`, and in another process."""

    def __init__(self, path: Path, stamp: tuple[int, int]) -> None:
        self._path, self._stamp = path, stamp
        self._file: netCDF4.Dataset | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return HeldFile, (self._path, self._stamp)

    def acquire(self, needs_lock: bool = True) -> netCDF4.Dataset:
        with LibraryLock():
            if self._file is None:
                self._file = self._open()
            return self._file

    @contextmanager
    def acquire_context(self, needs_lock: bool = True) -> Iterator[netCDF4.Dataset]:
        with LibraryLock():
            yield self.acquire()

    def close(self, needs_lock: bool = True) -> None:
        with LibraryLock():
            if self._file is not None:
                self._file = None
                self._closer()

    def _open(self) -> netCDF4.Dataset:
        if _stamp(self._path) != self._stamp:
            raise SweepError(f"{self._path} has been replaced since it was opened; open it again")
        with library(self._path):
            import netCDF4

            file = netCDF4.Dataset(self._path)
        self._closer = weakref.finalize(self, when_free, file.close)
        return file


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
