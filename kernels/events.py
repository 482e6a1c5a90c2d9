"""What interrupts the flow: pulses, strobes, crossings of a section or a trigger, and reaching 0.

Events at known times end a step exactly. A crossing is located by the secant rule on whole steps, so no
interpolant limits its accuracy. Two crossings in one step, as where an orbit grazes the surface, are missed.
"""

from math import inf

from kernels.compiling import inlined
from kernels.criteria import EVENTS
from kernels.lanes import Lanes, Mask, any_lane, at_least, at_most, call, lanes, no_lane, where
from kernels.layout import (
    ABSENT,
    DONE,
    LINEAR,
    LOG,
    LOG_VANISHING,
    PAUSED,
    RETURNED,
    SIGNED,
    TINY,
    Block,
    Job,
    Kinds,
)
from kernels.maths import nearest_integer

SECTION, TRIGGER = 0, 1


@inlined
def refresh_derivative(block: Block, job: Job) -> None:
    """After anything but a step has moved the state."""
    block.stage_time[0] = block.time
    call(job.rates, block.state, block.constants, block.stage_time, block.derivative, job.tangents)


@inlined
def is_due(block: Block, moment: Lanes) -> Mask:
    return block.time >= moment * (1 - EVENTS.same_time)


@inlined
def following(moment: Lanes, interval: Lanes) -> Lanes:
    """A multiple and not a sum, so that rounding never builds up."""
    return (nearest_integer(moment / interval) + 1) * interval


@inlined
def guard_value(block: Block, job: Job, guard: int, state: Lanes, time: Lanes) -> Lanes:
    """A crossing is this value rising through 0."""
    if guard == TRIGGER:
        block.stage_time[0] = time
        call(job.trigger, state, block.constants, block.stage_time, block.guard_out, 0)
        return block.guard_out[0]
    height = lanes(0.0)
    for i in range(job.states):
        height += block.normal[i] * (state[i] - block.anchor[i])
    return height


@inlined
def check_guard(block: Block, job: Job, guard: int, step: Lanes, accepted: Mask) -> tuple[Mask, Mask]:
    """Which steps stand, and which end on the crossing.

    A step that overshoots is refused. Each attempt aims the next by the secant rule, until one lands.
    """
    before = block.guards[guard]
    after = guard_value(block, job, guard, block.trial, block.time + step)
    time_per_height = step / (after - before)
    allowed = at_least(block.overshoot, EVENTS.overshoot)
    slack = allowed * block.step
    crossed = accepted & (before < 0) & (after >= 0)
    overshot = crossed & (after * time_per_height > slack)
    block.overshoot = where(overshot, EVENTS.overshoot_growth * allowed, where(crossed, 0.0, allowed))
    remaining = where(overshot, before, after)
    reach = where((remaining < 0) & (after > before), 0.5 * slack - remaining * time_per_height, inf)
    block.guard_reach[guard] = where(accepted, reach, block.guard_reach[guard])
    block.guard_out[0] = after
    return accepted & ~overshot, crossed & ~overshot


@inlined
def avoid_negatives(block: Block, job: Job, kinds: Kinds, step: Lanes, accepted: Mask) -> Mask:
    """Refuse steps that take a state below 0, and aim just short of it instead."""
    for i in range(job.states):
        if kinds[i] == LINEAR:
            before, after = block.state[i], block.trial[i]
            below = accepted & (after < 0) & (before > TINY)
            if any_lane(below):
                shorter = EVENTS.approach_to_zero * step * before / (before - after)
                block.step = where(below, at_most(block.step, shorter), block.step)
                accepted &= ~below
    return accepted


@inlined
def remove_vanished(block: Block, job: Job, kinds: Kinds, moved: Mask) -> Mask:
    """Set to 0 the states that are an instant from it or under the threshold, and say where any changed."""
    changed, instant = no_lane(), EVENTS.instant * block.time
    instant = where(block.step < EVENTS.longest_step_to_vanish * block.time, instant, 0.0)
    for i in range(job.states):
        if kinds[i] == SIGNED or (kinds[i] == LOG and job.threshold == 0):
            continue
        state, fall = block.state[i], -block.derivative[i] * instant
        if kinds[i] == LINEAR:
            kept = where((state > 0) & (state < TINY), TINY, at_least(state, 0.0))
            gone = (fall > state) & (state > TINY)
            if job.threshold > 0:
                gone |= (state < job.threshold) & (block.derivative[i] <= 0)
            kept = where(gone, 0.0, kept)
        else:
            gone = (fall > 1) if kinds[i] == LOG_VANISHING else no_lane()
            if job.threshold > 0:
                gone |= at_most(state, block.extremum[i]) < job.log_threshold
            kept = where(gone, ABSENT, state)
        changed |= moved & (kept != state)
        block.state[i] = where(moved, kept, state)
    return changed


@inlined
def apply_jump(block: Block, job: Job, lanes_due: Mask) -> None:
    """A pulse, or one step of a map. The catch is added to the integrals."""
    block.stage_time[0] = block.time
    call(job.jump, block.state, block.constants, block.stage_time, block.trial, job.tangents)
    for row in range(job.carried):
        block.state[row] = where(lanes_due, block.trial[row], block.state[row])


@inlined
def apply_pulse(block: Block, job: Job, due: Mask) -> None:
    n = job.states
    for i in range(n):
        block.before_pulse[i] = where(due, block.state[i], block.before_pulse[i])
    apply_jump(block, job, due)
    if job.tracks_range:
        for i in range(n):
            kick = where(due, abs(block.state[i] - block.before_pulse[i]), 0.0)
            block.kick[i] = at_least(block.kick[i], kick)
    if job.trigger != 0 and job.tangents > 0:
        # A neighbouring orbit meets the trigger later, and has flowed for that much less since.
        refresh_derivative(block, job)
        delays = block.trial + job.carried
        for m in range(job.tangents):
            for i in range(n):
                block.tangents[m * n + i] -= where(due, block.derivative[i] * delays[m], 0.0)


@inlined
def count_return(block: Block, job: Job, returned: Mask, steps: Lanes) -> None:
    """Stop the lanes that came back close to their anchor, or often enough."""
    distance = lanes(0.0)
    for i in range(job.states):
        distance = at_least(distance, abs(block.state[i] - block.anchor[i]) * block.weight[i])
    block.distance = where(returned, distance, block.distance)
    block.returns += where(returned, 1.0, 0.0)
    is_close, is_last = distance < block.radius, block.returns >= block.return_limit
    stops = returned & (is_close | is_last | (steps >= block.pause_after))
    if any_lane(stops):
        block.status = where(stops, where(is_close, RETURNED, where(is_last, DONE, PAUSED)), block.status)
