"""The sole right to write one output: `flock` where the file system has it, and a lease elsewhere.

The system ends a `flock` with its process. A lease is a file that its holder touches every few seconds, and
that a run on any machine takes over once it has seen no touch for `LEASE_SECONDS`.
"""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout, lock_descriptor

LEASE_SECONDS = 30.0
"""A live holder touches its lease three times in this long, which allows for a slow file server."""
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


class Taken(Exception):
    """Another run holds the right."""


@contextmanager
def sole_right(folder: Path, notify: Callable[[str], None]) -> Iterator[None]:
    native = FileLock(folder / "lock", fallback_to_soft=False)
    try:
        held = _acquired(native, folder, notify)
    except Timeout:
        raise Taken from None
    try:
        yield
    finally:
        with suppress(OSError):
            Path(native.lock_file).unlink()
        held.release()


def _acquired(native: BaseFileLock, folder: Path, notify: Callable[[str], None]) -> BaseFileLock:
    try:
        native.acquire(blocking=False)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        return _lease(folder, notify)
    return native


def _lease(folder: Path, notify: Callable[[str], None]) -> BaseFileLock:
    from filelock import SoftFileLease

    lease = SoftFileLease(folder / "lease", lease_duration=LEASE_SECONDS)
    try:
        lease.acquire(timeout=LEASE_SECONDS / 100)  # Enough to clear that of a dead process on this machine.
    except Timeout:
        notify(f"waiting {LEASE_SECONDS:g} s to see whether the run that holds {folder} is alive")
        lease.acquire(timeout=1.5 * LEASE_SECONDS)
    return lease


def has_flock(file: Path) -> bool:
    """Whether the file system of this file, which must exist, supports it."""
    try:
        with file.open("rb") as opened:
            lock_descriptor(opened.fileno(), blocking=False)
    except OSError as error:
        return error.errno not in _NO_FLOCK
    return True
