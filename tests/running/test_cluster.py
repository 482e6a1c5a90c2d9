"""Everything here listens on loopback only."""

import json
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import dask
import pytest
from distributed import Client, Worker, get_worker

import sweep
from sweep.running import cluster, connecting, ended_jobs
from sweep.running.pool import Task, work_through
from sweep.running.progress import Progress
from tests.running.support import (
    CELLS,
    PATIENCE,
    PLANE,
    ROOT,
    assert_same_bits,
    started,
    undisturbed,
    wait_for,
)

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
QUIET = {"DASK_LOGGING__DISTRIBUTED": "error"}
FATE = []

# A worker that takes a chunk and never returns it.
STUCK = """
import pathlib, time
import sweep.engine

def stuck(problem, points):
    pathlib.Path("holding").touch()
    time.sleep(3600)

sweep.engine.evaluate = stuck
"""


def test_a_killed_worker_costs_only_its_chunks_and_none_needs_the_model_file(output, tmp_path, small_chunks):
    own_model = Path(shutil.copy(ROOT / "sweep" / "models" / "holling2.toml", tmp_path))
    elsewhere, address = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    (elsewhere / "stuck.py").write_text(STUCK)
    worker = [
        "-m",
        "distributed.cli.dask_worker",
        "--scheduler-file",
        address,
        "--nthreads",
        1,
        "--no-nanny",
        *LOOPBACK,
    ]
    scheduler = ["-m", "distributed.cli.dask_scheduler", "--scheduler-file", address, "--port", 0, *LOOPBACK]
    with ThreadPoolExecutor(1) as background, ExitStack() as stack:
        process = stack.enter_context(started(*scheduler, cwd=elsewhere, **QUIET))
        wait_for(lambda: address.exists() and address.read_text().rstrip().endswith("}"), process)
        doomed = stack.enter_context(started(*worker, "--preload", "stuck.py", cwd=elsewhere, **QUIET))
        run = background.submit(sweep.run, PLANE | {"model": own_model}, output, scheduler=address)
        wait_for((elsewhere / "holding").exists, doomed)
        own_model.unlink()
        stack.enter_context(started(*worker, cwd=elsewhere, **QUIET))
        doomed.kill()
        assert_same_bits(run.result(PATIENCE), undisturbed())


def test_a_client_a_cluster_or_an_address_is_used_and_left_running(threaded_cluster):
    with Client(threaded_cluster, set_as_default=False) as client:
        for scheduler in (client, threaded_cluster, threaded_cluster.scheduler_address):
            assert_same_bits(sweep.run(PLANE, scheduler=scheduler), undisturbed())
        assert client.submit(abs, -1).result() == 1


def test_a_worker_of_another_version_is_refused(threaded_cluster, output, monkeypatch):
    monkeypatch.setattr(cluster, "code_version", lambda: "0.0.0+old")
    with pytest.raises(sweep.SweepError, match=r"worker at tcp://127.0.0.1.* is refused.*0\.0\.0\+old"):
        sweep.run(PLANE, output, scheduler=threaded_cluster)
    assert not list(output.parent.iterdir())


def test_a_worker_of_another_version_that_joins_later_runs_nothing(threaded_cluster, monkeypatch, tmp_path):
    with cluster.cluster_pool(threaded_cluster, Progress().notify) as pool:
        monkeypatch.setattr("sweep.running.identity.code_version", lambda: "0.0.0+old")
        with pytest.raises(sweep.SweepError, match="is refused"):
            work_through(pool, iter([Task("a task", (tmp_path / "ran").touch, print)]))
    assert not (tmp_path / "ran").exists()


def test_a_scheduler_that_does_not_answer_gets_one_message():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(sweep.SweepError, match="cannot reach the scheduler"):
            sweep.run(PLANE, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_misspelt_scheduler_is_a_mistake():
    with pytest.raises(sweep.StudyError, match="'proceses' is not 'threads', 'processes'"):
        sweep.run(PLANE, scheduler="proceses")


def test_a_scheduler_file_that_is_missing_or_wrong_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(connecting, "SCHEDULER_FILE_SECONDS", 0)
    (tmp_path / "wrong.json").write_text("[]")
    for name, cause in [("absent.json", "does not exist"), ("wrong.json", "holds no")]:
        with pytest.raises(sweep.SweepError, match=f"{name} {cause}"):
            sweep.run(PLANE, scheduler=tmp_path / name)


def test_a_scheduler_file_may_be_late_and_half_written(threaded_cluster, tmp_path, monkeypatch):
    file, address = tmp_path / "late.json", json.dumps({"address": threaded_cluster.scheduler_address})
    contents = iter([None] * 100 + [address[:5], address])
    monkeypatch.setattr(connecting, "time", Clock(lambda: (text := next(contents)) and file.write_text(text)))
    assert sweep.run(PLANE, scheduler=file)["attractor"].size == CELLS


class Clock:
    """Each sleep passes at once, and something happens during it."""

    def __init__(self, happen):
        self._happen, self._now = happen, 0.0

    def monotonic(self):
        return self._now

    def sleep(self, seconds):
        self._now += seconds
        self._happen()


def work_on(running, calls):
    results = []
    with cluster.cluster_pool(running, Progress().notify) as pool:
        work_through(pool, (Task(f"task {index}", call, results.append) for index, call in enumerate(calls)))
    return results


def test_an_adaptive_cluster_sees_the_backlog(threaded_cluster):
    with (
        Client(threaded_cluster, set_as_default=False) as client,
        cluster.cluster_pool(client, print) as pool,
    ):
        pool.submit(Task("a first task", partial(time.sleep, 0.2), print))
        wait_for(pool.collect)
        for _ in range(pool.width()):
            pool.submit(Task("a task", partial(time.sleep, 0.2), print))
        wait_for(lambda: threaded_cluster.sync(threaded_cluster.scheduler_comm.adaptive_target) >= 4)


class Jobs:
    """Workers in this process that can die, as the scheduler sees it."""

    def __init__(self, running):
        self._cluster, self.workers = running, []

    async def start(self):
        address = self._cluster.scheduler_address
        self.workers.append(Worker(address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"))
        await self.workers[-1]

    async def kill(self, worker):
        await self._cluster.scheduler.remove_worker(worker.address, stimulus_id="death")

    async def replace(self, worker):
        await self.kill(worker)
        await self.start()


@pytest.fixture
def jobs(threaded_cluster, monkeypatch):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(cluster, "CALM_SECONDS", 0.2)
    threaded_cluster.scale(0)
    wait_for(lambda: not threaded_cluster.scheduler.workers)
    yield (made := Jobs(threaded_cluster))
    for worker in made.workers:
        threaded_cluster.sync(worker.close)


def meet_fate():
    """Stays on a worker until it has died, if `FATE[0]` says that it will."""
    if FATE[0](worker := get_worker()):
        wait_for(lambda: worker.status.name != "running")
    return "done"


def test_eight_workers_that_time_out_in_turn_do_not_end_the_run(threaded_cluster, jobs, caplog):
    for _ in range(8):
        threaded_cluster.sync(jobs.start)
    FATE[:] = [list(jobs.workers).__contains__]
    scheduler = threaded_cluster.scheduler
    run = ThreadPoolExecutor(1).submit(work_on, threaded_cluster, [meet_fate] * 2)
    wait_for(lambda: len(scheduler.tasks) == 2)
    left = list(jobs.workers)
    while left:  # At worst, each task moves to the worker that is next to go.
        left.sort(key=lambda worker: len(scheduler.workers[worker.address].processing))
        threaded_cluster.sync(jobs.kill, left.pop())
    assert "marked as failed because 4 workers died" in caplog.text
    threaded_cluster.sync(jobs.start)
    assert run.result(PATIENCE) == ["done"] * 2


def test_a_task_that_kills_every_worker_is_named_after_seven(threaded_cluster, jobs):
    threaded_cluster.sync(jobs.start)
    FATE[:] = [lambda worker: threaded_cluster.loop.add_callback(jobs.replace, worker) or True]
    with pytest.raises(sweep.SweepError, match="every worker that takes task 1 dies"):
        work_on(threaded_cluster, [dict, meet_fate])
    assert len(jobs.workers) <= 8


def test_an_adaptive_cluster_replaces_a_job_that_has_ended(threaded_cluster, jobs, monkeypatch):
    monkeypatch.setattr(ended_jobs, "ABSENT_SECONDS", 0.1)
    threaded_cluster.adapt(minimum=1, maximum=1, interval="50ms")
    seen = []
    FATE[:] = [lambda worker: seen.append(worker) or len(seen) == 1]
    with cluster.cluster_pool(threaded_cluster, print) as pool:
        pool.submit(Task("a task", meet_fate, print))
        wait_for(lambda: not pool.collect() and seen and seen[0].name in threaded_cluster.observed)
        for _ in range(2):  # The pool sees the job alive.
            assert not pool.collect()
        threaded_cluster.sync(jobs.kill, seen[0])
        wait_for(pool.collect)
    assert seen[0] is not seen[1]
