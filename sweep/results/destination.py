"""An output file that appears only when it is whole, and that only one run can write."""

import errno
import os
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from sweep.errors import StudyError, SweepError
from sweep.results.locking import Taken, sole_right

PART = ".part"
DRAFT = ".draft"


@dataclass(frozen=True)
class Destination:
    path: Path
    token: str = field(default_factory=lambda: secrets.token_hex(4))
    """Keeps apart the drafts of two runs, where a network file system lets both think they are alone."""

    @property
    def folder(self) -> Path:
        """Holds the unfinished work. It is beside the output, so that a rename can finish the job."""
        return self.path.with_name(f"{self.path.name}.parts")

    @property
    def draft(self) -> Path:
        return self.folder / f"output-{self.token}{DRAFT}"

    def publish(self) -> None:
        """Makes the draft the output; the saved work goes only once that is safely on disk."""
        with writing(self.path):
            with self.draft.open("rb+") as file:
                os.fsync(file.fileno())
            self.draft.replace(self.path)
            _sync_folder(self.path.parent)
        self.discard(PART)

    def discard(self, suffix: str) -> None:
        for file in self.folder.glob(f"*{suffix}"):
            file.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """A rename is on disk only once its folder is."""
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # A folder may be unreadable, and not every file system can sync one.
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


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
def claim(
    path: str | os.PathLike[str], force: bool = False, notify: Callable[[str], None] = lambda _message: None
) -> Iterator[Destination]:
    """Holds the sole right to write `path`. A process that dies loses it."""
    destination = Destination(check_output(path, force))
    with ExitStack() as stack:
        with writing(destination.path):
            destination.folder.mkdir(exist_ok=True)
            stack.callback(_if_possible, destination.folder.rmdir)
            try:
                stack.enter_context(sole_right(destination.folder, notify))
            except Taken:
                raise SweepError(f"{os.fspath(path)} is being written by another run") from None
        stack.callback(_if_possible, lambda: destination.discard(DRAFT))
        check_output(path, force)  # Another run may have finished in the meantime.
        destination.discard(DRAFT)
        yield destination


def _if_possible(tidy: Callable[[], None]) -> None:
    with suppress(OSError):
        tidy()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message about `path`."""
    try:
        yield
    except OSError as error:
        raise SweepError(f"cannot write {path}: {error.strerror or error}") from error
