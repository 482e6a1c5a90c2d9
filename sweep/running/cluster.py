"""The pool of a dask.distributed cluster, whose workers may join and leave at any time.

Dask gives up on a task that was on several workers as they died. That is also what happens to an innocent
task when many jobs reach their time limit together. So such a task is put on trial: once no worker has left
for a while, it is given to the newest worker alone. Only a task that loses several trials stops the run.
"""

import math
import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from distributed import Client, KilledWorker

from sweep.errors import SweepError
from sweep.running.connecting import connect
from sweep.running.ended_jobs import EndedJobs
from sweep.running.identity import code_version
from sweep.running.pool import MOST_DEATHS, POLL_SECONDS, Notify, Pool, Scheduler, Task

FEWEST_PLANNED = 8
"""Work is divided for at least this many threads, as a small or empty cluster may be about to grow."""
BACKLOG_SECONDS = 20.0
"""The work that is queued for each thread. `cluster.adapt()` asks for a thread for every 5 s that it sees."""
LEAST_TASKS_PER_THREAD, MOST_TASKS_PER_THREAD = 4, 128
MOST_QUEUED = 4096
"""More would only load the scheduler."""
CALM_SECONDS = 5.0
"""Workers whose jobs end together leave within seconds of one another."""
LONGEST_WAIT_FOR_CALM_SECONDS = 60.0
"""On a large cluster some worker is always leaving."""
FETCH_SECONDS = 60.0
"""A result that has not arrived by then was lost with its worker."""


class Sent(NamedTuple):
    task: Task
    tried_on: str | None
    """The one worker that may run it, during a trial."""


class ClusterPool:
    def __init__(self, client: Client, notify: Notify) -> None:
        self._client, self._notify = client, notify
        self._sent: dict[Any, Sent] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._threads: dict[str, int] = {}
        """By worker, in the order in which they were first seen."""
        self._counted = self._last_departure = -math.inf
        self._task_seconds = math.inf
        self._suspected: dict[Task, float] = {}
        """Those that await a trial, and since when."""
        self._suspicions: Counter[Task] = Counter()
        self._lost_trials: Counter[Task] = Counter()
        self._ended_jobs = EndedJobs(client.cluster)
        self._version, self._guarded = _portable_functions()
        with _losing_the_cluster():
            for worker, version in client.run(self._version, on_error="ignore").items():
                _check_version(worker, version)
            self._count_workers()

    def workers(self) -> int:
        return max(sum(self._threads.values()), FEWEST_PLANNED)

    def width(self) -> int:
        each = max(BACKLOG_SECONDS / self._task_seconds, LEAST_TASKS_PER_THREAD)
        return self.workers() + min(math.ceil(each * self.workers()), MOST_QUEUED)

    def expect(self, seconds: float) -> None:
        """An adaptive cluster reads that from the backlog."""

    def submit(self, task: Task) -> None:
        with _losing_the_cluster():
            self._send(task)

    def collect(self) -> tuple[Task, Any] | None:
        with _losing_the_cluster():
            if time.monotonic() - self._counted >= POLL_SECONDS:
                self._count_workers()
                self._hold_trials()
                self._ended_jobs.forget()
            try:
                future = self._finished.get(timeout=POLL_SECONDS)
            except Empty:
                return None
            return self._fetch(future) if future in self._sent else None

    def close(self) -> None:
        if self._sent and self._client.status == "running":
            with suppress(OSError):
                self._client.cancel(list(self._sent))

    def _send(self, task: Task, worker: str | None = None) -> None:
        call, key = pickle.dumps(task.call), f"sweep-{uuid.uuid4().hex}"
        future = self._client.submit(
            self._guarded, code_version(), call, key=key, workers=worker, priority=int(bool(worker))
        )
        self._sent[future] = Sent(task, worker)
        future.add_done_callback(self._finished.put)

    def _fetch(self, future: Any) -> tuple[Task, Any] | None:
        task, tried_on = self._sent.pop(future)
        try:
            if not future.done():
                raise TimeoutError
            worker, version, result, seconds = future.result(FETCH_SECONDS)
        except KilledWorker:
            self._last_departure = time.monotonic()
            self._suspect(task, lost_trial=bool(tried_on))
            return None
        except TimeoutError:
            future.cancel()
            self._send(task)
            return None
        _check_version(worker, version)
        if tried_on:  # The cluster is sound again, so those suspected only once need no trial of their own.
            for other in [other for other in self._suspected if self._suspicions[other] == 1]:
                del self._suspected[other]
                self._send(other)
        # A running mean, as dask's own estimate is.
        known = self._task_seconds if self._task_seconds < math.inf else seconds
        self._task_seconds = max((known + seconds) / 2, BACKLOG_SECONDS / MOST_TASKS_PER_THREAD)
        return task, result

    def _count_workers(self) -> None:
        present: dict[str, int] = self._client.nthreads()
        if not present and (self._threads or self._counted == -math.inf):
            self._notify("waiting for a worker to join the cluster")
        self._counted = time.monotonic()
        if self._threads.keys() - present.keys():
            self._last_departure = self._counted
        self._threads = {worker: present[worker] for worker in self._threads | present if worker in present}

    def _suspect(self, task: Task, lost_trial: bool) -> None:
        self._suspicions[task] += 1
        self._lost_trials[task] += lost_trial
        if self._lost_trials[task] >= MOST_DEATHS:
            raise SweepError(
                f"every worker that takes {task.name} dies, even while the others live. That may need more "
                "memory or more time than a worker has; see the workers' logs"
            )
        self._suspected[task] = time.monotonic()

    def _hold_trials(self) -> None:
        for future, (task, worker) in list(self._sent.items()):
            if worker and worker not in self._threads:
                del self._sent[future]
                future.cancel()
                self._suspect(task, lost_trial=True)
        if self._suspected and self._threads and not any(sent.tried_on for sent in self._sent.values()):
            # One at a time and the worst first, so that a verdict costs few workers.
            task = max(self._suspected, key=self._suspicions.__getitem__)
            overdue = self._suspected[task] + LONGEST_WAIT_FOR_CALM_SECONDS
            if time.monotonic() >= min(self._last_departure + CALM_SECONDS, overdue):
                del self._suspected[task]
                self._send(task, list(self._threads)[-1])


@contextmanager
def cluster_pool(scheduler: Scheduler, notify: Notify) -> Iterator[Pool]:
    with connect(scheduler, notify) as client, closing(ClusterPool(client, notify)) as pool:
        yield pool


def _portable_functions() -> tuple[Callable[[], str | None], Callable[[str, bytes], Any]]:
    """Being nested, these travel by value, and so run where this package is missing or different."""

    def version() -> str | None:
        try:
            from sweep.running.identity import code_version
        except ImportError:
            return None
        return code_version()

    def guarded(expected: str, call: bytes) -> tuple[str, str | None, Any, float]:
        # Each task checks anew, for the workers that join later.
        from distributed import get_worker

        found, started = version(), time.monotonic()
        result = pickle.loads(call)() if found == expected else None
        return get_worker().address, found, result, time.monotonic() - started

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
    except (OSError, CancelledError) as error:
        raise SweepError(f"the connection to the cluster was lost ({error})") from error
