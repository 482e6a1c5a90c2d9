"""A projection of 1e8 steps, beside the loops that one would write by hand, and its memory.

The stock is that of configs/quota_at_risk.toml. Over a grid, every loop draws and exponentiates the noise
once for all the cells. The plain NumPy loop holds all the replicates in its arrays, and the blocked one only
as many as stay in the processor's cache.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import numpy as np
import pytest

import sweep
from benchmarks.test_memory import PRINT_PEAK
from benchmarks.timing import interleaved, one_core
from sweep.study.write import toml_text

STUDY = tomllib.loads((Path(__file__).parent.parent / "configs" / "quota_at_risk.toml").read_text())
YEARS, BLOCK = 50, 16_000


def study(quotas, replicates):
    projection = STUDY["projection"] | {"replicates": replicates}
    return {"model": STUDY["model"], "grid": {"h": quotas}, "projection": projection}


def shocks(random, *shape):
    return np.exp(0.2 * random.standard_normal(shape) - 0.02)


def numpy_block(quotas, factors):
    stock = np.full((len(quotas), factors.shape[1]), 500.0)
    collapsed, caught = np.zeros(stock.shape, bool), np.zeros(stock.shape)
    for factor in factors:
        grown = np.maximum(stock + 0.4 * stock * (1 - stock / 1000), 0)
        catch = np.minimum(quotas[:, None], grown)
        stock = (grown - catch) * factor
        caught += catch
        collapsed |= stock < 100
    return collapsed, caught, stock


@numba.njit
def scalar_block(quotas, factors):
    shape = len(quotas), factors.shape[1]
    collapsed, caught, final = np.zeros(shape, np.bool_), np.zeros(shape), np.zeros(shape)
    for cell, quota in enumerate(quotas):
        for replicate in range(shape[1]):
            stock, low, total = 500.0, False, 0.0
            for factor in factors[:, replicate]:
                grown = max(stock + 0.4 * stock * (1 - stock / 1000), 0.0)
                catch = min(quota, grown)
                stock = (grown - catch) * factor
                total += catch
                low |= stock < 100
            collapsed[cell, replicate], caught[cell, replicate], final[cell, replicate] = low, total, stock
    return collapsed, caught, final


def by_hand(run_block, quotas, replicates, block=BLOCK):
    """The chance of collapse, the mean yield and the quantiles of each cell."""
    random, width = np.random.default_rng(0), min(replicates, block)
    if len(quotas) > 1:
        factors = shocks(random, YEARS, replicates)
        parts = [
            run_block(some, factors) for some in np.array_split(quotas, -(-len(quotas) * width // block))
        ]
    else:
        parts = [run_block(quotas, shocks(random, YEARS, width)) for _ in range(replicates // width)]
    collapsed, caught, final = (
        np.concatenate(each).reshape(len(quotas), -1) for each in zip(*parts, strict=True)
    )
    levels = STUDY["projection"]["quantiles"]
    return collapsed.mean(axis=1), caught.mean(axis=1) / YEARS, np.quantile(final, levels, axis=1)


@pytest.mark.parametrize("shape", ["grid", "one cell"])
def test_beside_loops_written_by_hand(benchmark, size, timed, shape):
    if shape == "grid":
        quotas, replicates = np.linspace(40, 80, size(1000, 8)), 2000
    else:
        quotas, replicates = np.array([80.0]), size(2_000_000, BLOCK)
    calls = [
        lambda: sweep.run(study(quotas, replicates), workers=1).p_collapse.values,
        lambda: by_hand(numpy_block, quotas, replicates, block=10**9)[0],
        lambda: by_hand(numpy_block, quotas, replicates)[0],
        lambda: by_hand(scalar_block, quotas, replicates)[0],
    ]
    ours, *theirs = (call() for call in calls)  # This compiles them too.
    np.testing.assert_allclose(theirs, [ours] * 3, atol=3 / np.sqrt(replicates))
    with one_core():
        seconds = benchmark.pedantic(interleaved, (calls, size(12, 0)), rounds=1)
    plain, blocked, scalar = np.median(seconds[1:] / seconds[0], axis=1)
    step = np.median(seconds[0]) / (len(quotas) * replicates * YEARS)
    benchmark.extra_info.update(step_seconds=step, plain_numpy=plain, blocked_numpy=blocked, numba=scalar)
    print(f"\n{step * 1e9:.2f} ns a step; NumPy {plain:.1f}x, blocked {blocked:.1f}x, numba {scalar:.1f}x")
    if timed:
        assert plain >= 5
        assert scalar >= 3


def test_memory_does_not_grow_with_the_grid(benchmark, size, timed, tmp_path):
    def peak(cells):
        (tmp_path / "study.toml").write_text(toml_text(study({"start": 0, "stop": 80, "num": cells}, 256)))
        arguments = tmp_path / "study.toml", "-o", tmp_path / f"{cells}.nc", "--quiet", "--workers", "1"
        command = [sys.executable, "-m", "sweep", "run", *arguments]
        return int(subprocess.check_output([sys.executable, "-c", PRINT_PEAK, *command]))

    sweep.check(study([0, 1], 1))  # Compiles.
    small = peak(size(100_000, 10))
    large = benchmark.pedantic(peak, (size(500_000, 50),), rounds=1)
    benchmark.extra_info.update(small=small, large=large)
    print(f"\npeak memory: {small}, and {large} with five times the cells")
    if timed:
        assert large <= 1.25 * small
