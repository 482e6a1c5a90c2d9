"""Termination criteria: the budget of steps, a step too small to go on, NaN, and overflow."""

from math import inf

from kernels.compiling import inlined
from kernels.control import fastest_rate
from kernels.criteria import STOPPING
from kernels.lanes import Mask, any_lane, at_least, where
from kernels.layout import (
    BUDGET_SPENT,
    EMPTY,
    LINEAR,
    NOT_A_NUMBER,
    OVERFLOW,
    PAUSED,
    RUNNING,
    STEP_TOO_SMALL,
    Block,
    Job,
    Kinds,
)


@inlined
def stop_flows(block: Block, job: Job, kinds: Kinds) -> None:
    """After a burst, stop the cells that have had their steps or can go no further."""
    status = where((block.steps >= block.pause_after) & (block.strobe_interval == inf), PAUSED, RUNNING)
    status = where(block.steps >= block.max_steps, BUDGET_SPENT, status)
    stalled = block.step < STOPPING.least_relative_step * block.time
    stalled &= block.step * fastest_rate(block, job, kinds) < STOPPING.least_change
    underflowed = block.step < STOPPING.least_step
    status = where(stalled | underflowed, STEP_TOO_SMALL, status)
    for i in range(job.states):
        rate, ahead = block.derivative[i], block.error[i]
        undefined = (rate != rate) | ((status == STEP_TOO_SMALL) & (ahead != ahead))
        status = where(undefined, NOT_A_NUMBER, status)
    status = where(block.status == RUNNING, status, block.status)
    for i in range(job.states):
        state = block.state[i]
        beyond = state > job.log_ceiling if kinds[i] < LINEAR else abs(state) > job.ceiling
        beyond |= underflowed & (block.derivative[i] > STOPPING.overflowing_rate)
        status = where(beyond & (status != EMPTY), OVERFLOW, status)
    block.status = status


@inlined
def stop_maps(block: Block, job: Job, kinds: Kinds, running: Mask) -> None:
    """After a step, stop the cells that left the range of numbers."""
    for i in range(job.states):
        state = block.state[i]
        within = state <= job.log_ceiling if kinds[i] < LINEAR else abs(state) <= job.ceiling
        if any_lane(running & ~within):
            failure = where(state == state, OVERFLOW, at_least(block.status, NOT_A_NUMBER))
            block.status = where(running & ~within, failure, block.status)
