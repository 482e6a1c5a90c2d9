"""All the isolated solutions of one case, by Newton's method from many starts, for many cells at once.

Stocks move in their logarithms, and every test is relative, so the answer does not depend on units.
"""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.economics.conditions import Conditions

_STARTS = (32, 128, 384, 768)
"""By the number of present states."""
_MOST_ITERATIONS = 36
_PATIENCE = 9
"""After these iterations a start must be closing in. The unfished stocks, which set the scale, get longer."""
_MOST_ROOTS = 12
_LONGEST_STEP = 1.5
_FURTHEST = 1e13
_CONVERGED = 1e-9
_SAME = 1e-6
_WORST_CONDITION = 1e11
_NUMBERS_AT_ONCE = 2**22


def find_roots(conditions: Conditions, unfished: Floats) -> Floats:
    """(cell, root, unknown), by ascending stock and padded with NaN.

    Starts lie around the usual sizes of the states, and around `unfished` (cell, state).
    """
    count = _STARTS[min(len(conditions.states), len(_STARTS)) - 1]
    variables = conditions.cells.usual.shape[1]
    width = max(_NUMBERS_AT_ONCE // (count * (variables + 2) ** 3), 1)
    roots = np.full((len(unfished), _MOST_ROOTS, conditions.size), np.nan)
    for first in range(0, len(unfished), width):
        cells = np.arange(first, min(first + width, len(unfished)))
        repeated = conditions.take(cells.repeat(count))
        found = _newton(repeated, _starts(repeated, unfished[cells.repeat(count)], count))
        roots[cells] = _distinct(conditions.take(cells), found.reshape(len(cells), count, -1))
    roots = np.take_along_axis(roots, np.argsort(roots[:, :, :1], axis=1), axis=1)
    return roots[:, : np.isfinite(roots[:, :, 0]).sum(axis=1).max(initial=0)]


def _starts(conditions: Conditions, unfished: Floats, count: int) -> Floats:
    """Scattered stocks, each with the efforts that hold it still and the prices that fit it best."""
    states, free = len(conditions.states), len(conditions.free)
    usual = conditions.cells.usual[:, conditions.free]
    place = np.arange(len(usual)) % count
    # An additive recurrence fills the cube evenly; the tangent gives it long tails.
    even = (0.5 + (place[:, None] + 1) * np.sqrt(_primes(free))) % 1
    spread = np.tan(0.94 * np.pi * (even - 0.5))
    centre = np.where(place[:, None] % 2, unfished[:, conditions.states], usual[:, :states])
    unknowns = np.zeros((len(usual), conditions.size))
    factor = np.exp(1.6 * spread - 0.7) if conditions.positive else np.sinh(spread)
    unknowns[:, :states] = centre * factor[:, :states]
    unknowns[:, states:free] = usual[:, states:] * np.exp(spread[:, states:] - 2)
    for _ in range(2 if free > states else 0):
        residual, jacobian = conditions.linearise(unknowns)
        per_head = 1 / unknowns[:, :states]
        unknowns[:, states:free] -= _fit(jacobian[:, :states, states:free], residual[:, :states], per_head)
    if conditions.priced:
        residual, jacobian = conditions.linearise(unknowns)
        weights = unknowns[:, :free] * np.where(np.arange(free) < states, 1e-3, 1.0)
        unknowns[:, free:] = -_fit(jacobian[:, states:, free:], residual[:, states:], weights)
    return unknowns


def _primes(count: int) -> list[int]:
    return [n for n in range(2, 8 * count) if all(n % factor for factor in range(2, n))][:count]


def _fit(matrix: Floats, target: Floats, weights: Floats) -> Floats:
    """Weighted least squares for each point; an unknown that has no effect stays at 0."""
    matrix, target = matrix * weights[:, :, None], target * weights
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    norms[norms == 0] = 1
    matrix = matrix / norms
    normal = matrix.swapaxes(1, 2) @ matrix + 1e-14 * np.eye(matrix.shape[2])
    fitted: Floats = (
        _solve(normal, np.einsum("pij,pi->pj", matrix, target)[:, :, None])[:, :, 0] / norms[:, 0]
    )
    return fitted


def _solve(matrices: Floats, right: Floats) -> Floats:
    """NaN for a singular system, which would otherwise fail the whole batch."""
    try:
        return np.asarray(np.linalg.solve(matrices, right), dtype=float)
    except np.linalg.LinAlgError:
        singular = ~np.isfinite(np.linalg.slogdet(matrices).logabsdet)[:, None, None]
        solved = np.linalg.solve(np.where(singular, np.eye(matrices.shape[1]), matrices), right)
        return np.where(singular, np.nan, solved)


def _sizes(conditions: Conditions, unknowns: Floats) -> Floats:
    """What a change in each unknown is compared with."""
    sizes, states = np.abs(unknowns), len(conditions.states)
    if not conditions.positive:
        sizes[:, :states] += conditions.cells.usual[:, conditions.states]
    return sizes


def _newton(conditions: Conditions, unknowns: Floats) -> Floats:
    """The root that each start leads to, or NaN."""
    roots = np.full(unknowns.shape, np.nan)
    going, states = np.arange(len(unknowns)), len(conditions.states)
    diagonal = np.arange(states)
    patience = _PATIENCE if len(conditions.controls) else _MOST_ITERATIONS
    for iteration in range(_MOST_ITERATIONS):
        residual, jacobian = conditions.linearise(unknowns)
        sizes = _sizes(conditions, unknowns)
        terms = np.einsum("pij,pj->pi", np.abs(jacobian), sizes) + np.finfo(float).tiny
        if conditions.positive:
            # Growth per head, so that an empty sea attracts no start.
            jacobian[:, diagonal, diagonal] -= residual[:, :states] / unknowns[:, :states]
        step = -_solve(jacobian / terms[:, :, None], (residual / terms)[:, :, None])[:, :, 0]
        stride = np.abs(step[:, :states] / sizes[:, :states]).max(axis=1)
        step *= np.minimum(1, _LONGEST_STEP / stride)[:, None]
        if conditions.positive:
            step[:, :states] = unknowns[:, :states] * np.expm1(step[:, :states] / unknowns[:, :states])
        unknowns = unknowns + step
        done = (stride < _CONVERGED) & (np.abs(residual) <= _CONVERGED * terms).all(axis=1)
        roots[going[done]] = unknowns[done]
        relative = sizes[:, :states] / conditions.cells.usual[:, conditions.states]
        near = ((relative < _FURTHEST) & (relative > 1 / _FURTHEST)).all(axis=1)
        hopeful = stride < (_FURTHEST if iteration < patience else 0.3)
        kept = np.flatnonzero(~done & near & hopeful & np.isfinite(unknowns).all(axis=1))
        if not len(kept):
            break
        going, unknowns, conditions = going[kept], unknowns[kept], conditions.take(kept)
    return roots


def _distinct(conditions: Conditions, found: Floats) -> Floats:
    """From (cell, start, unknown) to (cell, root, unknown)."""
    cells, free = np.arange(len(found)), len(conditions.free)
    roots = np.full((len(found), _MOST_ROOTS, conditions.size), np.nan)
    left: Mask = np.asarray(np.isfinite(found).all(axis=2))
    for rank in range(_MOST_ROOTS):
        if not left.any():
            break
        root = found[cells, left.argmax(axis=1)]
        sizes = _sizes(conditions, root)
        sizes[:, len(conditions.states) : free] += 1e-3 * conditions.cells.usual[:, conditions.controls]
        real = left.any(axis=1) & _isolated(conditions, root, sizes)
        roots[real, rank] = root[real]
        left &= (np.abs(found - root[:, None]) > _SAME * sizes[:, None])[:, :, :free].any(axis=2)
    return roots


def _isolated(conditions: Conditions, roots: Floats, sizes: Floats) -> Mask:
    """False on a continuum of solutions, where rounding alone would move the root."""
    _, jacobian = conditions.linearise(roots)
    inverse = _solve(jacobian, np.broadcast_to(np.eye(conditions.size), jacobian.shape))
    sensitivity = (np.abs(inverse) @ np.abs(jacobian) @ sizes[:, :, None])[:, :, 0]
    isolated: Mask = (sensitivity < _WORST_CONDITION * sizes)[:, : len(conditions.free)].all(axis=1)
    return isolated
