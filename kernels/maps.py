"""Iterate maps until each cell has a reason to stop."""

from math import log

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from kernels import events, measure
from kernels.compiling import inlined, kernel
from kernels.lanes import Mask, any_lane, at_least, call, rows_at, where
from kernels.layout import (
    ABSENT,
    BURST,
    DONE,
    ESCAPED,
    LINEAR,
    NOT_A_NUMBER,
    RUNNING,
    SIGNED,
    SPENT,
    Block,
    Floats,
    Job,
    Kinds,
    block_at,
)
from kernels.queue import INDICES, TABLE, VECTOR, exchange


@inlined
def _check_states(block: Block, job: Job, kinds: Kinds, limits: tuple[float, float], running: Mask) -> None:
    """Stop the lanes that left the range of numbers, and apply the extinction threshold."""
    log_ceiling, log_threshold = limits
    for i in range(job.states):
        state, logarithmic = block.state[i], kinds[i] < LINEAR
        within = state <= log_ceiling if logarithmic else abs(state) <= job.ceiling
        if any_lane(running & ~within):
            failure = where(state == state, ESCAPED, at_least(block.status, NOT_A_NUMBER))
            block.status = where(running & ~within, failure, block.status)
        if job.threshold > 0 and kinds[i] != SIGNED:
            gone = running & (state < (log_threshold if logarithmic else job.threshold))
            block.state[i] = where(gone, ABSENT if logarithmic else 0.0, state)


@inlined
def _step(block: Block, job: Job, running: Mask) -> None:
    if any_lane(block.status > RUNNING):
        events.apply_jump(block, job, running)
    else:  # No lane holds a result that must be kept, so the state is overwritten where it is.
        block.stage_time[0] = block.time
        call(job.jump, block.state, block.constants, block.stage_time, block.state, job.tangents)
    tick = where(running, 1.0, 0.0)
    block.time += tick
    block.steps += tick
    if job.watches:
        measure.widen_range(block, job)
        strobed = running & (block.time >= block.next_strobe)
        block.next_strobe += where(strobed, block.strobe_interval, 0.0)
        if job.averages:
            measure.moments_of_strobe(block, job, strobed)
            if not job.coarse:
                measure.add_to_windows(block, job, strobed)
        else:
            events.count_return(block, job, strobed)
            measure.count_turns(block, job, strobed)
    finished = running & (block.time >= block.until)
    if any_lane(finished):
        block.status = where(finished, DONE, block.status)


@kernel(TABLE, typeof(Job(0, 0, 0, 0, 0, 0)), INDICES, VECTOR, INDICES, INDICES)
def iterate(
    table: Floats,
    job: Job,
    kinds: Kinds,
    memory: Floats,
    starts: NDArray[np.int64],
    seated: NDArray[np.int64],
) -> None:
    rows = rows_at(memory.ctypes.data)
    block = block_at(rows, starts.ctypes.data)
    limits = log(job.ceiling), log(job.threshold)
    waiting = exchange(table, rows, seated, 0)
    while any_lane(block.status == RUNNING):
        for _ in range(BURST):
            running = block.status == RUNNING
            if not any_lane(running):
                break
            _step(block, job, running)
            _check_states(block, job, kinds, limits, running)
        if job.tangents > 0:
            measure.rescale_tangents(block, job, block.status >= RUNNING)
        if job.coarse:
            measure.add_to_windows(block, job, block.status >= RUNNING)
        block.status = where(
            (block.status == RUNNING) & (block.steps >= block.give_up_after), SPENT, block.status
        )
        if any_lane(block.status > RUNNING):
            waiting = exchange(table, rows, seated, waiting)
