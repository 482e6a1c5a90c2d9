"""Invasion analysis: a species is lost when it cannot invade the attractor of the rest.

Being small proves nothing. The invasion rate is the species' mean growth rate, when rare, on that attractor.
It must be negative, and so must the growth rate all the way down from the present stock. That way is sampled
at a few stocks, so a refuge narrow enough to leave them all on a straight line would be missed.
"""

from typing import NamedTuple

import numpy as np

from kernels.layout import ABSENT
from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import jacobian, spectrum
from sweep.engine.periodic.return_map import Candidate, Kind, Shot, lift_from_zero, shoot, stays_absent
from sweep.engine.periodic.shooting import Root, newton_step, shifted_step
from sweep.engine.system import HUGE, UNDERFLOWING, System
from sweep.numerics.batches import all_states, any_state, largest, take
from sweep.numerics.stability import leading

_MINUS_INFINITY = ABSENT / HUGE  # of a growth rate that holds the logarithm of an absent state


class Decline(NamedTuple):
    """An orbit, and a root that lacks some of its species."""

    start: Candidate
    root: Root
    lost: Mask
    negligible: Mask
    peak: Floats
    radius: Floats
    """How far, in amplitudes, the survivors may be pushed from the root."""


def heading_for_zero(system: System, position: Floats, shot: Shot, step: Floats) -> Mask:
    """The states that this natural Newton step sends to 0."""
    share = np.where(system.logarithmic, 1.0, position / shot.scale)
    left = np.where(system.logarithmic & (shot.residual > 0), np.inf, share + step)
    arrives = (left <= CRITERIA.extinction_step * share) & (left >= -CRITERIA.extinction_overshoot)
    return ~system.signed & system.is_present(position) & arrives


def die_out(system: System, kind: Kind, decline: Decline, invasion: Floats) -> Mask:
    """For each cell, whether all its lost species shrink at the root and all the way there."""
    dying = all_states(~decline.lost | (invasion < _greatest_rate(system, decline)))
    if len(cells := np.flatnonzero(dying & any_state(decline.lost))):
        dying[cells] = _shrink_steadily(system, kind, take(decline, cells))
    several = (decline.lost.sum(axis=0) > 1) & any_state(decline.lost & ~decline.negligible)
    if len(cells := np.flatnonzero(dying & several)):
        dying[cells] = _none_can_recover(system, kind, take(decline, cells))
    marginal = decline.lost & system.logarithmic & (invasion >= -_greatest_rate(system, decline))
    if len(cells := np.flatnonzero(dying & any_state(marginal))):
        dying[cells] = _limit_themselves(system, kind, *take((decline, marginal), cells))
    return dying


def decay_at_zero(system: System, kind: Kind, decline: Decline) -> Floats:
    """The leading exponent of linear states that only decay to 0, though an error has put them on it."""
    exponent, root = np.full(len(decline.radius), -np.inf), decline.root
    arrived = system.linear & stays_absent(system, root.shot) & (decline.peak > 0)
    if system.solver.extinction_threshold == 0 and len(cells := np.flatnonzero(any_state(arrived))):
        candidate, stock = take((root.candidate, arrived * CRITERIA.trace_stock * decline.peak), cells)
        shot, held = lift_from_zero(system, kind, candidate, stock)
        exponents = spectrum(kind, shot, (stock > 0) & ~held).exponents
        exponent[cells] = leading(np.where(shot.completed & (exponents < 0), exponents, np.nan))
    return exponent


def rounding_residues(system: System, kind: Kind, shot: Shot, negligible: Mask) -> Mask:
    """The linear states of a hyperbolic root whose whole stock comes from the rounding of their inflow."""
    errors = negligible * CRITERIA.rate_noise * np.abs(jacobian(kind, shot, shot.free)).max(axis=1)
    return system.linear & negligible & (np.abs(shifted_step(kind, shot, errors, 0.0)) >= 1)


def _greatest_rate(system: System, decline: Decline) -> Floats:
    """Exactly at its threshold a species with a logarithm still dwindles, by its own crowding."""
    return (
        np.where(system.logarithmic, CRITERIA.rounding, -CRITERIA.clear_decline) * decline.start.fastest_rate
    )


def _shot_from(system: System, kind: Kind, root: Root, position: Floats) -> Shot:
    return shoot(system, kind, root.candidate._replace(position=position), linearise=False)


def _growth(system: System, shot: Shot, of_linear_states: Floats | float) -> Floats:
    return np.where(system.logarithmic, system.observable("growth", shot.averages), of_linear_states)


def _none_can_recover(system: System, kind: Kind, decline: Decline) -> Mask:
    """Lost species need not fall in step: each must shrink with all the others' help, and none of their harm.

    So many juveniles are not written off with the few adults that they are about to become.
    """
    start, root, lost = decline.start, decline.root, decline.lost
    alone = _growth(system, root.shot, 0.0)
    best = alone.copy()
    for j in np.flatnonzero(lost.any(axis=1)):
        is_j = (np.arange(system.n) == j)[:, None]
        shot = _shot_from(system, kind, root, np.where(is_j & lost, start.position, root.candidate.position))
        effect = np.where(lost[j], _growth(system, shot, shot.residual * shot.scale) - alone, 0.0)
        best += np.where(is_j & system.linear, effect, np.fmax(effect, 0))
    # A rate with no lower bound at the root has been tested on the way there.
    shrinks = (best < _greatest_rate(system, decline)) | (alone < _MINUS_INFINITY)
    return all_states(np.where(system.logarithmic, shrinks, best < 0) | ~lost)


def _displaced(system: System, kind: Kind, root: Root, shot: Shot) -> Floats:
    """Where the lost species of that shot, while they last, hold the survivors."""
    # A neutral mode would magnify even a pressure that is lost in rounding.
    is_felt = np.abs(shot.residual) > CRITERIA.rounding * root.candidate.fastest_rate * shot.duration
    pressed = root.shot._replace(residual=is_felt * shot.residual * shot.scale / root.shot.scale)
    return shot.position + newton_step(system, kind, pressed) * root.shot.scale


def _limit_themselves(system: System, kind: Kind, decline: Decline, marginal: Mask) -> Mask:
    """With an invasion rate of 0, a species dwindles only if its own numbers depress its growth.

    If they do not, as for the susceptibles after an epidemic, whatever is left of it stays.
    """
    visible = np.maximum(decline.start.position, decline.peak - CRITERIA.decline_from_peak)
    crowded = _shot_from(system, kind, decline.root, np.where(marginal, visible, decline.root.shot.position))
    shot = _shot_from(system, kind, decline.root, _displaced(system, kind, decline.root, crowded))
    return all_states(~marginal | (_growth(system, shot, 0.0) < -_greatest_rate(system, decline)))


def _shrink_steadily(system: System, kind: Kind, decline: Decline) -> Mask:
    """Growth must follow a straight line on the way to the root, or a refuge could lie on that way.

    The way leads from where the lost species, while they last, hold the survivors.
    """
    start, root, lost = decline.start, decline.root, decline.lost
    limit, end = _greatest_rate(system, decline), root.candidate.position
    scale = system.scale(start.position, start.magnitude)
    now = _shot_from(system, kind, root, start.position)
    held = _displaced(system, kind, root, now)

    def growth(share: float) -> Floats:
        position = np.where(lost & system.logarithmic, held + np.log(share), end + share * (held - end))
        shot = _shot_from(system, kind, root, position)
        rates = _growth(system, shot, shot.residual * shot.scale / (share * scale))
        return np.where(shot.completed, rates, np.nan)

    outer = growth(1.0)
    inner = _growth(system, root.shot, outer)
    linear_size = largest(np.where(lost & system.linear, np.abs(outer), 0.0))
    steady = system.linear | ((outer < limit) & (system.observable("growth", now.averages) < limit))
    for share in CRITERIA.decline_samples:
        rate, expected = growth(share), inner + share * (outer - inner)
        size = np.where(system.logarithmic, np.abs(rate) + limit, linear_size)
        is_straight = np.abs(rate - expected) <= CRITERIA.decline_nonlinearity * size
        # A rate that falls without bound, as where a species needs another to breed at all, has no line.
        steady &= np.where(inner < _MINUS_INFINITY, rate <= outer, is_straight)
    on_the_floor = system.linear & (start.position < UNDERFLOWING)
    is_near = np.abs(held - end) <= decline.radius * start.amplitude * root.shot.scale
    return all_states(np.where(lost, steady | on_the_floor, is_near | ~root.shot.free))
