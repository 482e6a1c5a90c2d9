"""The label and the measures of each cell, and their names in a result."""

from typing import NamedTuple

import numpy as np

from kernels.layout import Cells
from sweep.arrays import Columns, Floats, Ints, Mask
from sweep.engine.system import System
from sweep.labels import Attractor, StopReason
from sweep.numerics.batches import any_state, take
from sweep.study.outputs import outputs
from sweep.study.study import Problem


class Orbits(NamedTuple):
    """Where attractors are. The last axis is the cell."""

    position: Floats
    """A point of each, in working coordinates."""
    present: Mask
    returns: Ints
    """0 for an equilibrium of a free-running flow, k for a cycle of k returns, and -1 for neither."""
    section_state: Ints
    """The state whose level is the Poincaré section of a free-running cycle, or -1."""
    steps: Floats
    """The cost of one period."""
    spent: Floats
    """The cost of finding it."""

    def take(self, cells: Ints | Mask) -> "Orbits":
        return take(self, np.asarray(cells))


class Classification(NamedTuple):
    attractor: Ints
    stop_reason: Ints
    averages: Floats
    """Of the observables."""
    low: Floats
    high: Floats
    ranges: Floats
    """(least or greatest, output, cell): of the definitions that are outputs."""
    period: Floats
    lyapunov: Floats
    orbits: Orbits


def undecided(system: System, position: Floats, reason: StopReason = StopReason.FINISHED) -> Classification:
    n, count = position.shape

    def unknown(*rows: int) -> Floats:
        return np.full((*rows, count), np.nan)

    neither = np.full(count, -1)
    orbits = Orbits(
        position.copy(), np.zeros((n, count), bool), neither, neither.copy(), np.zeros(count), np.zeros(count)
    )
    labels = np.full(count, Attractor.UNDECIDED.value), np.full(count, reason.value)
    ranges = unknown(n), unknown(n), unknown(2, len(system.model.outputs))
    return Classification(*labels, unknown(system.compiled.integrals), *ranges, unknown(), unknown(), orbits)


def measured(
    system: System,
    attractor: Ints,
    orbits: Orbits,
    averages: Floats,
    low: Floats,
    high: Floats,
    ranges: Floats,
    lyapunov: Floats,
) -> Classification:
    """From a range in working coordinates. The period is left unknown."""
    attractor = np.where(any_state(orbits.present), attractor, Attractor.EXTINCTION)
    low = system.natural(np.where(system.linear, np.maximum(low, 0), low))
    finished = np.full(len(attractor), StopReason.FINISHED.value)
    period = np.full(len(attractor), np.nan)
    return Classification(
        attractor, finished, averages, low, system.natural(high), ranges, period, lyapunov, orbits
    )


def measured_along(
    system: System, attractor: Ints, cells: Cells, averages: Floats, lyapunov: Floats
) -> Classification:
    """Of orbits with no period, from the stretch that those cells have just covered."""
    neither, spent = np.full(len(attractor), -1), np.zeros(len(attractor))
    orbits = Orbits(cells.state, system.is_present(cells.high), neither, neither, cells.steps, spent)
    ranges = np.array([cells.least, cells.greatest])
    return measured(system, attractor, orbits, averages, cells.low, cells.high, ranges, lyapunov)


def remove_species(system: System, found: Classification, lost: Mask) -> None:
    found.orbits.present[lost] = False
    found.low[lost] = found.high[lost] = 0
    for name in "stock", "catch":
        found.averages[system.compiled.observables[name]][: system.species][lost[: system.species]] = 0


def as_columns(system: System, found: Classification) -> Columns:
    """As `sweep.study.outputs` lists them. An output that is named as an observable is its average."""
    stock, catch = system.observable("stock", found.averages), system.observable("catch", found.averages)
    columns: Columns = {"attractor": found.attractor.astype(np.int8)}
    at_rest = found.attractor == Attractor.EQUILIBRIUM
    total = np.zeros(len(at_rest))
    for i, name in enumerate(system.model.states):
        columns[f"{name}_survives"] = found.orbits.present[i]
        columns[f"{name}_mean"] = stock[i]
        columns[f"{name}_min"] = np.where(at_rest, stock[i], found.low[i])
        columns[f"{name}_max"] = np.where(at_rest, stock[i], found.high[i])
        columns[f"{name}_yield"] = catch[i]
        total += catch[i]
    columns["total_yield"] = total
    for name in outputs(Problem(system.model)):
        if name in system.compiled.observables:
            columns[name] = system.observable(name, found.averages)
    stop_reason = found.stop_reason.astype(np.int8)
    return columns | {"period": found.period, "lyapunov": found.lyapunov, "stop_reason": stop_reason}
