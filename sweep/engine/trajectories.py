"""Orbits point by point, for those who want to see them."""

from typing import NamedTuple

import numpy as np

from kernels.layout import DONE, PULSED, RUNNING
from sweep.arrays import Floats
from sweep.engine.horizon import stop_reasons, unbounded_cells
from sweep.engine.stroboscope import find_drive
from sweep.engine.system import System, next_multiple
from sweep.labels import StopReason
from sweep.numerics.batches import all_states

_FEWEST_POINTS = 1000
_STEPS_TO_A_STROBE = 100_000


class Trajectory(NamedTuple):
    """The last axis is the time."""

    times: Floats
    states: Floats
    derived: Floats
    """The definitions that are outputs."""
    yields: Floats
    """The catch of each state per unit time, without that of pulses; in a map, that of the coming step."""
    caught: Floats
    """Of each state so far."""
    stop_reason: StopReason


def trajectory(system: System, until: float) -> Trajectory:
    constants = system.constants({})
    times, rows, reason = _trace(system, constants, system.start({}), until)
    positions, constants = rows[: system.n], np.repeat(constants, len(times), axis=1)
    caught = system.observable("catch", rows[system.n :])
    if system.model.pulse:
        before = np.flatnonzero(np.diff(times) == 0)
        pulses = _observe(system, "observed_jump", positions[:, before], constants[:, before], times[before])
        caught[:, before] -= system.observable("catch", pulses)
    now = _observe(
        system, "observed_jump" if system.is_map else "observed_rates", positions, constants, times
    )
    derived, yields = (system.observable(name, now) for name in ("derived", "catch"))
    own = slice(system.species)
    return Trajectory(times, system.natural(positions)[own], derived, yields[own], caught[own], reason)


def _observe(system: System, function: str, positions: Floats, constants: Floats, times: Floats) -> Floats:
    state = np.concatenate([positions, np.zeros((system.compiled.integrals, len(times)))])
    return system.apply(function, state, constants, len(state), times)[system.n :]


def _trace(
    system: System, constants: Floats, position: Floats, until: float
) -> tuple[Floats, Floats, StopReason]:
    """The times, and the position and the integrals, after every step and on both sides of every pulse."""
    finds_extremes = system.solver.extinction_threshold > 0
    cells = unbounded_cells(
        system, constants, position, stops_at_pulse=True, observed=True, finds_extremes=finds_extremes
    )
    times, positions = [0.0], [np.append(position, cells.integrals)]
    gap = 1.0 if system.is_map else until / _FEWEST_POINTS
    stride = gap if system.is_map else 1e-6 * gap
    while times[-1] < until:
        remaining = until - times[-1]
        target = (
            times[-1] + max(stride, 1e-12 * times[-1])
            if stride < 0.999 * remaining or system.is_map
            else until
        )
        cells.set(status=RUNNING, until=target)
        system.advance(cells)
        if cells.status[0] not in (DONE, PULSED):
            break
        sides = [cells.before_pulse, cells.state] if cells.status[0] == PULSED else [cells.state]
        times += [float(cells.time[0])] * len(sides)
        positions += [np.append(side, cells.integrals) for side in sides]
        stride = gap if system.is_map else min(float(cells.step[0]), gap)
        if cells.steps[0] >= system.solver.max_steps:
            return np.array(times), np.array(positions).T, StopReason.BUDGET_SPENT
    return np.array(times), np.array(positions).T, StopReason(stop_reasons(cells)["stop_reason"][0])


def strobes(system: System, constants: Floats, position: Floats, count: int) -> Floats:
    """(count, n, cells): the state after each of the next map steps, pulses or forcing periods."""
    interval = find_drive(system, constants, [position]).strobe
    interval = np.ones_like(interval) if system.is_map else interval
    cells = unbounded_cells(system, constants, position, stops_at_pulse=system.has_trigger)
    taken = np.full((count, *position.shape), np.nan)
    able = all_states(np.isfinite(position)) & (np.isfinite(interval) | system.has_trigger)
    for row in taken:
        until = np.inf if system.has_trigger else next_multiple(cells.time, interval)
        cells.set(
            status=RUNNING,
            steps=0,
            until=np.where(able, until, 0.0),
            max_steps=np.where(able, _STEPS_TO_A_STROBE, 0),
        )
        system.advance(cells)
        able &= (cells.status == DONE) | (cells.status == PULSED)
        row[:, able] = system.natural(cells.state)[:, able]
    return taken
