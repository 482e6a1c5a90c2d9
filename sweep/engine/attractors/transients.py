"""Transient chaos: an ensemble of nearby starts tells a chaotic saddle from a chaotic attractor.

Past its Lyapunov time an orbit is no truer than its neighbours. So before a cell is called chaotic, several
neighbours are followed, and then their exponents are measured. If one has stopped diverging, the cell goes
on from there. Lifetimes on a saddle are about exponential, so one whose mean lifetime exceeds the time of the
whole ensemble usually still passes for an attractor.
"""

import numpy as np

from kernels.layout import OVERFLOW, RETURNED
from sweep.arrays import Floats, Mask
from sweep.engine.attractors.history import ActiveBatch, magnitude, relocate, scale
from sweep.engine.birkhoff import averaging_cells, generic_direction, read_averages
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.conservation import level_set, totals_at
from sweep.engine.stroboscope import whole_strobes
from sweep.engine.system import System
from sweep.numerics.batches import take


def follow_escapes(system: System, batch: ActiveBatch, position: Floats) -> Mask:
    """Move each cell to the neighbour of `position` that has left the chaos, if one has; say where."""
    count, members = len(batch.cell), CRITERIA.ensemble_size
    ensemble, start = take((batch, position), np.repeat(np.arange(count), members))
    exponent, strobe = ensemble.window.exponent, ensemble.drive.strobe
    start = _scattered(system, ensemble, start, np.tile(np.arange(1, members + 1), count) / members)
    size = magnitude(system, ensemble)
    duration = CRITERIA.chaos_e_folds / exponent
    if system.is_map:
        duration = np.minimum(duration, CRITERIA.ensemble_steps)
    # A flow pauses on a strobe only if it is tracked.
    cells = system.cells(
        ensemble.constants, start, time=ensemble.time, strobe=strobe, tracks_range=not system.is_map
    )
    tolerance = max(system.solver.tolerance, CRITERIA.ensemble_tolerance)
    cells.set(until=ensemble.time + whole_strobes(duration, strobe), pause_after=CRITERIA.ensemble_steps)
    cells.set(tolerance=tolerance, size=size)
    system.advance(cells)

    failed = (cells.status > RETURNED) & (cells.status != OVERFLOW)
    window = whole_strobes(CRITERIA.escape_share * (cells.time - ensemble.time), strobe)
    ends = ensemble.constants, cells.state, size
    after = averaging_cells(system, *ends, window, time=cells.time, strobe=strobe, coarse=system.is_map)
    after.set(tolerance=tolerance)
    system.advance(after)
    remaining = np.nan_to_num(read_averages(system, after).late.exponent / exponent, nan=-np.inf)
    remaining = np.where(failed, np.inf, remaining).reshape(count, members)
    escaped: Mask = remaining.min(axis=1) < CRITERIA.exponent_persistence
    chosen = (remaining.argmin(axis=1) + members * np.arange(count))[escaped]
    relocate(batch, np.flatnonzero(escaped), cells.state[:, chosen], anew=True)
    batch.time[escaped] = np.where(np.isfinite(strobe), cells.time, 0.0)[chosen]
    batch.window.duration[escaped], batch.window.exponent[escaped] = 0, 0
    return escaped


def _scattered(system: System, ensemble: ActiveBatch, start: Floats, shares: Floats) -> Floats:
    """Each a share of the ensemble's width away, with the same species and the same conserved totals."""
    offset = CRITERIA.ensemble_width * shares * generic_direction(system.n) * scale(system, ensemble)
    moved = start + offset * system.is_present(start)
    if not system.compiled.conserved:
        return moved
    totals, none = totals_at(system, ensemble.constants, start), np.zeros(start.shape, bool)
    return level_set(system, ensemble.constants, moved, totals, none, none).position
