"""The atlas's three optima may add at most half to its time."""

import time
from dataclasses import replace
from pathlib import Path

import sweep
from sweep import engine
from sweep.study.load import load_study, pin

ATLAS = Path(__file__).parent.parent / "configs" / "atlas.toml"
CORNER = {"grid.E1.start": 4, "grid.E1.num": 4, "grid.E2.start": 1.8, "grid.E2.num": 3}


def test_the_optima_of_the_atlas(benchmark, timed):
    study = (
        load_study(ATLAS) if timed else pin(load_study(ATLAS, CORNER), {"beta": 0.1, "delta": 1e-4, "s": 0})
    )
    engine.prepare(study.problem)

    def seconds(chosen):
        started = time.perf_counter()
        result = sweep.run(chosen)
        return time.perf_counter() - started, result

    alone, _ = seconds(replace(study, optimize={}))
    whole, result = benchmark.pedantic(seconds, (study,), rounds=1)
    benchmark.extra_info.update(grid_seconds=alone, share_added=whole / alone - 1)
    assert (result["msy"] >= result["total_yield"].max(["E1", "E2"]) * (1 - 1e-7)).all()
    if timed:
        assert whole <= 1.5 * alone
