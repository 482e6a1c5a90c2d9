"""The linear neighbourhood of a stable root: where its linearisation speaks for an orbit.

An orbit is inside if it is near the root, and if Newton's first step from it went nearly all the way, which
shows that the dynamics are linear over that distance (the idea of Kantorovich's test). It is evidence and no
proof: a basin boundary that is both nearer and invisible in that step would be missed.
"""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import Linearisation
from sweep.engine.periodic.return_map import Candidate, Kind
from sweep.engine.system import SMALLEST, System
from sweep.numerics.batches import largest


def greatest_radius(kind: Kind) -> float:
    return CRITERIA.cycle_neighbourhood if kind is Kind.POINCARE else CRITERIA.neighbourhood


def is_in_neighbourhood(
    system: System,
    kind: Kind,
    start: Candidate,
    matrix: Floats,
    offset: Floats,
    first_step: Floats,
    linear: Linearisation,
) -> Mask:
    """`offset` runs from the root to the orbit, and Newton's `first_step` should have undone it."""

    def length(change: Floats) -> Floats:
        return largest(np.abs(change) / start.amplitude)

    # A small offset in a slow state can swing a fast one far, a quarter of a turn later.
    swing = np.zeros_like(offset)
    for column, along in zip(matrix.transpose(1, 0, 2), offset, strict=True):
        swing += column * along
    distance = length(offset)
    farthest = np.maximum(distance, length(swing) / np.maximum(linear.speed, SMALLEST))
    is_linear = farthest <= _linear_radius(system, kind, linear)
    is_linear &= length(offset + first_step) <= CRITERIA.nonlinearity * np.sqrt(linear.damping) * distance
    coincides = largest(np.abs(offset)) <= _coincidence(system)
    return is_linear | (coincides & (distance <= CRITERIA.coincidence_of_amplitude))


def neighbourhood_radius(system: System, kind: Kind, linear: Linearisation) -> Floats:
    return np.maximum(_linear_radius(system, kind, linear), _coincidence(system))


def _linear_radius(system: System, kind: Kind, linear: Linearisation) -> Floats:
    """Quadratic terms average out around a spiral, so it goes as the root of the damping."""
    near_a_kink = 0.0 if kind is Kind.EQUILIBRIUM else CRITERIA.nonsmooth_neighbourhood
    return np.sqrt(linear.damping) * (greatest_radius(kind) if system.is_smooth else near_a_kink)


def _coincidence(system: System) -> float:
    error = 0 if system.is_map else CRITERIA.coincidence_in_tolerances * system.solver.tolerance
    return max(CRITERIA.coincidence, error)
