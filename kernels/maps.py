"""Iterate maps until each cell has a reason to stop."""

from math import log

from kernels import birkhoff, events, extremes, monitors, stopping, tangents
from kernels.compiling import inlined, kernel
from kernels.lanes import Mask, any_lane, call, rows_at, where
from kernels.layout import (
    ABSENT,
    BUDGET_SPENT,
    BURST,
    DONE,
    JOB,
    KINDS,
    LINEAR,
    RUNNING,
    SIGNED,
    Block,
    Floats,
    Indices,
    Job,
    Kinds,
    block_at,
)
from kernels.queue import INDICES, TABLE, VECTOR, refill


@inlined
def _apply_threshold(block: Block, job: Job, kinds: Kinds, log_threshold: float, running: Mask) -> None:
    for i in range(job.states):
        if kinds[i] != SIGNED:
            logarithmic = kinds[i] < LINEAR
            gone = running & (block.state[i] < (log_threshold if logarithmic else job.threshold))
            block.state[i] = where(gone, ABSENT if logarithmic else 0.0, block.state[i])


@inlined
def _step(block: Block, job: Job, running: Mask) -> None:
    if job.monitored > 0:
        monitors.at_state(block, job, running)
    if any_lane(block.status > RUNNING):
        events.apply_jump(block, job, running)
    else:  # No lane holds a result that must be kept, so the state is overwritten where it is.
        block.stage_time[0] = block.time
        call(job.jump, block.state, block.constants, block.stage_time, block.state, job.tangents)
    tick = where(running, 1.0, 0.0)
    block.time += tick
    block.steps += tick
    if job.tracks_range:
        extremes.widen_range(block, job)
        strobed = running & (block.time >= block.next_strobe)
        block.next_strobe += where(strobed, block.strobe_interval, 0.0)
        if job.averages:
            birkhoff.moments_of_strobe(block, job, strobed)
            if not job.coarse:
                birkhoff.accumulate(block, job, strobed)
        else:
            events.count_return(block, job, strobed)
            extremes.count_turns(block, job, strobed)
    finished = running & (block.time >= block.until)
    if any_lane(finished):
        block.status = where(finished, DONE, block.status)


@kernel(TABLE, INDICES, JOB, KINDS, VECTOR, INDICES, INDICES)
def iterate(
    table: Floats,
    queue: Indices,
    job: Job,
    kinds: Kinds,
    memory: Floats,
    starts: Indices,
    occupants: Indices,
) -> None:
    rows = rows_at(memory.ctypes.data)
    block = block_at(rows, starts.ctypes.data)
    log_ceiling, log_threshold = log(job.ceiling), log(job.threshold)
    waiting = refill(table, queue, rows, occupants, 0)
    while any_lane(block.status == RUNNING):
        for _ in range(BURST):
            running = block.status == RUNNING
            if not any_lane(running):
                break
            _step(block, job, running)
            stopping.stop_maps(block, job, kinds, log_ceiling, running)
            if job.threshold > 0:
                _apply_threshold(block, job, kinds, log_threshold, running)
        if job.tangents > 0:
            tangents.renormalise(block, job, block.status >= RUNNING)
        if job.coarse:
            birkhoff.accumulate(block, job, block.status >= RUNNING)
        block.status = where(
            (block.status == RUNNING) & (block.steps >= block.max_steps), BUDGET_SPENT, block.status
        )
        if any_lane(block.status > RUNNING):
            waiting = refill(table, queue, rows, occupants, waiting)
