"""Iterate maps until each cell has a reason to stop."""

from kernels import birkhoff, events, extremes, monitors, stopping, tangents
from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, any_lane, call, where
from kernels.layout import (
    ABSENT,
    BUDGET_SPENT,
    DONE,
    LINEAR,
    RUNNING,
    SIGNED,
    TIME_ROW,
    Block,
    Job,
    Kinds,
)
from kernels.views import rows_of


@inlined
def _apply_threshold(block: Block, job: Job, kinds: Kinds, running: Mask) -> None:
    for i in range(job.states):
        if kinds[i] != SIGNED:
            logarithmic = kinds[i] < LINEAR
            gone = running & (block.state[i] < (job.log_threshold if logarithmic else job.threshold))
            block.state[i] = where(gone, ABSENT if logarithmic else 0.0, block.state[i])


@inlined
def _jump(block: Block, job: Job, running: Mask, holds_results: bool) -> None:
    if holds_results:
        events.apply_jump(block, job, running)
        block.time += where(running, 1.0, 0.0)
    else:  # No lane holds a result that must be kept, so all are overwritten where they are.
        call(job.jump, block.state, block.constants, rows_of(block) + TIME_ROW, block.state, job.tangents)
        block.time += 1


@inlined
def _sample(block: Block, job: Job, running: Mask, every_step: bool, steps: Lanes) -> None:
    extremes.widen_range(block, job)
    strobed = running
    if not every_step:
        strobed = running & (block.time >= block.next_strobe)
        block.next_strobe += where(strobed, block.strobe_interval, 0.0)
    if job.averages:
        birkhoff.moments_of_strobe(block, job, strobed)
        if not job.coarse:
            birkhoff.accumulate(block, job, strobed)
    else:
        events.count_return(block, job, strobed, steps)
        extremes.count_turns(block, job, strobed)


def burst(block: Block, job: Job, kinds: Kinds, steps: int) -> None:
    """A step of a map is so cheap that whatever holds for a whole burst is asked only once."""
    running, time_before = block.status == RUNNING, block.time
    is_each_step = block.strobe_interval == 1
    every_step, may_finish = (
        not any_lane(running & ~is_each_step),
        any_lane(running & (block.until <= block.time + steps)),
    )
    holds_results = False
    for _ in range(steps):
        if job.monitored > 0:
            monitors.at_state(block, job, running)
        _jump(block, job, running, holds_results)
        if job.tracks_range:
            _sample(block, job, running, every_step, block.steps + (block.time - time_before))
        if may_finish:
            block.status = where(running & (block.time >= block.until), DONE, block.status)
        stopping.stop_maps(block, job, kinds, running)
        if job.threshold > 0:
            _apply_threshold(block, job, kinds, running)
        if any_lane(running & (block.status != RUNNING)):
            running, holds_results = block.status == RUNNING, True
            if not any_lane(running):
                break
    block.steps += block.time - time_before
    block.next_strobe = where(is_each_step, block.time + 1, block.next_strobe)
    if job.tangents > 0:
        tangents.renormalise(block, job, block.status >= RUNNING)
    if job.coarse:
        birkhoff.accumulate(block, job, block.status >= RUNNING)
    is_spent = (block.status == RUNNING) & (block.steps >= block.max_steps)
    block.status = where(is_spent, BUDGET_SPENT, block.status)
