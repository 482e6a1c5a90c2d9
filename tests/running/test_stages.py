"""Optima and boundaries, as a run carries them."""

import re

import pytest

import sweep
from sweep.analysis.stage import Stage
from sweep.running import runner
from sweep.running.stages import plan_calls
from tests.running.support import assert_same_bits

STUDY = {
    "model": "logistic_effort",
    "grid": {"r": [1, 1.25], "E": {"start": 1000, "stop": 40_000, "num": 12}},
    "optimize": {"msy": {"maximize": "total_yield", "over": ["E"]}},
    "boundaries": {"along": ["E"]},
}


@pytest.fixture(scope="module")
def in_memory():
    return sweep.run(STUDY, workers=1)


@pytest.mark.parametrize("loaded_bytes", [0, 10**9], ids=["from disk", "from memory"])
def test_the_file_holds_the_same_optima_and_boundaries(in_memory, output, monkeypatch, loaded_bytes):
    monkeypatch.setattr(runner, "ALWAYS_FITS_IN_MEMORY", loaded_bytes)
    sweep.run(STUDY, output, workers=3)
    assert_same_bits(output, in_memory)
    assert sweep.info(output) == sweep.info(in_memory)


def test_a_cluster_finds_the_same(in_memory, threaded_cluster):
    assert_same_bits(sweep.run(STUDY, scheduler=threaded_cluster), in_memory)


@pytest.mark.parametrize(
    ("workers", "cheap", "calls"),
    [
        (1, 0.1, [(1, 0, 30), (0, 0, 100)]),
        (2, 0.1, [(1, 10, 30), (0, 0, 100), (1, 0, 10)]),
        (4, 1e-9, [(1, 0, 8), (1, 8, 16), (1, 16, 24), (1, 24, 30), (0, 0, 50), (0, 50, 100)]),
    ],
)
def test_the_stages_share_the_workers_in_few_calls(workers, cheap, calls):
    stages = [Stage("cheap", 100, None, None, 128, cheap), Stage("costly", 30, None, None, 128, 1.0)]
    planned = plan_calls(stages, [[range(100)], [range(30)]], workers)
    assert [(stage, tasks.start, tasks.stop) for stage, tasks in planned] == calls


def test_the_summary_lists_the_optima_and_counts_the_boundaries(in_memory):
    text = sweep.info(in_memory)
    # The best yield is rK/4, at the effort r/2q.
    assert re.search(r"r=1.25: +78125 .*with E=1623\d.*\(equilibrium; interior\)", text)
    assert re.search(r"Boundaries\n +transcritical +2 points", text)


def test_many_optima_are_summed_up():
    text = sweep.info(sweep.run(STUDY, overrides={"r": {"start": 0.5, "stop": 1.25, "num": 9}}))
    assert re.search(r"msy, for each \(r\): 31250 to 78125.*\n +highest at r=1.25.*\n +9 interior", text)


def test_a_grid_without_a_boundary_still_makes_a_file(output):
    assert sweep.run(STUDY, output, overrides={"E": [1000, 2000]}).sizes["boundary"] == 0
    assert "Boundaries: none found" in sweep.info(output)
