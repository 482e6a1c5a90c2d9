"""Letting an adaptive cluster replace the jobs that the batch system has ended.

Dask keeps such a job in its plan. Once the plan is as large as it wants, it submits no other, and so a run
whose jobs all reach their time limit would wait for ever. Taking the job out of the plan makes room.
"""

import time

from distributed import SpecCluster

ABSENT_SECONDS = 15.0
"""A worker that is being restarted is back by then. Dask itself allows as long."""


class EndedJobs:
    def __init__(self, cluster: object) -> None:
        self._cluster = cluster
        self._last_seen: dict[object, float] = {}

    def forget(self) -> None:
        """Drops each job that had workers, and has had none for a while."""
        cluster, now = self._cluster, time.monotonic()
        if not isinstance(cluster, SpecCluster) or getattr(cluster, "_adaptive", None) is None:
            return
        present = cluster.sync(_jobs_with_workers, cluster)
        self._last_seen |= dict.fromkeys(present, now)
        if ended := [job for job, seen in self._last_seen.items() if now - seen > ABSENT_SECONDS]:
            self._last_seen = {job: seen for job, seen in self._last_seen.items() if job not in ended}
            cluster.sync(cluster.scale_down, ended)


async def _jobs_with_workers(cluster: SpecCluster) -> list[object]:
    """On the cluster's own event loop, where its tables do not change meanwhile."""
    observed = set(map(str, cluster.observed))
    return [
        job
        for job, spec in cluster.worker_spec.items()
        if any(f"{job}{suffix}" in observed for suffix in spec.get("group", [""]))
    ]
