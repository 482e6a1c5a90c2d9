"""The tangents and the integrals in a Rosenbrock step.

They are stepped as further states. No state depends on them, so their block of the Jacobian is triangular,
and each stage solves for them after the state. Their slopes in the state are forward differences, good to
1e-8.

Where every mode decays fast, as in a stiff stock under seasons, so do the tangents, and a step that follows
them is as short as an explicit one. So they are normalised continuously: V = exp(g) W, with

    W' = J W - σ W,    g' = σ = <c, J W> / <c, W>,    c = W at the start of the step.

W and σ change only as J does. The exponent g is one more integral, after the model's. The tangents of a
free-running cycle need none of this, since they keep a part along the flow.
"""

from kernels.compiling import inlined
from kernels.criteria import STIFFNESS
from kernels.lanes import Lanes, Rows, at_least, call, lanes, where
from kernels.layout import LINEAR, SIGNED, Block, Job, Kinds
from kernels.steppers import lu
from kernels.tangents import growth_rate, inner_product


@inlined
def stepped_rows(job: Job) -> int:
    return job.carried + job.normalises


@inlined
def normalise(block: Block, job: Job, point: Rows, rates: Rows) -> None:
    """Turn the model's rates at a point into those of W and g."""
    if job.normalises:
        growth = growth_rate(block, job, point, rates)
        for row in range(job.states, job.carried - job.integrals):
            rates[row] -= growth * point[row]
        rates[job.carried] = growth


@inlined
def evaluate(block: Block, job: Job, point: Rows, time: Lanes, rates: Rows) -> None:
    block.stage_time[0] = time
    call(job.rates, point, block.constants, block.stage_time, rates, job.tangents)
    normalise(block, job, point, rates)


@inlined
def _parts(job: Job, work: Rows) -> tuple[Rows, Rows, Rows]:
    """The slopes in each state; the decomposition of A = 1/(γh) + σ - J; and z = A⁻¹ W, after 1/<c, z>."""
    factors = work + job.states * stepped_rows(job)
    return work, factors, factors + job.states * job.states


def workspace(job: Job) -> int:
    return (job.states + 1) * (job.carried + 1) + job.states**2


@inlined
def prepare(
    block: Block, job: Job, kinds: Kinds, start: Rows, shift: Lanes, jacobian: Rows, work: Rows
) -> None:
    """Fill `work` for a step from the rates `start`."""
    n, stride, tangents_end = job.states, stepped_rows(job), job.carried - job.integrals
    slopes, factors, border = _parts(job, work)
    for row in range(tangents_end):
        block.trial[row] = block.state[row]
    for j in range(n):
        state, column = block.state[j], slopes + j * stride
        unit = lanes(1.0) if kinds[j] < LINEAR else abs(state)
        if kinds[j] == SIGNED:
            unit = at_least(unit, block.size[j])
        unit = where(unit > 0, unit, abs(start[j]) * block.trial_step[0])
        block.trial[j] = state + STIFFNESS.state_increment * unit
        evaluate(block, job, block.trial, block.time, column)
        per_increment = where(block.trial[j] > state, 1 / (block.trial[j] - state), 0.0)
        for row in range(n, stride):
            column[row] = (column[row] - start[row]) * per_increment
        block.trial[j] = state

    if job.tangents > 0:
        lu.decompose(shift + start[job.carried] if job.normalises else shift, jacobian, n, factors)
    if job.normalises:
        for row in range(n, tangents_end):
            border[row] = block.state[row]
        _solve_tangents(job, factors, border)
        along = inner_product(block, job, border)
        border[0] = where(along != 0, 1 / along, 0.0)


@inlined
def _solve_tangents(job: Job, factors: Rows, side: Rows) -> None:
    for m in range(job.tangents):
        lu.solve(factors, job.states, side + job.states * (1 + m))


@inlined
def solve(block: Block, job: Job, per_shift: Lanes, work: Rows, stage: Rows) -> None:
    """The rest of a stage, in place, once that of the state is known."""
    n, stride, tangents_end = job.states, stepped_rows(job), job.carried - job.integrals
    slopes, factors, border = _parts(job, work)
    for row in range(n, stride):
        total = stage[row]
        for j in range(n):
            total += slopes[j * stride + row] * stage[j]
        stage[row] = total if row < tangents_end else total * per_shift
    _solve_tangents(job, factors, stage)
    if job.normalises:
        # The change in σ is whatever keeps <c, W> as it is.
        change = inner_product(block, job, stage) * border[0]
        for row in range(n, tangents_end):
            stage[row] -= change * border[row]
        stage[job.carried] += change * per_shift
