"""Orbits point by point, for those who want to see them."""

from typing import NamedTuple

import numpy as np

from kernels.layout import BUDGET_SPENT, DONE, PULSED, RUNNING, Cells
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
    cells.set(until=until, max_step=np.minimum(cells.max_step, until / _FEWEST_POINTS))
    portions = [np.vstack([cells.time, cells.state, cells.integrals])]
    last_time, most = 0.0, system.solver.max_steps
    for steps in system.trace(cells):
        portions.append(_points(steps.take(np.flatnonzero(steps.steps <= most)), last_time))
        last_time = steps.time[-1]
        if steps.steps[-1] > most:  # The kernel does not look at the budget in a step that ends on a pulse.
            cells.set(status=BUDGET_SPENT)
    course = np.hstack(portions)
    return course[0], course[1:], StopReason(stop_reasons(cells)["stop_reason"][0])


def _points(steps: Cells, time_before: float) -> Floats:
    """A column for each step that was accepted, and for each pulse one more before it."""
    is_pulse = steps.status == PULSED
    is_sound = np.isin(steps.status, (RUNNING, DONE, BUDGET_SPENT))
    is_accepted = is_sound & (np.diff(steps.time, prepend=time_before) > 0)
    sides = [np.vstack([steps.time, state, steps.integrals]) for state in (steps.before_pulse, steps.state)]
    return np.stack(sides, axis=-1)[:, np.column_stack([is_pulse, is_pulse | is_accepted])]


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
