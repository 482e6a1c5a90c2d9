"""The reference equilibria of a model, for each choice of who is present and who fishes."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from sweep.arrays import Columns, Floats, Mask, Points
from sweep.economics.conditions import Case, Cells, Conditions
from sweep.economics.criteria import CRITERIA
from sweep.economics.flags import Kind
from sweep.economics.roots import find_roots
from sweep.economics.verdicts import judge, stays_absent
from sweep.study.evaluation import evaluate_defined, names_behind
from sweep.study.model import TIME, Model
from sweep.study.quantities import initial_values, parameter_values

DISCOUNT = "discount"


class Solution(NamedTuple):
    """The lowest, or second lowest, and so on, of one case's equilibria in each cell."""

    case: Case
    exists: Mask
    columns: Columns
    """As from `judge`, for the cells where it exists."""


def settings(model: Model, points: Points) -> dict[str, Floats]:
    """Every parameter and `<state>_initial` in each cell; without points there is one cell."""
    count = max(map(len, points.values()), default=1)
    known = parameter_values(model, points) | initial_values(model, points)
    return {name: points.get(name, np.full(count, value, dtype=np.float64)) for name, value in known.items()}


def unpulsed(model: Model, points: Points) -> Mask:
    """The cells in which the model has no pulses, and so can have equilibria."""
    values = settings(model, points)
    count = len(next(iter(values.values())))
    if model.pulse is None or model.pulse.every is None:
        return np.full(count, model.pulse is None)
    return np.broadcast_to(evaluate_defined(model.pulse.every.tree, model.definitions, values) == 0, count)


def depends_on_time(model: Model) -> bool:
    profit = [model.economics.profit] if model.economics else []
    expressions = [*model.equations.values(), *model.harvest.values(), *profit]
    return any(TIME in names_behind(expression.tree, model.definitions) for expression in expressions)


class Fishery:
    """A model with `[economics]`; `controls` may be fewer than it names, and the rest are then parameters."""

    def __init__(self, model: Model, controls: Sequence[str]) -> None:
        from sweep.economics.derivatives import Derivatives  # sympy is slow to import

        self.model, self.controls = model, controls
        self.derivatives = Derivatives(model, controls)

    def reference_points(self, points: Points) -> list[Solution]:
        kinds = [kind for kind in Kind if kind != Kind.GOLDEN_RULE or DISCOUNT in self.model.parameters]
        fleets = list(product((True, False), repeat=len(self.controls)))
        return self._solve(
            points, [Case(k, p, f) for k in kinds for p in self._communities() for f in fleets]
        )

    def equilibria(self, points: Points) -> list[Solution]:
        """All of them, with the controls at the values that `points` or the model give."""
        idle = (False,) * len(self.controls)
        return self._solve(points, [Case(None, present, idle) for present in self._communities()])

    def _communities(self) -> Iterator[tuple[bool, ...]]:
        count = len(self.model.states)
        sizes = [
            size
            for size in range(count, 0, -1)
            if count <= CRITERIA.all_communities_up_to or size in (1, count - 1, count)
        ]
        for size in sizes if self.model.nonnegative else [count]:
            for chosen in combinations(range(count), size):
                yield tuple(place in chosen for place in range(count))

    @np.errstate(all="ignore")
    def _solve(self, points: Points, cases: list[Case]) -> list[Solution]:
        steady = unpulsed(self.model, points)
        cells = self._cells(points).take(np.flatnonzero(steady))
        unfished = self._unfished(cells)
        solutions = []
        for case in cases:
            conditions = self._conditions(case, cells)
            for root in find_roots(conditions, unfished).swapaxes(0, 1):
                found = np.flatnonzero(np.isfinite(root[:, 0]) & stays_absent(conditions, root))
                columns = judge(conditions.take(found), root[found], self.model.kind == "map")
                # Pontryagin's conditions leave a fleet idle only where its fishing would not pay.
                kept = ~(columns["entry_pays"] & conditions.priced)
                if kept.any():
                    exists = np.zeros(len(steady), dtype=bool)
                    exists[np.flatnonzero(steady)[found[kept]]] = True
                    solutions.append(Solution(case, exists, {n: c[kept] for n, c in columns.items()}))
        return solutions

    def _conditions(self, case: Case, cells: Cells) -> Conditions:
        return Conditions(self.derivatives, case, cells, self.model.nonnegative)

    def _cells(self, points: Points) -> Cells:
        values = settings(self.model, points)
        parameters = np.column_stack([values[name] for name in self.model.parameters])
        held = np.column_stack([values[name] for name in self.controls])
        initial = [values[f"{name}_initial"] for name in self.model.states]
        usual = np.abs(np.column_stack([*initial, held]))
        discount = values.get(DISCOUNT, np.zeros(len(held)))
        return Cells(parameters, np.where(usual > 0, usual, 1.0), held, discount)

    def _unfished(self, cells: Cells) -> Floats:
        """The most of each state at an equilibrium without fishing: a scale, should the start be far off."""
        usual = cells.usual[:, : len(self.model.states)]
        most = np.zeros_like(usual)
        for present in self._communities():
            conditions = self._conditions(Case(Kind.BIONOMIC, present, (False,) * len(self.controls)), cells)
            found = np.fmax.reduce(np.abs(find_roots(conditions, usual)), axis=1, initial=0)
            most[:, conditions.states] = np.maximum(most[:, conditions.states], found)
        return np.where(most > 0, most, usual)
