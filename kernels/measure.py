"""What is recorded along an orbit: its range and turns, the growth of its tangents, and weighted averages."""

from math import factorial

from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, Rows, at_least, at_most, lanes, where
from kernels.layout import Block, Job
from kernels.maths import log, polynomial

# Kaiser's window, less its value at the ends. Over five laps or more, it averages a cycle to about 1e-6.
_KAISER = (0.0, *((15.0**2) ** k / factorial(k) ** 2 for k in range(1, 19)))
EARLY_END, LATE_START = 0.8, 0.1
"""Two windows share a pass. They differ in length and in centre, so agree only on a steady oscillation."""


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
def find_extremes(block: Block, job: Job, final_rates: Rows, step: Lanes, accepted: Mask) -> None:
    """Look inside the trial step. `dip` is the lowest point in it."""
    for i in range(job.states):
        first_slope, last_slope = step * block.stages[i], step * final_rates[i]
        turned = accepted & ((first_slope < 0) ^ (last_slope < 0))
        value = _turning_value(block.state[i], block.trial[i], first_slope, last_slope)
        block.dip[i] = where(turned, value, block.state[i])
        if job.watches:
            block.low[i] = at_most(block.low[i], block.dip[i])
            block.high[i] = at_least(block.high[i], block.dip[i])


@inlined
def count_turns(block: Block, job: Job, sampled: Mask) -> None:
    """How often each state reverses from sample to sample: twice in a simple lap."""
    for i in range(job.states):
        change = block.state[i] - block.last_sample[i]
        moved = sampled & (change != 0)
        block.turns[i] += where(moved & ((change < 0) ^ (block.last_change[i] < 0)), 1.0, 0.0)
        block.last_change[i] = where(moved, change, block.last_change[i])
        block.last_sample[i] = where(sampled, block.state[i], block.last_sample[i])


@inlined
def rescale_tangents(block: Block, job: Job, running: Mask) -> None:
    """Bring the tangents back to length 1, all by one factor, whose logarithm is kept."""
    n = job.states
    length = lanes(1e-300)
    for i in range(n):
        unit = block.per_size[i]
        for row in range(i, n * job.tangents, n):
            length = at_least(length, abs(block.tangents[row]) * unit)
    length = where(running, length, 1.0)
    shrink = 1 / length
    for row in range(n * job.tangents):
        block.tangents[row] *= shrink
    block.log_growth += log(length)


@inlined
def remove_flow_direction(block: Block, job: Job, moved: Mask) -> None:
    """Without it, the rounding of the neutral direction would drown a multiplier such as 1e-50."""
    n = job.states
    for m in range(job.tangents):
        along, speed = lanes(0.0), lanes(1e-300)
        for i in range(n):
            unit = block.per_size[i]
            rate = block.stages[i] * unit
            along += block.tangents[m * n + i] * unit * rate
            speed += rate * rate
        for i in range(n):
            block.tangents[m * n + i] -= where(moved, block.stages[i] * (along / speed), 0.0)


@inlined
def moments_of_step(block: Block, job: Job, final_rates: Rows, step: Lanes, accepted: Mask) -> None:
    """Integrate the offset from the anchor and its square over the trial step, by Hermite's rule."""
    n = job.states
    for i in range(n):
        unit = block.per_size[i]
        start, end = (block.state[i] - block.anchor[i]) * unit, (block.trial[i] - block.anchor[i]) * unit
        first, last = block.stages[i] * step * unit, final_rates[i] * step * unit
        offset = 0.5 * (start + end) + (first - last) * (1 / 12)
        square = 0.5 * (start * start + end * end) + (start * first - end * last) * (1 / 6)
        block.moments[i] = where(accepted, offset * step, block.moments[i])
        block.moments[n + i] = where(accepted, square * step, block.moments[n + i])


@inlined
def moments_of_strobe(block: Block, job: Job, strobed: Mask) -> None:
    """From the strobes alone: the sawtooth between them would hide a slow change."""
    n = job.states
    for i in range(n):
        offset = (block.state[i] - block.anchor[i]) * block.per_size[i]
        held = where(strobed, offset * block.strobe_interval, 0.0)
        block.moments[i] += held
        block.moments[n + i] += held * offset


@inlined
def _taper(share: Lanes, smooth: bool) -> Lanes:
    arch = at_least(share * (1 - share), 0.0)
    if smooth:
        return polynomial(arch, _KAISER)
    return (arch * arch) * (arch * arch)


@inlined
def add_to_windows(block: Block, job: Job, sampled: Mask) -> None:
    """Move what has built up since the last sample into the weighted sums."""
    elapsed = block.time - block.last_sample_time
    share = (block.time - 0.5 * elapsed - block.origin) / (block.until - block.origin)
    # A map's steps are so cheap that more of them cost less than the better window would.
    early = _taper(share * (1 / EARLY_END), job.rates != 0)
    late = _taper((share - LATE_START) * (1 / (1 - LATE_START)), job.rates != 0)
    sums = job.integrals + 2 * job.states
    for row in range(sums + 2):
        pending = block.integrals[row] if row < sums else block.log_growth if row == sums else elapsed
        taken = where(sampled, pending, 0.0)
        block.early[row] += early * taken
        block.late[row] += late * taken
        if row < sums:
            block.integrals[row] = where(sampled, 0.0, pending)
    block.log_growth = where(sampled, 0.0, block.log_growth)
    block.last_sample_time = where(sampled, block.time, block.last_sample_time)
