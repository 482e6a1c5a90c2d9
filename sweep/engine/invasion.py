"""A species is lost when it cannot invade the attractor of the rest. Being small proves nothing."""

import numpy as np

from kernels.layout import ABSENT
from sweep.arrays import Floats, Mask
from sweep.engine.batches import all_states, any_state, largest, take
from sweep.engine.laps import Candidate, Kind, Lap, run_lap
from sweep.engine.newton import Root
from sweep.engine.system import UNDERFLOWING, System

_ROUNDING, _CLEARLY = 1e-13, 1e-9
_SHARES = (0.5, 0.125, 1 / 64)
_MOST_CURVATURE = 0.25


def heading_for_zero(system: System, position: Floats, lap: Lap, step: Floats) -> Mask:
    """Newton's method sends a state all the way to a simple root at 0, and half way to a double one."""
    share = np.where(system.logarithmic, 1.0, position / lap.unit)
    left = np.where(system.logarithmic & (lap.residual > 0), np.inf, share + step)
    return ~system.signed & system.is_present(position) & (left <= 0.55 * share) & (left >= -0.25)


def are_dying(
    system: System, kind: Kind, start: Candidate, root: Root, lost: Mask, invasion: Floats, pace: Floats
) -> Mask:
    """For each cell, whether all its `lost` states shrink at the root and all the way there."""
    # Exactly at its threshold a species still dwindles, by its own crowding. Linear states may
    # instead be passing a conserved total among themselves.
    limit = np.where(system.logarithmic, _ROUNDING, -_CLEARLY) * pace
    dying: Mask = all_states(~lost | (invasion < limit))
    cells = np.flatnonzero(dying & any_state(lost))
    if len(cells):
        dying[cells] = _shrink_steadily(system, kind, *take((start, root, lost, limit), cells))
    return dying


def _shrink_steadily(
    system: System, kind: Kind, start: Candidate, root: Root, lost: Mask, limit: Floats
) -> Mask:
    """Growth must follow a straight line from the orbit to the root, or a refuge could lie between them."""
    unit = system.units(start.position, start.magnitude)
    end = root.candidate.position

    def growth(share: float) -> Floats:
        between = np.where(
            lost & system.logarithmic, start.position + np.log(share), end + share * (start.position - end)
        )
        lap = run_lap(system, kind, root.candidate._replace(position=between), linearise=False)
        rates = np.where(
            system.logarithmic, system.split(lap.averages).growth, lap.residual * lap.unit / (share * unit)
        )
        return np.where(lap.completed, rates, np.nan)

    outer = growth(1.0)
    inner = np.where(system.logarithmic, system.split(root.lap.averages).growth, outer)
    linear_scale = largest(np.where(lost & system.linear, np.abs(outer), 0.0))
    steady = system.linear | (outer < limit)
    for share in _SHARES:
        rate, expected = growth(share), inner + share * (outer - inner)
        scale = np.where(system.logarithmic, np.abs(rate) + limit, linear_scale)
        # A rate that falls without bound, as where a species needs another to breed at all, has no line.
        steady &= np.where(
            inner < ABSENT / 1e100, rate <= outer, np.abs(rate - expected) <= _MOST_CURVATURE * scale
        )
    on_the_floor = system.linear & (start.position < UNDERFLOWING)
    return all_states(steady | on_the_floor | ~lost)
