"""A species is lost when it cannot invade the attractor of the rest. Being small proves nothing."""

from typing import NamedTuple

import numpy as np

from kernels.layout import ABSENT
from sweep.arrays import Floats, Mask
from sweep.engine.laps import Candidate, Kind, Lap, run_lap
from sweep.engine.newton import Root, free_states, newton_step
from sweep.engine.system import UNDERFLOWING, System
from sweep.numerics.batches import all_states, any_state, largest, take

_ROUNDING, _CLEARLY = 1e-13, 1e-9
_SHARES = (0.5, 0.125, 1 / 64)
_MOST_CURVATURE = 0.25
_UNBOUNDED = ABSENT / 1e100


class Decline(NamedTuple):
    """An orbit, and a root that lacks some of its species."""

    start: Candidate
    root: Root
    lost: Mask
    faint: Mask
    pace: Floats
    safe_distance: Floats
    """How far, in reaches, the survivors may be pushed from the root."""


def heading_for_zero(system: System, position: Floats, lap: Lap, step: Floats) -> Mask:
    """Newton's method sends a state all the way to a simple root at 0, and half way to a double one."""
    share = np.where(system.logarithmic, 1.0, position / lap.unit)
    left = np.where(system.logarithmic & (lap.residual > 0), np.inf, share + step)
    return ~system.signed & system.is_present(position) & (left <= 0.55 * share) & (left >= -0.25)


def are_dying(system: System, kind: Kind, decline: Decline, invasion: Floats) -> Mask:
    """For each cell, whether all its lost species shrink at the root and all the way there."""
    dying = all_states(~decline.lost | (invasion < _greatest_rate(system, decline.pace)))
    if len(cells := np.flatnonzero(dying & any_state(decline.lost))):
        dying[cells] = _shrink_steadily(system, kind, take(decline, cells))
    several = (decline.lost.sum(axis=0) > 1) & any_state(decline.lost & ~decline.faint)
    if len(cells := np.flatnonzero(dying & several)):
        dying[cells] = _none_can_rally(system, kind, take(decline, cells))
    return dying


def _none_can_rally(system: System, kind: Kind, decline: Decline) -> Mask:
    """Lost species need not fall in step: each must shrink with all the others' help, and none of their harm.

    So many juveniles are not written off with the few adults that they are about to become.
    """
    start, root, lost = decline.start, decline.root, decline.lost
    alone = np.where(system.logarithmic, system.split(root.lap.averages).growth, 0.0)
    best = alone.copy()
    for j in np.flatnonzero(lost.any(axis=1)):
        is_j = (np.arange(system.n) == j)[:, None]
        position = np.where(is_j & lost, start.position, root.candidate.position)
        lap = run_lap(system, kind, root.candidate._replace(position=position), linearise=False)
        rates = np.where(system.logarithmic, system.split(lap.averages).growth, lap.residual * lap.unit)
        effect = np.where(lost[j], rates - alone, 0.0)
        best += np.where(is_j & system.linear, effect, np.fmax(effect, 0))
    # A rate with no lower bound at the root has been tested on the way there.
    shrinks = np.where(
        system.logarithmic, (best < _greatest_rate(system, decline.pace)) | (alone < _UNBOUNDED), best < 0
    )
    return all_states(shrinks | ~lost)


def _greatest_rate(system: System, pace: Floats) -> Floats:
    """Exactly at its threshold a species still dwindles, by its own crowding.

    Linear states get no such benefit: they may be passing a conserved total among themselves.
    """
    return np.where(system.logarithmic, _ROUNDING, -_CLEARLY) * pace


def _shrink_steadily(system: System, kind: Kind, decline: Decline) -> Mask:
    """Growth must follow a straight line on the way to the root, or a refuge could lie on that way.

    The way leads from where the lost species, while they last, hold the survivors.
    """
    start, root, lost = decline.start, decline.root, decline.lost
    limit, end = _greatest_rate(system, decline.pace), root.candidate.position
    unit = system.units(start.position, start.magnitude)

    def lap_from(position: Floats) -> Lap:
        return run_lap(system, kind, root.candidate._replace(position=position), linearise=False)

    now = lap_from(start.position)
    # A neutral mode would magnify even a pressure that is lost in rounding.
    is_felt = np.abs(now.residual) > _ROUNDING * decline.pace * now.duration
    pressed = root.lap._replace(residual=is_felt * now.residual * now.unit / root.lap.unit)
    pushed = newton_step(system, kind, pressed, free_states(system, root.candidate, root.lap))
    held = start.position + pushed * root.lap.unit

    def growth(share: float) -> Floats:
        lap = lap_from(np.where(lost & system.logarithmic, held + np.log(share), end + share * (held - end)))
        rates = np.where(
            system.logarithmic, system.split(lap.averages).growth, lap.residual * lap.unit / (share * unit)
        )
        return np.where(lap.completed, rates, np.nan)

    outer = growth(1.0)
    inner = np.where(system.logarithmic, system.split(root.lap.averages).growth, outer)
    linear_scale = largest(np.where(lost & system.linear, np.abs(outer), 0.0))
    steady = system.linear | ((outer < limit) & (system.split(now.averages).growth < limit))
    for share in _SHARES:
        rate, expected = growth(share), inner + share * (outer - inner)
        scale = np.where(system.logarithmic, np.abs(rate) + limit, linear_scale)
        is_straight = np.abs(rate - expected) <= _MOST_CURVATURE * scale
        # A rate that falls without bound, as where a species needs another to breed at all, has no line.
        steady &= np.where(inner < _UNBOUNDED, rate <= outer, is_straight)
    on_the_floor = system.linear & (start.position < UNDERFLOWING)
    is_near = np.abs(held - end) <= decline.safe_distance * start.reach * root.lap.unit
    return all_states(np.where(lost, steady | on_the_floor, is_near))
