"""The stability of rest points and cycles, from their linearisation."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Complexes, Floats, Mask
from sweep.engine.laps import Kind, Lap
from sweep.engine.system import System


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


def leading(exponents: Floats) -> Floats:
    """-inf where no direction is left."""
    greatest: Floats = np.fmax.reduce(exponents, axis=0, initial=-np.inf)
    return greatest


def invasion_rates(system: System, kind: Kind, lap: Lap, absent: Mask) -> Floats:
    """How fast each absent state would grow when rare. Linear ones, as stages of a life, grow together."""
    rates = system.split(lap.averages).growth
    if (absent & system.linear).any():
        rates = np.where(system.linear, leading(spectrum(kind, lap, absent & system.linear).exponents), rates)
    return np.where(absent, rates, np.nan)


def strength(matrix: Floats) -> Floats:
    """About the largest eigenvalue, in size; unlike a norm, it does not depend on the units of the states."""
    entries = np.sqrt(np.abs(matrix))
    size: Floats = np.fmax.reduce(entries * entries.transpose(1, 0, 2), axis=(0, 1))
    return size


def eigenvalues(matrix: Floats, among: Mask) -> Complexes:
    """Of each cell's matrix, without the rows and columns that `among` leaves out."""
    n, count = among.shape
    values = np.full((n, count), np.nan, complex)
    patterns = (among << np.arange(n)[:, None]).sum(axis=0)
    for pattern in np.unique(patterns[patterns > 0]):
        cells = np.flatnonzero(patterns == pattern)
        kept = np.flatnonzero(among[:, cells[0]])
        values[: len(kept), cells] = _eigenvalues(matrix[kept][:, kept].take(cells, -1))
    return values


def _eigenvalues(matrix: Floats) -> Complexes:
    if len(matrix) == 1:
        return np.array(matrix[0], complex)
    if len(matrix) == 2:
        return _of_two_by_two(matrix)
    defined = np.isfinite(matrix).all(axis=(0, 1))
    values = np.full(matrix.shape[1:], np.inf, complex)
    values[:, defined] = np.linalg.eigvals(matrix[:, :, defined].transpose(2, 0, 1)).T
    return values


def _of_two_by_two(matrix: Floats) -> Complexes:
    (a, b), (c, d) = matrix
    centre, discriminant = (a + d) / 2, ((a - d) / 2) ** 2 + b * c
    spread = np.sqrt(np.abs(discriminant))
    larger = centre + np.copysign(spread, centre)
    smaller = np.where(larger == 0, 0.0, (a * d - b * c) / larger)  # the difference would cancel
    values = np.empty((2, len(a)), complex)
    values.real = np.where(discriminant < 0, centre, [larger, smaller])
    values.imag = np.where(discriminant < 0, [spread, -spread], 0.0)
    return values
