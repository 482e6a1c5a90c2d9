"""Reduction by conserved totals: one state depends on the others for each, as in a closed epidemic.

Gauss–Jordan elimination on the weights, with the largest stocks as pivots, gives the dependent states and the
link matrix that ties them to the rest. Shooting then runs on the level set of the totals, where their neutral
modes do not exist. It fails from a guess that leaves a dependent state nothing of its total.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import HUGE, System
from sweep.numerics.batches import any_state


class LevelSet(NamedTuple):
    position: Floats
    """With the dependent states moved so that the totals hold."""
    dependent: Mask
    link: Floats
    """The slope of each dependent state (second axis) in each other, in working coordinates."""


def totals_at(system: System, constants: Floats, position: Floats) -> Floats:
    return _weighted_sums(system.conserved_weights(constants), system.natural(position))


def level_set(
    system: System, constants: Floats, position: Floats, totals: Floats, fixed: Mask, tallies: Mask
) -> LevelSet:
    """`fixed` states stay independent. A total that holds one of the `tallies` binds nothing else."""
    weights, totals, stock = system.conserved_weights(constants), totals.copy(), system.natural(position)
    size = np.where(system.signed, 1.0, stock) * ~fixed
    size, cells = np.where(tallies, HUGE, size), np.arange(position.shape[1])
    negligible = CRITERIA.rounding * np.abs(weights)
    pivots = np.zeros(weights.shape, bool)
    for row, pivot in enumerate(pivots):
        weights[row][np.abs(weights[row]) <= negligible[row]] = 0
        shares = np.abs(weights[row]) * size
        state = shares.argmax(axis=0)
        pivot[state, cells] = exists = shares[state, cells] > 0
        factors = np.where(exists, weights[:, state, cells] / weights[row, state, cells], 0.0)
        factors[row] = np.where(exists, 1 - 1 / weights[row, state, cells], 0.0)
        weights -= factors[:, None] * weights[row]
        totals -= factors * totals[row]
    pivots &= ~tallies
    dependent = any_state(pivots)
    others = np.where(dependent, 0.0, weights)
    stock = np.where(dependent, _by_pivot(pivots, totals - _weighted_sums(others, stock)), stock)
    slope = np.where(system.logarithmic, stock, 1.0)  # of each stock in its working coordinate
    link = np.array([-_by_pivot(pivots, others[:, j]) * slope[j] for j in range(system.n)])
    moved = np.where(system.signed | (stock > 0), system.working(stock), np.nan)
    return LevelSet(np.where(dependent, moved, position), dependent, np.where(dependent, link / slope, 0.0))


def _weighted_sums(weights: Floats, stock: Floats) -> Floats:
    # Added state by state, since numpy's order of addition depends on the shape of the batch.
    return sum((weights[:, i] * row for i, row in enumerate(stock)), np.zeros_like(weights[:, 0]))


def _by_pivot(pivots: Mask, by_total: Floats) -> Floats:
    """For each dependent state, the value of its total."""
    by_state: Floats = np.where(pivots, by_total[:, None], 0.0).sum(axis=0)
    return by_state
