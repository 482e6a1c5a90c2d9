"""Linear stability: the one verdict, for equilibria and cycles alike.

An orbit is stable if its leading exponent is negative: the largest real part of an eigenvalue, or the
logarithm of the largest Floquet multiplier, per unit time. It is *neutral* if that exponent is smaller than
the error of computing it, its *resolution*. The linearisation then says nothing, as at a bifurcation, in a
family of cycles or along a conserved total.

Arrays have the cell on their last axis, and are padded with NaN.
"""

from enum import IntEnum

import numpy as np

from sweep.arrays import Complexes, Floats, Ints, Mask

EXACT_RESOLUTION = 1e-9
"""Of an exponent that needs no integration, relative to the fastest rate. It lies well above rounding, as
the root at which the Jacobian is taken has an error of its own."""
_BITS = 63
"""So many states fit in one integer, which is the faster to sort."""


class Stability(IntEnum):
    STABLE = -1
    NEUTRAL = 0
    UNSTABLE = 1


def verdict(exponents: Floats, resolution: Floats | float) -> Ints:
    """The `Stability` of each mode, or of an orbit from its leading exponent. NaN is not stable."""
    signs = np.where(exponents < 0, Stability.STABLE, Stability.UNSTABLE)
    return np.where(np.abs(exponents) <= resolution, Stability.NEUTRAL, signs)


def leading(exponents: Floats) -> Floats:
    """-inf where no direction is left."""
    greatest: Floats = np.fmax.reduce(exponents, axis=0, initial=-np.inf)
    return greatest


def spectral_scale(matrix: Floats) -> Floats:
    """About the largest eigenvalue, in size; unlike a norm, it does not depend on the units of the states."""
    entries = np.sqrt(np.abs(matrix))
    size: Floats = np.fmax.reduce(entries * entries.transpose(1, 0, 2), axis=(0, 1))
    return size


def eigenvalues(matrix: Floats, among: Mask) -> Complexes:
    """Of each cell's matrix, without the rows and columns that `among` leaves out."""
    n, count = among.shape
    values = np.full((n, count), np.nan, complex)
    if n <= _BITS:
        patterns = (among << np.arange(n)[:, None]).sum(axis=0)
    else:
        patterns = among.any(axis=0) * (1 + np.unique(among, axis=1, return_inverse=True)[1].ravel())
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
