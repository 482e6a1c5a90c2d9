"""Lyapunov exponents of the Ricker map: each peer iterates each cell as often as the engine chose to."""

import math
from functools import partial

import numpy as np
from numba import njit

import sweep
from benchmarks.peers.table import Row, per_cell
from benchmarks.scalar import FAST, ricker_exponents
from benchmarks.timing import interleaved
from benchmarks.workloads import RICKER_START, ricker
from sweep import engine
from sweep.study.load import load_study

COUNT = 16384
SAMPLE = slice(16, None, 32)
EXACT_ITERATIONS = 1_000_000


@njit(**FAST)
def _ricker(state, parameters):
    state[0] *= math.exp(parameters[0] * (1 - state[0]))  # in place, to spare it an allocation
    return state


@njit(**FAST)
def _slope(state, parameters, *_):
    return np.full((1, 1), math.exp(parameters[0] * (1 - state[0])) * (1 - parameters[0] * state[0]))


def _pynamicalsys(growth_rates, start, iterations):
    from pynamicalsys import DiscreteDynamicalSystem

    system = DiscreteDynamicalSystem(
        mapping=_ricker, jacobian=_slope, system_dimension=1, number_of_parameters=1
    )
    return np.ravel(
        [
            system.lyapunov(np.array([start]), count, parameters=np.array([r]), transient_time=count // 10)
            for r, count in zip(growth_rates, iterations.tolist(), strict=True)
        ]
    )


def rows():
    study = ricker(COUNT)
    result = sweep.run(study, workers=1)
    growth_rates = result["r"].values
    spent = engine.settle(load_study(study).problem, {"r": growth_rates})[1].spent.astype(np.int64)
    growth_rates, iterations = growth_rates[SAMPLE].copy(), spent[SAMPLE].copy()
    exact = ricker_exponents(growth_rates, RICKER_START, np.full(len(growth_rates), EXACT_ITERATIONS))

    def error(exponents):
        return f"error {np.median(np.nan_to_num(np.abs(exponents - exact), nan=np.inf)):.1e}"

    for name, peer in (("pynamicalsys", _pynamicalsys), ("a scalar numba loop", ricker_exponents)):
        call = partial(peer, growth_rates, RICKER_START, iterations)
        their_error = error(call())
        ours, theirs = interleaved([lambda: sweep.run(study, workers=1), call], 10)
        ours, theirs = ours / COUNT, theirs * spent.mean() / iterations.sum()
        yield Row(
            f"ricker, exponents at {COUNT:,} values of r, {spent.mean():,.0f} iterations on average",
            f"{name}, on {len(iterations)} cells",
            per_cell(ours, error(result["lyapunov"].values[SAMPLE])),
            per_cell(theirs, their_error),
            theirs / ours,
            4,
        )
