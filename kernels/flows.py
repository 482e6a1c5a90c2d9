"""Advance differential equations, with their pulses, until each cell has a reason to stop."""

from math import inf, log

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from kernels import events, measure
from kernels.compiling import inlined, kernel
from kernels.events import SECTION, TRIGGER
from kernels.lanes import Lanes, Mask, any_lane, at_least, at_most, call, no_lane, rows_at, where
from kernels.layout import (
    BURST,
    DONE,
    EMPTY,
    ESCAPED,
    LINEAR,
    NOT_A_NUMBER,
    PAUSED,
    PULSED,
    RUNNING,
    SPENT,
    STALLED,
    Block,
    Floats,
    Job,
    Kinds,
    block_at,
)
from kernels.queue import INDICES, TABLE, VECTOR, exchange
from kernels.step import (
    accept_step,
    carried_rows,
    propose_step,
    refresh_rates,
    relative_pace,
    squared_error,
    try_step,
)
from kernels.tables import Method, dormand_prince_5


@inlined
def _resume(block: Block, job: Job) -> None:
    """Recompute what follows from the state. Lanes whose state has not changed get the same bits again."""
    refresh_rates(block, job)
    if job.has_section:
        block.guards[SECTION] = events.guard_value(block, job, SECTION, block.state, block.time)
    if job.trigger != 0:
        block.guards[TRIGGER] = events.guard_value(block, job, TRIGGER, block.state, block.time)


@inlined
def _locate_crossings(block: Block, job: Job, step: Lanes, accepted: Mask) -> tuple[Mask, Mask, Mask]:
    """The steps that stand; those that end on the section; those that end on the trigger."""
    on_section, on_trigger = no_lane(), no_lane()
    section, trigger = block.guards[SECTION], block.guards[TRIGGER]
    if job.has_section:
        accepted, on_section = events.check_guard(block, job, SECTION, step, accepted)
        section = block.guard_out[0]
    if job.trigger != 0:
        accepted, on_trigger = events.check_guard(block, job, TRIGGER, step, accepted)
        trigger = block.guard_out[0]
    block.guards[SECTION] = where(accepted, section, block.guards[SECTION])
    block.guards[TRIGGER] = where(accepted, trigger, block.guards[TRIGGER])
    return accepted, on_section & accepted, on_trigger


@inlined
def _sample(block: Block, job: Job, accepted: Mask, on_section: Mask) -> None:
    """A strobed cell is sampled at its strobes, and any other after each step."""
    strobed = accepted & events.is_due(block, block.next_strobe)
    sampled = strobed | (accepted & (block.strobe_interval == inf))
    if any_lane(strobed | on_section):
        events.count_return(block, job, strobed | on_section)
        upcoming = events.following(block.next_strobe, block.strobe_interval)
        block.next_strobe = where(strobed, upcoming, block.next_strobe)
        if job.averages:
            measure.moments_of_strobe(block, job, strobed)
    if any_lane(sampled):
        measure.count_turns(block, job, sampled)
        if job.averages:
            measure.add_to_windows(block, job, sampled)


@inlined
def _step(block: Block, job: Job, kinds: Kinds, method: Method, running: Mask) -> None:
    """Try one step in each running lane, and deal with whatever it lands on."""
    moment = at_most(at_most(block.until, block.next_pulse), block.next_strobe)
    step = at_most(block.step, moment - block.time)
    guarded = job.has_section or job.trigger != 0
    if guarded:
        step = at_most(step, at_most(block.guard_reach[SECTION], block.guard_reach[TRIGGER]))
    try_step(block, job, method, step)
    error = squared_error(block, job, kinds, method, step)
    propose_step(block, method, step, error, running)
    block.steps += where(running, 1.0, 0.0)

    accepted = events.avoid_negatives(block, job, kinds, step, running & (error <= 1))
    on_section, pulsed = no_lane(), no_lane()
    if guarded:
        accepted, on_section, pulsed = _locate_crossings(block, job, step, accepted)
    final_rates = block.stages + (len(method.nodes) - 1) * carried_rows(job)
    if job.finds_extremes:
        measure.find_extremes(block, job, final_rates, step, accepted)
    if job.averages and any_lane(running & (block.strobe_interval == inf)):
        measure.moments_of_step(block, job, final_rates, step, accepted & (block.strobe_interval == inf))
    if job.switch != 0:
        block.stage_time[0], block.stage_time[1] = block.time, block.time + step
        call(job.switch, block.state, block.constants, block.stage_time, block.trial, job.tangents)
    accept_step(block, job, method, step, accepted)

    arrived = accepted & events.is_due(block, moment)
    block.time = where(arrived, moment, block.time)
    pulsed |= arrived & events.is_due(block, block.next_pulse)
    if any_lane(pulsed):
        if job.watches:
            measure.widen_range(block, job)
        events.apply_pulse(block, job, pulsed)
        if job.trigger == 0:
            block.time = where(pulsed, block.next_pulse, block.time)
            upcoming = events.following(block.next_pulse, block.pulse_interval)
            block.next_pulse = where(pulsed, upcoming, block.next_pulse)
    vanished = events.remove_vanished(block, job, kinds, accepted)
    if job.transverse:
        refresh_rates(block, job)
        measure.remove_flow_direction(block, job, accepted)
    if any_lane(arrived | pulsed | vanished) or job.transverse or job.switch != 0:
        _resume(block, job)
    if job.watches:
        measure.widen_range(block, job)
        _sample(block, job, accepted, on_section)
    block.status = where(arrived & events.is_due(block, block.until), DONE, block.status)
    if job.stops_at_pulse:
        block.status = where(pulsed, PULSED, block.status)


@inlined
def _review(block: Block, job: Job, kinds: Kinds) -> None:
    """After a burst, stop the cells that have had their steps or can go no further."""
    status = where((block.steps >= block.pause_after) & (block.strobe_interval == inf), PAUSED, RUNNING)
    status = where(block.steps >= block.give_up_after, SPENT, status)
    # Steps that shrink while a state races away are a blow-up or a collapse, and are followed to the end.
    creeping = block.step * relative_pace(block, job, kinds) < 1e-7
    status = where(((block.step < 1e-13 * block.time) & creeping) | (block.step < 1e-250), STALLED, status)
    for i in range(job.states):
        rate = block.stages[i]
        block.rate[i] = rate
        attempt = block.stages[carried_rows(job) + i]
        status = where((rate != rate) | ((status == STALLED) & (attempt != attempt)), NOT_A_NUMBER, status)
    status = where(block.status == RUNNING, status, block.status)
    for i in range(job.states):
        state = block.state[i]
        beyond = state > log(job.ceiling) if kinds[i] < LINEAR else abs(state) > job.ceiling
        beyond |= (block.step < 1e-250) & (block.stages[i] > 1e200)
        status = where(beyond & (status != EMPTY), ESCAPED, status)
    block.status = status


@kernel(TABLE, typeof(Job(0, 0, 0, 0, 0, 0)), INDICES, typeof(dormand_prince_5()), VECTOR, INDICES, INDICES)
def integrate(
    table: Floats,
    job: Job,
    kinds: Kinds,
    method: Method,
    memory: Floats,
    starts: NDArray[np.int64],
    seated: NDArray[np.int64],
) -> None:
    rows = rows_at(memory.ctypes.data)
    block = block_at(rows, starts.ctypes.data)
    waiting = exchange(table, rows, seated, 0)
    while any_lane(block.status == RUNNING):
        _resume(block, job)
        pace = relative_pace(block, job, kinds)
        first_step = at_most(where(pace > 0, 0.02 / at_least(pace, 1e-100), 1e-6), block.longest_step)
        block.step = where(block.step == 0, first_step, block.step)
        for _ in range(BURST):
            running = block.status == RUNNING
            if not any_lane(running):
                break
            _step(block, job, kinds, method, running)
        if job.tangents > 0:
            measure.rescale_tangents(block, job, block.status >= RUNNING)
        _review(block, job, kinds)
        if any_lane(block.status > RUNNING):
            waiting = exchange(table, rows, seated, waiting)
