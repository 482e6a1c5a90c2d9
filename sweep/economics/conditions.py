"""The equations that define each kind of reference equilibrium.

With growth g(x, u), an objective F(x, u) and shadow prices λ, let H = F + λ·g. Every equilibrium has g = 0.

- Bionomic: each fleet that fishes earns nothing.
- Golden rule: ∂H/∂u = 0 and ∂H/∂x = δλ, with F the profit.
  A map that is discounted by 1/(1 + δ) a step has the same conditions.
- Stationary rent, and stationary yield: the same with δ = 0, and with F the profit or the total yield.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from math import comb
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.arrays import Floats, Ints
from sweep.economics.criteria import CRITERIA
from sweep.economics.flags import Kind

if TYPE_CHECKING:
    from sweep.economics.derivatives import Derivatives, Local

PROFIT, TOTAL_YIELD = -2, -1
"""Places among the functions; the growth of each state comes before them."""


class Case(NamedTuple):
    kind: Kind | None
    """None asks for any equilibrium, with the controls held at the values of their parameters."""
    present: tuple[bool, ...]
    fishing: tuple[bool, ...]


@dataclass(frozen=True)
class Cells:
    """The settings at which equilibria are sought."""

    parameters: Floats
    """(cell, parameter)"""
    usual: Floats
    """(cell, variable): a size for each state and control, which carries its units."""
    held: Floats
    """(cell, control)"""
    discount: Floats

    def __len__(self) -> int:
        return len(self.discount)

    def take(self, index: Ints | slice) -> Cells:
        return Cells(self.parameters[index], self.usual[index], self.held[index], self.discount[index])


class Conditions:
    """One case at some cells. The unknowns are the present states, the fishing controls and any prices."""

    def __init__(self, derivatives: Derivatives, case: Case, cells: Cells, positive: bool) -> None:
        self.derivatives, self.case, self.positive = derivatives, case, positive
        self.cells = cells if case.kind == Kind.GOLDEN_RULE else replace(cells, discount=np.zeros(len(cells)))
        self.states = np.flatnonzero(case.present)
        self.controls = len(case.present) + np.flatnonzero(case.fishing)
        self.free = np.concatenate([self.states, self.controls])
        self.priced = case.kind not in (Kind.BIONOMIC, None)
        self.objective = TOTAL_YIELD if case.kind == Kind.STATIONARY_YIELD else PROFIT
        self.size = len(self.free) + self.priced * len(self.states)
        self.counted = np.array(case.present, dtype=float)

    def take(self, index: Ints) -> Conditions:
        return Conditions(self.derivatives, self.case, self.cells.take(index), self.positive)

    def variables(self, unknowns: Floats, exact: bool = False) -> Floats:
        """What is absent or idle has a trace, unless `exact`."""
        variables = self.cells.usual * (0.0 if exact else CRITERIA.trace)
        if self.case.kind is None:
            held = variables[:, len(self.counted) :]
            np.copyto(held, self.cells.held, where=self.cells.held != 0)
        variables[:, self.free] = unknowns[:, : len(self.free)]
        return variables

    def local(self, variables: Floats, curved: bool = False) -> Local:
        return self.derivatives(variables, self.cells.parameters, self.counted + CRITERIA.trace, curved)

    def linearise(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The residuals (point, equation) and their Jacobian; the equations g = 0 come first."""
        variables = self.variables(unknowns)
        local = self.local(variables, self.priced)
        count, free = len(self.states), len(self.free)
        residual, jacobian = np.empty(unknowns.shape), np.zeros((len(unknowns), self.size, self.size))
        residual[:, :count] = local.value[:, self.states]
        jacobian[:, :count, :free] = growth = local.gradient[:, self.states[:, None], self.free]
        if self.priced:
            prices, discount = unknowns[:, free:], self.cells.discount[:, None]
            residual[:, count:] = self.hamiltonian(local.gradient, prices)[:, self.free]
            residual[:, count : 2 * count] -= discount * prices
            jacobian[:, count:, :free] = self.hamiltonian(local.hessian, prices)[
                :, self.free[:, None], self.free
            ]
            jacobian[:, count:, free:] = growth.swapaxes(1, 2)
            jacobian[:, count + np.arange(count), free + np.arange(count)] -= discount
        elif len(self.controls):
            residual[:, count:], jacobian[:, count:] = self._rents(variables, local)
        return residual, jacobian

    def hamiltonian(self, derivative: Floats, prices: Floats) -> Floats:
        """A derivative of H, from that derivative of each function."""
        total: Floats = np.einsum("ps,ps...->p...", prices, derivative[:, self.states])
        return total + derivative[:, self.objective]

    def _rents(self, variables: Floats, local: Local) -> tuple[Floats, Floats]:
        """Each fleet's rent and its gradient, the latter as if the rent were per unit of effort.

        That is its Shapley share of the profit: its own terms, and an equal part of the common ones.
        """
        fleets = len(self.controls)
        rents = np.zeros((len(variables), fleets, 1 + len(self.free)))
        for joined in filter(any, product((True, False), repeat=fleets)):
            resting = self.controls[~np.array(joined)]
            fewer = variables.copy()
            fewer[:, resting] = CRITERIA.trace * self.cells.usual[:, resting]
            there = self.local(fewer) if len(resting) else local
            slope = np.where(np.isin(self.free, resting), 0.0, there.gradient[:, PROFIT, self.free])
            members = sum(joined)
            weights = [
                (1 if inside else -1) / fleets / comb(fleets - 1, members - inside) for inside in joined
            ]
            rents += np.array(weights)[:, None] * np.column_stack([there.value[:, PROFIT], slope])[:, None]
        # Dividing by the effort removes the root at which a fleet earns nothing because it does nothing.
        own = np.arange(fleets)
        rents[:, own, 1 + len(self.states) + own] -= rents[:, :, 0] / variables[:, self.controls]
        return rents[:, :, 0], rents[:, :, 1:]
