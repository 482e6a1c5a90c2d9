"""Explicit embedded Runge–Kutta pairs, from a Butcher tableau.

The last stage is the rate at the end of the step, and so the first of the next (first same as last). Like all
explicit methods these are stable only for steps of a few times 1/|λ|, for the fastest eigenvalue λ, however
smooth the orbit is. And the error estimate assumes smooth rates: a jump in them costs many refused steps.
"""

from typing import NamedTuple

from kernels.compiling import inlined
from kernels.lanes import Lanes, call, multiply_add
from kernels.layout import Block, Floats, Job, carried_rows


class Tableau(NamedTuple):
    nodes: Floats
    coupling: Floats
    """Row s builds the state of stage s from the stages before it; the last row is the solution."""

    def workspace(self, job: Job) -> int:
        """The first and the last stage lie on either side of it, as the derivatives at the two ends."""
        return (len(self.nodes) - 2) * job.carried


@inlined
def combination(block: Block, weights: Floats, row: int, stages: int, stride: int) -> Lanes:
    """A weighted sum of the first so many stages."""
    total = weights[0] * block.derivative[row]
    for stage in range(1, stages):
        if weights[stage] != 0:
            total = multiply_add(weights[stage], block.derivative[stage * stride + row], total)
    return total


@inlined
def run_stages(block: Block, job: Job, tableau: Tableau) -> None:
    stride, last, step = carried_rows(job), len(tableau.nodes) - 1, block.trial_step[0]
    for stage in range(1, last + 1):
        # No rate depends on an integral, so those are needed at the end alone.
        for row in range(stride if stage == last else stride - job.integrals):
            slope = combination(block, tableau.coupling[stage], row, stage, stride)
            block.trial[row] = block.state[row] + step * slope
        block.stage_time[0] = block.time + tableau.nodes[stage] * step
        rates = block.derivative + stage * stride
        call(job.rates, block.trial, block.constants, block.stage_time, rates, job.tangents)
