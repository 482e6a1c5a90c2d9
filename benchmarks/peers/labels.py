"""Regimes of the holling4 plane, as a fixed horizon and thresholds give them, and as they truly are.

`python -m benchmarks.peers.labels` records the true ones anew, from a very long run of heyoka.
"""

import json
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks.peers.solvers import heyoka_batch
from benchmarks.workloads import efforts, sample, starts
from sweep.labels import Attractor

CELLS = sample(48)
RECORD = Path(__file__).with_name("labels.json")
TRUE_HORIZON = 2**19


class Regime(IntEnum):
    NO_PREY = 0
    PREY_ALONE = 1
    STEADY = 2
    """At rest, or repeating with every pulse."""
    OSCILLATING = 3
    UNKNOWN = 4


class Thresholds(NamedTuple):
    extinct: float
    """A stock that stays below this."""
    steady: float
    """A prey that swings by less than this share of itself."""


def by_thresholds(logs, thresholds):
    """From the log states (times, cells, 2) of a last stretch of each orbit."""
    prey_gone, predator_gone = (logs.max(axis=0) < np.log(thresholds.extinct)).T
    steady = np.ptp(logs[..., 0], axis=0) < thresholds.steady
    cases = [~np.isfinite(logs).all(axis=(0, 2)), prey_gone, predator_gone, steady]
    return np.select(
        cases, [Regime.UNKNOWN, Regime.NO_PREY, Regime.PREY_ALONE, Regime.STEADY], Regime.OSCILLATING
    )


def of_result(result, pulsed):
    E1, E2 = (xr.DataArray(column) for column in efforts()[CELLS].T)
    picked = result.sel(E1=E1, E2=E2, method="nearest", tolerance=1e-9)
    attractor, prey, predator, period = (
        picked[name].values for name in ("attractor", "x_survives", "y_survives", "period")
    )
    steady = (attractor == Attractor.EQUILIBRIUM) | (pulsed & (period == 1))
    cases = [attractor == Attractor.UNDECIDED, ~prey, ~predator, steady]
    return np.select(
        cases, [Regime.UNKNOWN, Regime.NO_PREY, Regime.PREY_ALONE, Regime.STEADY], Regime.OSCILLATING
    )


def true_regimes(model):
    return np.array([int(digit) for digit in json.loads(RECORD.read_text(encoding="utf-8"))[model]])


def _in_the_long_run(cells, pulsed):
    times = np.linspace(TRUE_HORIZON / 2, TRUE_HORIZON, 1000).round()
    logs = heyoka_batch(12, 32, 10.0, pulsed)(efforts()[cells], starts(len(cells)), times)
    regimes = by_thresholds(logs, Thresholds(extinct=1e-6, steady=1e-3))
    # Next to its threshold, a predator dwindles too slowly to be small even by then.
    dwindling = (regimes == Regime.STEADY) & (logs[0, :, 1] - logs[-1, :, 1] > 1)
    return np.where(dwindling, Regime.PREY_ALONE, regimes)


if __name__ == "__main__":
    found = {
        model: "".join(map(str, _in_the_long_run(CELLS, model.endswith("pulsed"))))
        for model in ("holling4", "holling4_pulsed")
    }
    RECORD.write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")
