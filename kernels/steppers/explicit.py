"""Explicit embedded Runge–Kutta pairs, from a Butcher tableau.

The last stage is the rate at the end of the step, and so the first of the next (first same as last). Like all
explicit methods these are stable only for steps of a few times 1/|λ|, for the fastest eigenvalue λ, however
smooth the orbit is. And the error estimate assumes smooth rates: a jump in them costs many refused steps.
"""

from collections.abc import Callable
from typing import NamedTuple

from kernels.compiling import inlined
from kernels.lanes import call
from kernels.layout import Block, Floats, Job
from kernels.steppers.combinations import combination


class Tableau(NamedTuple):
    nodes: Floats
    coupling: Floats
    """Row s builds the state of stage s from the stages before it; the last row is the solution."""

    def workspace(self, job: Job) -> int:
        """The first and the last stage lie on either side of it, as the derivatives at the two ends."""
        return (len(self.nodes) - 2) * job.carried


def stages_of(tableau: Tableau) -> Callable[[Block, Job], None]:
    """Make the part of a stepper that all pairs share: all but the error estimate."""
    nodes, slope = tableau.nodes, combination(tableau.coupling)
    last = len(nodes) - 1

    @inlined
    def run_stages(block: Block, job: Job) -> None:
        stride, state, trial, stages = job.carried, block.state, block.trial, block.derivative
        step, stage_time, constants = block.trial_step, block.stage_time, block.constants
        for stage in range(1, last + 1):
            # No rate depends on an integral, so those are needed at the end alone.
            for row in range(stride if stage == last else stride - job.integrals):
                trial[row] = state[row] + step[0] * slope(stage, stages + row, stride)
            if job.depends_on_time:
                stage_time[0] = block.time + nodes[stage] * step[0]
            call(job.rates, trial, constants, stage_time, stages + stage * stride, job.tangents)
        if job.finds_extremes:
            for i in range(job.states):
                block.first_slope[i] = step[0] * block.derivative[i]
                block.last_slope[i] = step[0] * block.trial_derivative[i]

    return run_stages
