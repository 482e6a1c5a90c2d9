"""The curves of a 64×64 plane may cost at most three times its sweep, or 10 s."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import sweep
from benchmarks.timing import interleaved
from benchmarks.workloads import plane
from sweep.labels import SpecialType

BAZYKIN = tomllib.loads((Path(__file__).parents[1] / "configs" / "bazykin.toml").read_text(encoding="utf-8"))


def bazykin(side):
    grid = {name: axis | {"num": side} for name, axis in BAZYKIN["grid"].items()}
    return {"model": BAZYKIN["model"], "grid": grid}


@pytest.mark.parametrize("make", [plane, bazykin], ids=["holling4", "bazykin"])
def test_the_curves_of_a_plane(benchmark, size, timed, make):
    grid_only = make(side=size(64, 4))
    study = grid_only | {"curves": {}}
    result = benchmark.pedantic(sweep.run, (study,), rounds=1)
    assert SpecialType.BOGDANOV_TAKENS in result["special_type"].values
    if timed:
        alone, whole = interleaved([lambda: sweep.run(grid_only), lambda: sweep.run(study)], 15)
        sweep_seconds, curve_seconds = np.median(alone), np.median(whole - alone)
        benchmark.extra_info.update(grid_seconds=sweep_seconds, curve_seconds=curve_seconds)
        assert curve_seconds <= max(3 * sweep_seconds, 10)
