"""Lyapunov exponents of the Ricker map: the peer iterates each cell as often as the engine chose to."""

from functools import partial

import numpy as np

import sweep
from benchmarks.peers.table import Row, per_cell
from benchmarks.scalar import ricker_exponents
from benchmarks.timing import interleaved
from benchmarks.workloads import RICKER_START, ricker
from sweep import engine
from sweep.study.load import load_study

COUNT = 16384
SAMPLE = slice(16, None, 32)
EXACT_ITERATIONS = 1_000_000


def rows():
    study = ricker(COUNT)
    result = sweep.run(study, workers=1)
    growth_rates = result["r"].values
    spent = engine.settle(load_study(study).problem, {"r": growth_rates})[1].spent.astype(np.int64)
    growth_rates, iterations = growth_rates[SAMPLE].copy(), spent[SAMPLE].copy()
    exact = ricker_exponents(growth_rates, RICKER_START, np.full(len(growth_rates), EXACT_ITERATIONS))

    def error(exponents):
        return f"error {np.median(np.nan_to_num(np.abs(exponents - exact), nan=np.inf)):.1e}"

    peer = partial(ricker_exponents, growth_rates, RICKER_START, iterations)
    ours, theirs = interleaved([lambda: sweep.run(study, workers=1), peer], 6)
    ours, theirs = ours / COUNT, theirs * spent.mean() / iterations.sum()
    yield Row(
        f"ricker, exponents at {COUNT:,} values of r, {spent.mean():,.0f} iterations on average",
        f"a scalar numba loop, on {len(iterations)} cells",
        per_cell(ours, error(result["lyapunov"].values[SAMPLE])),
        per_cell(theirs, error(peer())),
        theirs / ours,
        4,
    )
