import os

import pytest

import sweep
from sweep.running import resources
from sweep.running.resources import worker_count

JOB = "system.slice/slurmstepd.scope/job_7"
LAYOUTS = {
    "version 2": (
        f"0::/{JOB}/step_batch/user/task_0",
        {
            f"{JOB}/memory.max": "700000000",
            f"{JOB}/step_batch/memory.max": "max",
            f"{JOB}/cpu.max": "250000 100000",
            f"{JOB}/step_batch/cpu.max": "max 100000",
        },
    ),
    "version 1": (
        "4:memory:/slurm/job_7/step_batch\n2:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/",
        {
            "memory/slurm/job_7/memory.limit_in_bytes": "700000000",
            "memory/slurm/job_7/step_batch/memory.limit_in_bytes": "9223372036854771712",
            "cpu,cpuacct/slurm/cpu.cfs_quota_us": "250000",
            "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": "100000",
        },
    ),
}


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_worker_count_respects_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert worker_count(None) == 1
    finally:
        os.sched_setaffinity(0, allowed)


@pytest.mark.parametrize(("memberships", "files"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_limits_of_a_job_are_found_on_an_ancestor_of_its_cgroup(
    memberships, files, tmp_path, monkeypatch
):
    for name, text in (files | {"cgroup": memberships}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(resources, "MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(resources, "CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (resources.cores(), worker_count(None)) == (3, 2)
    axis = {"start": 11, "stop": 12, "num": 3000}
    with pytest.raises(sweep.SweepError, match=r"there is 700\.0 MB"):
        sweep.run({"model": "holling2", "grid": {"E1": axis, "E2": axis}})
