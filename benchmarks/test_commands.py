"""Whole commands, in new processes: how soon they start, and the atlas on one worker and on two."""

import pytest
import tomli_w

from benchmarks.commands import (
    FEW_CELLS_OF_THE_ATLAS,
    command,
    cpu_seconds,
    new_study,
    pulse_plane,
    run_study,
    small_study,
)
from benchmarks.workloads import ATLAS


def test_help(benchmark):
    assert "run" in benchmark.pedantic(command, ("--help",), rounds=9).stdout


def test_small_study_already_compiled(benchmark, tmp_path):
    finished = benchmark.pedantic(run_study, (small_study(), tmp_path), rounds=5, warmup_rounds=1)
    assert "equilibrium" in finished.stdout


def test_first_runs(benchmark, tmp_path):
    """The first, with an empty cache, compiles the kernels too; it is the slowest of the rounds."""
    finished = benchmark.pedantic(
        lambda: run_study(new_study(), tmp_path, cache=tmp_path / "cache"), rounds=5
    )
    assert "compiling" in finished.stderr.lower()


@pytest.mark.parametrize("workers", [1, 2])
def test_atlas(benchmark, tmp_path, size, workers):
    options = ("-o", tmp_path / "atlas.nc", "--workers", workers, *size((), FEW_CELLS_OF_THE_ATLAS))
    finished = benchmark.pedantic(command, ("run", ATLAS, *options), {"module": "benchmarks.kernel_clock"})
    if workers == 1:  # The clock does not see into other processes.
        benchmark.extra_info["seconds_in_kernels"] = float(finished.stdout.split()[-1])
    assert "msy" in finished.stdout


def test_serial_share(benchmark, tmp_path, size):
    (tmp_path / "study.toml").write_text(tomli_w.dumps(pulse_plane(size(3163, 8))), encoding="utf-8")
    used = benchmark.pedantic(cpu_seconds, (tmp_path / "study.toml", tmp_path / "result.nc"))
    benchmark.extra_info.update(used._asdict())
    assert min(used) > 0
