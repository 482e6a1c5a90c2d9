"""The spectrum of a root: eigenvalues of an equilibrium, and Floquet multipliers of a cycle.

The multipliers are the eigenvalues of the return map's Jacobian, so the trivial one is left out. One that is
far smaller than the largest is lost in its error; `measures` recovers the leading one where that matters.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Complexes, Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import Kind, Shot
from sweep.engine.system import System
from sweep.numerics.stability import (
    EXACT_RESOLUTION,
    Stability,
    eigenvalues,
    leading,
    spectral_scale,
    verdict,
)

_LARGEST_LOG = 600  # a multiplier stays finite


class Spectrum(NamedTuple):
    """(n, cells), in no order, and padded with NaN."""

    values: Complexes
    """Eigenvalues of an equilibrium, and otherwise multipliers."""
    exponents: Floats
    """Per unit time. They stay exact where a multiplier underflows."""


class Linearisation(NamedTuple):
    exponent: Floats
    """The leading one."""
    resolution: Floats
    damping: Floats
    """The least ratio of decay to change among the modes: 1 for a node, near 0 for a slow spiral,
    and 0 if one is neutral."""
    speed: Floats
    """The greatest change among the modes."""

    @property
    def is_neutral(self) -> Mask:
        neutral: Mask = verdict(self.exponent, self.resolution) == Stability.NEUTRAL
        return neutral


def jacobian(kind: Kind, shot: Shot, among: Mask) -> Floats:
    """Of the residual, with zeros outside `among`."""
    matrix = shot.matrix
    if kind is not Kind.EQUILIBRIUM:
        matrix = matrix * np.exp(shot.log_factor) - np.eye(len(among))[:, :, None]
    return np.where(among & among[:, None], matrix, 0.0)


def spectrum(kind: Kind, shot: Shot, among: Mask) -> Spectrum:
    values = eigenvalues(shot.matrix, among)
    if kind is Kind.EQUILIBRIUM:
        return Spectrum(values, values.real.copy())
    exponents = (np.log(np.abs(values)) + shot.log_factor) / shot.duration
    return Spectrum(values * np.exp(np.minimum(shot.log_factor, _LARGEST_LOG)), exponents)


def invasion_rates(system: System, kind: Kind, shot: Shot, absent: Mask) -> Floats:
    """How fast each absent state would grow when rare. Linear ones, as stages of a life, grow together."""
    rates = system.observable("growth", shot.averages)
    if (absent & system.linear).any():
        together = leading(spectrum(kind, shot, absent & system.linear).exponents)
        rates = np.where(system.linear, together, rates)
    return np.where(absent, rates, np.nan)


def linearise(system: System, kind: Kind, shot: Shot, free: Mask, fastest_rate: Floats) -> Linearisation:
    free = free & ~system.idle(shot.position)
    modes, size = spectrum(kind, shot, free), spectral_scale(jacobian(kind, shot, free))
    if kind is Kind.EQUILIBRIUM:
        resolution = EXACT_RESOLUTION * np.maximum(size, CRITERIA.slowest_scale * fastest_rate)
        change, decay = np.abs(modes.values), -modes.exponents
    else:
        # The error of a multiplier shrinks with a period in which little happens.
        activity = np.minimum(np.maximum(size, fastest_rate * shot.duration), 1)
        activity = np.where(kind is Kind.POINCARE, 1.0, activity)
        resolution = _multiplier_error(system, kind, shot) * activity / shot.duration
        change, decay = np.abs(modes.values - 1), 1 - np.abs(modes.values)
    neutral = verdict(modes.exponents, resolution) == Stability.NEUTRAL
    damping = np.fmin.reduce(np.where(neutral, 0.0, decay / change), axis=0, initial=1.0)
    speed = np.fmax.reduce(change, axis=0, initial=0.0)
    return Linearisation(leading(modes.exponents), resolution, np.maximum(damping, 0), speed)


def _multiplier_error(system: System, kind: Kind, shot: Shot) -> Floats | float:
    """A stroboscopic shot with a multiplier near 1 was run more exactly; a section magnifies its error."""
    if system.is_map:
        return EXACT_RESOLUTION
    if kind is Kind.POINCARE:
        return CRITERIA.multiplier_resolution
    return np.minimum(CRITERIA.multiplier_error * shot.tolerance, CRITERIA.multiplier_resolution)
