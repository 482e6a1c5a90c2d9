"""Optima and boundaries, as a run carries them."""

import re

import pytest

import sweep
from sweep.running import runner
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
