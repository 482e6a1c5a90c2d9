"""Pseudo-transient continuation: long implicit Euler steps on the residual of a return map.

Near a bifurcation one mode creeps while all others settle at once, and following it step by step would take
most of the budget. The orbit then runs along a curve, and only the timing along it is uncertain, which does
not alter its fate. It is moved along that curve for as long as there is just one slow, real mode and each
step lands as forecast. A step could clear a kink unseen, so the model must be smooth.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import spectrum
from sweep.engine.periodic.return_map import (
    Candidate,
    Kind,
    Shot,
    amplitude_of,
    centre_section,
    extent,
    shoot,
)
from sweep.engine.periodic.shooting import is_noise, shifted_step, tighten_tolerance
from sweep.engine.system import HUGE, System
from sweep.numerics.batches import all_states, any_state, largest, put, take


class _Modes(NamedTuple):
    is_separated: Mask
    """One real mode is far slower than the rest."""
    slow: Floats
    """Its rate of growth."""
    fast: Floats
    """The least rate of decay among the others."""
    speed: Floats
    """Of the drift, in amplitudes."""
    has_settled: Mask
    """The drift makes up the motion."""


def is_worth_continuing(system: System, round_steps: Floats) -> Mask:
    """A map's steps cost too little."""
    return (round_steps >= CRITERIA.drift_round) & (system.is_smooth and not system.is_map)


def continue_drift(system: System, kind: Kind, start: Candidate, cost: Floats) -> tuple[Floats, Floats]:
    """The positions reached, or NaN, and the time skipped. `cost` is in steps a return or a unit of time."""
    usual_length = CRITERIA.cycle_drift_step if kind is Kind.POINCARE else CRITERIA.drift_step
    if kind is Kind.POINCARE:
        shot = shoot(system, kind, start, linearise=False)
        start = centre_section(system, start, shot, CRITERIA.drift_off_centre)
    position, cells = np.full_like(start.position, np.nan), np.arange(len(cost))
    current, shot = take(start, cells), shoot(system, kind, start)
    length, time = np.full(len(cost), usual_length / 2), np.zeros(len(cost))
    modes = _modes(system, kind, current, shot)
    for attempt in range(CRITERIA.drift_steps):
        shift = modes.speed / length + 2 * np.maximum(modes.slow, 0)  # the inverse of the pseudo-time step
        skipped = 1 / np.maximum(shift, -modes.slow)
        going = shot.completed & modes.is_separated & (CRITERIA.drift_separation * shift < modes.fast)
        going &= (modes.has_settled | (attempt > 0)) & (cost * skipped > CRITERIA.steps_saved)
        going &= (kind is Kind.EQUILIBRIUM) | (skipped > CRITERIA.returns_saved)
        going &= modes.speed > CRITERIA.drift_arrival * np.abs(modes.slow)
        going &= ~is_noise(system, kind, shot, CRITERIA.drift_noise)
        if not going.any():
            break
        if not going.all():
            cells, current, shot, modes, length, shift, cost = take(
                (cells, current, shot, modes, length, shift, cost), going
            )
        if attempt == 0:
            tighten_tolerance(system, kind, current, shot, 0.0, CRITERIA.drift_tightening)
        landing, error = _try_step(system, kind, current, shot, modes, shift)
        accepted = error <= CRITERIA.predictor_error
        if not accepted.all():
            put(landing, ~accepted, take((current, shot, modes), ~accepted))
        current, shot, modes = landing
        position[:, cells[accepted]] = current.position[:, accepted]
        time[cells[accepted]] += (shot.duration / shift)[accepted]
        longest = usual_length * np.where(error < CRITERIA.linear_error, CRITERIA.linear_step_growth, 1)
        length = np.where(accepted, np.minimum(2 * length, longest), length / 4)
    return position, time


def _try_step(
    system: System, kind: Kind, current: Candidate, shot: Shot, modes: _Modes, shift: Floats
) -> tuple[tuple[Candidate, Shot, _Modes], Floats]:
    """Where the step lands, and its predictor error as a share of itself; inf if it cannot be trusted."""
    step = shifted_step(kind, shot, shot.residual, shift)
    landed = current._replace(position=shot.position + step * shot.scale)
    new_shot = shoot(system, kind, landed)
    landed = landed._replace(position=new_shot.position.copy())
    if kind is Kind.POINCARE:
        landed = landed._replace(amplitude=amplitude_of(extent(system, new_shot)))
    defect = new_shot.residual * new_shot.scale / shot.scale - shift * step
    correction = shifted_step(kind, shot, defect, shift)
    new_modes = _modes(system, kind, landed, new_shot)
    trusted = new_shot.completed & new_modes.is_separated
    trusted &= new_modes.fast >= (1 - CRITERIA.predictor_error) * modes.fast
    trusted &= all_states(new_shot.free == shot.free)
    trusted &= ~any_state(system.linear & (step < -CRITERIA.drift_fall))
    missed, length = (largest(np.abs(change / current.amplitude)) for change in (correction, step))
    return (landed, new_shot, new_modes), np.where(trusted, missed / length, np.inf)


def _modes(system: System, kind: Kind, candidate: Candidate, shot: Shot) -> _Modes:
    free = shot.free
    values = spectrum(kind, shot, free).values
    change = values if kind is Kind.EQUILIBRIUM else values - 1
    decay = -values.real if kind is Kind.EQUILIBRIUM else 1 - np.abs(values)
    slowest = np.fmin(np.abs(change), np.inf).argmin(axis=0), np.arange(values.shape[1])
    slow = change[slowest]
    decay[slowest] = np.nan
    fast = np.fmin.reduce(decay, axis=0, initial=np.inf)
    is_separated = (slow.imag == 0) & (CRITERIA.drift_separation * np.abs(slow) < fast)
    motion = largest(np.where(free, np.abs(shot.residual) / candidate.amplitude, 0.0))
    # What the fast modes still have to settle is no part of the drift.
    shift = np.minimum(fast, HUGE) / CRITERIA.drift_separation
    settled = shifted_step(kind, shot, shot.residual, shift)
    speed = np.where(np.isfinite(fast), shift * largest(np.abs(settled / candidate.amplitude)), motion)
    return _Modes(is_separated, slow.real, fast, speed, speed > CRITERIA.drift_share * motion)
