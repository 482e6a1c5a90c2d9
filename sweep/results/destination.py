"""An output file that appears only when it is whole, and that only one run can write."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from sweep.errors import StudyError, SweepError

PART = ".part"
DRAFT = ".draft"


@dataclass(frozen=True)
class Destination:
    path: Path

    @property
    def folder(self) -> Path:
        """Holds the unfinished work. It is beside the output, so that a rename can finish the job."""
        return self.path.with_name(f"{self.path.name}.parts")

    @property
    def draft(self) -> Path:
        return self.folder / f"output{DRAFT}"

    def publish(self) -> None:
        """Makes the draft the output; the saved work goes only once that is safely on disk."""
        with writing(self.path):
            with self.draft.open("rb+") as file:
                os.fsync(file.fileno())
            self.draft.replace(self.path)
        self.discard(PART)

    def discard(self, suffix: str) -> None:
        for file in self.folder.glob(f"*{suffix}"):
            file.unlink(missing_ok=True)


def check_output(path: str | os.PathLike[str], force: bool = False) -> Path:
    """The real path of an output that may be written."""
    shown, real = os.fspath(path), Path(os.path.realpath(Path(path).expanduser()))
    if not real.parent.is_dir():
        raise StudyError(f"{shown}: the output folder {real.parent} does not exist")
    if real.exists() and not real.is_file():
        raise StudyError(f"{shown}: the output must be a file, and this is a folder or a device")
    if real.exists() and not force:
        raise StudyError(f"{shown} exists; name another output, or replace it with --force (force=True)")
    return real


@contextmanager
def claim(path: str | os.PathLike[str], force: bool = False) -> Iterator[Destination]:
    """Holds the sole right to write `path`. The system releases it if the process dies."""
    destination = Destination(check_output(path, force))
    lock = FileLock(destination.folder / "lock", blocking=False)
    with writing(destination.path):
        destination.folder.mkdir(exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise SweepError(f"{os.fspath(path)} is being written by another run") from None
    try:
        check_output(path, force)  # Another run may have finished in the meantime.
        destination.discard(DRAFT)
        yield destination
    finally:
        with suppress(OSError):
            destination.discard(DRAFT)
            Path(lock.lock_file).unlink()
        lock.release()
        with suppress(OSError):
            destination.folder.rmdir()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message about `path`."""
    try:
        yield
    except OSError as error:
        raise SweepError(f"cannot write {path}: {error.strerror or error}") from error
