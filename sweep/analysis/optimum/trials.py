"""Trials of many searches, answered by as few calls of the engine as their budgets allow.

A call costs as much as hundreds of cells, so all the optima of a task ask together, whatever they maximise.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Objective, Position, Span, Trial
from sweep.analysis.optimum.pruning import Start, best_of
from sweep.analysis.optimum.starts import Starts
from sweep.labels import Attractor
from sweep.numerics.coroutines import Batched, Result

Question = tuple["Optimum", Position]
Asking = Batched[Question, Trial, Result]

_LEAST_MERIT = -1e12  # stands for minus infinity, which has no differences


@dataclass(frozen=True)
class Optimum:
    """One that is to be found."""

    objective: Objective
    point: dict[str, float]
    """On the other axes."""
    starts: Starts
    budget: int = 0
    """The steps that each trial may take."""

    def spans(self, position: Position) -> list[Span]:
        return [control.span(x) for control, x in zip(self.objective.controls, position, strict=True)]

    def point_at(self, position: Position) -> dict[str, float]:
        return self.point | {
            c.name: c.natural(x) for c, x in zip(self.objective.controls, position, strict=True)
        }

    def with_budget(self, share: float) -> "Optimum":
        """Of the study's `max_steps`."""
        return replace(self, budget=ceil(share * self.objective.problem.solver.max_steps))

    def trials(self, positions: Sequence[Position]) -> Asking[list[Trial]]:
        return (yield [(self, position) for position in positions])

    def search(self, positions: Sequence[Position], to_beat: float = -inf) -> Asking[Trial]:
        """From these starts. It is cut short, at its best trial, if too many are undecided."""
        nested = len(self.objective.controls) > 1
        tolerance = self.objective.problem.solver.tolerance / (1 if nested else CRITERIA.single_control_gain)
        search = best_of([Start(x, self.spans(x)) for x in positions], tolerance, to_beat)
        budgets = min(self.objective.problem.solver.max_steps / self.budget, 1 / CRITERIA.budgets[0])
        asked, made, patience = next(search), [], CRITERIA.most_wasted * budgets if nested else inf
        while patience >= 0:
            made += (trials := (yield from self.trials(asked)))
            patience -= sum(trial.community == Attractor.UNDECIDED for trial in trials)
            try:
                asked = search.send(trials)
            except StopIteration as finished:
                made, patience = [finished.value], -inf
        return max(made, key=lambda trial: trial.rank)


def answer(questions: list[Question]) -> list[Trial]:
    points, batches, trials = [optimum.point_at(x) for optimum, x in questions], defaultdict(list), {}
    for index, (optimum, _) in enumerate(questions):
        batches[optimum.budget, frozenset(points[index]), optimum.objective.measurement.key].append(index)
    for (budget, names, _), batch in batches.items():
        at = {name: np.array([points[index][name] for index in batch]) for name in names}
        objectives = {questions[index][0].objective for index in batch}
        columns = at | questions[batch[0]][0].objective.measurement.at(at, budget)
        rows = {objective: objective.rows(columns) for objective in objectives}
        for row, index in enumerate(batch):
            optimum, position = questions[index]
            feasibility, value, margin, community, noise = rows[optimum.objective][row]
            scaled, margin = value / optimum.starts.value_scale, margin / optimum.starts.margin_scale
            merit = (0.0, max(margin, _LEAST_MERIT), scaled)[feasibility]
            source = columns, row
            trials[index] = Trial(feasibility, merit, position, value, margin, community, noise, source)
    return [trials[index] for index in range(len(questions))]
