"""The running sums of weighted Birkhoff averages.

A weight that falls smoothly to 0 at both ends of an interval makes the average of a periodic or quasiperiodic
signal converge far faster than a plain mean. It gains nothing on a chaotic or a drifting orbit.
"""

from math import factorial

from kernels.compiling import inlined
from kernels.criteria import AVERAGING
from kernels.lanes import Lanes, Mask, at_least, where
from kernels.layout import Block, Job
from kernels.maths import polynomial

# The series of Kaiser's weight in s (1 - s), less its value at the ends.
_KAISER = (0.0, *((AVERAGING.kaiser_shape**2) ** k / factorial(k) ** 2 for k in range(1, 19)))


@inlined
def moments_of_step(block: Block, job: Job, step: Lanes, accepted: Mask) -> None:
    """Integrate the offset from the anchor and its square over the trial step, by Hermite's rule."""
    n = job.states
    for i in range(n):
        unit = block.per_size[i]
        start, end = (block.state[i] - block.anchor[i]) * unit, (block.trial[i] - block.anchor[i]) * unit
        first, last = block.first_slope[i] * unit, block.last_slope[i] * unit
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
def _weight(share: Lanes, smooth: bool) -> Lanes:
    arch = at_least(share * (1 - share), 0.0)
    if smooth:
        return polynomial(arch, _KAISER)
    return (arch * arch) * (arch * arch)


@inlined
def accumulate(block: Block, job: Job, sampled: Mask) -> None:
    """Move what has built up since the last sample into the weighted sums."""
    elapsed = block.time - block.last_sample_time
    share = (block.time - 0.5 * elapsed - block.origin) / (block.until - block.origin)
    # A map's steps are so cheap that more of them cost less than the better weight would.
    early = _weight(share * (1 / AVERAGING.early_end), job.rates != 0)
    late = _weight((share - AVERAGING.late_start) * (1 / (1 - AVERAGING.late_start)), job.rates != 0)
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
