"""Pools on dask.distributed: processes on this machine, or a cluster that is already running."""

import json
import logging
import os
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster
from distributed.deploy.cluster import Cluster

from sweep.errors import StudyError, SweepError
from sweep.running.identity import code_version
from sweep.running.pool import POLL_SECONDS, Notify, Pool, Scheduler

LOOPBACK = "127.0.0.1"
SCHEDULER_FILE_TRIES = 10
# Ctrl-C reaches every process of the terminal, but it is the client that stops the workers.
IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


class Workers:
    def __init__(self, client: Client, notify: Notify) -> None:
        self._client = client
        self._notify = notify
        self._threads: int | None = None
        self._counted = -POLL_SECONDS
        self._version, self._guarded = _portable_functions()
        with _losing_the_cluster():
            for worker, version in client.run(self._version, on_error="ignore").items():
                _check_version(worker, version)

    def width(self) -> int:
        if time.monotonic() - self._counted >= POLL_SECONDS:
            with _losing_the_cluster():
                threads = sum(self._client.nthreads().values())
            if not threads and self._threads != 0:
                self._notify("waiting for a worker to join the cluster")
            self._threads, self._counted = threads, time.monotonic()
        # A few spare tasks hide the time that results spend on the network.
        return max(1, (self._threads or 0) * 5 // 4)

    def submit(self, call: Callable[[], Any]) -> Any:
        key = f"sweep-{uuid.uuid4().hex}"
        with _losing_the_cluster():
            return self._client.submit(self._guarded, code_version(), pickle.dumps(call), key=key)

    def result(self, future: Any) -> Any:
        with _losing_the_cluster():
            worker, version, result = future.result()
        _check_version(worker, version)
        return result


def _portable_functions() -> tuple[Callable[[], str | None], Callable[[str, bytes], Any]]:
    """Being nested, these travel by value, and so run where this package is missing or different."""

    def version() -> str | None:
        try:
            from sweep.running.identity import code_version
        except ImportError:
            return None
        return code_version()

    def guarded(expected: str, call: bytes) -> tuple[str, str | None, Any]:
        # Each task checks anew, for the workers that join later.
        from distributed import get_worker

        found = version()
        return get_worker().address, found, pickle.loads(call)() if found == expected else None

    return version, guarded


def _check_version(worker: str, version: str | None) -> None:
    if version != code_version():
        has = f"harvest-sweep version {version}" if version else "no harvest-sweep"
        raise SweepError(
            f"the worker at {worker} is refused: it has {has}, and this run has version {code_version()}; "
            "install the same version on every worker"
        )


@contextmanager
def _losing_the_cluster() -> Iterator[None]:
    try:
        yield
    except KilledWorker as error:
        raise SweepError(
            "one chunk was on several workers as they died; they may be short of memory"
        ) from error
    except (OSError, CancelledError) as error:
        raise SweepError(f"the connection to the cluster was lost ({error})") from error


@contextmanager
def local_cluster(workers: int, notify: Notify) -> Iterator[Pool]:
    with ExitStack() as stack:
        # Profiling costs time, and cannot see into a kernel.
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,
                host=LOOPBACK,
                # Dask serves HTTP even without a dashboard, and on every interface unless told where.
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                preload=[IGNORE_CTRL_C],
                silence_logs=logging.CRITICAL,
            )
        except RuntimeError as error:
            raise SweepError(
                f"the worker processes did not start ({error}); a script that starts them must call "
                'sweep.run under `if __name__ == "__main__":`'
            ) from error
        stack.enter_context(cluster)
        yield Workers(stack.enter_context(Client(cluster, set_as_default=False)), notify)


@contextmanager
def joined_cluster(scheduler: Scheduler, notify: Notify) -> Iterator[Pool]:
    """What the caller started is left running."""
    if isinstance(scheduler, Client):
        yield Workers(scheduler, notify)
        return
    address = _address(scheduler)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SweepError(f"cannot reach the scheduler {scheduler}: {error}") from error
    with client:
        yield Workers(client, notify)


def _address(scheduler: object) -> str | Cluster:
    if isinstance(scheduler, Cluster):
        return scheduler
    if isinstance(scheduler, str | os.PathLike):
        text = os.fspath(scheduler)
        if Path(text).is_file() or text.endswith(".json"):
            return _address_in(Path(text))
        if text.rpartition(":")[2].isdigit():
            return text
    raise StudyError(
        f"scheduler {str(scheduler)!r} is not 'threads', 'processes', an address such as tcp://host:8786, "
        "or a scheduler file that exists"
    )


def _address_in(file: Path) -> str:
    """A job script starts the scheduler just before the run, so its file may be a moment late."""
    for _ in range(SCHEDULER_FILE_TRIES):
        with suppress(OSError, ValueError, LookupError, TypeError):
            return str(json.loads(file.read_bytes())["address"])
        time.sleep(POLL_SECONDS)
    cause = "holds no scheduler's address" if file.exists() else "does not exist"
    raise SweepError(f"the scheduler file {file} {cause}")
