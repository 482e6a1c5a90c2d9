"""The engine on one core, through `sweep.run`."""

import numpy as np
import pytest

import sweep
from benchmarks.scalar import scalar_rk45
from benchmarks.timing import interleaved, one_core
from benchmarks.workloads import HORIZON, efforts, finals, log_finals, median_error, plane, ricker
from sweep.labels import Attractor, StopReason


@pytest.fixture
def swept(benchmark):
    def sweep_once(study):
        with one_core():
            return benchmark.pedantic(sweep.run, (study,), {"workers": 1}, rounds=5, warmup_rounds=1)

    return sweep_once


def test_lanes_beside_one_cell_at_a_time(swept, benchmark, size, timed):
    side = size(96, 8)
    study, cells, scalar = plane(side=side, until=HORIZON, tolerance=1e-8), efforts(side), scalar_rk45(1e-8)
    assert median_error(log_finals(swept(study)), finals(scalar, cells)) < 1e-7
    if timed:
        with one_core():
            lanes, singly = interleaved(
                [lambda: sweep.run(study, workers=1), lambda: finals(scalar, cells)], 10
            )
        benchmark.extra_info["times_faster"] = np.median(singly / lanes)
        assert benchmark.extra_info["times_faster"] >= 8


def test_eighth_order_at_a_tight_tolerance(swept, size):
    result = swept(plane(side=size(96, 8), until=HORIZON, tolerance=1e-12, method="dop853"))
    assert (result["stop_reason"] == StopReason.FINISHED).all()


@pytest.mark.parametrize("model", ["holling4", "holling4_pulsed"])
def test_classified_plane(swept, size, model):
    result = swept(plane(model, side=size(96, 8)))
    assert (result["attractor"] == Attractor.UNDECIDED).mean() <= size(0.005, 0.02)


def test_exponents_of_a_map(swept, size):
    result = swept(ricker(size(16384, 64)))
    assert (result["lyapunov"] > 0).any()
