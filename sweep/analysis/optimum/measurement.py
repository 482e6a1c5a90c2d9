"""What the engine is asked at a trial: the long run, a projection or both, in one cell or across a table."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from sweep.arrays import Columns, Points
from sweep.study.outputs import Output, outputs
from sweep.study.projection import STOP_REASON, projection_outputs, single_quantiles
from sweep.study.quantities import initial_values, parameter_values
from sweep.study.study import Problem, Projection, Study

_CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Measurement:
    problem: Problem
    projection: Projection | None
    """Only if the optimum uses it, since it costs far more than the rest."""
    across: tuple[str, ...]
    is_deterministic: bool
    """Whether the optimum uses anything but the projection. If not, undecided labels do it no harm."""

    @classmethod
    def of(cls, study: Study, names: set[str], across: tuple[str, ...]) -> "Measurement":
        model, projection = study.model, study.projection
        if projection and names & {
            *projection_outputs(model, projection),
            *single_quantiles(model, projection),
        }:
            return cls(study.problem, projection, across, bool(names & outputs(study.problem).keys()))
        return cls(study.problem, None, across, True)

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for those of one study that can share a call of the engine."""
        return self.projection is None, self.across, self.is_deterministic

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the rows behind each trial."""
        return tuple(len(self.problem.model.parameter_sets[table]) for table in self.across)

    @property
    def has_regimes(self) -> bool:
        return self.problem.solver.until is None and self.is_deterministic and not self.across

    @property
    def outputs(self) -> dict[str, Output]:
        """As the engine gives them, before any is averaged."""
        found = outputs(self.problem) if self.is_deterministic or not self.across else {}
        return found | (projection_outputs(self.problem.model, self.projection) if self.projection else {})

    def needed_for(self, names: set[str]) -> set[str]:
        """The variables from which `reduced` makes these names."""
        singles = single_quantiles(self.problem.model, self.projection) if self.projection else {}
        wanted = {singles[name][0] if name in singles else name for name in names}
        return {*wanted, "stop_reason", STOP_REASON} & self.outputs.keys()

    def at(self, points: Points, budget: int) -> Columns:
        """Within so many steps."""
        rows, count = prod(self.shape), len(next(iter(points.values())))
        size, parts = max(1, _CELLS_AT_ONCE // rows), []
        for first in range(0, count, size):
            some = {name: values[first : first + size] for name, values in points.items()}
            cells = self._with_rows(some)
            found = self._evaluate({name: values.ravel() for name, values in cells.items()}, budget)
            shape = next(iter(cells.values())).shape
            parts.append(
                self.reduced({name: x.reshape(shape + x.shape[1:]) for name, x in found.items()}, some)
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def reduced(self, columns: Columns, points: Points) -> Columns:
        """One value of each name for each point. The columns have the rows on their axes after the points'.

        `stop_reason` then tells whether anything that the optimum uses is unfinished.
        """
        model, columns = self.problem.model, dict(columns)
        singles = single_quantiles(model, self.projection) if self.projection else {}
        levelled = {
            name: columns.pop(name) for name in {name for name, _ in singles.values()} & columns.keys()
        }
        columns |= {name: levelled[of][..., place] for name, (of, place) in singles.items() if of in levelled}
        reason = columns["stop_reason" if self.is_deterministic else STOP_REASON]
        reason = np.maximum(reason, columns.get(STOP_REASON, reason))
        if not self.across:
            return columns | {"stop_reason": reason}
        rows, cells = tuple(range(-len(self.across), 0)), self._with_rows(points)
        settings = parameter_values(model, cells) | initial_values(model, cells)
        varied = {name: x for name, x in settings.items() if x.ndim and name not in points}
        means = {
            name: np.broadcast_to(x, reason.shape).mean(axis=rows) for name, x in (varied | columns).items()
        }
        return means | {"stop_reason": reason.max(axis=rows)}

    def _with_rows(self, points: Points) -> Points:
        after = (1,) * len(self.across)
        cells = {name: values.reshape(values.shape + after) for name, values in points.items()}
        cells |= zip(self.across, np.indices(self.shape, dtype=float, sparse=True), strict=True)
        return dict(zip(cells, np.broadcast_arrays(*cells.values()), strict=True))

    def _evaluate(self, points: Points, budget: int) -> Columns:
        from sweep import engine

        solver = replace(self.problem.solver, max_steps=budget)
        problem = replace(self.problem, solver=solver)
        columns = engine.evaluate(problem, points) if "stop_reason" in self.outputs else {}
        return columns | (engine.project(problem, self.projection, points) if self.projection else {})
