"""The range along an orbit of functions of the state, such as a model's definitions.

In each step they are evaluated on the cubic Hermite interpolant: at its ends, in its middle, and at the
vertex of the parabola through those three values. Only values on the orbit are kept, so a function may jump.
A smooth extreme is as good as the interpolant. One at a corner of the function is found only to a share of
the step, and a second extreme in one step is missed.
"""

from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, Rows, any_lane, at_least, at_most, call, lanes, where
from kernels.layout import LINEAR, Block, Job, Kinds

_INSIDE = 1e-9
"""The ends are taken this share of the step inside it, on its own side of any switch that it lands on."""


@inlined
def _evaluate(block: Block, job: Job, state: Rows, time: Lanes, counted: Mask, values: Rows) -> None:
    block.stage_time[0] = time
    call(job.monitor, state, block.constants, block.stage_time, values, 0)
    for k in range(job.monitored):
        block.least[k] = where(counted, at_most(block.least[k], values[k]), block.least[k])
        block.greatest[k] = where(counted, at_least(block.greatest[k], values[k]), block.greatest[k])


@inlined
def at_state(block: Block, job: Job, counted: Mask) -> None:
    _evaluate(block, job, block.state, block.time, counted, block.monitor_values)


@inlined
def _at_share(
    block: Block, job: Job, kinds: Kinds, step: Lanes, share: Lanes, counted: Mask, values: Rows
) -> None:
    for i in range(job.states):
        change = block.trial[i] - block.state[i]
        first, last = block.first_slope[i] - change, block.last_slope[i] - change
        value = block.state[i] + share * (change + (1 - share) * (first - share * (first + last)))
        block.monitor_state[i] = at_least(value, 0.0) if kinds[i] == LINEAR else value
    _evaluate(block, job, block.monitor_state, block.time + share * step, counted, values)


@inlined
def within_step(block: Block, job: Job, kinds: Kinds, step: Lanes, accepted: Mask) -> None:
    """Look along the trial step."""
    m, values = job.monitored, block.monitor_values
    for node in range(3):
        share = lanes(_INSIDE + node * (0.5 - _INSIDE))
        _at_share(block, job, kinds, step, share, accepted, values + node * m)
    for k in range(m):
        start, middle, end = values[k], values[m + k], values[2 * m + k]
        vertex = 0.5 + 0.25 * (start - end) / (start - 2 * middle + end)
        turned = accepted & (vertex > _INSIDE) & (vertex < 1 - _INSIDE)
        if any_lane(turned):
            _at_share(block, job, kinds, step, vertex, turned, values + 3 * m)
