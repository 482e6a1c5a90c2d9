"""Many small linear systems, one for each cell."""

from numba import types

from kernels.compiling import kernel
from kernels.layout import Floats


@kernel(types.float64[:, :, ::1], types.float64[:, ::1])
def solve_in_place(matrices: Floats, sides: Floats) -> None:
    """Gaussian elimination with partial pivoting; cells lie along the last axis.

    A singular system gives infinities or NaN and leaves the others alone, where LAPACK would raise.
    """
    n, cells = sides.shape
    for cell in range(cells):
        for k in range(n):
            pivot = k
            for i in range(k + 1, n):
                if abs(matrices[i, k, cell]) > abs(matrices[pivot, k, cell]):
                    pivot = i
            for j in range(k, n):
                matrices[k, j, cell], matrices[pivot, j, cell] = (
                    matrices[pivot, j, cell],
                    matrices[k, j, cell],
                )
            sides[k, cell], sides[pivot, cell] = sides[pivot, cell], sides[k, cell]
            for i in range(k + 1, n):
                factor = matrices[i, k, cell] / matrices[k, k, cell]
                for j in range(k + 1, n):
                    matrices[i, j, cell] -= factor * matrices[k, j, cell]
                sides[i, cell] -= factor * sides[k, cell]
        for k in range(n - 1, -1, -1):
            for j in range(k + 1, n):
                sides[k, cell] -= matrices[k, j, cell] * sides[j, cell]
            sides[k, cell] /= matrices[k, k, cell]
