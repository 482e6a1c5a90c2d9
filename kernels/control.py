"""Step-size control: a norm of the local error, and a proportional–integral (PI) controller.

The error is relative in each state, which for a logarithm means absolute, and the states are combined by
their root mean square. Only the local error is controlled. The global error grows along a neutral or a
chaotic orbit, and a feature of the rates that is narrower than a step can pass unseen.
"""

from math import inf, log2

from kernels.compiling import inlined
from kernels.criteria import CONTROL
from kernels.lanes import Lanes, Mask, any_lane, at_least, at_most, lanes, where
from kernels.layout import ABSENT, LINEAR, NEVER_ZERO, SIGNED, TINY, Block, Job, Kinds
from kernels.maths import rough_exp2, rough_log2

# The controller works on base-2 logarithms, and on the square of the error.
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = map(
    log2, (CONTROL.safety, CONTROL.least_factor, CONTROL.greatest_factor)
)
_LEAST_ERROR, _LEAST_PAST_ERROR = 2 * log2(CONTROL.least_error), 2 * log2(CONTROL.least_past_error)
_PRESENT_GAIN, _PAST_GAIN = -CONTROL.present_gain / 2, CONTROL.past_gain / 2
_PER_SQUARED_GROWTH = CONTROL.growth_per_step**-2
_SLOWEST_RATE = 1e-100  # keeps the first step finite


@inlined
def fastest_rate(block: Block, job: Job, kinds: Kinds) -> Lanes:
    """The greatest relative rate of change among the states."""
    fastest = lanes(0.0)
    for i in range(job.states):
        size = where(block.state[i] > ABSENT / 2, 1.0, 0.0) if kinds[i] < LINEAR else abs(block.state[i])
        if kinds[i] == SIGNED:
            size = at_least(size, block.size[i])
        fastest = at_least(fastest, where(size > 0, abs(block.derivative[i]) / size, 0.0))
    return fastest


@inlined
def choose_first_step(block: Block, job: Job, kinds: Kinds) -> None:
    """For the cells that have none yet."""
    rate = fastest_rate(block, job, kinds)
    step = where(rate > 0, CONTROL.first_change / at_least(rate, _SLOWEST_RATE), CONTROL.first_step_at_rest)
    block.step = where(block.step == 0, at_most(step, block.max_step), block.step)


@inlined
def _state_error(block: Block, job: Job, kinds: Kinds, weight: Lanes) -> Lanes:
    total = lanes(0.0)
    for i in range(job.states):
        error = weight * block.error[i]
        if kinds[i] >= LINEAR:
            scale = at_least(abs(block.state[i]), abs(block.trial[i]))
            if kinds[i] == SIGNED:
                scale = at_least(scale, block.size[i])
            # Leaving 0 like a high power of time, a state has a relative error that no step can cure.
            leaves_zero = (block.state[i] == 0) & (block.derivative[i] == 0)
            scale = where(leaves_zero, where(block.size[i] > 0, block.size[i], inf), scale)
            error = error / (scale + TINY)
        else:
            error = where(block.state[i] > ABSENT / 2, error, 0.0)
        total += error * error
    return total * (1 / job.states)


@inlined
def _variational_error(block: Block, job: Job, step: Lanes) -> Lanes:
    """The worst among the tangents and the integrals."""
    n = job.states
    worst, length = lanes(0.0), lanes(NEVER_ZERO)
    for i in range(n):
        unit = block.per_size[i]
        for row in range(n + i, n * (1 + job.tangents), n):
            worst = at_least(worst, abs(block.error[row]) * unit)
            length = at_least(length, abs(block.state[row]) * unit)
    worst = worst / (CONTROL.variational_slack * length)
    for q in range(job.integrals):
        row = n * (1 + job.tangents) + q
        if any_lane(block.floor[q] < inf):
            slack = where(block.floor[q] > 0, CONTROL.variational_slack, 1.0)
            scale = slack * (abs(block.trial[row]) + step * block.floor[q])
            worst = at_least(worst, abs(block.error[row]) / scale)
    return worst


@inlined
def squared_error(block: Block, job: Job, kinds: Kinds, step: Lanes) -> Lanes:
    """Of the trial step, in units of the tolerance. NaN if the trial is."""
    weight = step / block.tolerance
    total = _state_error(block, job, kinds, weight)
    if job.integrals > 0:
        variational = weight * _variational_error(block, job, step)
        total = at_least(total, variational * variational)
    # As an error of order 4, so that the controller keeps the step just under the limit.
    growth = block.unresolved_growth[0] * _PER_SQUARED_GROWTH
    return at_least(total, (growth * growth) * (growth * growth))


@inlined
def propose_step(block: Block, order: int, step: Lanes, error: Lanes, running: Mask) -> None:
    """Choose the next step from the squared error of this one, which an event may have cut short."""
    level = at_least(rough_log2(error), _LEAST_ERROR)
    growth = _SAFETY + (_PRESENT_GAIN * level + _PAST_GAIN * block.last_error) * (1 / order)
    proposed = step * rough_exp2(at_most(at_least(growth, _LEAST_FACTOR), _GREATEST_FACTOR))
    cut_short = (step < block.step) & (error <= 1)
    proposed = where(cut_short & (growth > 0), at_least(proposed, block.step), proposed)
    block.step = where(running, at_most(proposed, block.max_step), block.step)
    remembered = running & (error <= 1) & ~cut_short
    block.last_error = where(remembered, at_least(level, _LEAST_PAST_ERROR), block.last_error)
