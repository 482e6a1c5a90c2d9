"""Weighted Birkhoff averages: time averages under a smooth window that vanishes at both ends.

On a cycle or a torus they converge faster than any power of the window's length, and on a chaotic or
drifting orbit no faster than plain averages. One pass gives two estimates, from overlapping windows of
different lengths, so their agreement tests for regularity. A tangent vector is carried along, and its
weighted rate of growth is the largest Lyapunov exponent (Benettin's method).

On a window shorter than a few of the orbit's slowest beats, both estimates may agree by chance.
"""

from typing import NamedTuple

import numpy as np

from kernels.layout import DONE, Cells
from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import System


class Estimate(NamedTuple):
    averages: Floats
    """Of the observables."""
    centre: Floats
    """The mean of the samples, in scales from the window's start."""
    variance: Floats
    exponent: Floats


class Averages(NamedTuple):
    completed: Mask
    early: Estimate
    late: Estimate
    duration: Floats
    centre: Floats
    """The mean of the samples, in working coordinates."""
    scale: Floats
    low: Floats
    high: Floats
    ranges: Floats
    """(least or greatest, output, cell): of the definitions that are outputs."""


def averaging_cells(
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
    options = {"tangents": 1, "tracks_range": True, "averages": True, "coarse": coarse}
    cells = system.cells(constants, position, time=time, strobe=strobe, observed=True, **options)
    scale = system.scale(position, magnitude)
    cells.set(tolerance=averaging_tolerance(system), origin=time, until=time + duration)
    cells.set(size=scale, per_size=1 / scale, floor=system.error_floors(magnitude, np.inf))
    cells.set(tangents=generic_direction(system.n) * scale * system.is_present(position))
    return cells


def averaging_tolerance(system: System) -> float:
    tolerance = system.solver.tolerance
    return max(tolerance, min(CRITERIA.averaging_slack * tolerance, CRITERIA.averaging_tolerance))


def generic_direction(n: int) -> Floats:
    """Uneven, so as not to lie in a subspace that a symmetry keeps to itself."""
    direction: Floats = np.sqrt(np.arange(2, n + 2))[:, None] % 1 + 0.5
    return direction


def read_averages(system: System, cells: Cells) -> Averages:
    def estimate(sums: Floats) -> Estimate:
        means = sums[:-1] / sums[-1]
        averages, centre, square, exponent = np.split(
            means, np.cumsum([system.compiled.integrals, system.n, system.n])
        )
        return Estimate(averages, centre, np.maximum(square - centre**2, 0), exponent[0])

    early, late = estimate(cells.early), estimate(cells.late)
    duration, centre = cells.until - cells.origin, cells.anchor + late.centre * cells.size
    ranges = cells.low, cells.high, np.array([cells.least, cells.greatest])
    return Averages(cells.status == DONE, early, late, duration, centre, cells.size, *ranges)
