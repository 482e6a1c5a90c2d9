"""Draws from a density on the unit cube, by sequential Monte Carlo with adaptive tempering.

Particles start evenly over the cube. The density is raised to a power that grows from 0 to 1, each time as
far as leaves enough effective particles. They are then resampled, and moved by Metropolis steps along the
differences of other particles (differential-evolution Markov chains), which follow the cloud's own shape.
Each step is one call for all particles. A mode whose foothills hold no first particle is missed, and with
more than about ten parameters the tails are thin.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from sweep.arrays import Floats, Ints
from sweep.fitting.criteria import CRITERIA

Cost = Callable[[Floats], Floats]
"""The negative logarithm of the density, for points (dimension, particle)."""

_BEST_JUMP = 2.38  # the scale of a Metropolis step that mixes fastest on a normal law


def sample(cost: Cost, dimensions: int, count: int, seed: int) -> Floats | None:
    """(dimension, particle), in no order; None if the density is 0 at every first particle."""
    random = np.random.default_rng(seed)
    strata = np.tile(np.arange(count), (dimensions, 1))
    points = (random.permuted(strata, axis=1) + random.random(strata.shape)) / count
    costs, power = cost(points), 0.0
    if not np.isfinite(costs).any():
        return None
    for remaining in reversed(range(CRITERIA.most_temperatures)):
        possible = np.isfinite(costs)
        points, costs = points[:, possible], costs[possible]
        rise = _rise(costs - costs.min(), 1 - power) if remaining else 1 - power
        last, power = rise == 1 - power, power + rise
        # Jumps come from the cloud as it was, which has a spread even if one particle gets all the weight.
        partners = points if len(costs) > 2 * dimensions else random.random((dimensions, count))
        chosen = _resampled(np.exp(-rise * (costs - costs.min())), count, random)
        points, costs = points[:, chosen], costs[chosen]
        for move in range(CRITERIA.final_moves if last else CRITERIA.moves):
            _move(cost, power, points, costs, points if move >= CRITERIA.moves else partners, random)
        if last:
            break
    return random.permutation(points, axis=1)


def _rise(excess: Floats, most: float) -> float:
    def surplus(rise: float) -> float:
        weights = np.exp(-rise * excess)
        return float(weights.sum() ** 2 / (weights**2).sum() - CRITERIA.effective_share * len(weights))

    return most if surplus(most) >= 0 else float(brentq(surplus, 0, most))


def _resampled(weights: Floats, count: int, random: np.random.Generator) -> Ints:
    """Systematic resampling, which copies each particle as nearly in proportion as can be."""
    total = weights.cumsum()
    return np.asarray(np.searchsorted(total, (np.arange(count) + random.random()) / count * total[-1]))


def _move(
    cost: Cost, power: float, points: Floats, costs: Floats, partners: Floats, random: np.random.Generator
) -> None:
    dimensions, count = points.shape
    one, other = partners[:, random.integers(partners.shape[1], size=(2, count))].swapaxes(0, 1)
    scale = _BEST_JUMP / np.sqrt(2 * dimensions) / CRITERIA.jump_range ** random.random(count)
    proposed = points + scale * (one - other)
    inside = ((proposed >= 0) & (proposed <= 1)).all(axis=0)
    there = cost(np.where(inside, proposed, points))
    accepted = inside & (power * (there - costs) < random.exponential(size=count))
    points[:, accepted], costs[accepted] = proposed[:, accepted], there[accepted]
