"""Whole commands, in new processes: how soon they start, and the atlas on one worker and on two."""

import pytest

from benchmarks.commands import command, new_study, run_study, small_study
from benchmarks.workloads import ATLAS


def test_help(benchmark):
    assert "run" in benchmark.pedantic(command, ("--help",), rounds=9).stdout


def test_small_study_already_compiled(benchmark, tmp_path):
    finished = benchmark.pedantic(run_study, (small_study(), tmp_path), rounds=5, warmup_rounds=1)
    assert "equilibrium" in finished.stdout


def test_first_runs(benchmark, tmp_path):
    """The first, with an empty cache, compiles the kernels too; it is the slowest of the rounds."""
    finished = benchmark.pedantic(lambda: run_study(new_study(), tmp_path, tmp_path / "cache"), rounds=5)
    assert "compiling" in finished.stderr.lower()


@pytest.mark.parametrize(("workers", "scheduler"), [(1, "threads"), (2, "threads"), (2, "processes")])
def test_atlas(benchmark, tmp_path, size, workers, scheduler):
    few = {"E1": [3, 6, 9], "E2": [0.6, 1.2], "beta": [0.04], "delta": [0.003], "s": [0]}
    fewer = [f"--set=grid.{axis}={values}" for axis, values in few.items()]
    options = ("-o", tmp_path / "atlas.nc", "--workers", workers, "--scheduler", scheduler, *size((), fewer))
    finished = benchmark.pedantic(command, ("run", ATLAS, *options), {"module": "benchmarks.kernel_clock"})
    benchmark.extra_info["seconds_in_kernels"] = float(finished.stdout.split()[-1])
    assert "msy" in finished.stdout
