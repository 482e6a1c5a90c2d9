"""What a pool of workers offers, and the window of tasks that keeps one busy."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy.cluster import Cluster

Scheduler: TypeAlias = "str | os.PathLike[str] | Client | Cluster"
Notify: TypeAlias = Callable[[str], None]

POLL_SECONDS = 1.0
"""How often the client looks up from waiting, to see whether workers have come or gone."""
MOST_DEATHS = 3
"""One death of a worker can be chance, and two bad luck. A task that sees this many stops the run."""


@dataclass(frozen=True, eq=False)
class Task:
    name: str
    """For messages."""
    call: Callable[[], Any]
    """Runs on a worker, so it and its result can be pickled."""
    finish: Callable[[Any], None]
    """Is given that result, on the client."""
    offload: Callable[[Any], Any] | None = None
    """Work on the result that a process which sees the client's files takes off the client."""


class Pool(Protocol):
    def workers(self) -> int:
        """How many to divide the work among. It changes as workers come and go."""

    def width(self) -> int:
        """How many tasks to keep in flight."""

    def expect(self, seconds: float) -> None:
        """Says about how much work, in seconds of one core, has yet to be submitted."""

    def submit(self, task: Task) -> None: ...

    def collect(self) -> tuple[Task, Any] | None:
        """A finished task and its result, if there is one within `POLL_SECONDS`; or raises its error."""


def work_through(pool: Pool, tasks: Iterator[Task]) -> None:
    """Runs every task. Each is drawn only when there is room for it, so it can depend on those before."""
    running = 0
    while True:
        while running < pool.width() and (task := next(tasks, None)):
            pool.submit(task)
            running += 1
        if not running:
            return
        if finished := pool.collect():
            running -= 1
            task, result = finished
            task.finish(result)
