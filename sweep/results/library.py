"""Safe use of the NetCDF library: by one thread at a time, across a fork, and without file locks."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.results.locking import has_flock

CACHE_BYTES = 1 << 20
HDF5_LOCKING = "HDF5_USE_FILE_LOCKING"

_lock = threading.RLock()
_postponed: list[Callable[[], object]] = []

if sys.platform != "win32":
    # A child must not inherit the library in the middle of another thread's call.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class LibraryLock:
    """The library is not thread-safe even across files. This is the one lock of whatever process it is in."""

    def acquire(self, blocking: bool = True) -> bool:
        return _lock.acquire(blocking)

    def release(self) -> None:
        try:
            while _postponed:
                _postponed.pop()()
        finally:
            _lock.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()


def when_free(call: Callable[[], object]) -> None:
    """Makes a call under the lock, now or later. It never waits, so the garbage collector may use it."""
    _postponed.append(call)
    if (lock := LibraryLock()).acquire(blocking=False):
        lock.release()


@contextmanager
def library(path: Path) -> Iterator[None]:
    """Sole use of the library, for the file at `path`.

    Files opened meanwhile get a small cache; the default grows to tens of megabytes a variable.
    """
    with LibraryLock():
        if "netCDF4" not in sys.modules and not has_flock(path):
            # HDF5 opens no file that it cannot lock, and reads this setting only as it is loaded.
            os.environ.setdefault(HDF5_LOCKING, "FALSE")
        import netCDF4

        usual = netCDF4.get_chunk_cache()
        netCDF4.set_chunk_cache(CACHE_BYTES)
        try:
            yield
        except OSError as error:
            if HDF5_LOCKING not in os.environ and not has_flock(path):
                advice = f"this file system has no locks; start Python with {HDF5_LOCKING}=FALSE"
                raise OSError(error.errno, advice) from error
            raise
        finally:
            netCDF4.set_chunk_cache(*usual)
