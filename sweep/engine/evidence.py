"""What a window of averages says of an orbit that does not repeat."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.cohort import LastWindow
from sweep.engine.scouting import longest_period
from sweep.engine.system import System
from sweep.engine.windows import Window
from sweep.numerics.batches import all_states, largest

_SMALLEST_SWING = 1e-5
_AGREEMENT, _AGREEMENT_WITH_JITTER = 3e-5, 3e-4
# Both in e-folds a window. Neighbouring orbits on a torus part linearly, which looks like up to three.
_LOCKED, _SHEAR = -0.5, 3.0


class Regularity(NamedTuple):
    is_torus: Mask
    is_locked: Mask
    """Neighbouring orbits merge, so there is a cycle, though perhaps a long one."""


def swings(window: Window) -> Mask:
    return largest(window.late.variance) > _SMALLEST_SWING**2


def regularity(
    system: System, window: Window, lap: Floats, strobe: Floats, drives_repeat: Mask
) -> Regularity:
    e_folds = window.late.exponent * window.duration
    # In a lap longer than the longest period sought, where the pulses fall is below the resolution. That
    # jitter may lock, or be faintly chaotic, and still the orbit is a torus to within one strobe a lap.
    longest = longest_period(system) * strobe
    jitters = (lap > longest) & (np.abs(window.late.exponent) * longest < 1) & (not system.is_map)
    jitter = np.minimum(strobe / lap, _AGREEMENT_WITH_JITTER) * (jitters & (np.abs(e_folds) > -_LOCKED))
    # Two drives without a common period make even a contracting system quasiperiodic.
    is_locked = (e_folds < _LOCKED) & ~jitters & drives_repeat
    is_neutral = ((e_folds < _SHEAR) | jitters) & ~is_locked
    return Regularity(
        is_neutral & swings(window) & _is_steady(system, window, np.nan_to_num(jitter)), is_locked
    )


def _is_steady(system: System, window: Window, jitter: Floats) -> Mask:
    early, late = window.early, window.late
    strict = max(_AGREEMENT, 10 * system.solver.tolerance)
    of_means = np.maximum(strict, np.minimum(strict * np.abs(late.exponent) * window.duration, jitter))
    of_shape = np.maximum(strict, 10 * jitter)
    variance = np.maximum(late.variance, 1e-6 * largest(late.variance))
    early_stock, stock = (system.split(estimate.averages).stock for estimate in (early, late))
    scale = np.abs(stock) + system.signed * np.sqrt(variance) * window.unit
    agrees = np.abs(stock - early_stock) <= of_means * scale
    agrees &= np.abs(late.variance - early.variance) <= of_shape * variance
    agrees &= np.abs(late.centre - early.centre) <= of_shape * np.sqrt(variance)
    return all_states(agrees | ~system.is_present(window.high))


def is_chaotic(window: Window, last: LastWindow, e_folds: Floats) -> Mask:
    """Neighbouring orbits have parted steadily for that many e-folds, while no state has drifted or grown."""
    early, late = window.early, window.late
    parts = (late.exponent * window.duration > e_folds) & (last.exponent > 0.3 * late.exponent)
    parts &= np.abs(late.exponent - early.exponent) < 0.2 * late.exponent
    early_spread, spread = np.sqrt(early.variance) + 1e-7, np.sqrt(late.variance) + 1e-7
    stays = (np.abs(late.centre - early.centre) <= 0.2 * spread) & (
        np.abs(spread - early_spread) <= 0.2 * spread
    )
    stays &= np.abs(window.centre - last.centre) <= spread * window.unit
    return parts & all_states(stays) & swings(window)


def cannot_invade(system: System, window: Window) -> Mask:
    """For each logarithmic state that the window left out."""
    early, late = (system.split(estimate.averages).growth for estimate in (window.early, window.late))
    declines: Mask = (late < 0) & (np.abs(late - early) <= -0.3 * late)
    return declines
