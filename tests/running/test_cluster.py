"""Everything here listens on loopback only."""

import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client

import sweep
from sweep.running import cluster
from sweep.running.progress import Progress
from sweep.running.store import DiskStore
from tests.running.support import PATIENCE, PLANE, ROOT, assert_same_bits, started, undisturbed, wait_for

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
QUIET = {"DASK_LOGGING__DISTRIBUTED": "error"}

# A worker that takes a chunk and never returns it.
STUCK = """
import pathlib, time
import sweep.engine

def stuck(problem, points):
    pathlib.Path("holding").touch()
    time.sleep(3600)

sweep.engine.evaluate = stuck
"""


def test_processes_agree_with_threads_and_listen_on_loopback_only(output, small_chunks, monkeypatch):
    listening, save = set(), DiskStore.save

    def look_around(*arguments):
        for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
            listening.update(each.laddr.ip for each in process.net_connections() if each.status == "LISTEN")
        save(*arguments)

    monkeypatch.setattr(DiskStore, "save", look_around)
    sweep.run(PLANE, output, workers=2, scheduler="processes")
    assert_same_bits(output, undisturbed())
    assert listening == {"127.0.0.1"}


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
    with cluster.joined_cluster(threaded_cluster, Progress().notify) as pool:
        monkeypatch.setattr("sweep.running.identity.code_version", lambda: "0.0.0+old")
        with pytest.raises(sweep.SweepError, match="is refused"):
            pool.result(pool.submit((tmp_path / "ran").touch))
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
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0)
    (tmp_path / "wrong.json").write_text("[]")
    for name, cause in [("absent.json", "does not exist"), ("wrong.json", "holds no")]:
        with pytest.raises(sweep.SweepError, match=f"{name} {cause}"):
            sweep.run(PLANE, scheduler=tmp_path / name)
