"""Stiffly accurate Rosenbrock (linearly implicit Runge–Kutta) methods, from a tableau.

With J the Jacobian at the start of a step h, stage s solves

    (1/(γh) - J) k_s = f(t + c_s h, y + Σ a_sj k_j) + Σ C_sj k_j / h + d_s h ∂f/∂t.

That takes one LU decomposition a step and no iteration, so the lanes stay in step. The tangents and the
integrals are part of y. Their block of J is triangular, so the same decomposition serves them. The slopes of
the state's rates are exact; those of the other rates, and all slopes in time, are differences.

An L-stable method damps every mode that is fast beside its step, even one that should grow, and its error
estimate does not notice while the mode is small. So a step is also refused if it ends where such a mode is
unresolved.

The decomposition does not pivot: so it is the same in any units, and a stock at 0 stays exactly there. A
pivot near 0 spoils a step, and the error estimate then refuses it. The cost grows as the cube of the number
of states.
"""

from collections.abc import Callable
from typing import NamedTuple

from kernels import jacobian
from kernels.compiling import inlined
from kernels.criteria import STIFFNESS
from kernels.lanes import Lanes, Rows, at_least, call, lanes, where
from kernels.layout import LINEAR, SIGNED, Block, Floats, Job, Kinds
from kernels.steppers.combinations import combination


class Tableau(NamedTuple):
    """The solution is the last stage's state plus the last stage, which is thus the error estimate."""

    gamma: float
    nodes: Floats
    coupling: Floats
    """a: row s builds the state of stage s."""
    feedback: Floats
    """C"""
    time_weights: Floats
    """d"""
    end_slopes: Floats
    """Two rows of weights: h times the slope of the dense output at each end, less the change over the
    step."""

    def workspace(self, job: Job) -> int:
        n = job.states
        return (len(self.nodes) + 1 + n) * job.carried + n * n + (n + 1) ** 2


@inlined
def _decompose(block: Block, job: Job, shift: Lanes, lu: Rows) -> None:
    """Of `shift` - J, by rows, with the reciprocals of the pivots on the diagonal."""
    n = job.states
    slopes = jacobian.evaluate(block, job, block.state, block.time)
    for i in range(n):
        for j in range(n):
            lu[i * n + j] = -slopes[j * n + i]
        lu[i * n + i] += shift
    for k in range(n):
        per_pivot = 1 / lu[k * n + k]
        lu[k * n + k] = per_pivot
        for i in range(k + 1, n):
            factor = lu[i * n + k] * per_pivot
            lu[i * n + k] = factor
            for j in range(k + 1, n):
                lu[i * n + j] -= factor * lu[k * n + j]


@inlined
def _solve(lu: Rows, n: int, side: Rows) -> None:
    for i in range(1, n):
        total = side[i]
        for j in range(i):
            total -= lu[i * n + j] * side[j]
        side[i] = total
    for i in range(n - 1, -1, -1):
        total = side[i]
        for j in range(n - 1, i, -1):
            total -= lu[i * n + j] * side[j]
        side[i] = total * lu[i * n + i]


@inlined
def _slopes_in_time(block: Block, job: Job, step: Lanes, slopes: Rows) -> None:
    """h ∂f/∂t, to second order. The differences look ahead only, as a season may have just begun."""
    near, far = block.error, block.trial_derivative  # both are free as yet
    block.stage_time[0] = block.time + STIFFNESS.time_increment * step
    call(job.rates, block.state, block.constants, block.stage_time, near, job.tangents)
    block.stage_time[0] = block.time + 2 * STIFFNESS.time_increment * step
    call(job.rates, block.state, block.constants, block.stage_time, far, job.tangents)
    for row in range(job.carried):
        now = block.derivative[row]
        slopes[row] = (4 * (near[row] - now) - (far[row] - now)) * (0.5 / STIFFNESS.time_increment)


@inlined
def _slopes_in_states(block: Block, job: Job, kinds: Kinds, slopes: Rows) -> None:
    """For each state in turn, the slopes of the rates of the tangents and of the integrals."""
    stride = job.carried
    for row in range(stride - job.integrals):
        block.trial[row] = block.state[row]
    block.stage_time[0] = block.time
    for j in range(job.states):
        state, column = block.state[j], slopes + j * stride
        unit = lanes(1.0) if kinds[j] < LINEAR else abs(state)
        if kinds[j] == SIGNED:
            unit = at_least(unit, block.size[j])
        unit = where(unit > 0, unit, abs(block.derivative[j]) * block.trial_step[0])
        block.trial[j] = state + STIFFNESS.state_increment * unit
        call(job.rates, block.trial, block.constants, block.stage_time, column, job.tangents)
        per_increment = where(block.trial[j] > state, 1 / (block.trial[j] - state), 0.0)
        for row in range(job.states, stride):
            column[row] = (column[row] - block.derivative[row]) * per_increment
        block.trial[j] = state


@inlined
def _solve_variational(job: Job, lu: Rows, slopes: Rows, per_shift: Lanes, stage: Rows) -> None:
    """The rest of a stage, once that of the state is known."""
    n, stride = job.states, job.carried
    for row in range(n, stride):
        total = stage[row]
        for j in range(n):
            total += slopes[j * stride + row] * stage[j]
        stage[row] = total if row < stride - job.integrals else total * per_shift
    for m in range(job.tangents):
        _solve(lu, n, stage + n * (1 + m))


@inlined
def _unresolved_growth(block: Block, job: Job, step: Lanes, work: Rows) -> Lanes:
    """(h |λ|)² for the fastest mode that grows at the end of the step."""
    n = job.states
    matrix = jacobian.evaluate(block, job, block.trial, block.time + step)
    # In this unit of time the characteristic polynomial cannot overflow.
    steps_per_unit = 1 / (1 + step * jacobian.spectral_radius(matrix, n))
    for i in range(n):
        for j in range(n):
            matrix[i * n + j] *= step * steps_per_unit
        matrix[i * n + i] -= STIFFNESS.least_growth * steps_per_unit
    return 1 / (jacobian.growth_time_squared(matrix, n, work) * steps_per_unit * steps_per_unit)


def step_of(tableau: Tableau) -> Callable[[Block, Job, Kinds], None]:
    """Make the body of a stepper."""
    gamma, nodes, time_weights, last = (
        tableau.gamma,
        tableau.nodes,
        tableau.time_weights,
        len(tableau.nodes) - 1,
    )
    offset, feedback, end_slope = map(combination, (tableau.coupling, tableau.feedback, tableau.end_slopes))

    @inlined
    def attempt_step(block: Block, job: Job, kinds: Kinds) -> None:
        n, stride, step = job.states, job.carried, block.trial_step[0]
        state, trial, stages, per_step = block.state, block.trial, block.stages, 1 / step
        in_time = stages + (last + 1) * stride
        in_states = in_time + stride
        lu = in_states + n * stride
        _decompose(block, job, per_step * (1 / gamma), lu)
        if job.depends_on_time:
            _slopes_in_time(block, job, step, in_time)
        if stride > n:
            _slopes_in_states(block, job, kinds, in_states)

        for s in range(last + 1):
            stage, rates = stages + s * stride, block.derivative
            if s > 0:
                for row in range(stride if s == last else stride - job.integrals):
                    trial[row] = state[row] + offset(s, stages + row, stride)
                block.stage_time[0], rates = block.time + nodes[s] * step, stage
                call(job.rates, trial, block.constants, block.stage_time, rates, job.tangents)
            for row in range(stride):
                side = rates[row] + per_step * feedback(s, stages + row, stride)
                stage[row] = side + time_weights[s] * in_time[row] if job.depends_on_time else side
            _solve(lu, n, stage)
            if stride > n:
                _solve_variational(job, lu, in_states, gamma * step, stage)

        for row in range(stride):
            trial[row] += stages[last * stride + row]
            block.error[row] = stages[last * stride + row] * per_step
        call(job.rates, trial, block.constants, block.stage_time, block.trial_derivative, job.tangents)
        if job.finds_extremes:
            # Not from the rates, in which a stiff mode magnifies the error of the state.
            for i in range(n):
                block.first_slope[i] = trial[i] - state[i] + end_slope(0, stages + i, stride)
                block.last_slope[i] = trial[i] - state[i] + end_slope(1, stages + i, stride)
        block.unresolved_growth[0] = _unresolved_growth(block, job, step, lu + n * n)

    return attempt_step
