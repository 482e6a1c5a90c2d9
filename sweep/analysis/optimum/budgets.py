"""The optima of one task, with the engine called for all at once, under increasing budgets of steps.

An optimum often lies beside a bifurcation, where cells are slow to classify. So the search is made with a
small share of `max_steps`, and repeated with more only from starts that this left undecided, or where the
undecided cells beside its result could hide a better value. What is left in them is reported by the status.
"""

from dataclasses import dataclass, replace
from itertools import compress
from math import ceil
from typing import NamedTuple

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Objective, Position, Scores, Trial
from sweep.analysis.optimum.pruning import Optimisation, Start, best_of
from sweep.analysis.optimum.starts import Peak, Starts
from sweep.analysis.optimum.status import ALL_AT_STAKE, Status, Verdict, judge
from sweep.arrays import Columns, Floats, Ints, Points
from sweep.labels import Attractor
from sweep.numerics.coroutines import Batched, drive, together

VALUE = "greatest value"
"""No parameter can have this name."""

_LEAST_MERIT = -1e12
"""Stands for minus infinity, which has no differences."""

Cell = int
"""A place among the values of the other axes."""


@dataclass(frozen=True)
class Task:
    objective: Objective
    others: Points
    """The other axes, with one value for each of `starts`."""
    starts: list[Starts]

    def evaluate(self, cells: Ints, positions: Floats) -> tuple[Columns, Scores]:
        """`positions` is (point, control), for these `cells`. The columns include the points."""
        points = {name: values[cells] for name, values in self.others.items()}
        for control, coordinates in zip(self.objective.controls, positions.T, strict=True):
            points[control.name] = control.natural(np.ascontiguousarray(coordinates))
        columns = self.objective.evaluate(points)
        return columns | points, self.objective.score(columns, points)

    def trials(self, questions: list[tuple[Cell, Position]]) -> list[Trial]:
        cells, positions = zip(*questions, strict=True)
        columns, scores = self.evaluate(np.array(cells), np.array(positions))
        value_scale, margin_scale = self.scales(np.array(cells))
        scaled = scores._replace(value=scores.value / value_scale, margin=scores.margin / margin_scale)
        fields = scores.feasibility, np.maximum(scaled.merit, _LEAST_MERIT), scaled.margin
        kinds = self.objective.community(columns), self.objective.noise(columns)
        return list(map(Trial, *(field.tolist() for field in (*fields, *kinds)), positions))

    def with_budget(self, share: float) -> "Task":
        problem = self.objective.problem
        solver = replace(problem.solver, max_steps=ceil(share * problem.solver.max_steps))
        return replace(self, objective=replace(self.objective, problem=replace(problem, solver=solver)))

    def start(self, node: tuple[int, ...]) -> Start:
        places = list(zip(self.objective.controls, node, strict=True))
        return Start(tuple(float(c.nodes[i]) for c, i in places), [c.span(i) for c, i in places])

    def scales(self, cells: Ints) -> Floats:
        """(value or margin, cell)"""
        return np.array([(start.value_scale, start.margin_scale) for start in self.starts])[cells].T


class _Rival(NamedTuple):
    cell: Cell
    peak: Peak

    def may_beat(self, values: Floats) -> bool:
        return bool(self.peak.merit + self.peak.rise * CRITERIA.likely_rise > values[self.cell])


def find_optima(task: Task) -> Columns:
    """`VALUE`, which is NaN where there is no optimum, `status`, and the controls and outputs there."""
    cells, origin = np.arange(len(task.starts)), (0,) * len(task.objective.controls)
    starts = [[task.start(node) for node in own.nodes or [origin]] for own in task.starts]
    spacing = np.array([[span.cell for span in own[0].spans] for own in starts])
    best = _search_all_starts(task, cells, starts)
    status, stake, _ = _look_around(task.with_budget(CRITERIA.first_budget), cells, best, spacing)
    for share, worth in CRITERIA.single_rechecks if len(origin) == 1 else CRITERIA.nested_rechecks:
        patient = task.with_budget(share)
        again = np.array([cell for cell in cells[stake > worth] if task.starts[cell].nodes])
        if not len(again):
            break
        # With only undecided cells to one side, the search has not even begun.
        enough = np.where(stake[again] >= ALL_AT_STAKE, task.objective.problem.solver.tolerance, worth)
        status[again], stake[again], missed = _look_around(patient, again, best[again], spacing[again])
        if len(again := again[missed > enough]):
            onward = [[starts[cell][0]._replace(position=tuple(best[cell]))] for cell in again]
            best[again], _ = _search(task, share, again, onward)
            status[again], stake[again], _ = _look_around(patient, again, best[again], spacing[again])
    columns, scores = task.evaluate(cells, best)
    feasible, undecided = scores.feasibility == Feasibility.FEASIBLE, scores.regime == Attractor.UNDECIDED
    status = np.select([feasible, undecided], [status, Status.UNDECIDED], Status.INFEASIBLE)
    return columns | {VALUE: np.where(feasible, scores.value, np.nan), "status": status}


def _search_all_starts(task: Task, cells: Ints, starts: list[list[Start]]) -> Floats:
    """The best positions, after the peaks that the first search did not follow, or could not."""
    best, values = _search(task, CRITERIA.first_budget, cells, starts)
    rivals = [_Rival(cell, peak) for cell, own in enumerate(task.starts) for peak in own.rivals]
    quick, waiting = _decided_within(task, CRITERIA.first_budget, [r for r in rivals if r.may_beat(values)])
    waiting += [rival for rival in quick if rival.peak.node not in task.starts[rival.cell].nodes]
    for share in CRITERIA.later_budgets:
        rivals, waiting = _decided_within(task, share, [r for r in waiting if r.may_beat(values)])
        if len(again := np.unique([rival.cell for rival in rivals])):
            slow = [[task.start(r.peak.node) for r in rivals if r.cell == cell] for cell in again]
            best[again], values[again] = _search(task, share, again, slow, (best[again], values[again]))
    return best


def _decided_within(task: Task, share: float, rivals: list[_Rival]) -> tuple[list[_Rival], list[_Rival]]:
    """Those that this share of the budget decides, and the rest."""
    if not rivals:
        return [], []
    positions = np.array([task.start(rival.peak.node).position for rival in rivals])
    _, scores = task.with_budget(share).evaluate(np.array([rival.cell for rival in rivals]), positions)
    undecided = scores.regime == Attractor.UNDECIDED
    return list(compress(rivals, ~undecided)), list(compress(rivals, undecided))


def _search(
    task: Task,
    share: float,
    cells: Ints,
    starts: list[list[Start]],
    held: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """The best positions and their values, from trials with a share of the budget.

    They must beat those that are `held`, or else the first start, which the trials may be unable to decide.
    """
    incumbents, values = held or (np.array([own[0].position for own in starts]), np.full(len(cells), -np.inf))
    nested = len(task.objective.controls) > 1
    tolerance = task.objective.problem.solver.tolerance / (1 if nested else CRITERIA.single_control_gain)
    searches = (
        _in_cell(cell, best_of(own, tolerance, merit), CRITERIA.most_wasted / share if nested else np.inf)
        for cell, own, merit in zip(cells, starts, values / task.scales(cells)[0], strict=True)
    )
    found = np.array([*drive(together(searches), task.with_budget(share).trials), *incumbents])
    _, scores = task.evaluate(np.tile(cells, 2), found)
    order = np.lexsort((-scores.merit.reshape(2, -1), -scores.feasibility.reshape(2, -1)), axis=0)
    chosen = order[0] * len(cells) + np.arange(len(cells))
    return found[chosen], np.where(scores.feasibility == Feasibility.FEASIBLE, scores.value, -np.inf)[chosen]


def _in_cell(
    cell: Cell, search: Optimisation, patience: float
) -> Batched[tuple[Cell, Position], Trial, Position]:
    """After more than `patience` undecided trials the search is cut short, at its best trial."""
    asked, bests = next(search), []
    while patience >= 0:
        trials = yield [(cell, position) for position in asked]
        bests.append(max(trials, key=lambda trial: trial.rank))
        patience -= sum(trial.community == Attractor.UNDECIDED for trial in trials)
        try:
            asked = search.send(trials)
        except StopIteration as finished:
            bests = [finished.value]
            break
    return max(bests, key=lambda trial: trial.rank).position


def _look_around(task: Task, cells: Ints, optima: Floats, spacing: Floats) -> Verdict:
    controls = task.objective.controls
    moves = np.einsum("ck,s,d->csdk", np.eye(len(controls)), [-1, 1], [0, *CRITERIA.distances])
    around = optima[:, None, None, None] + moves * spacing[:, None, None, None]
    within = around.clip([c.nodes.min() for c in controls], [c.nodes.max() for c in controls])
    inside = (within == around).all(axis=-1)
    columns, scores = task.evaluate(cells.repeat(inside[0].size), within.reshape(-1, len(controls)))
    stocks = np.array([columns[name].reshape(inside.shape) for name in task.objective.stocks])
    shaped = Scores._make(field.reshape(inside.shape) for field in scores)
    return judge(shaped, stocks, inside, task.scales(cells)[0])
