"""Pulses and forcing: whether they act on an orbit at all, and how often to strobe it if they do."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.system import System, clock
from sweep.numerics.batches import any_state

_MOST_PULSES_IN_A_COMMON_PERIOD = 4096
_PHASES = (np.arange(64) + 0.381966) / 64


class Drive(NamedTuple):
    strobe: Floats
    """The time after which the equations and the pulses repeat; inf for a free-running flow."""
    repeats: Mask
    """False where pulses and forcing have no common period, and the strobe follows the pulses alone."""
    kicked: Mask
    forced: Mask
    """The states that pulses, and the seasons, act on. Without either, the system runs free."""


def find_drive(system: System, constants: Floats, visited: list[Floats], kicked: Mask) -> Drive:
    """From some positions that the orbit has `visited`, and the states that pulses have changed there."""
    interval, period, _ = clock(constants)
    kicked = (kicked | system.is_map) & np.isfinite(interval)
    repeats = np.ones(len(interval), bool)
    if system.model.forcing_period is None:
        return Drive(interval, repeats, kicked, np.zeros_like(kicked))
    forced, seasonal = _forcing_acts(system, constants, visited, period)
    strobe = np.where(np.isfinite(interval) & (any_state(kicked) | ~seasonal), interval, period)
    both = np.flatnonzero(seasonal & any_state(kicked))
    ratios, which = np.unique(interval[both] / period[both], return_inverse=True)
    pulses = np.array([_pulses_in_common_period(ratio) for ratio in ratios], int)[which]
    strobe[both] *= np.maximum(pulses, 1)
    repeats[both] = pulses > 0
    return Drive(strobe, repeats, kicked, forced)


def _pulses_in_common_period(ratio: float) -> int:
    nearest = Fraction(ratio).limit_denominator(_MOST_PULSES_IN_A_COMMON_PERIOD)
    return nearest.denominator if abs(nearest - ratio) <= 1e-12 * ratio else 0


def _forcing_acts(
    system: System, constants: Floats, visited: list[Floats], period: Floats
) -> tuple[Mask, Mask]:
    """The states whose equations change with the season, and the cells in which anything does, prices too."""
    n, count = visited[0].shape
    rows = n + system.compiled.integrals
    forced, seasonal = np.zeros((n, count), bool), np.zeros(count, bool)
    time = (_PHASES[:, None] * period).ravel()
    for name in filter(system.compiled.address, ["observed_rates", "observed_jump", "trigger"]):
        for position in visited:
            state = np.tile(np.concatenate([position, np.zeros((rows - n, count))]), len(_PHASES))
            out = system.apply(
                name, state, np.tile(constants, len(_PHASES)), 1 if name == "trigger" else rows, time
            )
            by_phase = out.reshape(-1, len(_PHASES), count)
            varies = np.fmax.reduce(by_phase, axis=1) > np.fmin.reduce(by_phase, axis=1)
            forced |= varies[:n]
            seasonal |= any_state(varies)
    return forced & (system.is_present(visited[-1]) | system.linear), seasonal
