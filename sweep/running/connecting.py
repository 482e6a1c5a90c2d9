"""From a `scheduler` argument to a client of dask.distributed."""

import json
import os
import time
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from distributed import Client
from distributed.deploy.cluster import Cluster

from sweep.errors import StudyError, SweepError
from sweep.running.pool import POLL_SECONDS, Notify, Scheduler
from sweep.terminal import duration_text

SCHEDULER_FILE_SECONDS = 600.0
"""A scheduler can take minutes to start, and a network file system one more to show its file."""


def connect(scheduler: Scheduler, notify: Notify) -> AbstractContextManager[Client]:
    """What the caller started is left running."""
    if isinstance(scheduler, Client):
        return nullcontext(scheduler)
    if isinstance(scheduler, Cluster):
        return _client(scheduler)
    if isinstance(scheduler, str | os.PathLike):
        text = os.fspath(scheduler)
        if isinstance(scheduler, os.PathLike) or Path(text).is_file() or text.endswith(".json"):
            return _await_file(Path(text), notify)
        if text.rpartition(":")[2].isdigit():
            return _client(text)
    raise StudyError(
        f"scheduler {str(scheduler)!r} is not 'threads', 'processes', 'auto', an address such as "
        "tcp://host:8786, or a scheduler file that exists or ends in .json"
    )


def _client(address: str | Cluster) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SweepError(f"cannot reach the scheduler {address}: {error}") from error


def _await_file(file: Path, notify: Notify) -> Client:
    """The file may be late, half written, or left by the scheduler of an earlier job."""
    deadline, told = time.monotonic() + SCHEDULER_FILE_SECONDS, False
    while True:
        try:
            return _client(_address_in(file))
        except SweepError as error:
            if time.monotonic() >= deadline:
                raise
            if not told:
                notify(f"{error}; waiting up to {duration_text(SCHEDULER_FILE_SECONDS)} for it")
                told = True
        time.sleep(POLL_SECONDS)


def _address_in(file: Path) -> str:
    try:
        return str(json.loads(file.read_bytes())["address"])
    except (OSError, ValueError, LookupError, TypeError):
        cause = "holds no scheduler's address" if file.exists() else "does not exist"
        raise SweepError(f"the scheduler file {file} {cause}") from None
