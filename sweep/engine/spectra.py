"""The stability of rest points and cycles, from their linearisation."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Complexes, Floats, Mask
from sweep.engine.laps import Kind, Lap
from sweep.engine.system import System
from sweep.numerics.stability import eigenvalues, leading


class Spectrum(NamedTuple):
    """(n, cells), in no order, and padded with NaN."""

    values: Complexes
    """Eigenvalues at rest, and otherwise multipliers."""
    exponents: Floats
    """Per unit time. They stay exact where a multiplier underflows."""


def spectrum(kind: Kind, lap: Lap, among: Mask) -> Spectrum:
    values = eigenvalues(lap.matrix, among)
    if kind is Kind.REST:
        return Spectrum(values, values.real.copy())
    exponents = (np.log(np.abs(values)) + lap.log_scale) / lap.duration
    return Spectrum(values * np.exp(np.minimum(lap.log_scale, 600)), exponents)


def invasion_rates(system: System, kind: Kind, lap: Lap, absent: Mask) -> Floats:
    """How fast each absent state would grow when rare. Linear ones, as stages of a life, grow together."""
    rates = system.split(lap.averages).growth
    if (absent & system.linear).any():
        rates = np.where(system.linear, leading(spectrum(kind, lap, absent & system.linear).exponents), rates)
    return np.where(absent, rates, np.nan)
