"""The integration loop: advance differential equations, with their pulses, until each cell stops."""

from math import inf

from kernels import birkhoff, control, events, extremes, monitors, seasons, stiffness, stopping, tangents
from kernels.compiling import inlined
from kernels.events import SECTION, TRIGGER
from kernels.lanes import Lanes, Mask, any_lane, at_most, call, no_lane, where
from kernels.layout import DONE, PULSED, RUNNING, Block, Job, Kinds


@inlined
def _resume(block: Block, job: Job) -> None:
    """Recompute what follows from the state. Lanes whose state has not changed get the same bits again."""
    events.refresh_derivative(block, job)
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
def _triggered_by_season(block: Block, job: Job, accepted: Mask) -> Mask:
    """Where the trigger jumps through 0 as the next season begins."""
    seasons.leave(block, accepted)
    was_below = block.guards[TRIGGER] < 0
    _resume(block, job)
    return accepted & was_below & (block.guards[TRIGGER] >= 0)


@inlined
def _sample(block: Block, job: Job, accepted: Mask, on_section: Mask) -> None:
    """A strobed cell is sampled at its strobes, and any other after each step."""
    strobed = accepted & events.is_due(block, block.next_strobe)
    sampled = strobed | (accepted & (block.strobe_interval == inf))
    if any_lane(strobed | on_section):
        events.count_return(block, job, strobed | on_section, block.steps)
        upcoming = events.following(block.next_strobe, block.strobe_interval)
        block.next_strobe = where(strobed, upcoming, block.next_strobe)
        if job.averages:
            birkhoff.moments_of_strobe(block, job, strobed)
    if any_lane(sampled):
        extremes.count_turns(block, job, sampled)
        if job.averages:
            birkhoff.accumulate(block, job, sampled)


@inlined
def _accept(block: Block, job: Job, step: Lanes, accepted: Mask) -> None:
    for row in range(job.carried):
        block.state[row] = where(accepted, block.trial[row], block.state[row])
        block.derivative[row] = where(accepted, block.trial_derivative[row], block.derivative[row])
    if job.normalises:
        block.log_growth += where(accepted, block.trial_growth[0], 0.0)
    block.time = where(accepted, block.time + step, block.time)


@inlined
def _step(block: Block, job: Job, kinds: Kinds, running: Mask) -> None:
    """Try one step in each running lane, and deal with whatever it lands on."""
    moment = at_most(at_most(block.until, block.next_pulse), block.next_strobe)
    step = at_most(block.step, moment - block.time)
    guarded = job.has_section or job.trigger != 0
    if guarded:
        step = at_most(step, at_most(block.guard_reach[SECTION], block.guard_reach[TRIGGER]))
    if job.next_switch != 0:
        step = seasons.end_at_switch(block, job, step, running)
        events.refresh_derivative(block, job)
    block.trial_step[0] = step
    call(job.stepper, block, job, kinds)
    error = control.squared_error(block, job, kinds, step)
    control.propose_step(block, job.order, step, error, running)
    block.steps += where(running, 1.0, 0.0)

    accepted = events.avoid_negatives(block, job, kinds, step, running & (error <= 1))
    on_section, pulsed = no_lane(), no_lane()
    if guarded:
        accepted, on_section, pulsed = _locate_crossings(block, job, step, accepted)
    if job.finds_extremes:
        extremes.find_extremes(block, job, accepted)
    if job.monitored > 0:
        monitors.within_step(block, job, kinds, step, accepted)
    if job.averages and any_lane(running & (block.strobe_interval == inf)):
        birkhoff.moments_of_step(block, job, step, accepted & (block.strobe_interval == inf))
    if job.switch != 0:
        block.stage_time[0], block.stage_time[1] = block.time, block.time + step
        call(job.switch, block.state, block.constants, block.stage_time, block.trial, job.tangents)
    _accept(block, job, step, accepted)

    arrived = accepted & events.is_due(block, moment)
    block.time = where(arrived, moment, block.time)
    pulsed |= arrived & events.is_due(block, block.next_pulse)
    if job.next_switch != 0 and job.trigger != 0:
        pulsed |= _triggered_by_season(block, job, accepted)
    if any_lane(pulsed):
        if job.tracks_range:
            extremes.widen_range(block, job)
        events.apply_pulse(block, job, pulsed)
        if job.trigger == 0:
            block.time = where(pulsed, block.next_pulse, block.time)
            upcoming = events.following(block.next_pulse, block.pulse_interval)
            block.next_pulse = where(pulsed, upcoming, block.next_pulse)
    vanished = events.remove_vanished(block, job, kinds, accepted)
    has_jumped = any_lane(arrived | pulsed | vanished)
    if job.transverse:
        if has_jumped or job.next_switch != 0:
            events.refresh_derivative(block, job)
        tangents.remove_flow_direction(block, job, accepted)
    if has_jumped or job.transverse or job.switch != 0:
        _resume(block, job)
    if job.tracks_range:
        extremes.widen_range(block, job)
        _sample(block, job, accepted, on_section)
    block.status = where(arrived & events.is_due(block, block.until), DONE, block.status)
    if job.stops_at_pulse:
        block.status = where(pulsed, PULSED, block.status)


def burst(block: Block, job: Job, kinds: Kinds, steps: int) -> None:
    _resume(block, job)
    control.choose_first_step(block, job, kinds)
    steps_before, time_before = block.steps, block.time
    for _ in range(steps):
        running = block.status == RUNNING
        if not any_lane(running):
            break
        _step(block, job, kinds, running)
    for i in range(job.states):
        block.rate[i] = block.derivative[i]
    stopping.stop_flows(block, job, kinds)
    if job.may_switch:
        stiffness.choose_method(block, job, kinds, block.steps - steps_before, block.time - time_before)
    if job.tangents > 0:
        tangents.renormalise(block, job, block.status >= RUNNING)
