"""A classifier on a peer's integrator that stops early: horizons double, and settled cells are dropped."""

from typing import NamedTuple

import numpy as np

from benchmarks.peers import solvers
from benchmarks.peers.labels import Regime
from benchmarks.scalar import scalar_rk45
from benchmarks.workloads import starts

FIRST_HORIZON = 128
LOOKS = 32
"""At the orbit, between one horizon and the next."""


class Rule(NamedTuple):
    extinct: float
    """A predator that is below this and falling, beside a steady prey, is lost."""
    steady: float
    """A stock that swings by less than this share of itself is steady."""
    repeat: float
    """An orbit oscillates if the predator rises and falls over the same range as before, to this share."""
    doublings: int
    """After which a cell that is left goes by its prey alone: oscillating, unless that is steady."""


def integrator(name, pulsed, batch=1, **options):
    """A function that takes any number of cells, and the integrator's description."""
    if name == "heyoka":
        solver = solvers.heyoka_batch(options["order"], batch, options["longest_step"], pulsed)
        description = f"heyoka (order {options['order']}, batches of {batch})"
    elif name == "jax":
        solver = solvers.jax_rk4(options["substeps"], batch)
        description = f"RK4 under JAX (steps of {1 / options['substeps']:g}, batches of {batch})"
    else:
        solver = scalar_rk45(options["tolerance"], pulsed)
        description = f"scalar numba RK45 ({options['tolerance']:g})"

    def padded(efforts, logs, times):
        cells = np.minimum(np.arange(len(efforts) + -len(efforts) % batch), len(efforts) - 1)
        return solver(efforts[cells], logs[cells], times)[:, : len(efforts)]

    return padded, description


def duration(stage):
    return FIRST_HORIZON * 2 ** max(stage - 1, 0)


def advancing(solver, efforts):
    """`advance(stage, cells, logs)` gives the looks (times, cells, 2) at those cells in that stage."""
    return lambda stage, cells, logs: solver(
        efforts[cells], logs, duration(stage) * np.arange(1, LOOKS + 1) / LOOKS
    )


def classify(advance, count, rule):
    """The regime of each cell, and the time for which a cell was followed on average."""
    regimes, cells, followed = np.full(count, Regime.UNKNOWN), np.arange(count), 0
    logs, last_range = starts(count), np.full(count, np.inf)
    for stage in range(rule.doublings + 1):
        looks = advance(stage, cells, logs)
        followed += duration(stage) * len(cells) / count
        found, swing = _regimes(looks, last_range, rule, stage == rule.doublings)
        regimes[cells] = found
        left = (found == Regime.UNKNOWN) & np.isfinite(looks[-1]).all(axis=1)
        cells, logs, last_range = cells[left], looks[-1, left], swing[left]
        if not len(cells):
            break
    return regimes, followed


def _regimes(looks, last_range, rule, final):
    (prey_swing, swing), rises = np.ptp(looks, axis=0).T, np.diff(looks[..., 1], axis=0) > 0
    steady, rare = prey_swing < rule.steady, looks[-1] < np.log(rule.extinct)
    turns = np.count_nonzero(rises[1:] != rises[:-1], axis=0)
    cases = {
        Regime.UNKNOWN: ~np.isfinite(looks[-1]).all(axis=1),
        Regime.PREY_ALONE: steady & ~rare[:, 0] & rare[:, 1] & ~rises[-1],
        Regime.STEADY: steady & ((swing < rule.steady) | final),
        Regime.OSCILLATING: final
        | (~steady & (turns > 1) & (np.abs(swing - last_range) < rule.repeat * swing)),
    }
    return np.select([*cases.values()], [*cases], Regime.UNKNOWN), swing
