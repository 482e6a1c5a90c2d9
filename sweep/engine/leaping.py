"""Leap along a slow drift, where following it step by step would take most of the budget.

Near a bifurcation one mode creeps while all others settle at once. The orbit then runs along a curve, and
only the timing along it is uncertain, which does not alter its fate. So it is moved along that curve by
long implicit Euler steps, for as long as there is just one slow mode and each step lands as foreseen.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.laps import Candidate, Kind, Lap, centre_section, extent, reach_of, run_lap
from sweep.engine.newton import free_states, implicit_step, is_noise, sharpen
from sweep.engine.spectra import spectrum
from sweep.engine.system import System
from sweep.numerics.batches import all_states, any_state, largest, put, take

_MOST_LEAPS = 24
_LONGEST_STRIDE = {Kind.REST: 0.5, Kind.STROBE: 0.5, Kind.SECTION: 0.15}
_SEPARATION = 20
_FEWEST_STEPS_SAVED, _FEWEST_LAPS_SAVED = 200, 4
_SLACK = 300  # a leap only has to come near a root, and so needs less exact laps than finding it does
_MOST_SURPRISE, _NO_SURPRISE = 0.3, 1e-6


class _Modes(NamedTuple):
    is_alone: Mask
    """One real mode is far slower than the rest."""
    slow: Floats
    """Its rate of growth."""
    fast: Floats
    """The least rate of decay among the others."""
    speed: Floats
    """Of the drift, in reaches."""
    has_settled: Mask
    """The drift makes up the motion."""


def leap(system: System, kind: Kind, start: Candidate, cost: Floats) -> Floats:
    """The positions after the leaps, or NaN. `cost` is in steps a lap, or at rest a unit of time."""
    if kind is Kind.SECTION:
        start = centre_section(system, start, run_lap(system, kind, start, linearise=False), off_by=0.01)
    position, cells = np.full_like(start.position, np.nan), np.arange(len(cost))
    current, lap = take(start, cells), run_lap(system, kind, start)
    stride = np.full(len(cost), _LONGEST_STRIDE[kind] / 2)
    modes = _modes(system, kind, current, lap)
    for attempt in range(_MOST_LEAPS):
        inertia = modes.speed / stride + 2 * np.maximum(modes.slow, 0)
        laps_saved = 1 / np.maximum(inertia, -modes.slow)
        going = (
            lap.completed & (_SEPARATION * inertia < modes.fast) & (cost * laps_saved > _FEWEST_STEPS_SAVED)
        )
        going &= modes.is_alone & (modes.has_settled | (attempt > 0))
        going &= (kind is Kind.REST) | (laps_saved > _FEWEST_LAPS_SAVED)
        going &= modes.speed > 1e-3 * np.abs(modes.slow)  # any closer, and the tests of roots take over
        going &= ~is_noise(system, kind, lap, free_states(system, current, lap), margin=10)
        if not going.any():
            break
        if not going.all():
            cells, current, lap, modes, stride, inertia, cost = take(
                (cells, current, lap, modes, stride, inertia, cost), going
            )
        if attempt == 0:
            sharpen(system, kind, current, lap, 0.0, _SLACK)
        landing, surprise = _try_leap(system, kind, current, lap, modes, inertia)
        sound = surprise <= _MOST_SURPRISE
        if not sound.all():
            put(landing, ~sound, take((current, lap, modes), ~sound))
        current, lap, modes = landing
        position[:, cells[sound]] = current.position[:, sound]
        longest = _LONGEST_STRIDE[kind] * np.where(surprise < _NO_SURPRISE, 10, 1)
        stride = np.where(sound, np.minimum(2 * stride, longest), stride / 4)
    return position


def _try_leap(
    system: System, kind: Kind, current: Candidate, lap: Lap, modes: _Modes, inertia: Floats
) -> tuple[tuple[Candidate, Lap, _Modes], Floats]:
    """Where the leap lands, and by what share of itself it missed; inf if it cannot be trusted at all."""
    free = free_states(system, current, lap)
    step = implicit_step(kind, lap, free, lap.residual, inertia)
    landed = current._replace(position=current.position + step * lap.unit)
    new_lap = run_lap(system, kind, landed)
    if kind is Kind.SECTION:
        landed = landed._replace(reach=reach_of(extent(system, new_lap)))
    unforeseen = implicit_step(
        kind, lap, free, new_lap.residual * new_lap.unit / lap.unit - inertia * step, inertia
    )
    new_modes = _modes(system, kind, landed, new_lap)
    sound = new_lap.completed & new_modes.is_alone & (new_modes.fast >= (1 - _MOST_SURPRISE) * modes.fast)
    sound &= all_states(free_states(system, landed, new_lap) == free)
    sound &= ~any_state(system.linear & (step < -0.6))
    missed, length = (largest(np.abs(change / current.reach)) for change in (unforeseen, step))
    return (landed, new_lap, new_modes), np.where(sound, missed / length, np.inf)


def _modes(system: System, kind: Kind, candidate: Candidate, lap: Lap) -> _Modes:
    free = free_states(system, candidate, lap)
    values = spectrum(kind, lap, free).values
    change = values if kind is Kind.REST else values - 1
    decay = -values.real if kind is Kind.REST else 1 - np.abs(values)
    slowest = np.fmin(np.abs(change), np.inf).argmin(axis=0), np.arange(values.shape[1])
    slow = change[slowest]
    decay[slowest] = np.nan
    fast = np.fmin.reduce(decay, axis=0, initial=np.inf)
    alone = (slow.imag == 0) & (_SEPARATION * np.abs(slow) < fast)
    motion = largest(np.where(free, np.abs(lap.residual) / candidate.reach, 0.0))
    # What the fast modes still have to settle is no part of the drift.
    pause = np.minimum(fast, 1e100) / _SEPARATION
    settled = implicit_step(kind, lap, free, lap.residual, pause)
    speed = np.where(np.isfinite(fast), pause * largest(np.abs(settled / candidate.reach)), motion)
    return _Modes(alone, slow.real, fast, speed, speed > 0.25 * motion)
