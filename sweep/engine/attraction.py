"""Whether a root is stable, and an orbit so near it that the linearisation speaks for the orbit."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.laps import Candidate, Kind, Lap
from sweep.engine.newton import jacobian
from sweep.engine.spectra import spectrum
from sweep.engine.system import System
from sweep.numerics.batches import largest
from sweep.numerics.stability import leading, spectral_scale

NEAR = {Kind.REST: 0.03, Kind.STROBE: 0.03, Kind.SECTION: 0.1}
"""How near the orbit must be, as a share of its reach."""
_NEAR_A_KINK = {Kind.REST: 0.0, Kind.STROBE: 1e-4, Kind.SECTION: 1e-4}  # which may hide anywhere
_ON_IT = 1e-6
_MOST_CURVATURE = 0.2
_NEUTRAL_IF_EXACT, _NEUTRAL_IF_INTEGRATED = 1e-9, 1e-6


class Stability(NamedTuple):
    exponent: Floats
    is_neutral: Mask
    damping: Floats
    """The least ratio of decay to change among the modes: 1 for a node, near 0 for a slow spiral."""
    speed: Floats
    """The greatest change among the modes."""


def stability(system: System, kind: Kind, lap: Lap, free: Mask, pace: Floats) -> Stability:
    modes, scale = spectrum(kind, lap, free), spectral_scale(jacobian(kind, lap, free))
    if kind is Kind.REST:
        resolution = _NEUTRAL_IF_EXACT * np.maximum(scale, 1e-4 * pace)
        change, decay = np.abs(modes.values), -modes.exponents
    else:
        # The error of a multiplier shrinks with a lap in which little happens.
        activity = 1.0 if kind is Kind.SECTION else np.minimum(np.maximum(scale, pace * lap.duration), 1)
        resolution = _error_of_a_multiplier(system, kind, lap) * activity / lap.duration
        change, decay = np.abs(modes.values - 1), 1 - np.abs(modes.values)
    neutral = np.abs(modes.exponents) <= resolution
    # A conserved total adds a neutral mode that says nothing about the attractor.
    still = neutral & (change < 1e-3 * np.maximum(scale, 1))
    conserved = still & (np.cumsum(still, axis=0) <= system.compiled.conserved)
    exponent = leading(np.where(conserved, np.nan, modes.exponents))
    # Even so it allows no distance at all, as Newton's method may drift along it.
    damping = np.fmin.reduce(np.where(neutral, 0.0, decay / change), axis=0, initial=1.0)
    speed = np.fmax.reduce(change, axis=0, initial=0.0)
    return Stability(exponent, np.abs(exponent) <= resolution, np.maximum(damping, 0), speed)


def _error_of_a_multiplier(system: System, kind: Kind, lap: Lap) -> Floats | float:
    """A strobed lap with a multiplier near 1 was run more exactly; a section magnifies what error is left."""
    if system.is_map:
        return _NEUTRAL_IF_EXACT
    if kind is Kind.SECTION:
        return _NEUTRAL_IF_INTEGRATED
    return np.minimum(1e4 * lap.tolerance, _NEUTRAL_IF_INTEGRATED)


def is_falling_in(
    system: System,
    kind: Kind,
    start: Candidate,
    matrix: Floats,
    offset: Floats,
    first_step: Floats,
    held: Stability,
) -> Mask:
    """`offset` runs from the root to the orbit, and Newton's `first_step` should have undone it."""

    def length(change: Floats) -> Floats:
        return largest(np.abs(change) / start.reach)

    # A small offset in a slow state can swing a fast one far, a quarter of a turn later.
    swing = np.zeros_like(offset)
    for column, along in zip(matrix.transpose(1, 0, 2), offset, strict=True):
        swing += column * along
    distance = length(offset)
    farthest = np.maximum(distance, length(swing) / np.maximum(held.speed, 1e-300))
    is_linear = farthest <= _linear_distance(system, kind, held)
    is_linear &= length(offset + first_step) <= _MOST_CURVATURE * np.sqrt(held.damping) * distance
    return is_linear | ((largest(np.abs(offset)) <= _on_it(system, kind)) & (distance <= 1e-3))


def safe_distance(system: System, kind: Kind, held: Stability) -> Floats:
    return np.maximum(_linear_distance(system, kind, held), _on_it(system, kind))


def _linear_distance(system: System, kind: Kind, held: Stability) -> Floats:
    """Quadratic terms average out around a spiral, so it goes as the root of the damping."""
    return np.sqrt(held.damping) * (NEAR if system.is_smooth else _NEAR_A_KINK)[kind]


def _on_it(system: System, kind: Kind) -> float:
    """Nearer than this, the integrator's errors decide the distance."""
    return (
        _ON_IT
        if system.is_map
        else max(_ON_IT, (100 if kind is Kind.REST else 1000) * system.solver.tolerance)
    )
