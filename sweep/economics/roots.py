"""All the isolated solutions of one case, by multistart damped Newton iteration, for many cells at once.

Stocks move in their logarithms, and every test is relative, so the answer does not depend on units. A root
that is many powers of ten from both the initial and the unfished stocks can be missed.
"""

import numpy as np

from sweep.arrays import Floats, Ints, Mask
from sweep.economics.conditions import Conditions
from sweep.economics.criteria import CRITERIA
from sweep.numerics import multistart
from sweep.numerics.batches import take
from sweep.numerics.multistart import Roots

_NUMBERS_AT_ONCE = 2**22


def find_roots(conditions: Conditions, unfished: Floats) -> Floats:
    """(cell, root, unknown), by ascending stock and padded with NaN.

    Starts lie around the usual sizes of the states, and around `unfished` (cell, state).
    """
    count, free = CRITERIA.starts[: len(conditions.states)][-1], len(conditions.free)

    def solve(cells: Ints, numbers: Ints, _: Roots | None) -> Roots:
        repeated = conditions.take(cells)
        found = _newton(repeated, _starts(repeated, unfished[cells], numbers))
        sizes, converged = _sizes(repeated, found), np.isfinite(found.sum(axis=1))
        return take(Roots(cells, found.T[:free], sizes.T[:free], converged, found.T), converged)

    if not len(unfished):
        return np.empty((0, 0, conditions.size))
    at_once = count * max(_NUMBERS_AT_ONCE // (count * (conditions.cells.usual.shape[1] + 2) ** 3), 1)
    limits = {"rounds": 1, "at_once": at_once, "most": CRITERIA.most_roots}
    found = multistart.find_roots(solve, len(unfished), count, tolerance=CRITERIA.same_root, **limits)
    found = take(found, np.lexsort((found.point[0], found.group)))
    found = take(found, _isolated(conditions.take(found.group), found.detail.T))
    rank = np.arange(len(found.group)) - np.searchsorted(found.group, found.group)
    roots = np.full((len(unfished), rank.max(initial=-1) + 1, conditions.size), np.nan)
    roots[found.group, rank] = found.detail.T
    return roots


def _starts(conditions: Conditions, unfished: Floats, place: Ints) -> Floats:
    """Scattered stocks, each with the efforts that hold it still and the prices that fit it best."""
    states, free = len(conditions.states), len(conditions.free)
    usual = conditions.cells.usual[:, conditions.free]
    centre = np.where(place[:, None] % 2, unfished[:, conditions.states], usual[:, :states])
    shares, unknowns = multistart.even_sequence(place, free), np.zeros((len(usual), conditions.size))
    unknowns[:, :states] = multistart.scattered(centre, shares[:, :states], signed=not conditions.positive)
    unknowns[:, states:free] = multistart.scattered(usual[:, states:], shares[:, states:], signed=False)
    for _ in range(2 if free > states else 0):
        residual, jacobian = conditions.linearise(unknowns)
        per_head = 1 / unknowns[:, :states]
        unknowns[:, states:free] -= _fit(jacobian[:, :states, states:free], residual[:, :states], per_head)
    if conditions.priced:
        residual, jacobian = conditions.linearise(unknowns)
        unknowns[:, free:] = -_fit(jacobian[:, states:, free:], residual[:, states:], unknowns[:, :free])
    return unknowns


def _fit(matrix: Floats, target: Floats, weights: Floats) -> Floats:
    """Weighted least squares for each point; an unknown that has no effect stays at 0."""
    matrix, target = matrix * weights[:, :, None], target * weights
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    norms[norms == 0] = 1
    matrix = matrix / norms
    normal = matrix.swapaxes(1, 2) @ matrix + CRITERIA.ridge * np.eye(matrix.shape[2])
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
    patience = CRITERIA.patience if len(conditions.controls) else CRITERIA.most_iterations
    for iteration in range(CRITERIA.most_iterations):
        residual, jacobian = conditions.linearise(unknowns)
        sizes = _sizes(conditions, unknowns)
        terms = np.einsum("pij,pj->pi", np.abs(jacobian), sizes) + np.finfo(float).tiny
        if conditions.positive:
            # Growth per head, so that an empty sea attracts no start.
            jacobian[:, diagonal, diagonal] -= residual[:, :states] / unknowns[:, :states]
        step = -_solve(jacobian / terms[:, :, None], (residual / terms)[:, :, None])[:, :, 0]
        stride = np.abs(step[:, :states] / sizes[:, :states]).max(axis=1)
        step *= np.minimum(1, CRITERIA.longest_step / stride)[:, None]
        if conditions.positive:
            step[:, :states] = unknowns[:, :states] * np.expm1(step[:, :states] / unknowns[:, :states])
        unknowns = unknowns + step
        done = (stride < CRITERIA.converged) & (np.abs(residual) <= CRITERIA.converged * terms).all(axis=1)
        roots[going[done]] = unknowns[done]
        relative = sizes[:, :states] / conditions.cells.usual[:, conditions.states]
        near = ((relative < CRITERIA.furthest) & (relative > 1 / CRITERIA.furthest)).all(axis=1)
        hopeful = stride < (CRITERIA.furthest if iteration < patience else CRITERIA.closing_in)
        kept = np.flatnonzero(~done & near & hopeful & np.isfinite(unknowns).all(axis=1))
        if not len(kept):
            break
        going, unknowns, conditions = going[kept], unknowns[kept], conditions.take(kept)
    return roots


def _isolated(conditions: Conditions, roots: Floats) -> Mask:
    """False on a continuum of solutions, where rounding alone would move the root."""
    sizes, (_, jacobian) = _sizes(conditions, roots), conditions.linearise(roots)
    inverse = _solve(jacobian, np.broadcast_to(np.eye(conditions.size), jacobian.shape))
    sensitivity = (np.abs(inverse) @ np.abs(jacobian) @ sizes[:, :, None])[:, :, 0]
    isolated: Mask = (sensitivity < CRITERIA.worst_condition * sizes)[:, : len(conditions.free)].all(axis=1)
    return isolated
