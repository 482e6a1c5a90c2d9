"""A model in the coordinates of continuation, on the face of state space where given species are present.

A stock is given by its logarithm, and a signed state by asinh(x / typical size). Distances then do not depend
on units, and a branch on which a species vanishes or a state escapes is a straight line to infinity.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.arrays import Floats, Mask
from sweep.bifurcations.criteria import CRITERIA
from sweep.study.study import Problem

_TINY = 1e-300


class Kind(Enum):
    STEADY = auto()
    """An equilibrium of an autonomous flow."""
    STROBED = auto()
    """A fixed point or cycle of a map, or of the stroboscopic map of pulses and forcing."""
    FREE = auto()
    """A cycle of an autonomous flow, whose period is unknown."""


class Modes(NamedTuple):
    """The linearisation of segments, in the three blocks that do not act on each other."""

    own: Floats
    """Among the present states. For a free cycle the direction of the flow is projected out."""
    stages: Floats
    """Among the absent states that can only invade together, as the stages of a life do."""
    invasion: Floats
    """The growth, in logarithms, of each absent state that can invade alone."""


class Segments(NamedTuple):
    """Pieces of orbits, or for `STEADY` the vector field. Only `stock` has the absent states."""

    value: Floats
    matrix: Floats
    rate: Floats
    low: Floats
    high: Floats
    stock: Floats
    """Integrated over the duration, in natural units."""
    duration: Floats
    steps: Floats
    modes: Modes

    def each(self, change: Callable[[Floats], Floats]) -> "Segments":
        return Segments._make([*map(change, self[:-1]), Modes._make(map(change, self.modes))])


class Dynamics:
    def __init__(self, problem: Problem, axes: tuple[str, ...], typical: Floats) -> None:
        """`typical` has a positive size for each state."""
        tolerance = min(problem.solver.tolerance, CRITERIA.tolerance)
        solver = replace(problem.solver, tolerance=tolerance, extinction_threshold=0.0, until=None)
        self.equations = engine.VariationalEquations(replace(problem, solver=solver))
        self.axes, self.typical = axes, typical[self.equations.owners]
        self.own = slice(self.equations.species)
        """The model's own states. Any others hold histories, and are never reported."""
        self.met_unresolved = False
        """Whether an orbit was left out, because no resolution of its history was enough."""

    def is_exact(self, kind: Kind) -> bool:
        """Whether nothing is integrated."""
        return kind is Kind.STEADY or self.equations.is_map

    def coordinates(self, position: Floats, present: Mask) -> Floats:
        """Of the present states, from the engine's working coordinates of all."""
        return self._inverse(position[..., present], present)

    def position(self, nodes: Floats, present: Mask) -> Floats:
        """The reverse."""
        position = np.zeros((*nodes.shape[:-1], 1)) + self.equations.zero
        position[..., present] = self._chart(nodes, present)[0]
        return position

    def states(self, nodes: Floats, present: Mask) -> Floats:
        """Of all the states, in natural units."""
        position = self.position(nodes, present)
        return np.exp(position, where=self.equations.logarithmic, out=position)

    def segments(
        self,
        kind: Kind,
        present: Mask,
        is_bare: bool,
        values: Floats,
        nodes: Floats,
        durations: Floats | None,
        budgets: Floats,
        slacks: Floats,
    ) -> Segments:
        """The answer to a `Shoot`."""
        count, equations = len(nodes), self.equations
        points = dict(zip(self.axes, values.T, strict=True))
        position = equations.zero[None].repeat(count, axis=0)
        scale = np.where(equations.logarithmic, 1.0, self.typical)[None].repeat(count, axis=0)
        position[:, present], scale[:, present], bend = self._chart(nodes, present)
        if kind is Kind.STEADY:
            found = equations.field(points, position.T, scale.T)
        else:
            found = equations.flow(points, position.T, scale.T, durations, budgets, slacks, is_bare)
        value, rate, low, high = (x[present].T for x in (found.value, found.rate, found.low, found.high))
        whole = found.matrix.transpose(2, 0, 1)
        matrix = whole[:, present][:, :, present]
        if kind is Kind.STEADY:
            value = rate = value / scale[:, present]
            matrix = matrix / scale[:, present, None] - np.eye(nodes.shape[1]) * (value * bend)[:, None]
        else:
            value = self._inverse(value, present)
            slope = self._chart(value, present)[1]
            matrix, rate = matrix / slope[:, :, None], rate / slope
        if equations.totals:
            weights, totals = equations.conserved(points, count)
            at = nodes if kind is Kind.STEADY else value
            towards, along = self._onto_totals(weights[:, present].transpose(2, 0, 1), totals.T, at, present)
            # The totals are made to attract, so that their neutral modes are out of the way.
            if kind is Kind.STEADY:
                pull = np.abs(whole / scale[:, :, None]).max(axis=(1, 2), initial=_TINY)[:, None]
                value, matrix = value + pull * towards, matrix - pull[:, None] * along
            else:
                value, matrix = value + towards, matrix - along @ matrix
        stages = ~present & ~equations.logarithmic
        # A face is left where an absent state appears by itself.
        value[(found.value[stages] != 0).any(axis=0)] = np.nan
        modes = Modes(
            self._transverse(matrix, rate, found.divergence) if kind is Kind.FREE else matrix,
            _without_held(kind, whole[:, stages][:, :, stages] / scale[:, stages, None]),
            found.growth[~present & equations.logarithmic].T,
        )
        extremes = self._inverse(low, present), self._inverse(high, present)
        return Segments(value, matrix, rate, *extremes, found.stock.T, found.duration, found.steps, modes)

    def _chart(self, nodes: Floats, present: Mask) -> tuple[Floats, Floats, Floats]:
        """Working coordinates, their slopes, and the logarithmic derivatives of those."""
        logarithmic, signed = self.equations.logarithmic[present], self.equations.signed[present]
        ones = np.ones_like(nodes)
        if logarithmic.all():
            return nodes, ones, 0 * ones
        size, stock = self.typical[present], np.exp(nodes)
        return (
            np.where(logarithmic, nodes, np.where(signed, size * np.sinh(nodes), stock)),
            np.where(logarithmic, 1.0, np.where(signed, size * np.cosh(nodes), stock)),
            np.where(logarithmic, 0.0, np.where(signed, np.tanh(nodes), 1.0)),
        )

    def _inverse(self, position: Floats, present: Mask) -> Floats:
        logarithmic, signed = self.equations.logarithmic[present], self.equations.signed[present]
        if logarithmic.all():
            return position
        linear = np.where(signed, np.arcsinh(position / self.typical[present]), np.log(position))
        return np.where(logarithmic, position, linear)

    def _onto_totals(
        self, weights: Floats, totals: Floats, nodes: Floats, present: Mask
    ) -> tuple[Floats, Floats]:
        """The least move that restores the conserved totals, and the projection on such moves."""
        states = self.states(nodes, present)[:, present]
        slopes = np.where(self.equations.logarithmic[present], states, self._chart(nodes, present)[1])
        gradients = np.nan_to_num(weights * slopes[:, None], posinf=0, neginf=0)
        inverse = np.linalg.pinv(gradients)
        return (inverse @ (totals[:, :, None] - weights @ states[:, :, None]))[..., 0], inverse @ gradients

    def _transverse(self, matrix: Floats, rate: Floats, divergence: Floats) -> Floats:
        if matrix.shape[-1] == len(self.typical) == 2 and self.equations.is_smooth:
            # Liouville's formula keeps a contraction that is too strong to show in the matrix.
            return np.exp(divergence)[:, None, None] * np.diag([1.0, 0.0])
        along = rate / np.linalg.norm(rate, axis=-1, keepdims=True)
        projected: Floats = matrix - along[:, :, None] * (along[:, None] @ matrix)
        return projected


def _without_held(kind: Kind, block: Floats) -> Floats:
    """A stock that a negative rate holds at 0 has no slopes. It must count as decaying, not as neutral."""
    if kind is not Kind.STEADY:
        return block
    return np.where(~block.any(axis=-1, keepdims=True), -np.eye(block.shape[-1]), block)
