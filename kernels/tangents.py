"""Renormalisation of the tangents, the solutions of the variational equation.

All share one factor, so together they remain the derivative of the flow, and the sum of the factors'
logarithms gives the leading Lyapunov exponent. They are not made orthogonal, so a direction that shrinks
1e16 times more than the leading one is lost in rounding.
"""

from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, Rows, at_least, lanes, where
from kernels.layout import NEVER_ZERO, Block, Job
from kernels.maths import log


@inlined
def inner_product(block: Block, job: Job, other: Rows) -> Lanes:
    """Of all the tangents with those among `other`, whose rows lie as those of the state do."""
    n, total = job.states, lanes(0.0)
    for m in range(job.tangents):
        for i in range(n):
            row, unit = n * (1 + m) + i, block.per_size[i]
            total += (block.state[row] * unit) * (other[row] * unit)
    return total


@inlined
def growth_rate(block: Block, job: Job, point: Rows, rates: Rows) -> Lanes:
    """Of the tangents at `point`, along the present ones: a Rayleigh quotient."""
    overlap = inner_product(block, job, point)
    return where(overlap != 0, inner_product(block, job, rates) / overlap, 0.0)


@inlined
def renormalise(block: Block, job: Job, running: Mask) -> None:
    """Bring the tangents back to length 1, all by one factor, whose logarithm is kept."""
    n = job.states
    length = lanes(NEVER_ZERO)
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
        along, speed = lanes(0.0), lanes(NEVER_ZERO)
        for i in range(n):
            unit = block.per_size[i]
            rate = block.derivative[i] * unit
            along += block.tangents[m * n + i] * unit * rate
            speed += rate * rate
        for i in range(n):
            block.tangents[m * n + i] -= where(moved, block.derivative[i] * (along / speed), 0.0)
