"""Embedded Runge–Kutta methods, as tables of coefficients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Method(NamedTuple):
    """A method whose last stage is the rate at the end of the step, and so the first of the next."""

    nodes: NDArray[np.float64]
    coupling: NDArray[np.float64]
    """Row s builds the state of stage s from the stages before it; the last row is the solution."""
    errors: NDArray[np.float64]
    """Weights of the error estimate, and perhaps of a coarser one that tempers it."""
    order: int
    """The estimate shrinks as this power of the step."""


def dormand_prince_5() -> Method:
    coupling = np.zeros((7, 7))
    coupling[1, :1] = [1 / 5]
    coupling[2, :2] = [3 / 40, 9 / 40]
    coupling[3, :3] = [44 / 45, -56 / 15, 32 / 9]
    coupling[4, :4] = [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729]
    coupling[5, :5] = [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]
    coupling[6, :6] = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]
    errors = np.array([[71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]])
    return Method(np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1]), coupling, errors, order=5)


def dormand_prince_8() -> Method:
    from scipy.integrate import DOP853  # slow to import, and seldom wanted

    coupling = np.zeros((13, 13))
    coupling[:12, :12], coupling[12, :12] = DOP853.A, DOP853.B
    return Method(np.append(DOP853.C, 1.0), coupling, np.array([DOP853.E5, DOP853.E3]), order=8)


METHODS = {"rk45": dormand_prince_5, "dop853": dormand_prince_8}
