"""Regimes of the holling4 plane, as a fixed horizon and thresholds give them, and as they truly are.

`python -m benchmarks.peers.labels` records the true ones anew, from a very long run of heyoka.
"""

import json
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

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
    attractor, prey, predator, period = (
        result[name].values.ravel()[CELLS] for name in ("attractor", "x_survives", "y_survives", "period")
    )
    steady = (attractor == Attractor.EQUILIBRIUM) | (pulsed & (period == 1))
    cases = [attractor == Attractor.UNDECIDED, ~prey, ~predator, steady]
    return np.select(
        cases, [Regime.UNKNOWN, Regime.NO_PREY, Regime.PREY_ALONE, Regime.STEADY], Regime.OSCILLATING
    )


def true_regimes(model):
    return np.array([int(digit) for digit in json.loads(RECORD.read_text(encoding="utf-8"))[model]])


def _record():
    times = np.linspace(TRUE_HORIZON / 2, TRUE_HORIZON, 1000).round()
    found = {}
    for model, pulsed in (("holling4", False), ("holling4_pulsed", True)):
        logs = heyoka_batch(12, 32, 10.0, pulsed)(efforts()[CELLS], starts(len(CELLS)), times)
        found[model] = "".join(map(str, by_thresholds(logs, Thresholds(extinct=1e-6, steady=1e-3))))
    RECORD.write_text(json.dumps(found, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    _record()
