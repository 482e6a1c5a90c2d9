"""Weighted averages along an orbit, which converge very fast unless it is chaotic or still drifting."""

from typing import NamedTuple

import numpy as np

from kernels.layout import DONE, Cells
from sweep.arrays import Floats, Mask
from sweep.engine.laps import integral_floors
from sweep.engine.system import System


class Estimate(NamedTuple):
    averages: Floats
    centre: Floats
    """The mean of the samples, in units from the window's start."""
    variance: Floats
    exponent: Floats


class Window(NamedTuple):
    completed: Mask
    early: Estimate
    late: Estimate
    duration: Floats
    centre: Floats
    """The mean of the samples, in working coordinates."""
    unit: Floats
    low: Floats
    high: Floats


def window_cells(
    system: System,
    constants: Floats,
    position: Floats,
    magnitude: Floats,
    duration: Floats,
    *,
    time: Floats | float = 0.0,
    strobe: Floats | float = np.inf,
    coarse: bool = False,
) -> Cells:
    options = {"tangents": 1, "watches": True, "averages": True, "coarse": coarse}
    cells = system.cells(constants, position, time=time, strobe=strobe, observed=True, **options)
    unit = system.units(position, magnitude)
    # Averages over many laps are promised to 1e-4, and need not pay for the full tolerance.
    cells.set(tolerance=max(system.solver.tolerance, min(30 * system.solver.tolerance, 3e-7)))
    # Uneven, so as not to lie in a subspace that a symmetry keeps to itself.
    direction = np.sqrt(np.arange(2, system.n + 2))[:, None] % 1 + 0.5
    cells.set(size=unit, per_size=1 / unit, tangents=direction * unit * system.is_present(position))
    cells.set(
        origin=time,
        until=time + duration,
        floor=integral_floors(system, magnitude, np.full_like(duration, np.inf)),
    )
    return cells


def read_window(system: System, cells: Cells) -> Window:
    def estimate(sums: Floats) -> Estimate:
        means = sums[:-1] / sums[-1]
        averages, centre, square, exponent = np.split(
            means, np.cumsum([system.compiled.integrals, system.n, system.n])
        )
        return Estimate(averages, centre, np.maximum(square - centre**2, 0), exponent[0])

    early, late = estimate(cells.early), estimate(cells.late)
    centre = cells.anchor + late.centre * cells.size
    return Window(
        cells.status == DONE,
        early,
        late,
        cells.until - cells.origin,
        centre,
        cells.size,
        cells.low,
        cells.high,
    )


def run_window(
    system: System, constants: Floats, position: Floats, magnitude: Floats, duration: Floats
) -> Window:
    cells = window_cells(system, constants, position, magnitude, duration)
    system.advance(cells)
    return read_window(system, cells)
