"""One task: the optima for a batch of values of the other axes, with the engine called for all at once."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np

from sweep.analysis.optimum.bracket import Position, Probe, Standing
from sweep.analysis.optimum.goal import Goal, Scores
from sweep.analysis.optimum.race import Start, race
from sweep.analysis.optimum.starts import Starts
from sweep.analysis.optimum.status import DISTANCES, Status, Verdict, judge
from sweep.arrays import Columns, Floats, Ints, Points
from sweep.labels import Attractor

VALUE = "greatest value"
"""No parameter can have this name."""

_FIRST_SHARE = 1 / 32
"""A search closes in on bifurcations, where cells are slow, so its probes get a share of a cell's budget."""
_RETRIES = ((1 / 4, 1e3), (1.0, 1e5))
"""A greater share, and how many tolerances must be at stake in undecided cells to make it worth the time."""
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
    origin = (0,) * len(batch.goal.controls)
    starts = [[batch.start(node) for node in own.nodes or [origin]] for own in batch.starts]
    tolerance = batch.goal.problem.solver.tolerance
    precision = tolerance / 1000 if len(origin) == 1 else tolerance
    found, best, stake = _optimise(batch, _FIRST_SHARE, cells, starts, precision)
    for share, worth in _RETRIES:
        again = np.array(
            [cell for cell in cells if stake[cell] > worth * tolerance and batch.starts[cell].nodes]
        )
        if len(again):
            # Where all around was undecided, any start may have been held back.
            onward = [
                [
                    starts[cell][0]._replace(position=tuple(best[cell])),
                    *(starts[cell] if np.isinf(stake[cell]) else ()),
                ]
                for cell in again
            ]
            better, best[again], stake[again] = _optimise(batch, share, again, onward, precision)
            for name, column in better.items():
                found[name][again] = column
    return found


def _optimise(
    batch: Batch, share: float, cells: Ints, starts: list[list[Start]], tolerance: float
) -> tuple[Columns, Floats, Floats]:
    """The columns, the positions and the stakes of the optima, from probes with a share of the budget."""
    probing = replace(batch, goal=batch.goal.with_budget(ceil(share * batch.goal.problem.solver.max_steps)))
    winners = _run_races(probing, cells, starts, tolerance)
    # The first start stands in where the probes could not decide it.
    rivals = np.array([*winners, *(own[0].position for own in starts)])
    columns, scores = batch.evaluate(np.tile(cells, 2), rivals)
    order = np.lexsort((-scores.height.reshape(2, -1), -scores.standing.reshape(2, -1)), axis=0)
    chosen = order[0] * len(cells) + np.arange(len(cells))
    spacing = np.array([[span.cell for span in own[0].spans] for own in starts])
    verdict = _look_around(probing, cells, rivals[chosen], spacing)
    feasible = scores.standing[chosen] == Standing.FEASIBLE
    undecided = scores.regime[chosen] == Attractor.UNDECIDED
    found = {name: column[chosen] for name, column in columns.items()}
    found[VALUE] = np.where(feasible, scores.value[chosen], np.nan)
    found["status"] = np.select([feasible, undecided], [verdict.status, Status.UNDECIDED], Status.INFEASIBLE)
    return found, rivals[chosen], np.where(feasible, verdict.stake, 0.0)


def _run_races(batch: Batch, cells: Ints, starts: list[list[Start]], tolerance: float) -> list[Position]:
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


def _look_around(batch: Batch, cells: Ints, optima: Floats, spacing: Floats) -> Verdict:
    controls = batch.goal.controls
    moves = np.einsum("ck,s,d->csdk", np.eye(len(controls)), [-1, 1], DISTANCES)
    around = optima[:, None, None, None] + moves * spacing[:, None, None, None]
    within = around.clip([c.nodes.min() for c in controls], [c.nodes.max() for c in controls])
    inside = (within == around).all(axis=-1)
    columns, scores = batch.evaluate(cells.repeat(inside[0].size), within.reshape(-1, len(controls)))
    stocks = np.array([columns[name].reshape(inside.shape) for name in batch.goal.stocks])
    shaped = Scores(*(field.reshape(inside.shape) for field in scores))
    return judge(shaped, stocks, inside, batch.scales(cells)[0])
