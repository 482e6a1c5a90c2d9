"""One adaptive Runge–Kutta step, in every lane at once."""

from math import inf, log2

from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, any_lane, at_least, at_most, call, lanes, where
from kernels.layout import ABSENT, LINEAR, SIGNED, TINY, Block, Floats, Job, Kinds
from kernels.maths import rough_exp2, rough_log2
from kernels.tables import Method

_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = log2(0.9), log2(0.2), log2(5.0)
# Tangents and integrals follow the state, so they need watching only where it barely moves.
_PASSENGER_SLACK = 100.0


@inlined
def carried_rows(job: Job) -> int:
    """The state, its tangents and the integrals."""
    return job.states * (1 + job.tangents) + job.integrals


@inlined
def refresh_rates(block: Block, job: Job) -> None:
    """Fill the first stage, after anything but a step has moved the state."""
    block.stage_time[0] = block.time
    call(job.rates, block.state, block.constants, block.stage_time, block.stages, job.tangents)


@inlined
def relative_pace(block: Block, job: Job, kinds: Kinds) -> Lanes:
    """The fastest relative rate of change among the states."""
    pace = lanes(0.0)
    for i in range(job.states):
        size = where(block.state[i] > ABSENT / 2, 1.0, 0.0) if kinds[i] < LINEAR else abs(block.state[i])
        if kinds[i] == SIGNED:
            size = at_least(size, block.size[i])
        pace = at_least(pace, where(size > 0, abs(block.stages[i]) / size, 0.0))
    return pace


@inlined
def _combination(block: Block, weights: Floats, row: int, stages: int, stride: int) -> Lanes:
    total = weights[0] * block.stages[row]
    for stage in range(1, stages):
        if weights[stage] != 0:
            total += weights[stage] * block.stages[stage * stride + row]
    return total


@inlined
def try_step(block: Block, job: Job, method: Method, step: Lanes) -> None:
    """Leave the state after `step` in `block.trial`, and its rates in the last stage."""
    stride, last = carried_rows(job), len(method.nodes) - 1
    for stage in range(1, last + 1):
        # No rate depends on an integral, so those are needed at the end alone.
        for row in range(stride if stage == last else stride - job.integrals):
            slope = _combination(block, method.coupling[stage], row, stage, stride)
            block.trial[row] = block.state[row] + step * slope
        block.stage_time[0] = block.time + method.nodes[stage] * step
        rates = block.stages + stage * stride
        call(job.rates, block.trial, block.constants, block.stage_time, rates, job.tangents)


@inlined
def _slope_error(block: Block, job: Job, method: Method, row: int) -> Lanes:
    stages, stride = len(method.nodes), carried_rows(job)
    error = _combination(block, method.errors[0], row, stages, stride)
    if len(method.errors) > 1:
        coarse = 0.1 * _combination(block, method.errors[1], row, stages, stride)
        error *= abs(error) / (abs(error) + abs(coarse) + 1e-305)
    return error


@inlined
def _state_error(block: Block, job: Job, kinds: Kinds, method: Method, weight: Lanes) -> Lanes:
    total = lanes(0.0)
    for i in range(job.states):
        error = weight * _slope_error(block, job, method, i)
        if kinds[i] >= LINEAR:
            scale = at_least(abs(block.state[i]), abs(block.trial[i]))
            if kinds[i] == SIGNED:
                scale = at_least(scale, block.size[i])
            # Leaving 0 like a high power of time, a state has a relative error that no step can cure.
            stirring = (block.state[i] == 0) & (block.stages[i] == 0)
            scale = where(stirring, where(block.size[i] > 0, block.size[i], inf), scale)
            error = error / (scale + TINY)
        else:
            error = where(block.state[i] > ABSENT / 2, error, 0.0)
        total += error * error
    return total * (1 / job.states)


@inlined
def _passenger_error(block: Block, job: Job, method: Method, step: Lanes) -> Lanes:
    n = job.states
    worst, length = lanes(0.0), lanes(1e-300)
    for i in range(n):
        unit = block.per_size[i]
        for row in range(n + i, n * (1 + job.tangents), n):
            worst = at_least(worst, abs(_slope_error(block, job, method, row)) * unit)
            length = at_least(length, abs(block.state[row]) * unit)
    worst = worst / length
    for q in range(job.integrals):
        row = n * (1 + job.tangents) + q
        if any_lane(block.floor[q] < inf):
            scale = abs(block.trial[row]) + step * block.floor[q]
            worst = at_least(worst, abs(_slope_error(block, job, method, row)) / scale)
    return worst * (1 / _PASSENGER_SLACK)


@inlined
def squared_error(block: Block, job: Job, kinds: Kinds, method: Method, step: Lanes) -> Lanes:
    """Of the trial step, in units of the tolerance. NaN if the trial is."""
    weight = step / block.tolerance
    total = _state_error(block, job, kinds, method, weight)
    if job.integrals > 0:
        passengers = weight * _passenger_error(block, job, method, step)
        total = at_least(total, passengers * passengers)
    return total


@inlined
def propose_step(block: Block, method: Method, step: Lanes, error: Lanes, running: Mask) -> None:
    """Choose the next step from the error of this one, which something ahead may have cut short."""
    level = at_least(rough_log2(error), -40.0)
    # The memory of the last error stops the step from swinging where stability limits it.
    growth = _SAFETY + (-0.45 * level + 0.1 * block.last_error) * (1 / method.order)
    proposed = step * rough_exp2(at_most(at_least(growth, _MOST_SHRINKING), _MOST_GROWTH))
    cut_short = (step < block.step) & (error <= 1)
    proposed = where(cut_short & (growth > 0), at_least(proposed, block.step), proposed)
    block.step = where(running, at_most(proposed, block.longest_step), block.step)
    block.last_error = where(running & (error <= 1) & ~cut_short, at_least(level, -10.0), block.last_error)


@inlined
def accept_step(block: Block, job: Job, method: Method, step: Lanes, accepted: Mask) -> None:
    stride = carried_rows(job)
    final_rates = block.stages + (len(method.nodes) - 1) * stride
    for row in range(stride):
        block.state[row] = where(accepted, block.trial[row], block.state[row])
        block.stages[row] = where(accepted, final_rates[row], block.stages[row])
    block.time = where(accepted, block.time + step, block.time)
