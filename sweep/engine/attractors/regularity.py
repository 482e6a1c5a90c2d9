"""What weighted Birkhoff averages say of an orbit that does not repeat.

It lies on a torus if the two estimates agree closely and the largest Lyapunov exponent is about 0. It is
chaotic if that exponent stays positive while no state drifts. Chaos too faint to show in the window passes
for a torus, and a chaotic transient that outlasts the window passes for chaos.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.attractors.history import LastWindow
from sweep.engine.attractors.recurrence import longest_period
from sweep.engine.birkhoff import Averages
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import System
from sweep.numerics.batches import all_states, largest


class Regularity(NamedTuple):
    is_torus: Mask
    is_locked: Mask
    """Neighbouring orbits merge, so there is a cycle, though perhaps a long one."""
    jitters: Mask
    """It is a slow cycle, in which only the timing of the pulses can be irregular."""


def oscillates(window: Averages, counted: Mask) -> Mask:
    return largest(counted * window.late.variance) > CRITERIA.least_oscillation**2


def regularity(
    system: System, window: Averages, counted: Mask, revolution: Floats, strobe: Floats, drives_repeat: Mask
) -> Regularity:
    e_folds = window.late.exponent * window.duration
    # In a revolution longer than the longest period sought, where the pulses fall is below the resolution.
    # That jitter may lock, or be faintly chaotic, and still the orbit is a torus to within one strobe.
    longest = longest_period(system) * strobe
    jitters = (revolution > longest) & (np.abs(window.late.exponent) * longest < 1) & (not system.is_map)
    # Two drives without a common period make even a contracting system quasiperiodic.
    is_locked = (e_folds < -CRITERIA.locking) & ~jitters & drives_repeat
    is_neutral = ((e_folds < CRITERIA.shear) | jitters) & ~is_locked
    is_torus = is_neutral & oscillates(window, counted) & _has_converged(system, window, counted)
    return Regularity(is_torus, is_locked, jitters)


def _has_converged(system: System, window: Averages, counted: Mask) -> Mask:
    early, late = window.early, window.late
    allowed = max(CRITERIA.agreement, CRITERIA.agreement_in_tolerances * system.solver.tolerance)
    variance = np.maximum(late.variance, CRITERIA.least_variance * largest(counted * late.variance))
    early_stock, stock = (system.observable("stock", estimate.averages) for estimate in (early, late))
    size = np.abs(stock) + system.signed * np.sqrt(variance) * window.scale
    agrees = np.abs(stock - early_stock) <= allowed * size
    agrees &= np.abs(late.variance - early.variance) <= allowed * variance
    agrees &= np.abs(late.centre - early.centre) <= allowed * np.sqrt(variance)
    return all_states(agrees | ~counted)


def is_chaotic(window: Averages, counted: Mask, last: LastWindow, e_folds: Floats) -> Mask:
    """Neighbouring orbits have parted steadily for that many e-folds, while no state has drifted or grown."""
    early, late, agreement = window.early, window.late, CRITERIA.chaos_agreement
    diverges = late.exponent * window.duration > e_folds
    diverges &= last.exponent > CRITERIA.exponent_persistence * late.exponent
    diverges &= np.abs(late.exponent - early.exponent) < agreement * late.exponent
    early_spread, spread = (np.sqrt(each.variance) + CRITERIA.least_motion for each in (early, late))
    stays = np.abs(late.centre - early.centre) <= agreement * spread
    stays &= np.abs(spread - early_spread) <= agreement * spread
    stays &= np.abs(window.centre - last.centre) <= spread * window.scale
    return diverges & all_states(stays | ~counted) & oscillates(window, counted)


def cannot_invade(system: System, window: Averages) -> Mask:
    """For each logarithmic state that the window left out."""
    early, late = (system.observable("growth", each.averages) for each in (window.early, window.late))
    declines: Mask = (late < 0) & (np.abs(late - early) <= -CRITERIA.invasion_agreement * late)
    return declines
