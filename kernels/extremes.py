"""The range of each state along an orbit, and its turning points.

Inside a step an extreme is that of the cubic Hermite interpolant, which is good to the fourth power of the
step. Two extremes in one step leave the slopes at its ends alike, and are missed.
"""

from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, any_lane, at_least, at_most, where
from kernels.layout import Block, Job


@inlined
def widen_range(block: Block, job: Job) -> None:
    for i in range(job.states):
        block.low[i] = at_most(block.low[i], block.state[i])
        block.high[i] = at_least(block.high[i], block.state[i])


@inlined
def _turning_value(start: Lanes, end: Lanes, first_slope: Lanes, last_slope: Lanes) -> Lanes:
    """The extreme of the cubic through the ends of a step whose slopes differ in sign."""
    square = 3 * (end - start) - 2 * first_slope - last_slope
    cube = first_slope + last_slope - 2 * (end - start)
    per_bend = 1 / (first_slope - last_slope)
    at = first_slope * per_bend
    at += (first_slope + at * (2 * square + 3 * at * cube)) * per_bend
    at = at_most(at_least(at, 0.0), 1.0)
    return start + at * (first_slope + at * (square + at * cube))


@inlined
def find_extremes(block: Block, job: Job, accepted: Mask) -> None:
    """Look inside the trial step. `extremum` is the turning value in it, or else its start."""
    for i in range(job.states):
        first_slope, last_slope = block.first_slope[i], block.last_slope[i]
        turned = accepted & ((first_slope < 0) ^ (last_slope < 0))
        block.extremum[i] = block.state[i]
        if any_lane(turned):
            value = _turning_value(block.state[i], block.trial[i], first_slope, last_slope)
            block.extremum[i] = where(turned, value, block.state[i])
            if job.tracks_range:
                block.low[i] = where(turned, at_most(block.low[i], value), block.low[i])
                block.high[i] = where(turned, at_least(block.high[i], value), block.high[i])


@inlined
def count_turns(block: Block, job: Job, sampled: Mask) -> None:
    """How often each state reverses from sample to sample: twice in a simple cycle."""
    for i in range(job.states):
        change = block.state[i] - block.last_sample[i]
        moved = sampled & (change != 0)
        block.turns[i] += where(moved & ((change < 0) ^ (block.last_change[i] < 0)), 1.0, 0.0)
        block.last_change[i] = where(moved, change, block.last_change[i])
        block.last_sample[i] = where(sampled, block.state[i], block.last_sample[i])
