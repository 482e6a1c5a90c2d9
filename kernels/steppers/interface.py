"""What the integration loop asks of a method: a trial step and an estimate of its error.

A stepper decides nothing. `control` accepts the step and sizes the next, `events` deals with what it lands
on, and `stopping` ends the run. The loop calls a stepper by its address, and so compiles once for all.
"""

from collections.abc import Callable
from functools import cached_property

from numba import types

from kernels.compiling import Address, callback
from kernels.layout import Block, Job, Kinds
from kernels.views import block_type, job_type, kinds_type


class Stepper:
    """A one-step method.

    Parameters
    ----------
    attempt
        Steps by `block.trial_step` from `block.state`, whose rates are `block.derivative`. It writes
        `block.trial`, the rates there in `block.trial_derivative`, and the local error divided by the step in
        `block.error`: each for the state, its tangents and the integrals. If the job finds extremes, it
        writes the slopes of its interpolant, times the step, in `block.first_slope` and `block.last_slope`.
        An implicit method also has `block.unresolved_growth` and `block.trial_growth` to write.
    order
        The local error shrinks as this power of the step.
    workspace
        How many rows `attempt` needs in `block.stages`.
    """

    def __init__(
        self, attempt: Callable[[Block, Job, Kinds], None], order: int, workspace: Callable[[Job], int]
    ) -> None:
        self.attempt, self.order, self.workspace = attempt, order, workspace

    @cached_property
    def address(self) -> Address:
        return callback(self.attempt, types.void(block_type, job_type, kinds_type))
