"""The stroboscopic map of a driven system: whether pulses and forcing act on an orbit, and their period.

Forcing is detected by sampling the equations at 64 phases, so a season between two of them can be missed.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import GOLDEN_SECTION, System, clock
from sweep.numerics.batches import any_state

_PHASES = (np.arange(64) + GOLDEN_SECTION) / 64
_RATIO_ROUNDING = 1e-12


class Drive(NamedTuple):
    strobe: Floats
    """The time after which the equations and the pulses repeat; inf for a free-running flow."""
    repeats: Mask
    """False where pulses and forcing have no common period, and the strobe follows the pulses alone."""
    pulsed: Mask
    forced: Mask
    """The states that pulses, and the seasons, act on. Without either, the system runs free."""


def find_drive(system: System, constants: Floats, visited: list[Floats], pulsed: Mask | bool = True) -> Drive:
    """From some positions that the orbit has `visited`, and the states that pulses have changed there."""
    interval, period, _ = clock(constants)
    pulsed = np.broadcast_to(pulsed | system.is_map, visited[0].shape) & np.isfinite(interval)
    repeats = np.ones(len(interval), bool)
    if system.model.forcing_period is None:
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
