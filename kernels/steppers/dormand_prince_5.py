"""The Dormand–Prince pair of orders 5 and 4: `rk45`.

Six evaluations of the rates give a solution of order 5, and its difference from one of order 4 estimates the
error. Stability holds the step under 3.3/|λ|, so it crawls through stiff stretches. At tolerances under
1e-10 a higher order needs fewer evaluations.
"""

import numpy as np

from kernels.layout import Block, Job, Kinds
from kernels.steppers.combinations import combination
from kernels.steppers.explicit import Tableau, stages_of
from kernels.steppers.interface import Stepper

TABLEAU = Tableau(
    nodes=np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1]),
    coupling=np.array(
        [
            [0, 0, 0, 0, 0, 0, 0],
            [1 / 5, 0, 0, 0, 0, 0, 0],
            [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
            [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
            [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
            [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
            [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        ]
    ),
)
ERROR_WEIGHTS = np.array([[71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]])
_run_stages, _error = stages_of(TABLEAU), combination(ERROR_WEIGHTS)


def attempt(block: Block, job: Job, _kinds: Kinds) -> None:
    _run_stages(block, job)
    stride = job.carried
    for row in range(stride):
        block.error[row] = _error(0, block.derivative + row, stride)


STEPPER = Stepper(attempt, order=5, workspace=TABLEAU.workspace)
