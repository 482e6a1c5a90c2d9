"""Envelope following: the smooth curve that the strobes of a slowly moving orbit trace.

A polynomial through a few strobes gives the orbit at any fraction of one. Along a *slow arc*, all orbits have
been drawn onto that curve and keep their distance in strobes. So one passage of the arc tells where, and with
what integrals, any other will leave it. The arc is found by a tangent vector, which on it lies along the
curve and stays the same multiple of its slope. Neither holds in a fast phase.
"""

from typing import NamedTuple

import numpy as np

from kernels.layout import RETURNED, RUNNING, Cells
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import System
from sweep.numerics.batches import largest, put, take

_NODES = np.arange(-2, 3)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_POWERS = np.arange(1.0, len(_NODES))[:, None, None]
LAST_NODE = float(_NODES[-1])


class Polynomial(NamedTuple):
    """In the number of the strobe, counted from the middle one."""

    coefficients: Floats

    @classmethod
    def through(cls, values: tuple[Floats, ...]) -> "Polynomial":
        return cls(np.array([sum(map(np.multiply, row, values)) for row in _TO_COEFFICIENTS]))

    def value(self, at: Floats | float) -> Floats:
        return _horner(self.coefficients, at)

    def slope(self, at: Floats | float) -> Floats:
        return _horner(self.coefficients[1:] * _POWERS, at)


def _horner(coefficients: Floats, at: Floats | float) -> Floats:
    total: Floats = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * at + coefficient
    return total


class Envelope(NamedTuple):
    curve: Polynomial
    sums: Polynomial
    """As `sums_of` gives them."""


class Arc(NamedTuple):
    entry: Envelope
    exit: Envelope
    legs: Floats
    """0 where there is none, and then both its ends are where the orbit is."""


def sums_of(cells: Cells) -> Floats:
    """The integrals, with the time as their last row."""
    return np.vstack([cells.integrals, cells.time])


def follow(system: System, cells: Cells, which: Ints, strobes: float, radius: float = 0) -> None:
    which = which[cells.status[which] <= RETURNED]
    cells.status[which], cells.returns[which] = RUNNING, 0
    cells.set(return_limit=strobes, radius=radius)
    system.advance(cells, which[np.argsort(-cells.steps[which])])


def sample_envelope(system: System, cells: Cells, which: Ints) -> Envelope:
    """Leaves those cells on its `LAST_NODE`."""
    samples = [take((cells.state, sums_of(cells)), which)]
    for _ in _NODES[1:]:
        follow(system, cells, which, 1)
        samples.append(take((cells.state, sums_of(cells)), which))
    return Envelope(*map(Polynomial.through, zip(*samples, strict=True)))


def nearest(curve: Polynomial, position: Floats, unit: Floats) -> Floats:
    """The strobe, not a whole one, at which the curve passes that position: by Gauss–Newton steps."""
    at = np.zeros(position.shape[1])
    for _ in range(3):
        slope, miss = unit * curve.slope(at), unit * (position - curve.value(at))
        at = at + sum(slope * miss) / sum(slope * slope)
    return at


def log_stretch(cells: Cells, slope: Floats, unit: Floats) -> tuple[Floats, Mask]:
    """Of the tangent as a multiple of the slope, and whether it is such a multiple."""
    tangent, slope = cells.tangents * unit, slope * unit
    size = largest(np.abs(tangent))
    across = largest(np.abs(tangent - slope * sum(tangent * slope) / sum(slope * slope)))
    return np.log(size / largest(np.abs(slope))) + cells.log_growth, across <= CRITERIA.arc_error * size


def find_slow_arc(system: System, cells: Cells, unit: Floats, revolution: Floats, steps: Floats) -> Arc:
    """The longest, in two revolutions of that duration and those steps. The tangents must be generic."""
    everyone, end = np.arange(len(steps)), cells.time + 2 * revolution
    here = sample_envelope(system, cells, everyone)
    best, current = (take(Arc(here, here, np.zeros(len(steps))), everyone) for _ in range(2))
    at_entry = np.full(len(steps), np.nan)
    while len(going := np.flatnonzero((cells.time < end) & (cells.status <= RETURNED))):
        cells.set(pause_after=cells.steps + steps / CRITERIA.arc_legs)
        follow(system, cells, going, np.inf)
        cells.set(pause_after=np.inf)
        here = sample_envelope(system, cells, going)
        put(current.exit, going, here)
        stretch, is_along = log_stretch(cells, current.exit.curve.slope(LAST_NODE), unit)
        has_room = (current.exit.sums.value(0.0) - current.entry.sums.value(0.0))[
            -1
        ] < CRITERIA.longest_arc * revolution
        goes_on = (is_along & has_room & (np.abs(stretch - at_entry) <= CRITERIA.arc_error))[going]
        current.legs[going] = (current.legs[going] + 1) * goes_on
        begins = going[~goes_on]
        put(current.entry, begins, take(here, ~goes_on))
        at_entry[begins] = np.where(is_along, stretch, np.nan)[begins]
        is_better = (current.legs > best.legs) | (best.legs == 0)
        put(best, is_better, take(current, is_better))
    return best
