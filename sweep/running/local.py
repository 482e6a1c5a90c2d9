"""The workers on this machine: threads, processes, or threads that hand over to processes.

Threads start at once, but share the GIL. Processes scale, but each spends most of a second on imports. By
default a run therefore begins on a few threads. Once it proves long enough, processes start beside them, and
each takes over a worker's place when it is ready. The client keeps one place for a thread.
"""

import threading
import time
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Literal

from sweep.errors import SweepError
from sweep.running.identity import code_version
from sweep.running.pool import MOST_DEATHS, POLL_SECONDS, Notify, Task
from sweep.running.processes import Died, WorkerProcess

Kind = Literal["auto", "threads", "processes"]

FIRST_THREADS = 4
"""More would only wait for the GIL."""
WORTH_PROCESSES_SECONDS = 4.0
"""The work, done or foreseen, from which processes win back their start even on two cores."""
PLACES_PER_SPARE_TASK = 4
"""Spare tasks keep many workers busy while the client attends to one."""


class LocalPool:
    """Each worker is a thread of the client, which runs a task itself or passes it to its own process."""

    def __init__(self, kind: Kind, size: int, warm_up: Callable[[], object], notify: Notify) -> None:
        self._kind, self._size, self._warm_up, self._notify = kind, size, warm_up, notify
        self._threads = {"auto": min(size, FIRST_THREADS), "threads": size, "processes": 0}[kind]
        self._waiting: SimpleQueue[Task | None] = SimpleQueue()
        self._finished: SimpleQueue[tuple[Task | None, Any, BaseException | None]] = SimpleQueue()
        self._lock = threading.Lock()
        self._serving = 0
        self._ready: dict[int, WorkerProcess] = {}
        self._started: list[WorkerProcess] = []
        self._launched = self._closed = self._warned = False
        self._version = code_version()
        self._first_submitted: float | None = None
        for place in range(self._threads):
            self._open(place)

    def workers(self) -> int:
        return self._size if self._launched or self._kind == "processes" else self._threads

    def width(self) -> int:
        return max(1, self._serving + self._serving // PLACES_PER_SPARE_TASK)

    def expect(self, seconds: float) -> None:
        if seconds >= WORTH_PROCESSES_SECONDS:
            self._launch()

    def submit(self, task: Task) -> None:
        self._first_submitted = self._first_submitted or time.process_time()
        if self._kind == "processes" or time.process_time() - self._first_submitted > WORTH_PROCESSES_SECONDS:
            self._launch()
        self._waiting.put(task)

    def collect(self) -> tuple[Task, Any] | None:
        try:
            task, result, error = self._finished.get(timeout=POLL_SECONDS)
        except Empty:
            return None
        if error:
            raise error
        return (task, result) if task else None

    def close(self) -> None:
        """Processes end now. A thread cannot be stopped, and ends after its task."""
        with self._lock:
            self._closed = True
        for _ in range(self._size):
            self._waiting.put(None)
        for process in self._started:
            process.kill()
        for process in self._started:
            process.close()

    def _open(self, place: int) -> None:
        with self._lock:
            self._serving += 1
        threading.Thread(target=self._serve, args=[place], name=f"sweep-{place}").start()

    def _serve(self, place: int) -> None:
        while (task := self._waiting.get()) and not self._closed:
            try:
                self._finished.put((task, self._run(place, task), None))
            except BaseException as error:
                self._finished.put((task, None, error))

    def _run(self, place: int, task: Task) -> Any:
        if place not in self._ready:
            return task.call()
        for deaths in range(MOST_DEATHS):
            try:
                if deaths:
                    self._ready[place] = self._new_process()
                return self._ready[place].run(partial(_offloaded, task.call, task.offload))
            except Died as death:
                how = str(death)
        raise SweepError(
            f"{MOST_DEATHS} worker processes in turn died on {task.name} ({how}); "
            "if they are short of memory, use fewer workers"
        )

    def _launch(self) -> None:
        if self._launched or self._kind == "threads":
            return
        self._launched = True
        for place in range(1 if self._kind == "auto" else 0, self._size):
            threading.Thread(target=self._hand_over, args=[place], name=f"sweep-start-{place}").start()

    def _hand_over(self, place: int) -> None:
        failure: BaseException | None = None
        try:
            self._ready[place] = self._new_process()
            if place >= self._threads:
                self._open(place)
        except Died as death:
            failure = SweepError(f"a worker process did not start ({death})")
        except Exception as error:
            failure = error
        if failure and self._kind == "auto":
            self._warn(f"{failure}; the run goes on without it")
            failure = None
        self._finished.put((None, None, failure))  # Wakes the client, which may now have room for a task.

    def _new_process(self) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise Died("the run is over")
            self._started.append(process := WorkerProcess())
        if process.run(code_version) != self._version:
            process.close()
            raise Died("harvest-sweep has changed on disk since this program loaded it")
        process.run(self._warm_up)
        return process

    def _warn(self, message: str) -> None:
        with self._lock:
            if not self._warned and not self._closed:
                self._warned = True
                self._notify(message)


def _offloaded(call: Callable[[], Any], offload: Callable[[Any], Any] | None) -> Any:
    return offload(call()) if offload else call()
