"""One task: the optima for a batch of values of the other axes, with the engine called for all at once."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sweep.analysis.optimum.bracket import Position, Probe, Standing
from sweep.analysis.optimum.goal import Goal, Scores
from sweep.analysis.optimum.race import Start, race
from sweep.analysis.optimum.starts import Starts
from sweep.analysis.optimum.status import DISTANCES, Status, status_of
from sweep.arrays import Columns, Floats, Ints, Points
from sweep.labels import Attractor

VALUE = "greatest value"
"""No parameter can have this name."""

_PROBE_SHARE = 32
"""A search closes in on bifurcations, where cells are slow, so it first has this share of a cell's budget."""
_HOPELESS = -1e12


@dataclass(frozen=True)
class Batch:
    goal: Goal
    others: Points
    """The other axes, with one value for each of `starts`."""
    starts: list[Starts]

    def evaluate(self, cells: Ints, positions: Floats) -> tuple[Columns, Scores]:
        """`positions` is (point, control), for these `cells`. The columns include the points."""
        points = {name: values[cells] for name, values in self.others.items()}
        for control, coordinates in zip(self.goal.controls, positions.T, strict=True):
            points[control.name] = control.natural(np.ascontiguousarray(coordinates))
        columns = self.goal.evaluate(points)
        return columns | points, self.goal.score(columns, points)

    def start(self, node: tuple[int, ...]) -> Start:
        places = list(zip(self.goal.controls, node, strict=True))
        return Start(tuple(float(c.nodes[i]) for c, i in places), [c.span(i) for c, i in places])

    def scales(self, cells: Ints) -> Floats:
        """(value or margin, cell)"""
        return np.array([start[1:] for start in self.starts])[cells].T


def find_optima(batch: Batch) -> Columns:
    """`VALUE`, which is NaN where there is no optimum, `status`, and the controls and outputs there."""
    cells = np.arange(len(batch.starts))
    budget = batch.goal.problem.solver.max_steps
    hurried = replace(batch, goal=batch.goal.with_budget(max(budget // _PROBE_SHARE, 1)))
    found = _optimise(batch, hurried, cells)
    has_start = np.array([bool(start.nodes) for start in batch.starts])
    if len(again := cells[(found["status"] == Status.UNDECIDED) & has_start]):
        for name, column in _optimise(batch, batch, again).items():
            found[name][again] = column
    return found


def _optimise(batch: Batch, probing: Batch, cells: Ints) -> Columns:
    origin = (0,) * len(batch.goal.controls)
    nodes = [batch.starts[cell].nodes or [origin] for cell in cells]
    starts = [[batch.start(node) for node in own] for own in nodes]
    winners = _run_races(probing, cells, starts)
    # The grid's best cell stands in where the search could not decide it.
    rivals = np.array([[winner, own[0].position] for winner, own in zip(winners, starts, strict=True)])
    columns, scores = batch.evaluate(cells.repeat(2), rivals.reshape(-1, len(origin)))
    standing, height = scores.standing.reshape(-1, 2), scores.height.reshape(-1, 2)
    beaten = np.where(
        standing[:, 0] == standing[:, 1], height[:, 1] > height[:, 0], standing[:, 1] > standing[:, 0]
    )
    chosen = 2 * np.arange(len(cells)) + beaten
    spacing = np.array([[span.cell for span in own[0].spans] for own in starts])
    status = _status(probing, cells, rivals.reshape(-1, len(origin))[chosen], spacing)
    feasible = scores.standing[chosen] == Standing.FEASIBLE
    undecided = scores.regime[chosen] == Attractor.UNDECIDED
    status = np.where(feasible, status, np.where(undecided, Status.UNDECIDED, Status.INFEASIBLE))
    value = np.where(feasible, scores.value[chosen], np.nan)
    return {name: column[chosen] for name, column in columns.items()} | {VALUE: value, "status": status}


def _run_races(batch: Batch, cells: Ints, starts: list[list[Start]]) -> list[Position]:
    tolerance = batch.goal.problem.solver.tolerance / (1000 if len(batch.goal.controls) == 1 else 1)
    races = {int(cell): race(own, tolerance) for cell, own in zip(cells, starts, strict=True)}
    asked = {cell: next(search) for cell, search in races.items()}
    winners = {}
    while asked:
        counts = [len(positions) for positions in asked.values()]
        probes = _probe(
            batch, np.repeat(list(asked), counts), [p for wanted in asked.values() for p in wanted]
        )
        for cell, (start, stop) in zip(list(asked), pairwise(np.cumsum([0, *counts])), strict=True):
            try:
                asked[cell] = races[cell].send(probes[start:stop])
            except StopIteration as finish:
                winners[cell] = finish.value.position
                del asked[cell]
    return [winners[cell] for cell in races]


def _probe(batch: Batch, cells: Ints, positions: list[Position]) -> list[Probe]:
    columns, scores = batch.evaluate(cells, np.array(positions))
    value_scale, margin_scale = batch.scales(cells)
    scaled = scores._replace(value=scores.value / value_scale, margin=scores.margin / margin_scale)
    height = np.maximum(scaled.height, _HOPELESS)
    fields = (scores.standing, height, scaled.margin, scores.regime, batch.goal.noise(columns))
    return list(map(Probe, *(field.tolist() for field in fields), positions))


def _status(batch: Batch, cells: Ints, optima: Floats, spacing: Floats) -> Ints:
    controls = batch.goal.controls
    moves = np.einsum("ck,s,d->csdk", np.eye(len(controls)), [-1, 1], DISTANCES)
    around = optima[:, None, None, None] + moves * spacing[:, None, None, None]
    within = around.clip([c.nodes.min() for c in controls], [c.nodes.max() for c in controls])
    inside = (within == around).all(axis=-1)
    columns, scores = batch.evaluate(cells.repeat(inside[0].size), within.reshape(-1, len(controls)))
    stocks = np.array([columns[name].reshape(inside.shape) for name in batch.goal.stocks])
    shaped = Scores(*(field.reshape(inside.shape) for field in scores))
    return status_of(shaped, stocks, inside, batch.scales(cells)[0])
