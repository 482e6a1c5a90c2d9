"""What one step costs in one lane, by method and by what it carries: see `ns_a_step` in the saved run."""

import functools

import numpy as np
import pytest

from benchmarks.timing import one_core
from kernels import driver, specialising
from sweep.engine.system import System
from sweep.study.load import load_study

JOBS = {
    "plain": {},
    "tracked": {"tracks_range": True, "has_section": True},
    "measuring": {"tracks_range": True, "has_section": True, "observed": True, "tangents": 1},
}


@pytest.mark.parametrize("when", ["never", "always"], ids=["generic", "specialised"])
@pytest.mark.parametrize("count", [96, 1], ids=["full", "alone"])
@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_a_step_on_a_cycle_of_holling4(benchmark, size, timed, monkeypatch, method, job, count, when):
    monkeypatch.setattr(specialising, "_WHEN", when)
    monkeypatch.setattr(driver, "_loop", functools.cache(driver._Loop))
    system = System(load_study({"model": "holling4", "solver": {"method": method}}).problem)
    points, steps = {"E1": np.linspace(5.9, 6, count), "E2": np.full(count, 0.37)}, size(2048, 16)

    def run():
        cells = system.cells(system.constants(points), system.start(points), **JOBS[job])
        cells.set(pause_after=steps, size=1, per_size=1, tangents=1)
        if cells.job.integrals:
            cells.set(floor=system.error_floors(np.ones_like(cells.state), 1.0))
        system.advance(cells)
        return cells

    with one_core():
        cells = benchmark.pedantic(run, rounds=20, warmup_rounds=1)
    assert np.all(cells.steps == steps)
    if timed:
        benchmark.extra_info["ns_a_step"] = benchmark.stats["median"] / cells.steps.sum() * 1e9
