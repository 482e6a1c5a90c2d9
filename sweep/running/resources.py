"""The cores and the memory that this process may use.

A container or a SLURM job is limited by a cgroup, which may be any ancestor of the process's own.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral
from pathlib import Path, PurePosixPath

from sweep.errors import StudyError

MOST_WORKERS = 1024
PROCESS_BYTES = 300_000_000
"""What one worker process needs, with its libraries and a chunk."""
MEMBERSHIPS = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def worker_count(workers: int | None) -> int:
    """By default one for each core, as far as the memory goes."""
    if workers is None:
        return max(1, min(cores(), MOST_WORKERS, memory_bytes() // PROCESS_BYTES))
    if isinstance(workers, bool) or not isinstance(workers, Integral) or not 1 <= workers <= MOST_WORKERS:
        raise StudyError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {workers!r}")
    return int(workers)


def cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups("cpu"):
        share = _numbers(group / "cpu.max") or [
            *_numbers(group / "cpu.cfs_quota_us"),
            *_numbers(group / "cpu.cfs_period_us"),
        ]
        if len(share) == 2:
            limits.append(math.ceil(share[0] / share[1]))
    return min(limits)


def memory_bytes() -> int:
    import psutil

    limits: list[int] = [psutil.virtual_memory().total]
    for group in _groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name)
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of its ancestors, in versions 1 and 2."""
    with suppress(OSError):
        for line in MEMBERSHIPS.read_text(encoding="utf-8", errors="surrogateescape").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                yield from (CGROUPS / controllers / group for group in (own, *own.parents))


def _numbers(file: Path) -> list[int]:
    """The words for no limit, `max` and -1, are left out."""
    try:
        return [int(word) for word in file.read_text(encoding="ascii").split() if word.isdecimal()]
    except OSError:
        return []
