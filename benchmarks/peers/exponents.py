"""Lyapunov exponents of the Ricker map: the peer iterates each cell as often as the engine chose to."""

from functools import partial
from unittest.mock import patch

import numpy as np

import sweep
from benchmarks.peers.table import Row, per_cell
from benchmarks.scalar import ricker_exponents, ricker_states
from benchmarks.timing import interleaved
from benchmarks.workloads import RICKER_START, ricker
from sweep import engine
from sweep.engine.system import System
from sweep.study.load import load_study

COUNT = 16384
SAMPLE = slice(16, None, 32)
EXACT_ITERATIONS = 1_000_000


def _iterations(study, growth_rates):
    """Of each cell's own orbit; and for a cell on average, of all else, which is the nearby starts."""
    advance, steps = System.advance, []

    def counted(system, cells, *order):
        before = cells.steps.sum()
        advance(system, cells, *order)
        steps.append(cells.steps.sum() - before)

    with patch.object(System, "advance", counted):
        spent = engine.settle(load_study(study).problem, {"r": growth_rates})[1].spent
    return spent.astype(np.int64), int((sum(steps) - spent.sum()) / len(spent))


def rows():
    study = ricker(COUNT)
    result = sweep.run(study, workers=1)
    growth_rates = result["r"].values
    spent, nearby = _iterations(study, growth_rates)
    growth_rates, iterations = growth_rates[SAMPLE].copy(), spent[SAMPLE].copy()
    exact = ricker_exponents(growth_rates, RICKER_START, np.full(len(growth_rates), EXACT_ITERATIONS))

    def error(exponents):
        return f"error {np.median(np.nan_to_num(np.abs(exponents - exact), nan=np.inf)):.1e}"

    peer = partial(ricker_exponents, growth_rates, RICKER_START, iterations)
    neighbours = partial(ricker_states, growth_rates, RICKER_START, nearby)
    neighbours()
    ours, orbits, others = interleaved([lambda: sweep.run(study, workers=1), peer, neighbours], 20)
    ours, orbits, others = ours / COUNT, orbits * spent.mean() / iterations.sum(), others / len(iterations)
    cases = [
        ("", orbits, 4),
        (f", with our {nearby:,} bare iterations of nearby starts", orbits + others, None),
    ]
    for extra, theirs, target in cases:
        yield Row(
            f"ricker, exponents at {COUNT:,} values of r, {spent.mean():,.0f} iterations on average",
            f"a scalar numba loop, on {len(iterations)} cells{extra}",
            per_cell(ours, error(result["lyapunov"].values[SAMPLE])),
            per_cell(theirs, error(peer())),
            theirs / ours,
            target,
        )
