"""The exact Jacobian of the rates, and what a stepper needs to know of its eigenvalues.

No eigenvalue is computed, since that iterates and the lanes would fall out of step. Traces give the size of
the greatest. The Routh–Hurwitz criterion finds those that grow: the matrix is reduced to Hessenberg form,
whose characteristic polynomial follows by recurrence. That tells their sign, but their size only roughly, and
a mode that grows 1e16 times more slowly than the fastest one decays is lost in rounding.
"""

from math import inf

from kernels.compiling import inlined
from kernels.lanes import Lanes, Rows, any_lane, at_least, at_most, call, lanes, sqrt, where
from kernels.layout import Block, Job


@inlined
def evaluate(block: Block, job: Job, state: Rows, time: Lanes) -> Rows:
    """As the rates of n unit tangents. Row `j n + i` of the result is the slope of rate i in state j."""
    n, point = job.states, block.jacobian_point
    for j in range(n):
        point[j] = state[j]
        for i in range(n):
            point[n + j * n + i] = 1.0 if i == j else 0.0
    block.stage_time[0] = time
    call(job.variational_rates, point, block.constants, block.stage_time, block.jacobian, n)
    return block.jacobian + n


@inlined
def spectral_radius(matrix: Rows, n: int) -> Lanes:
    """From the sums of the eigenvalues and of their squares, so in any units. At most √n times too great."""
    trace, trace_of_square = lanes(0.0), lanes(0.0)
    for i in range(n):
        trace += matrix[i * n + i]
        for j in range(n):
            trace_of_square += matrix[i * n + j] * matrix[j * n + i]
    return sqrt(at_least(abs(trace_of_square), trace * trace * (1 / n)))


@inlined
def _reduce_to_hessenberg(matrix: Rows, n: int) -> None:
    """By Gaussian similarity transformations, with pivoting. What lies below the subdiagonal is left over."""
    for k in range(1, n - 1):
        for i in range(k + 1, n):
            swap = abs(matrix[i * n + k - 1]) > abs(matrix[k * n + k - 1])
            if any_lane(swap):
                for across, along in (n, 1), (1, n):  # the two rows, and then the two columns
                    for j in range(n):
                        a, b = k * across + j * along, i * across + j * along
                        first, second = matrix[a], matrix[b]
                        matrix[a], matrix[b] = where(swap, second, first), where(swap, first, second)
        pivot = matrix[k * n + k - 1]
        per_pivot = where(pivot != 0, 1 / pivot, 0.0)
        for i in range(k + 1, n):
            factor = matrix[i * n + k - 1] * per_pivot
            for j in range(k, n):
                matrix[i * n + j] -= factor * matrix[k * n + j]
            for j in range(n):
                matrix[j * n + k] += factor * matrix[j * n + i]


@inlined
def _characteristic_polynomial(hessenberg: Rows, n: int, work: Rows) -> Rows:
    """Its coefficients, highest power first, from those of the leading minors. `work` has (n + 1)² rows."""
    work[0] = 1.0
    for size in range(1, n + 1):
        minor, last = work + size * (n + 1), size - 1
        for power in range(size):
            minor[power] = work[last * (n + 1) + power]
        minor[size] = 0.0
        subdiagonals = lanes(1.0)
        for i in range(last, -1, -1):
            cofactor = hessenberg[i * n + last] * subdiagonals
            for power in range(i + 1):
                minor[size - i + power] -= cofactor * work[i * (n + 1) + power]
            if i > 0:
                subdiagonals *= hessenberg[i * n + i - 1]
    return work + n * (n + 1)


@inlined
def growth_time_squared(matrix: Rows, n: int, work: Rows) -> Lanes:
    """About 1/|λ|² for the fastest eigenvalue with a positive real part; inf if none. Overwrites `matrix`.

    Each such eigenvalue makes one ratio of neighbours in the first column of Routh's array negative. A ratio
    is about -1/λ for a real one, and two in a row multiply to about 1/|λ|² for a complex pair.
    """
    _reduce_to_hessenberg(matrix, n)
    column = _characteristic_polynomial(matrix, n, work)
    shortest, before = lanes(inf), lanes(0.0)
    for k in range(n):
        ratio = column[k] / column[k + 1]
        for j in range(k + 2, n, 2):
            column[j] -= ratio * column[j + 1]
        paired = abs(before * ratio)
        shortest = at_most(shortest, where(before < 0, paired, inf))
        shortest = at_most(shortest, where(ratio < 0, at_least(ratio * ratio, paired), inf))
        before = ratio
    return shortest
