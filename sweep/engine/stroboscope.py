"""The stroboscopic map of a driven system: whether pulses and forcing act on an orbit, and their period.

Forcing is detected by sampling the equations at 64 phases, inside every season and at every pulse. A smooth
peak that is 0 to the last digit at all of them is missed.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kernels.seasons import EARLIEST, LATEST, STEP
from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import GOLDEN_SECTION, System, clock
from sweep.numerics.batches import any_state
from sweep.study.periodicity import require_period

_PHASES = (np.arange(64) + GOLDEN_SECTION) / 64
_RATIO_ROUNDING = 1e-12
_MOST_SAMPLED = 1024
"""Seasons or pulses in one period. With more, the forcing is taken to act, which is the safe side."""


class Drive(NamedTuple):
    strobe: Floats
    """The time after which the equations and the pulses repeat; inf for a free-running flow."""
    repeats: Mask
    """False where pulses and forcing have no common period, and the strobe follows the pulses alone."""
    pulsed: Mask
    forced: Mask
    """The states that pulses, and the seasons, act on. Without either, the system runs free."""


def whole_strobes(duration: Floats, strobe: Floats) -> Floats:
    """Rounded up, if there are strobes."""
    return np.where(np.isfinite(strobe), np.ceil(duration / strobe) * strobe, duration)


def find_drive(system: System, constants: Floats, visited: list[Floats], pulsed: Mask | bool = True) -> Drive:
    """From some positions that the orbit has `visited`, and the states that pulses have changed there."""
    interval, period, _ = clock(constants)
    pulsed = np.broadcast_to(pulsed | system.is_map, visited[0].shape) & np.isfinite(interval)
    repeats = np.ones(len(interval), bool)
    if system.model.forcing_period is None:
        require_period(system.model)
        return Drive(interval, repeats, pulsed, np.zeros_like(pulsed))
    forced, seasonal = _forcing_acts(system, constants, visited, period)
    strobe = np.where(np.isfinite(interval) & (any_state(pulsed) | ~seasonal), interval, period)
    both = np.flatnonzero(seasonal & any_state(pulsed))
    ratios, which = np.unique(interval[both] / period[both], return_inverse=True)
    pulses = np.array([_pulses_in_common_period(ratio) for ratio in ratios], int)[which]
    strobe[both] *= np.maximum(pulses, 1)
    repeats[both] = pulses > 0
    return Drive(strobe, repeats, pulsed, forced)


def _pulses_in_common_period(ratio: float) -> int:
    nearest = Fraction(ratio).limit_denominator(CRITERIA.pulses_in_common_period)
    return nearest.denominator if abs(nearest - ratio) <= _RATIO_ROUNDING * ratio else 0


def _forcing_acts(
    system: System, constants: Floats, visited: list[Floats], period: Floats
) -> tuple[Mask, Mask]:
    """The states whose equations change with the season, and the cells in which anything does, prices too."""
    n, count = visited[0].shape
    rows = n + system.compiled.integrals
    forced, seasonal = np.zeros((n, count), bool), np.zeros(count, bool)
    times = np.concatenate([_PHASES[:, None] * period, *_special_times(system, constants, period)])
    for name in filter(system.compiled.address, ["observed_rates", "observed_jump", "trigger"]):
        for position in visited:
            state = np.concatenate([position, np.zeros((rows - n, count))])
            low, high = np.full((2, 1 if name == "trigger" else rows, count), np.nan)
            for some in np.split(times, range(len(_PHASES), len(times), len(_PHASES))):
                tiled = np.tile(state, len(some)), np.tile(constants, len(some))
                out = system.apply(name, *tiled, len(low), some.ravel()).reshape(-1, *some.shape)
                low, high = np.fmin(low, np.fmin.reduce(out, 1)), np.fmax(high, np.fmax.reduce(out, 1))
            varies = (high > low) | np.isinf(times).any(axis=0)
            forced |= varies[:n]
            seasonal |= any_state(varies)
    return forced & (system.is_present(visited[-1]) | system.linear), seasonal


def _special_times(system: System, constants: Floats, period: Floats) -> Iterator[Floats]:
    """(times, cells) in one period: inside each season, and at each pulse. inf stands for too many."""
    if system.compiled.address("next_switch"):
        time = np.zeros_like(period)
        for _ in range(_MOST_SAMPLED):
            season = system.apply("next_switch", (period - time)[None], constants, STEP + 1, time)
            yield np.where(time < period, (season[EARLIEST] + season[LATEST]) / 2, _PHASES[0] * period)[None]
            time = np.where(season[STEP] < period - time, time + season[STEP], period)
            if not (time < period).any():
                break
        yield np.where(time < period, np.inf, _PHASES[0] * period)[None]
    if any(system.is_map or place[0] == "pulse" for place in system.model.timed):
        interval = clock(constants).pulse_interval
        pulses = np.ceil(period / interval)
        numbers = np.arange(1, 1 + min(np.nanmax(pulses, initial=0), _MOST_SAMPLED))[:, None]
        yield np.where(numbers <= pulses, numbers * interval, _PHASES[0] * period)
        yield np.where(pulses > _MOST_SAMPLED, np.inf, _PHASES[0] * period)[None]
