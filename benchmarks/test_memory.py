"""Memory and time per cell must not grow with the grid, for the whole command."""

import math
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest

import sweep
from sweep.running.chunks import Chunker, gaps
from sweep.running.identity import work_key
from sweep.running.space import peak_bytes
from sweep.study.grid import points
from sweep.study.load import load_study
from sweep.study.write import toml_text

GIGABYTE = 1e9
FLOW = "logistic_effort", {"E": (0, 40_000), "r": (0.5, 2)}
MAP = "beverton_holt", {"h": (0, 80_000), "R": (1.5, 3)}

# A child's peak starts from its parent's size, so the parent has to be a small process.
PRINT_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass
class Usage:
    peak_bytes: int
    seconds_per_cell: float


def square_study(model, ranges, cells):
    side = round(math.sqrt(cells))
    grid = {name: {"start": start, "stop": stop, "num": side} for name, (start, stop) in ranges.items()}
    return {"model": model, "grid": grid}


@pytest.fixture
def measure(tmp_path):
    def run(case, cells):
        study, output = tmp_path / "study.toml", tmp_path / "out.nc"
        study.write_text(toml_text(square_study(*case, cells)))
        started = time.perf_counter()
        command = [sys.executable, "-m", "sweep", "run", study, "-o", output, "--quiet"]
        peak = int(subprocess.check_output([sys.executable, "-c", PRINT_PEAK, *command]))
        seconds = time.perf_counter() - started
        output.unlink()
        return Usage(peak * (1 if sys.platform == "darwin" else 1024), seconds / cells)

    return run


def test_flow_from_a_million_to_ten_million_cells(benchmark, measure, size, timed):
    sweep.check(square_study(*FLOW, 4))  # Compiles.
    small = measure(FLOW, size(1e6, 1e3))
    large = benchmark.pedantic(measure, (FLOW, size(1e7, 1e4)), rounds=1)
    benchmark.extra_info.update(small=vars(small), large=vars(large))
    assert large.peak_bytes < GIGABYTE
    if timed:
        assert large.peak_bytes <= 1.25 * small.peak_bytes
        assert large.seconds_per_cell <= 1.2 * small.seconds_per_cell


def test_map_of_a_hundred_million_cells(benchmark, measure, size):
    sweep.check(square_study(*MAP, 4))
    usage = benchmark.pedantic(measure, (MAP, size(1e8, 1e4)), rounds=1)
    benchmark.extra_info.update(vars(usage))
    assert usage.peak_bytes < GIGABYTE


def test_planning_ten_billion_cells(benchmark, timed):
    def plan():
        """All that a run does between reading the study and handing out its first chunk."""
        study = load_study(square_study(*MAP, 1e10))
        work_key(study)
        peak_bytes(study)
        (span,) = Chunker(gaps([], math.prod(study.shape))).take(workers=2)
        return study, points(study, span.start, span.stop)

    study, first = benchmark(plan)
    assert math.prod(study.shape) == 10**10
    assert first["R"][0] == 1.5
    if timed:
        assert benchmark.stats["median"] < 1
