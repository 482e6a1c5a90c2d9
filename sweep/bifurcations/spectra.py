"""Test functions: scalars that change sign at a bifurcation.

Each is a product over the spectrum: of the eigenvalues for a fold, of their sums in pairs for a Hopf point
(the determinant of the bialternate product), and likewise for multipliers. It is scaled by its larger
factors, so that it is about as large as the one that vanishes. Two factors that vanish together, as by
symmetry, leave its sign as it was; the pair test also vanishes at a neutral saddle, which is no bifurcation.
"""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from sweep.arrays import Complexes, Floats, Ints
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind, Modes
from sweep.numerics.stability import EXACT_RESOLUTION, Stability, verdict

_ROUNDING = 1e-14
_HUGE = 1e150  # its square is still finite


class Test(IntEnum):
    """Positions among an orbit's test functions."""

    FOLD = 0
    FLIP = 1
    PAIR = 2
    STAGES = 3
    INVASION = 4
    """And on, one for each absent state that can invade alone."""


class Spectrum(NamedTuple):
    """Of orbits, apart from the modes that their defining system holds critical."""

    values: Complexes
    """Eigenvalues or multipliers among the present states. A free cycle's trivial multiplier is put at 0."""
    critical: Complexes
    tests: Floats
    """0 where there is no such test, or its sign is not known."""
    raw: Floats
    """The same, however small."""
    growth: Floats
    """Of every mode, invasions included, greatest first, and 0 if neutral. A multiplier's is below 1."""


def overall(factors: Floats) -> Floats:
    """The Jacobian, or the monodromy matrix of segments that follow each other on the third last axis."""
    while (count := factors.shape[-3]) > 1:
        pairs = factors[..., 1::2, :, :] @ factors[..., : count - 1 : 2, :, :]
        factors = np.concatenate([pairs, factors[..., count - count % 2 :, :, :]], axis=-3)
    whole = factors[..., 0, :, :]
    return np.where(np.isnan(whole), _HUGE, np.clip(whole, -_HUGE, _HUGE))


def condition(kind: Kind, modes: Modes, test: int) -> Floats:
    """One test function, in a form that stays smooth where a second real mode vanishes too."""
    if test >= Test.INVASION:
        growth: Floats = modes.invasion[..., test - Test.INVASION].sum(axis=-1)
        return growth
    matrix = overall(modes.stages if test == Test.STAGES else modes.own)
    if kind is Kind.FREE and test == Test.FOLD and matrix.shape[-1] == 2:
        # The one multiplier is positive, and along a canard only its logarithm is nearly linear.
        logarithm: Floats = np.log(np.trace(matrix, axis1=-2, axis2=-1))
        return logarithm
    if test == Test.PAIR:
        return _signed_least(_factors(kind, eigenvalues(matrix), Test.PAIR))
    shifted = matrix - np.eye(matrix.shape[-1]) * (
        0 if kind is Kind.STEADY else -1 if test == Test.FLIP else 1
    )
    determinant: Floats = np.linalg.det(shifted)
    if matrix.shape[-1] > 2:
        others = np.sort(np.abs(eigenvalues(shifted)))[..., 2:]
        # Multipliers of 0 are only 1 away: the critical one must not be divided out if it strays further.
        others = others if kind is Kind.STEADY else np.maximum(others / CRITERIA.stray, 1)
        determinant /= others.prod(axis=-1)
    return determinant


def spectrum(kind: Kind, modes: Modes, held: int | None, is_exact: bool) -> Spectrum:
    """For a batch of orbits, on which the test `held` vanishes."""
    own, stages = (eigenvalues(overall(block)) for block in modes[:2])
    invasion = modes.invasion.sum(axis=-2)
    invasion = invasion if kind is Kind.STEADY else np.tanh(invasion / 2)  # as `_factors` of a multiplier
    everything = np.hstack([_factors(kind, np.hstack([own, stages]), Test.FOLD), invasion])
    fastest = np.abs(everything, where=np.isfinite(everything), out=np.zeros(everything.shape))
    resolution = fastest.max(axis=1, keepdims=True) * (EXACT_RESOLUTION if is_exact else CRITERIA.resolution)
    if kind is not Kind.STEADY and own.shape[1] > 1 + (kind is Kind.FREE):
        # Beside a huge multiplier the others are lost in the rounding of the product.
        resolution = np.maximum(resolution, np.abs(own).max(axis=1, keepdims=True) * _ROUNDING)
    critical, others = own[:, :0], invasion
    if held == Test.STAGES:
        stages = _split(kind, stages, Test.FOLD)[1]
    elif held is not None and held >= Test.INVASION:
        others = np.delete(invasion, held - Test.INVASION, axis=1)
    elif held is not None:
        critical, own = _split(kind, own, Test(held))
    blocks = (own, Test.FOLD), (own, Test.FLIP), (own, Test.PAIR), (stages, Test.FOLD)
    raw = np.column_stack([*(_signed_least(_factors(kind, *block)) for block in blocks), invasion])
    if held is not None and held >= Test.INVASION:
        raw[:, held] = 0
    values = np.hstack([own, stages])
    growth = values.real if kind is Kind.STEADY else (np.abs(values) - 1) / (np.abs(values) + 1)
    growth = -np.sort(-np.hstack([growth, others]))
    tests, growth = (np.where(verdict(x, resolution) == Stability.NEUTRAL, 0.0, x) for x in (raw, growth))
    return Spectrum(own, critical, tests, raw, growth)


def nearest_critical(kind: Kind, values: Complexes, test: Test) -> Complexes:
    """The one or two of an orbit's eigenvalues that make the test small."""
    critical: Complexes = _split(kind, values[None], test)[0][0]
    return critical


def turns(values: Complexes) -> bool:
    """Whether two eigenvalues are a complex pair."""
    first, second = values
    return bool(first.imag and first == second.conjugate())


def eigenvalues(matrix: Floats) -> Complexes:
    return np.linalg.eigvals(matrix).astype(complex)


def _split(kind: Kind, values: Complexes, test: Test) -> tuple[Complexes, Complexes]:
    """The critical ones, and the others."""
    least = np.abs(_factors(kind, values, test)).argmin(axis=1)
    chosen = _pairs(values.shape[1])[least] if test is Test.PAIR else least[:, None]
    is_chosen = np.zeros(values.shape, bool)
    np.put_along_axis(is_chosen, chosen, True, axis=1)
    return values[is_chosen].reshape(len(values), -1), values[~is_chosen].reshape(len(values), -1)


@cache
def _pairs(count: int) -> Ints:
    return np.column_stack(np.triu_indices(count, 1))


def _factors(kind: Kind, values: Complexes, test: Test) -> Complexes:
    """Those of multipliers are bounded, as a multiplier may vary over hundreds of decades."""
    if test is Test.PAIR:
        first, second = (values[..., index] for index in _pairs(values.shape[-1]).T)
        values = first + second if kind is Kind.STEADY else first * second
    if kind is Kind.STEADY:
        return values[..., :0] if test is Test.FLIP else values
    factors: Complexes = np.divide(
        values - (-1 if test is Test.FLIP else 1), np.abs(values) + 1, dtype=complex
    )
    return factors


def _signed_least(factors: Complexes) -> Floats:
    """The smallest factor in size, with the sign of their product. Complex ones come in conjugate pairs."""
    if not factors.shape[-1]:
        return np.zeros(factors.shape[:-1])
    negative = (factors.real < 0).sum(axis=-1) % 2
    signed: Floats = np.abs(factors).min(axis=-1) * (1 - 2 * negative)
    return signed
