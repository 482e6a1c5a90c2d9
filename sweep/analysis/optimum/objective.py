"""What an optimisation asks for, and how well a cell meets it.

Cells are ranked by feasibility rules, with no penalty to tune: a feasible one beats an infeasible one,
feasible ones compare by their value, and infeasible ones by how nearly they meet the requirement.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.arrays import Columns, Floats, Ints, Points
from sweep.labels import Attractor, StopReason
from sweep.results.regimes import encode
from sweep.study.evaluation import evaluate_tree, names_in
from sweep.study.quantities import initial_values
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
    margin: float
    """By how much the requirement is met; negative if it is not."""
    community: int
    """Who survives, or that the cell is undecided."""
    noise: float
    position: Position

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

    def span(self, index: int) -> Span:
        """For a search that starts at the `index`th least value."""
        steps = np.abs(np.diff(self.nodes[max(index - 1, 0) : index + 2]))
        return Span(float(self.nodes.min()), float(self.nodes.max()), float(steps.max(initial=0)) or 1.0)

    def natural(self, coordinates: Floats) -> Floats:
        if not self.logarithmic:
            return coordinates
        # The grid's own values, its ends above all, must come back to the last bit.
        node = np.searchsorted(self.nodes, coordinates).clip(0, len(self.nodes) - 1)
        between = np.copysign(np.exp(coordinates), self.values[0])
        natural: Floats = np.where(self.nodes[node] == coordinates, self.values[node], between)
        return natural


class Scores(NamedTuple):
    feasibility: Ints
    value: Floats
    margin: Floats
    regime: Ints

    @property
    def merit(self) -> Floats:
        """What a search maximises: the value where it is feasible, and the margin elsewhere."""
        return np.choose(self.feasibility, [0.0, self.margin, self.value])


@dataclass(frozen=True)
class Objective:
    problem: Problem
    optimization: Optimization
    controls: tuple[Control, ...]

    @classmethod
    def of(cls, study: Study, name: str) -> "Objective":
        optimization = study.optimize[name]
        controls = tuple(Control(axis) for axis in study.axes if axis.name in optimization.over)
        return cls(study.problem, optimization, controls)

    @property
    def names(self) -> set[str]:
        """Those that the objective and the requirement use."""
        expressions = filter(None, (self.optimization.maximize, self.optimization.require))
        return {name for expression in expressions for name in names_in(expression.tree)}

    @property
    def labels(self) -> list[str]:
        """The outputs that tell a cell's regime."""
        if self.problem.solver.until is not None:
            return ["stop_reason"]
        return ["attractor", *(f"{state}_survives" for state in self.problem.model.states)]

    @property
    def stocks(self) -> list[str]:
        suffix = "mean" if self.problem.solver.until is None else "final"
        return [f"{state}_{suffix}" for state in self.problem.model.states]

    def evaluate(self, points: Points) -> Columns:
        from sweep import engine

        return engine.evaluate(self.problem, points)

    def score(self, columns: Columns, points: Mapping[str, Floats]) -> Scores:
        """`points` need only broadcast against `columns`."""
        if "attractor" in columns:
            decided = columns["attractor"] != Attractor.UNDECIDED
            regime = encode(*(columns[name] for name in self.labels))
        else:
            decided = columns["stop_reason"] == StopReason.FINISHED
            regime = self.community(columns)
        known = {**self._defaults(points), **points, **columns}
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

    def community(self, columns: Columns) -> Ints:
        """Like the regime, but the same on all attractors with the same survivors."""
        if "attractor" not in columns:
            return np.where(columns["stop_reason"] == StopReason.FINISHED, 0, Attractor.UNDECIDED)
        attractor, *survives = (columns[name] for name in self.labels)
        lasting = (attractor >= Attractor.EQUILIBRIUM) & (attractor <= Attractor.CHAOS)
        return encode(np.where(lasting, Attractor.EQUILIBRIUM, attractor), *survives)

    def noise(self, columns: Columns) -> Floats:
        """Roughly how much the outputs of neighbouring cells jitter, relative to their size."""
        problem, exact = self.problem, CRITERIA.rounding_noise
        integrated = (
            problem.solver.tolerance / CRITERIA.below_tolerance if problem.model.kind == "ode" else exact
        )
        by_attractor = np.full(len(Attractor), integrated)
        if "attractor" not in columns or "present_value" in self.names:
            return np.full(len(columns["stop_reason"]), integrated)
        by_attractor[[Attractor.EXTINCTION, Attractor.EQUILIBRIUM]] = exact
        by_attractor[[Attractor.QUASIPERIODIC, Attractor.CHAOS]] = CRITERIA.torus_noise, CRITERIA.chaos_noise
        noise: Floats = by_attractor[columns["attractor"]]
        return noise

    def _defaults(self, points: Points) -> dict[str, Floats | float]:
        model = self.problem.model
        initial = initial_values(model, points)
        return initial | {name: parameter.value for name, parameter in model.parameters.items()}


def _margin(node: Node, values: Mapping[str, Floats]) -> Any:
    """A continuous measure of a condition: positive where it holds, and negative where it does not."""
    if isinstance(node, Call) and node.operator in ("and", "or"):
        combine = np.minimum if node.operator == "and" else np.fmax
        return combine(*(_margin(operand, values) for operand in node.operands))
    if isinstance(node, Call) and node.operator in ("<", "<=", ">", ">="):
        left, right = (evaluate_tree(operand, values) for operand in node.operands)
        return left - right if node.operator.startswith(">") else right - left
    return np.where(evaluate_tree(node, values) != 0, np.inf, -np.inf)
