"""The Dormand–Prince method of order 8: `dop853`, with the coefficients of `scipy.integrate.DOP853`.

Twelve evaluations of the rates give a solution of order 8. An error estimate of order 5 is scaled down by its
ratio to one of order 3, so that it shrinks as the true error does. It pays at tolerances under 1e-10. It is
no better than `rk45` in stiff stretches, and its steps are too long for a cubic to find extremes inside them.
"""

import numpy as np
from scipy.integrate import DOP853

from kernels.layout import NEVER_ZERO, Block, Job, Kinds
from kernels.steppers.combinations import combination
from kernels.steppers.explicit import Tableau, stages_of
from kernels.steppers.interface import Stepper

TABLEAU = Tableau(np.append(DOP853.C, 1.0), np.pad(np.vstack([DOP853.A, DOP853.B]), ((0, 0), (0, 1))))
ERROR_WEIGHTS = np.array([DOP853.E5, 0.1 * DOP853.E3])  # the factor is part of the method
_run_stages, _error = stages_of(TABLEAU), combination(ERROR_WEIGHTS)


def attempt(block: Block, job: Job, _kinds: Kinds) -> None:
    _run_stages(block, job)
    stride = job.carried
    for row in range(stride):
        error = _error(0, block.derivative + row, stride)
        coarse = _error(1, block.derivative + row, stride)
        block.error[row] = error * (abs(error) / (abs(error) + abs(coarse) + NEVER_ZERO))


STEPPER = Stepper(attempt, order=8, workspace=TABLEAU.workspace)
