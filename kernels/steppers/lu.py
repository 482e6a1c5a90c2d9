"""LU decomposition on the lanes, for the linear systems of an implicit step.

It does not pivot: so it is the same in any units, and a stock at 0 stays exactly there. A pivot near 0 spoils
a step, and the error estimate then refuses it. The cost grows as the cube of the number of states.
"""

from kernels.compiling import inlined
from kernels.lanes import Lanes, Rows


@inlined
def decompose(shift: Lanes, jacobian: Rows, n: int, lu: Rows) -> None:
    """Of `shift` - J, by rows, with the reciprocals of the pivots on the diagonal. J is given by columns."""
    for i in range(n):
        for j in range(n):
            lu[i * n + j] = -jacobian[j * n + i]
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
def solve(lu: Rows, n: int, side: Rows) -> None:
    """In place."""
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
