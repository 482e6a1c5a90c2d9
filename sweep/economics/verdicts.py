"""What an equilibrium is worth: whether it is one at all, whether it holds, and whether it is a maximum."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.arrays import Columns, Floats, Mask
from sweep.economics.conditions import PROFIT, Conditions
from sweep.economics.criteria import CRITERIA
from sweep.economics.flags import Curvature
from sweep.numerics.stability import EXACT_RESOLUTION, Stability, verdict

if TYPE_CHECKING:
    from sweep.economics.derivatives import Local

_STEEPEST = 1e100  # stands for the infinite slope of a root at 0, which LAPACK refuses


def stays_absent(conditions: Conditions, roots: Floats) -> Mask:
    """Whether nothing, such as births from another stage, refills the absent states."""
    return np.asarray(~(_growth_from_nothing(conditions, roots) > 0).any(axis=1))


def judge(conditions: Conditions, roots: Floats, is_map: bool) -> Columns:
    """For one root in each cell of `conditions`. Arrays of states or controls are (cell, that)."""
    states = len(conditions.counted)
    variables = conditions.variables(roots)
    local = conditions.local(variables, curved=True)
    exact = conditions.variables(roots, exact=True)
    arguments = (conditions.cells.parameters, conditions.counted)
    profit = conditions.derivatives(exact, *arguments, curved=False).value[:, PROFIT]
    prices = np.full((len(roots), states), np.nan)
    curvature = np.full(len(roots), Curvature.NOT_STATIONARY)
    marginal = local.gradient[:, PROFIT]
    if conditions.priced:
        prices[:, conditions.states] = own = roots[:, len(conditions.free) :]
        marginal = conditions.hamiltonian(local.gradient, own)
        curvature = _curvature(conditions, local, own, np.abs(variables))
    worth = np.abs(local.gradient[:, conditions.objective] * np.maximum(variables, 0)).sum(axis=1)
    gains = (marginal * conditions.cells.usual > CRITERIA.rounding * worth[:, None] + CRITERIA.nothing)[
        :, states:
    ]
    entry_pays = (gains & ~np.array(conditions.case.fishing)).any(axis=1)
    return {
        "variables": exact,
        "catches": np.where(conditions.counted, conditions.derivatives.catches(exact, *arguments), 0),
        "profit": np.where(np.isfinite(profit), profit, local.value[:, PROFIT]),
        "prices": np.where(np.abs(prices) < CRITERIA.nothing, 0.0, prices),
        "stable": _stable(conditions, roots, local, is_map),
        "entry_pays": entry_pays,
        "curvature": curvature,
    }


def _growth_from_nothing(conditions: Conditions, roots: Floats) -> Floats:
    """(cell, state), and 0 for the present ones."""
    growth = conditions.local(conditions.variables(roots, exact=True)).value[:, : len(conditions.counted)]
    return np.where(conditions.counted, 0.0, growth)


def _stable(conditions: Conditions, roots: Floats, local: "Local", is_map: bool) -> Mask:
    """Under constant controls, and against the return of an absent species. A fold is not stable."""
    count, present = len(conditions.counted), conditions.states
    jacobian = local.gradient[:, :count, :count].copy()
    stocks = np.abs(roots[:, : len(present)])
    bends = np.abs(local.hessian[:, present[:, None], present[:, None], present]) * stocks[:, None]
    pace = bends.sum(axis=(1, 2)) + np.abs(jacobian[:, present, present]).sum(axis=1)
    # An absent state does not feel the others, and one under a quota is held at 0 whatever its slope.
    jacobian[:, np.flatnonzero(conditions.counted == 0)[:, None], present] = 0
    jacobian[:, present[:, None], np.flatnonzero(conditions.counted == 0)] = 0
    cell, pinned = np.nonzero(_growth_from_nothing(conditions, roots) < 0)
    jacobian[cell, pinned] = 0
    jacobian[cell, pinned, pinned] = -1.0 if is_map else -pace[cell]
    eigenvalues = np.linalg.eigvals(np.nan_to_num(jacobian, posinf=_STEEPEST, neginf=-_STEEPEST))
    exponents = np.log(np.abs(1 + eigenvalues)) if is_map else eigenvalues.real
    return np.asarray(verdict(exponents.max(axis=1), EXACT_RESOLUTION * pace) == Stability.STABLE)


def _curvature(conditions: Conditions, local: "Local", prices: Floats, sizes: Floats) -> Floats:
    """From the Hessian of H along the surface of equilibria.

    With one fleet for each stock, that is the Hessian of the sustained rent as a function of the stocks.
    """
    free, states = conditions.free, conditions.states
    if not len(conditions.controls):
        return np.full(len(prices), Curvature.MAXIMUM)
    sizes = np.where(sizes > 0, sizes, conditions.cells.usual)[:, free]
    normals = local.gradient[:, states[:, None], free] * sizes[:, None]
    normals /= np.abs(normals).max(axis=2, keepdims=True)
    tangents = np.linalg.svd(np.nan_to_num(normals)).Vh[:, len(states) :] * sizes[:, None]
    hessian = conditions.hamiltonian(local.hessian, prices)[:, free[:, None], free]
    terms = conditions.hamiltonian(np.abs(local.hessian), np.abs(prices))[:, free[:, None], free]
    bends = np.linalg.eigvalsh(np.nan_to_num(tangents @ hessian @ tangents.swapaxes(1, 2)))
    # Each entry of a tangent has a rounding error, even one that should be 0.
    noise = CRITERIA.flat * (sizes[:, None] @ terms @ sizes[:, :, None])[:, 0]
    down, up = bends < -noise, bends > noise
    return np.select(
        [down.all(axis=1), up.all(axis=1), down.any(axis=1) & up.any(axis=1)],
        [Curvature.MAXIMUM, Curvature.MINIMUM, Curvature.SADDLE],
        Curvature.DEGENERATE,
    )
