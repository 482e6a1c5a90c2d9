"""Threads and processes on this machine."""

import multiprocessing
import os
import signal
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import sweep
from sweep.running import local, resources
from sweep.running.local import LocalPool
from sweep.running.pool import Task, work_through
from sweep.running.processes import Died
from sweep.running.schedulers import open_pool
from tests.running.support import PATIENCE, PLANE, assert_same_bits, started, undisturbed, wait_for

# No `__main__` guard, and the caller is a daemon, to which multiprocessing allows no children.
SCRIPT = f"""
import multiprocessing, sweep
print("started")

def run():
    sweep.run({PLANE}, "out.nc", workers=2, scheduler="processes")

with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply(run)
"""
ABANDONING = """
import functools, os, time
from sweep.running.processes import WorkerProcess
worker = WorkerProcess()
print(worker.run(os.getpid), flush=True)
worker.run(functools.partial(time.sleep, 3600))
"""


def pool_of(kind, size, notify=print):
    return closing(LocalPool(kind, size, os.getpid, notify))


def results_of(pool, calls):
    results = []
    work_through(pool, (Task("the task", call, results.append) for call in calls))
    return results


def die_once(mark: Path):
    if not mark.exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "done"


def slow_pid():
    time.sleep(0.01)
    return os.getpid()


def test_processes_start_from_a_daemon_of_an_unguarded_script_and_change_no_bit(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    with started("script.py", cwd=tmp_path) as process:
        assert process.communicate(timeout=PATIENCE) == ("started\n", "")
    assert_same_bits(tmp_path / "out.nc", undisturbed())


@pytest.fixture
def launches(monkeypatch):
    """The processes that a run tries to start. None does."""
    tried = []

    def refuse():
        tried.append(None)
        raise Died("refused")

    monkeypatch.setattr(local, "WorkerProcess", refuse)
    monkeypatch.setattr(resources, "cores", lambda: 3)
    return tried


def test_processes_are_not_for_a_small_study_or_for_a_run_in_a_pool(launches, monkeypatch):
    undisturbed()  # Compiling would count as work.
    launches.clear()
    sweep.run(PLANE)
    monkeypatch.setattr(local, "WORTH_PROCESSES_SECONDS", 0)
    with monkeypatch.context() as in_a_pool:
        in_a_pool.setattr(multiprocessing, "parent_process", object)
        sweep.run(PLANE)
    assert not launches
    assert_same_bits(sweep.run(PLANE), undisturbed())
    assert len(launches) == 2


def test_long_work_moves_to_processes_and_leaves_the_client_one_place(monkeypatch):
    monkeypatch.setattr(local, "FIRST_THREADS", 2)
    seen = set()
    with pool_of("auto", 3) as pool:
        assert (pool.workers(), set(results_of(pool, [slow_pid] * 4))) == (2, {os.getpid()})
        pool.expect(local.WORTH_PROCESSES_SECONDS)
        wait_for(lambda: seen.update(results_of(pool, [slow_pid] * 6)) or len(seen) == 3)
        assert pool.workers() == pool.width() == 3
    assert [pid for pid in seen if psutil.pid_exists(pid)] == [os.getpid()]


def test_without_processes_the_default_stays_on_threads_and_says_so(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    said = []
    with pool_of("auto", 8, said.append) as pool:
        pool.expect(local.WORTH_PROCESSES_SECONDS)
        wait_for(lambda: said)
        assert set(results_of(pool, [os.getpid] * 9)) == {os.getpid()}
    assert len(said) == 1
    with pytest.raises(sweep.SweepError, match=r"did not start.*nowhere"):
        sweep.run(PLANE, scheduler="processes")


def test_a_process_is_replaced_until_a_task_has_killed_three(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "code_version", os.getcwd)  # Spares the workers their imports.
    with pool_of("processes", 1) as pool:
        assert results_of(pool, [partial(die_once, tmp_path / "mark")]) == ["done"]
        with pytest.raises(ZeroDivisionError) as caught:
            results_of(pool, [partial(divmod, 1, 0)])
        assert "In a worker process" in caught.value.__notes__[0]
        with pytest.raises(sweep.SweepError, match=r"3 worker processes in turn died on the task \(Killed"):
            results_of(pool, [partial(signal.raise_signal, signal.SIGKILL)])


def test_a_process_with_other_sources_is_refused(monkeypatch):
    monkeypatch.setattr(local, "code_version", os.getpid)
    with pool_of("processes", 1) as pool, pytest.raises(sweep.SweepError, match="changed on disk"):
        results_of(pool, [os.getpid])


def test_a_busy_worker_ends_with_a_client_that_is_killed():
    with started("-c", ABANDONING) as client:
        worker = psutil.Process(int(client.stdout.readline()))
        assert not worker.net_connections()
        client.kill()
        assert client.stderr.read() == ""  # It ends when the worker, which shares it, does.


def large_solve():
    matrix = np.random.default_rng(0).normal(size=(400, 401))
    return np.linalg.solve(matrix[:, 1:], matrix[:, 0]).tobytes()


def test_linear_algebra_rounds_alike_on_threads_and_in_processes():
    found = []
    with threadpool_limits(2, "blas"):
        for kind in ("threads", "processes"):
            with open_pool(kind, 2, os.getpid, print) as pool:
                found += results_of(pool, [large_solve] * 4)
        after = {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}
    assert len(set(found)) == 1
    assert after == {2}
