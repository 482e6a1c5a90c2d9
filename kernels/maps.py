"""Iterate maps until each cell has a reason to stop."""

from math import log

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from kernels import events, measure
from kernels.compiling import inlined, kernel
from kernels.lanes import Mask, any_lane, no_lane, rows_at, where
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
def _check_states(block: Block, job: Job, kinds: Kinds, running: Mask) -> None:
    """Stop the lanes that left the range of numbers, and apply the extinction threshold."""
    beyond, undefined = no_lane(), no_lane()
    for i in range(job.states):
        state, logarithmic = block.state[i], kinds[i] < LINEAR
        beyond |= state > log(job.ceiling) if logarithmic else abs(state) > job.ceiling
        undefined |= state != state
        if job.threshold > 0 and kinds[i] != SIGNED:
            gone = running & (state < (log(job.threshold) if logarithmic else job.threshold))
            block.state[i] = where(gone, ABSENT if logarithmic else 0.0, state)
    if any_lane(running & (beyond | undefined)):
        block.status = where(
            running & beyond, ESCAPED, where(running & undefined, NOT_A_NUMBER, block.status)
        )


@inlined
def _step(block: Block, job: Job, kinds: Kinds, running: Mask) -> None:
    events.apply_jump(block, job, running)
    tick = where(running, 1.0, 0.0)
    block.time += tick
    block.steps += tick
    if job.watches:
        measure.widen_range(block, job)
        strobed = running & (block.time >= block.next_strobe)
        block.next_strobe += where(strobed, block.strobe_interval, 0.0)
        if job.averages:
            measure.moments_of_strobe(block, job, strobed)
            measure.add_to_windows(block, job, strobed)
        else:
            events.count_return(block, job, strobed)
            measure.count_turns(block, job, strobed)
    block.status = where(running & (block.time >= block.until), DONE, block.status)
    _check_states(block, job, kinds, running)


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
    waiting = exchange(table, rows, seated, 0)
    while any_lane(block.status == RUNNING):
        for _ in range(BURST):
            running = block.status == RUNNING
            if not any_lane(running):
                break
            _step(block, job, kinds, running)
        if job.tangents > 0:
            measure.rescale_tangents(block, job, block.status >= RUNNING)
        block.status = where(
            (block.status == RUNNING) & (block.steps >= block.give_up_after), SPENT, block.status
        )
        if any_lane(block.status > RUNNING):
            waiting = exchange(table, rows, seated, waiting)
