"""The Dormand–Prince method of order 8: `dop853`, with the coefficients of `scipy.integrate.DOP853`.

Twelve evaluations of the rates give a solution of order 8. An error estimate of order 5 is scaled down by its
ratio to one of order 3, so that it shrinks as the true error does. It pays at tolerances under 1e-10. It is
no better than `rk45` in stiff stretches, and its steps are too long for a cubic to find extremes inside them.
"""

import numpy as np
from scipy.integrate import DOP853

from kernels.layout import Block, Job, Kinds, carried_rows
from kernels.steppers.explicit import Tableau, combination, run_stages
from kernels.steppers.interface import Stepper

TABLEAU = Tableau(np.append(DOP853.C, 1.0), np.pad(np.vstack([DOP853.A, DOP853.B]), ((0, 0), (0, 1))))
ERROR_WEIGHTS, _COARSE_ERROR_WEIGHTS = np.array([DOP853.E5, DOP853.E3])
_COARSE_SHARE = 0.1  # part of the method
_NEVER_ZERO = 1e-305


def attempt(block: Block, job: Job, _kinds: Kinds) -> None:
    run_stages(block, job, TABLEAU)
    stride, stages = carried_rows(job), len(ERROR_WEIGHTS)
    for row in range(stride):
        error = combination(block, ERROR_WEIGHTS, row, stages, stride)
        coarse = _COARSE_SHARE * combination(block, _COARSE_ERROR_WEIGHTS, row, stages, stride)
        block.error[row] = error * (abs(error) / (abs(error) + abs(coarse) + _NEVER_ZERO))


STEPPER = Stepper(attempt, order=8, workspace=TABLEAU.workspace)
