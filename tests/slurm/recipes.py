"""The recipes of docs/batch.md against a real SLURM: `make test-slurm`. Pauses stand in for long work."""

import os
import re
import subprocess
import sys

import pytest

import sweep
from tests.running.support import PLANE, ROOT, parts, started, wait_for, write_study

PACED_COMMAND = f'#!/bin/sh\nexec {sys.executable} -m tests.running.paced "$@"\n'
SMALL_CHUNKS = "from sweep.running import chunks\nchunks.MOST_CELLS = chunks.FEWEST_ORBITS = 2\n"
SLOW_ENGINE = """
import time
from sweep import engine

engine.evaluate = lambda *given, evaluate=engine.evaluate: time.sleep(1.5) or evaluate(*given)
"""
SMALLER = {
    'cores=32, processes=\\d+, memory="\\w+", walltime="[\\d:]+"': (
        'cores=2, processes=2, memory="2GB", walltime="00:01:00", interface="lo", '
        'scheduler_options={"dashboard_address": "127.0.0.1:0"}'
    ),
    "maximum_jobs=\\d+": "maximum_jobs=3",
}


def recipe(word):
    blocks = re.findall(r"^```\w+\n(.*?)^```", (ROOT / "docs" / "batch.md").read_text("utf-8"), re.S | re.M)
    return next(block for block in blocks if word in block)


def slurm(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout.strip()


def states():
    return slurm("squeue", "--noheader", "--states=all", "--format=%T").split()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    sweep.run(write_study(tmp_path / "study.toml", PLANE), "local.nc")
    yield tmp_path
    assert (tmp_path / "study.nc").read_bytes() == (tmp_path / "local.nc").read_bytes()


def test_a_plain_job_that_is_killed_and_requeued(folder, monkeypatch):
    (folder / "job.sh").write_text(recipe("#SBATCH"))
    (folder / "sweep").write_text(PACED_COMMAND)
    (folder / "sweep").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    job = slurm("sbatch", "--parsable", "--cpus-per-task=2", "--mem=2G", "--open-mode=append", "job.sh")
    wait_for(lambda: len(parts(folder / "study.nc")) >= 3)
    slurm("scontrol", "requeue", job)
    wait_for(lambda: states() == ["PENDING"])
    assert not (folder / "study.nc").exists()
    wait_for(lambda: states() == ["COMPLETED"])
    log = (folder / f"slurm-{job}.out").read_text()
    assert "DUE TO JOB REQUEUE" in log
    assert "resuming with" in log


def test_an_adaptive_cluster_whose_jobs_time_out(folder):
    script = recipe("SLURMCluster")
    for large, small in SMALLER.items():
        script, count = re.subn(large, small, script)
        assert count == 1
    (folder / "script.py").write_text(SMALL_CHUNKS + script)
    (folder / "slow.py").write_text(SLOW_ENGINE)
    with started("script.py", cwd=folder, DASK_DISTRIBUTED__WORKER__PRELOAD="['slow.py']") as process:
        wait_for(lambda: states().count("RUNNING") == 3, process)
        _, messages = process.communicate(timeout=600)
    assert process.returncode == 0, messages
    assert states().count("TIMEOUT") >= 3
