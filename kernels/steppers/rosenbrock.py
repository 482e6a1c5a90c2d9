"""Stiffly accurate Rosenbrock (linearly implicit Runge–Kutta) methods, from a tableau.

With J the Jacobian at the start of a step h, stage s solves

    (1/(γh) - J) k_s = f(t + c_s h, y + Σ a_sj k_j) + Σ C_sj k_j / h + d_s h ∂f/∂t.

That takes one LU decomposition a step and no iteration, so the lanes stay in step. J is exact, and ∂f/∂t is a
difference. `variational` extends the stages to the tangents and the integrals.

An L-stable method damps every mode that is fast beside its step, even one that should grow, and its error
estimate does not notice while the mode is small. So a step is also refused if it ends where such a mode is
unresolved. A spell of growth that begins and ends within one step still goes unseen.
"""

from collections.abc import Callable
from typing import NamedTuple

from kernels import jacobian
from kernels.compiling import inlined
from kernels.criteria import STIFFNESS
from kernels.lanes import Lanes, Rows, at_least, at_most, call, lanes, where
from kernels.layout import ABSENT, LINEAR, Block, Floats, Job, Kinds
from kernels.steppers import lu, variational
from kernels.steppers.combinations import combination
from kernels.tangents import growth_rate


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
        return (len(self.nodes) + 2) * (job.carried + 1) + (n + 1) ** 2 + variational.workspace(job)


@inlined
def _slopes_in_time(block: Block, job: Job, step: Lanes, start: Rows, slopes: Rows) -> None:
    """h ∂f/∂t, to second order. The differences look ahead only, as a season may have just begun."""
    near, far = slopes, block.stages  # the stages are free as yet
    variational.evaluate(block, job, block.state, block.time + STIFFNESS.time_increment * step, near)
    variational.evaluate(block, job, block.state, block.time + 2 * STIFFNESS.time_increment * step, far)
    for row in range(variational.stepped_rows(job)):
        slopes[row] = (4 * (near[row] - start[row]) - (far[row] - start[row])) * (
            0.5 / STIFFNESS.time_increment
        )


@inlined
def _unresolved_growth(block: Block, job: Job, kinds: Kinds, step: Lanes, work: Rows) -> Lanes:
    """(h |λ|)² for the fastest mode that grows at the end of the step, or gains on normalised tangents."""
    n, decay = job.states, lanes(0.0)
    if job.normalises:
        decay = at_most(growth_rate(block, job, block.trial, block.trial_derivative), 0.0)
    matrix = jacobian.evaluate(block, job, block.trial, block.time + step)
    # In this unit of time the characteristic polynomial cannot overflow.
    steps_per_unit = 1 / (1 + step * jacobian.spectral_radius(matrix, n))
    for i in range(n):
        # An absent species has an eigenvalue of 0, but no part in any tangent.
        matrix[i * n + i] -= where(block.trial[i] > ABSENT / 2, decay, 0.0) if kinds[i] < LINEAR else decay
        for j in range(n):
            matrix[i * n + j] *= step * steps_per_unit
        matrix[i * n + i] -= STIFFNESS.least_growth * steps_per_unit
    return 1 / (jacobian.growth_time_squared(matrix, n, work) * steps_per_unit * steps_per_unit)


@inlined
def _finish(block: Block, job: Job, last: Rows, per_step: Lanes) -> None:
    """Add the last stage, which is also the error."""
    for row in range(job.carried):
        block.trial[row] += last[row]
        block.error[row] = last[row] * per_step
    if job.normalises:
        block.trial_growth[0] += last[job.carried]
        # An error in the exponent is one in the tangents' length; over many e-folds, it may be relative.
        error = abs(last[job.carried]) * per_step / at_least(abs(block.trial_growth[0]), 1.0)
        for row in range(job.states, job.carried - job.integrals):
            block.error[row] = abs(block.error[row]) + error * abs(block.state[row])
    call(job.rates, block.trial, block.constants, block.stage_time, block.trial_derivative, job.tangents)


def step_of(tableau: Tableau) -> Callable[[Block, Job, Kinds], None]:
    """Make the body of a stepper."""
    gamma, nodes, time_weights = tableau.gamma, tableau.nodes, tableau.time_weights
    offset, feedback, end_slope = map(combination, (tableau.coupling, tableau.feedback, tableau.end_slopes))
    last = len(nodes) - 1

    @inlined
    def attempt_step(block: Block, job: Job, kinds: Kinds) -> None:
        n, stride, step = job.states, variational.stepped_rows(job), block.trial_step[0]
        state, trial, stages, per_step = block.state, block.trial, block.stages, 1 / step
        start = stages + (last + 1) * stride
        in_time = start + stride
        factors = in_time + stride
        work = factors + (n + 1) * (n + 1)

        for row in range(job.carried):
            start[row] = block.derivative[row]
        variational.normalise(block, job, state, start)
        slopes, shift = jacobian.evaluate(block, job, state, block.time), per_step * (1 / gamma)
        lu.decompose(shift, slopes, n, factors)
        if job.depends_on_time:
            _slopes_in_time(block, job, step, start, in_time)
        if stride > n:
            variational.prepare(block, job, kinds, start, shift, slopes, work)

        for s in range(last + 1):
            stage, rates = stages + s * stride, start
            if s > 0:
                for row in range(job.carried if s == last else job.carried - job.integrals):
                    trial[row] = state[row] + offset(s, stages + row, stride)
                rates = stage
                variational.evaluate(block, job, trial, block.time + nodes[s] * step, rates)
            for row in range(stride):
                side = rates[row] + per_step * feedback(s, stages + row, stride)
                stage[row] = side + time_weights[s] * in_time[row] if job.depends_on_time else side
            lu.solve(factors, n, stage)
            if stride > n:
                variational.solve(block, job, gamma * step, work, stage)

        if job.normalises:
            block.trial_growth[0] = offset(last, stages + job.carried, stride)
        _finish(block, job, stages + last * stride, per_step)
        if job.finds_extremes:
            # Not from the rates, in which a stiff mode magnifies the error of the state.
            for i in range(n):
                block.first_slope[i] = trial[i] - state[i] + end_slope(0, stages + i, stride)
                block.last_slope[i] = trial[i] - state[i] + end_slope(1, stages + i, stride)
        block.unresolved_growth[0] = _unresolved_growth(block, job, kinds, step, factors)

    return attempt_step
