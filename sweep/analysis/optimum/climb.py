"""One task: the optima for a batch of values of the other axes, with the engine called for all at once."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from sweep.analysis.optimum.bracket import Position, Probe, Standing
from sweep.analysis.optimum.goal import Goal, Scores
from sweep.analysis.optimum.race import Start, race
from sweep.analysis.optimum.starts import Peak, Starts
from sweep.analysis.optimum.status import DISTANCES, WALLED, Status, Verdict, judge
from sweep.arrays import Columns, Floats, Ints, Points
from sweep.labels import Attractor

VALUE = "greatest value"
"""No parameter can have this name."""

_FIRST_SHARE = 1 / 64
"""A search closes in on bifurcations, where cells are slow, so its probes get a share of a cell's budget."""
_LATER_SHARES = (1 / 16, 1 / 4)
"""A start that needs more is followed with the least of these that decides it."""
_SECOND_LOOKS = (((1 / 4, 1e-7), (1.0, WALLED)), ((1 / 16, 5e-5), (1 / 4, 1e-3), (1.0, WALLED)))
"""For one control, and for more: greater shares, and what must be at stake in undecided cells for each."""
_MOST_WASTED = 24
"""A search of several controls ends once its undecided probes have cost this many whole budgets."""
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

    def hurried(self, share: float) -> "Batch":
        return replace(self, goal=self.goal.with_budget(ceil(share * self.goal.problem.solver.max_steps)))

    def start(self, node: tuple[int, ...]) -> Start:
        places = list(zip(self.goal.controls, node, strict=True))
        return Start(tuple(float(c.nodes[i]) for c, i in places), [c.span(i) for c, i in places])

    def scales(self, cells: Ints) -> Floats:
        """(value or margin, cell)"""
        return np.array([(start.value_scale, start.margin_scale) for start in self.starts])[cells].T


class _Rival(NamedTuple):
    cell: int
    peak: Peak

    def may_beat(self, values: Floats) -> bool:
        return bool(self.peak.height + self.peak.rise / 4 > values[self.cell])


def find_optima(batch: Batch) -> Columns:
    """`VALUE`, which is NaN where there is no optimum, `status`, and the controls and outputs there."""
    cells = np.arange(len(batch.starts))
    origin = (0,) * len(batch.goal.controls)
    starts = [[batch.start(node) for node in own.nodes or [origin]] for own in batch.starts]
    spacing = np.array([[span.cell for span in own[0].spans] for own in starts])
    best, values = _search(batch, _FIRST_SHARE, cells, starts)
    waiting = _slow_rivals(batch, values)
    for share in _LATER_SHARES:
        rivals, waiting = _split_by_budget(batch, share, [r for r in waiting if r.may_beat(values)])
        if len(again := np.unique([rival.cell for rival in rivals])):
            slow = [[batch.start(r.peak.node) for r in rivals if r.cell == cell] for cell in again]
            best[again], values[again] = _search(batch, share, again, slow, (best[again], values[again]))
    status, stake, _ = _look_around(batch.hurried(_FIRST_SHARE), cells, best, spacing)
    for share, worth in _SECOND_LOOKS[len(origin) > 1]:
        patient = batch.hurried(share)
        again = np.array([cell for cell in cells[stake > worth] if batch.starts[cell].nodes])
        if not len(again):
            break
        # Behind a wall of undecided cells, the search has not even begun.
        enough = np.where(stake[again] >= WALLED, batch.goal.problem.solver.tolerance, worth)
        status[again], stake[again], missed = _look_around(patient, again, best[again], spacing[again])
        if len(again := again[missed > enough]):
            onward = [[starts[cell][0]._replace(position=tuple(best[cell]))] for cell in again]
            best[again], _ = _search(batch, share, again, onward)
            status[again], stake[again], _ = _look_around(patient, again, best[again], spacing[again])
    columns, scores = batch.evaluate(cells, best)
    feasible, undecided = scores.standing == Standing.FEASIBLE, scores.regime == Attractor.UNDECIDED
    status = np.select([feasible, undecided], [status, Status.UNDECIDED], Status.INFEASIBLE)
    return columns | {VALUE: np.where(feasible, scores.value, np.nan), "status": status}


def _slow_rivals(batch: Batch, values: Floats) -> list[_Rival]:
    """The peaks that the first search did not follow, or could not."""
    rivals = [_Rival(cell, peak) for cell, own in enumerate(batch.starts) for peak in own.rivals]
    quick, slow = _split_by_budget(batch, _FIRST_SHARE, [r for r in rivals if r.may_beat(values)])
    return slow + [rival for rival in quick if rival.peak.node not in batch.starts[rival.cell].nodes]


def _split_by_budget(batch: Batch, share: float, rivals: list[_Rival]) -> tuple[list[_Rival], list[_Rival]]:
    """Those that this share of the budget decides, and the rest."""
    if not rivals:
        return [], []
    positions = np.array([batch.start(rival.peak.node).position for rival in rivals])
    _, scores = batch.hurried(share).evaluate(np.array([rival.cell for rival in rivals]), positions)
    undecided = scores.regime == Attractor.UNDECIDED
    return list(compress(rivals, ~undecided)), list(compress(rivals, undecided))


def _search(
    batch: Batch,
    share: float,
    cells: Ints,
    starts: list[list[Start]],
    held: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """The best positions and their values, from probes with a share of the budget.

    They must beat those that are `held`, or else the first start, which the probes may be unable to decide.
    """
    holders, bars = held or (np.array([own[0].position for own in starts]), np.full(len(cells), -np.inf))
    patience = _MOST_WASTED / share if len(batch.goal.controls) > 1 else np.inf
    winners = _run_races(batch.hurried(share), cells, starts, bars, patience)
    rivals = np.array([*winners, *holders])
    _, scores = batch.evaluate(np.tile(cells, 2), rivals)
    order = np.lexsort((-scores.height.reshape(2, -1), -scores.standing.reshape(2, -1)), axis=0)
    chosen = order[0] * len(cells) + np.arange(len(cells))
    return rivals[chosen], np.where(scores.standing == Standing.FEASIBLE, scores.value, -np.inf)[chosen]


def _run_races(
    batch: Batch, cells: Ints, starts: list[list[Start]], bars: Floats, patience: float
) -> list[Position]:
    """A race with more than `patience` undecided probes is cut short, and its best probe wins."""
    tolerance = batch.goal.problem.solver.tolerance / (1000 if len(batch.goal.controls) == 1 else 1)
    heights = bars / batch.scales(cells)[0]
    races = {
        int(cell): race(own, tolerance, bar) for cell, own, bar in zip(cells, starts, heights, strict=True)
    }
    asked = {cell: next(search) for cell, search in races.items()}
    winners: dict[int, Probe] = {}
    undecided: Counter[int] = Counter()
    while asked:
        counts = [len(positions) for positions in asked.values()]
        probes = _probe(
            batch, np.repeat(list(asked), counts), [p for wanted in asked.values() for p in wanted]
        )
        for cell, (start, stop) in zip(list(asked), pairwise(np.cumsum([0, *counts])), strict=True):
            own = probes[start:stop]
            winners[cell] = max(winners.get(cell, own[0]), *own, key=lambda probe: probe[:2])
            undecided[cell] += sum(probe.regime == Attractor.UNDECIDED for probe in own)
            try:
                asked[cell] = races[cell].send(own)
            except StopIteration as finish:
                winners[cell] = finish.value
                del asked[cell]
        asked = {cell: wanted for cell, wanted in asked.items() if undecided[cell] <= patience}
    return [winners[cell].position for cell in races]


def _probe(batch: Batch, cells: Ints, positions: list[Position]) -> list[Probe]:
    columns, scores = batch.evaluate(cells, np.array(positions))
    value_scale, margin_scale = batch.scales(cells)
    scaled = scores._replace(value=scores.value / value_scale, margin=scores.margin / margin_scale)
    height = np.maximum(scaled.height, _HOPELESS)
    fields = (
        scores.standing,
        height,
        scaled.margin,
        batch.goal.community(columns),
        batch.goal.noise(columns),
    )
    return list(map(Probe, *(field.tolist() for field in fields), positions))


def _look_around(batch: Batch, cells: Ints, optima: Floats, spacing: Floats) -> Verdict:
    controls = batch.goal.controls
    moves = np.einsum("ck,s,d->csdk", np.eye(len(controls)), [-1, 1], DISTANCES)
    around = optima[:, None, None, None] + moves * spacing[:, None, None, None]
    within = around.clip([c.nodes.min() for c in controls], [c.nodes.max() for c in controls])
    inside = (within == around).all(axis=-1)
    columns, scores = batch.evaluate(cells.repeat(inside[0].size), within.reshape(-1, len(controls)))
    stocks = np.array([columns[name].reshape(inside.shape) for name in batch.goal.stocks])
    shaped = Scores._make(field.reshape(inside.shape) for field in scores)
    return judge(shaped, stocks, inside, batch.scales(cells)[0])
