"""The one-parameter bifurcation diagram: branches of equilibria, and the cycles that are born on them.

Equilibria are sought afresh at places all along the axis, and each one that lies on no known branch is
followed both ways by pseudo-arclength continuation. A closed branch between two of those places is missed,
and so are cycles that are born at no bifurcation within the range.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.analysis.equilibria.criteria import CRITERIA
from sweep.analysis.equilibria.linearisation import EquilibriumType, Linearised, joined, linearise
from sweep.analysis.equilibria.roots import find_roots
from sweep.analysis.orbits.criteria import CRITERIA as ORBITS
from sweep.analysis.orbits.histories import run_resolved
from sweep.analysis.orbits.sample import Sample, distance
from sweep.analysis.orbits.sampling import stack
from sweep.analysis.orbits.seeds import seed
from sweep.arrays import Floats, Ints
from sweep.bifurcations.branches import Branch, cycle_branches, equilibrium_branches
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.points import Point
from sweep.bifurcations.records import Record, records
from sweep.bifurcations.shots import Search
from sweep.bifurcations.tabulation import Cycles, Stretch, cycle_table, stretches
from sweep.bifurcations.window import OFF_ROUND_NUMBERS, Range, Window
from sweep.numerics.coroutines import together
from sweep.study.study import Axis, Problem


class Rows(NamedTuple):
    values: Floats
    """Of the axis."""
    points: Linearised


class Diagram(NamedTuple):
    curves: Rows
    branches: Ints
    records: list[Record]
    bifurcations: Rows
    """Those of cycles have their means for states."""
    cycles: Cycles
    is_cut_short: bool
    """Some branch ends where no resolution of a history was enough."""


def diagram(problem: Problem, axis: Axis) -> Diagram:
    grid = np.unique(axis.values)
    line = Window((0.0,), (Range(0, float(grid[0]), float(grid[-1]), axis.scale == "log"),))
    parts, near = CRITERIA.seed_places, CRITERIA.beside_the_ends
    shares = np.array([0, near, *(np.arange(parts) + OFF_ROUND_NUMBERS), parts - near, parts]) / parts
    values = np.quantile(grid, shares)  # as dense as the grid is
    first, *inside, last = find_roots(
        problem, {axis.name: values}, line.place(values[:, None])[:, 0].tolist()
    )
    roots = [
        root for place in sorted(inside, key=lambda x: abs(x[0].t - 1 / 2) if x else 0) for root in place
    ]
    follow = partial(_follow, line, grid, roots)
    ((dynamics, seeds, branches, found, cycles),) = run_resolved(
        problem, (axis.name,), [root.extent for root in roots], [follow]
    )

    table = _Table(problem, dynamics, grid)
    special = [table.bifurcation(each.point) for each in found]
    met = {point.key: row for each, row in zip(found, special, strict=True) for point in each.reports}
    pieces = [
        table.along(stretch, [met[point.key] for point in stretch.points if point.key in met])
        for branch in branches
        for stretch in stretches(branch.path)
    ]
    # One curve stands for a whole surface of equilibria, whose points no continuation would join up.
    singular = (x for x, start in zip(roots, seeds, strict=True) if not start and x.t == roots[0].t)
    pieces += [table.through(root, grid) for root in singular if root.is_singular]
    pieces = sorted((piece for piece in pieces if len(piece.values)), key=_order)
    for value, lone in ((grid[:1], first), (grid[-1:], last)):
        pieces += table.lone_rows(value, lone, table.join(pieces))
    numbers = np.repeat(np.arange(len(pieces)), [len(piece.values) for piece in pieces])
    return Diagram(table.join(pieces), numbers, found, table.join(special), cycles, dynamics.met_unresolved)


def _follow(
    line: Window, grid: Floats, roots: list[Sample], dynamics: Dynamics
) -> Search[tuple[Dynamics, list[Point | None], list[Branch], list[Record], Cycles]]:
    seeds = yield from together(seed(dynamics, line, root.t, root) for root in roots)
    branches = yield from equilibrium_branches(dynamics, filter(None, seeds))
    cycles = yield from cycle_branches(each for branch in branches for each in branch.bifurcations)
    found = yield from records(dynamics, branches + cycles)
    tabulated = yield from cycle_table(dynamics, cycles, found, line.place(grid[:, None])[:, 0])
    return dynamics, seeds, branches, found, tabulated


@dataclass(frozen=True)
class _Table:
    problem: Problem
    dynamics: Dynamics
    grid: Floats

    def join(self, parts: list[Rows]) -> Rows:
        if not parts:
            return Rows(np.empty(0), Linearised.empty(len(self.problem.model.states)))
        return Rows(np.concatenate([part.values for part in parts]), joined(part.points for part in parts))

    def bifurcation(self, point: Point) -> Rows:
        """Newton's method is singular there, so it is asked for the eigenvalues alone."""
        is_cycle = point.system.kind is Kind.FREE or point.system.nodes > 1
        states = point.mean if is_cycle else self.dynamics.states(point.nodes[0], point.system.mask)
        states = np.where(np.abs(states) < CRITERIA.on_the_grid**2 * self.dynamics.typical, 0.0, states)[
            :, None
        ]
        states = states[self.dynamics.own]
        found = self._at(point.values, states).points
        if not found.exists[0]:
            found.eigenvalues[:] = np.nan
            values = point.spectrum.values[self.dynamics.own]
            found.eigenvalues[: len(values), 0] = values
        found.exists[:], found.stable[:], found.kind[:] = True, False, EquilibriumType.NONHYPERBOLIC
        nearest = self.grid[[np.abs(self.grid - point.values).argmin()]]
        gap = np.abs(point.window.place(nearest) - point.place) / point.window.unit(point.place)
        return Rows(nearest if gap <= CRITERIA.on_the_grid else point.values, found._replace(states=states))

    def along(self, stretch: Stretch, special: list[Rows]) -> Rows:
        """At the values of the grid, at the steps of the continuation, and at the bifurcations."""
        system, line = stretch.points[0].system, stretch.points[0].window
        stepped = line.values(stretch.regular_places(line.place(self.join(special).values[:, None])[:, 0]))[
            :, 0
        ]
        values = np.union1d(stepped, self.grid[stretch.covers(line.place(self.grid[:, None])[:, 0])])
        values = np.setdiff1d(values, self.join(special).values)
        guesses = self.dynamics.states(stretch.nodes_at(line.place(values[:, None])[:, 0]), system.mask)
        return _sorted(
            self.join([self._at(values, guesses.T[self.dynamics.own]), *special] if len(values) else special)
        )

    def through(self, root: Sample, values: Floats) -> Rows:
        states = engine.states_of(self.problem, stack([root.orbit]))
        return _sorted(self._at(values, np.repeat(states, len(values), axis=1)))

    def lone_rows(self, value: Floats, roots: list[Sample], traced: Rows) -> Iterator[Rows]:
        """At an end of the axis, such as no harvest or no pulses, there may be equilibria on no branch."""
        known = traced.points.states[:, traced.values == value].T
        for root in roots:
            row = self.through(root, value)
            for states in row.points.states.T if not root.is_singular else ():
                size = np.maximum(
                    np.abs(states), ORBITS.share_of_start * self.dynamics.typical[self.dynamics.own]
                )
                if all(distance(states, x, size) > ORBITS.same_extent for x in known):
                    yield row

    def _at(self, values: Floats, states: Floats) -> Rows:
        points = {self.dynamics.axes[0]: values}
        if not self.problem.model.nonnegative:  # Rounding errors would be taken for the sizes of the states.
            sizes = self.dynamics.typical[self.dynamics.own, None]
            states = np.where(np.abs(states) < CRITERIA.on_the_grid**2 * sizes, 0.0, states)
        return Rows(values, linearise(self.problem, points, engine.orbits_at(self.problem, points, states)))


def _sorted(rows: Rows) -> Rows:
    order = np.argsort(rows.values)
    order = order[rows.points.exists[order]]
    return Rows(rows.values[order], rows.points.take(order))


def _order(rows: Rows) -> tuple[int, list[float]]:
    states = np.median(rows.points.states, axis=1)
    return int(np.count_nonzero(states)), states.tolist()
