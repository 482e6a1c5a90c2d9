"""What an optimisation asks for, and how well a cell meets it.

Cells are ranked by feasibility rules, with no penalty to tune: a feasible one beats an infeasible one,
feasible ones compare by their value, and infeasible ones by how nearly they meet the requirement.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from math import copysign, exp, nan
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.measurement import Measurement
from sweep.arrays import Columns, Floats, Ints
from sweep.labels import Attractor, StopReason
from sweep.results.regimes import encode
from sweep.study.evaluation import evaluate_tree, names_in
from sweep.study.outputs import outputs
from sweep.study.quantities import initial_values, parameter_values
from sweep.study.study import Axis, Optimization, Problem, Study
from sweep.study.tree import Call, Node

Position = tuple[float, ...]


class Feasibility(IntEnum):
    UNKNOWN = 0
    """Undecided, or without a value."""
    INFEASIBLE = 1
    FEASIBLE = 2


class Trial(NamedTuple):
    """What the model gave at one position."""

    feasibility: int
    merit: float
    """The objective where feasible, else the margin; both are scaled to about 1."""
    position: Position
    value: float = nan
    margin: float = nan
    """By how much the requirement is met; negative if it is not."""
    community: int = Attractor.UNDECIDED
    """Who survives, or that the cell is undecided."""
    noise: float = 0.0
    source: tuple[Columns, int] = ({}, 0)
    """The batch in which it was evaluated, and its row."""

    def output(self, name: str) -> Any:
        return self.source[0][name][self.source[1]]

    @property
    def rank(self) -> tuple[int, float]:
        return self[:2]

    @property
    def branch(self) -> tuple[int, int]:
        """The merit may be smooth between trials that agree in this."""
        return self.feasibility, self.community


class Span(NamedTuple):
    """The range of one control, in the coordinate in which it is searched."""

    low: float
    high: float
    cell: float
    """The grid's spacing near the start."""

    def clip(self, x: float) -> float:
        return min(max(x, self.low), self.high)


class Control:
    """An axis to optimise over. A logarithmic one is searched in its logarithm."""

    def __init__(self, axis: Axis) -> None:
        self.name, self.logarithmic = axis.name, axis.scale == "log"
        self.order = np.argsort(axis.values)
        self.values = axis.values[self.order]
        self.nodes = np.log(np.abs(self.values)) if self.logarithmic else self.values
        self._exact = dict(zip(self.nodes.tolist(), self.values.tolist(), strict=True))

    def span(self, x: float) -> Span:
        nearest = int(np.abs(self.nodes - x).argmin())
        steps = np.abs(np.diff(self.nodes[max(nearest - 1, 0) : nearest + 2]))
        return Span(float(self.nodes.min()), float(self.nodes.max()), float(steps.max(initial=0)) or 1.0)

    def natural(self, x: float) -> float:
        """The grid's own values, its ends above all, come back to the last bit."""
        return self._exact.get(x, copysign(exp(x), self.values[0])) if self.logarithmic else x


class Scores(NamedTuple):
    feasibility: Ints
    value: Floats
    margin: Floats
    regime: Ints


@dataclass(frozen=True, eq=False)
class Objective:
    measurement: Measurement
    optimization: Optimization
    controls: tuple[Control, ...]

    @classmethod
    def of(cls, study: Study, name: str) -> "Objective":
        optimization = study.optimize[name]
        controls = tuple(Control(axis) for axis in study.axes if axis.name in optimization.over)
        return cls(Measurement.of(study, _names(optimization), optimization.across), optimization, controls)

    @property
    def problem(self) -> Problem:
        return self.measurement.problem

    @property
    def names(self) -> set[str]:
        """Those that the objective and the requirement use."""
        return _names(self.optimization)

    @property
    def labels(self) -> list[str]:
        """The outputs that tell a cell's regime."""
        if not self.measurement.has_regimes:
            return ["stop_reason"]
        return ["attractor", *(f"{state}_survives" for state in self.problem.model.states)]

    @property
    def stocks(self) -> list[str]:
        if not self.measurement.is_deterministic:
            return [f"projected_{state}_final" for state in self.problem.model.states]
        suffix = "mean" if self.problem.solver.until is None else "final"
        return [f"{state}_{suffix}" for state in self.problem.model.states]

    @property
    def is_of_attractor(self) -> bool:
        """Whether it depends on the initial state only through the attractor that this reaches."""
        model, used = self.problem.model, {*self.names, *self.optimization.over}
        return self.measurement.has_regimes and used <= {*outputs(Problem(model)), *model.parameters}

    def rows(self, columns: Columns) -> list[tuple[Any, ...]]:
        """The feasibility, value, margin, community and noise of each; the columns include the points."""
        fields = *self.score(columns, columns)[:3], self._community(columns), self._noise(columns)
        return list(zip(*(field.tolist() for field in fields), strict=True))

    def score(self, columns: Columns, points: Mapping[str, Floats]) -> Scores:
        """`points` need only broadcast against `columns`."""
        if self.measurement.has_regimes:
            decided = columns["attractor"] != Attractor.UNDECIDED
            regime = encode(*(columns[name] for name in self.labels))
        else:
            decided = columns["stop_reason"] == StopReason.FINISHED
            regime = self._community(columns)
        model = self.problem.model
        known = {**initial_values(model, points), **parameter_values(model, points), **columns}
        values = {name: np.asarray(known[name], dtype=float) for name in self.names}
        require = self.optimization.require
        with np.errstate(all="ignore"):
            value = np.broadcast_to(evaluate_tree(self.optimization.maximize.tree, values), decided.shape)
            met = evaluate_tree(require.tree, values) if require else 1.0
            margin = np.broadcast_to(_margin(require.tree, values) if require else np.inf, decided.shape)
        feasible = (met != 0) & ~np.isnan(met)
        feasibility = np.where(feasible, Feasibility.FEASIBLE, Feasibility.INFEASIBLE)
        # A missing value, such as the period of an equilibrium, or a bare yes or no, has no slope to follow.
        margin = np.where(feasible | np.isfinite(margin), margin, -np.inf)
        return Scores(
            np.where(decided & np.isfinite(value), feasibility, Feasibility.UNKNOWN), value, margin, regime
        )

    def _community(self, columns: Columns) -> Ints:
        """Like the regime, but the same on all attractors with the same survivors."""
        if not self.measurement.has_regimes:
            return np.where(columns["stop_reason"] == StopReason.FINISHED, 0, Attractor.UNDECIDED)
        attractor, *survives = (columns[name] for name in self.labels)
        lasting = (attractor >= Attractor.EQUILIBRIUM) & (attractor <= Attractor.CHAOS)
        return encode(np.where(lasting, Attractor.EQUILIBRIUM, attractor), *survives)

    def _noise(self, columns: Columns) -> Floats:
        """Roughly how much the outputs of neighbouring cells jitter, relative to their size."""
        problem, exact = self.problem, CRITERIA.rounding_noise
        integrated = (
            problem.solver.tolerance / CRITERIA.below_tolerance if problem.model.kind == "ode" else exact
        )
        by_attractor = np.full(len(Attractor), integrated)
        if not self.measurement.has_regimes or "present_value" in self.names:
            return np.full(len(columns["stop_reason"]), integrated)
        by_attractor[[Attractor.EXTINCTION, Attractor.EQUILIBRIUM]] = exact
        by_attractor[[Attractor.QUASIPERIODIC, Attractor.CHAOS]] = CRITERIA.torus_noise, CRITERIA.chaos_noise
        noise: Floats = by_attractor[columns["attractor"]]
        return noise


def _names(optimization: Optimization) -> set[str]:
    expressions = filter(None, (optimization.maximize, optimization.require))
    return {name for expression in expressions for name in names_in(expression.tree)}


def _margin(node: Node, values: Mapping[str, Floats]) -> Any:
    """A continuous measure of a condition: positive where it holds, and negative where it does not."""
    if isinstance(node, Call) and node.operator in ("and", "or"):
        combine = np.minimum if node.operator == "and" else np.fmax
        return combine(*(_margin(operand, values) for operand in node.operands))
    if isinstance(node, Call) and node.operator in ("<", "<=", ">", ">="):
        left, right = (evaluate_tree(operand, values) for operand in node.operands)
        return left - right if node.operator.startswith(">") else right - left
    return np.where(evaluate_tree(node, values) != 0, np.inf, -np.inf)
