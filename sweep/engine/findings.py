"""What is known of each cell once its fate is."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Columns, Floats, Ints, Mask
from sweep.engine.system import System
from sweep.labels import Attractor, StopReason
from sweep.numerics.batches import any_state, take


class Orbits(NamedTuple):
    """Where attractors are. The last axis is the cell."""

    position: Floats
    """A point of each, in working coordinates."""
    present: Mask
    returns: Ints
    """0 for a rest point of a free-running flow, k for a cycle of k returns, and -1 for neither."""
    section_state: Ints
    """The state whose level is the section of a free-running cycle, or -1."""
    steps: Floats
    """The cost of one lap."""
    spent: Floats
    """The cost of finding it."""

    def take(self, cells: Ints | Mask) -> "Orbits":
        return take(self, np.asarray(cells))


class Findings(NamedTuple):
    attractor: Ints
    stop_reason: Ints
    averages: Floats
    low: Floats
    high: Floats
    period: Floats
    lyapunov: Floats
    orbits: Orbits


def unmeasured(
    system: System,
    position: Floats,
    attractor: Attractor = Attractor.UNDECIDED,
    reason: StopReason = StopReason.FINISHED,
) -> Findings:
    n, count = position.shape

    def unknown(*rows: int) -> Floats:
        return np.full((*rows, count), np.nan)

    neither = np.full(count, -1)
    orbits = Orbits(
        position.copy(), np.zeros((n, count), bool), neither, neither.copy(), np.zeros(count), np.zeros(count)
    )
    labels = np.full(count, attractor.value), np.full(count, reason.value)
    return Findings(
        *labels, unknown(system.compiled.integrals), unknown(n), unknown(n), unknown(), unknown(), orbits
    )


def measured(
    system: System,
    attractor: Ints,
    orbits: Orbits,
    averages: Floats,
    low: Floats,
    high: Floats,
    lyapunov: Floats,
) -> Findings:
    """From a range in working coordinates. The period is left unknown."""
    attractor = np.where(any_state(orbits.present), attractor, Attractor.EXTINCTION)
    low = system.natural(np.where(system.linear, np.maximum(low, 0), low))
    finished = np.full(len(attractor), StopReason.FINISHED.value)
    period = np.full(len(attractor), np.nan)
    return Findings(attractor, finished, averages, low, system.natural(high), period, lyapunov, orbits)


def as_columns(system: System, findings: Findings) -> Columns:
    """As `sweep.study.outputs` lists them."""
    rates = system.split(findings.averages)
    columns: Columns = {"attractor": findings.attractor.astype(np.int8)}
    at_rest = findings.attractor == Attractor.EQUILIBRIUM
    total = np.zeros(len(at_rest))
    for i, name in enumerate(system.model.states):
        columns[f"{name}_survives"] = findings.orbits.present[i]
        columns[f"{name}_mean"] = rates.stock[i]
        columns[f"{name}_min"] = np.where(at_rest, rates.stock[i], findings.low[i])
        columns[f"{name}_max"] = np.where(at_rest, rates.stock[i], findings.high[i])
        columns[f"{name}_yield"] = rates.catch[i]
        total += rates.catch[i]
    columns["total_yield"] = total
    if system.model.economics:
        columns["profit"] = rates.profit
    stop_reason = findings.stop_reason.astype(np.int8)
    return columns | {"period": findings.period, "lyapunov": findings.lyapunov, "stop_reason": stop_reason}
