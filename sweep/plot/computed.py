"""What figures ask of the engine, which is imported only when one does."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sweep.arrays import Columns, Floats, Points
from sweep.plot.selection import View
from sweep.study.evaluation import evaluate_defined
from sweep.study.model import Model
from sweep.study.names import initial_name
from sweep.study.study import Problem, Study

_MOST_STEPS = 400_000
"""For one of a figure's many cells: those beside a bifurcation must not hold up the rest."""


def long_run(study: Study) -> Problem:
    """The study's problem as a classification, whatever horizon it has."""
    solver = study.problem.solver
    return Problem(study.model, replace(solver, until=None, max_steps=min(solver.max_steps, _MOST_STEPS)))


def is_pulsed(model: Model) -> bool:
    """At the model's own values: an interval of 0 means no pulses."""
    if model.pulse is None or model.pulse.every is None:
        return model.pulse is not None
    values: dict[str, Any] = {name: quantity.value for name, quantity in model.parameters.items()}
    return bool(evaluate_defined(model.pulse.every.tree, model.definitions, values) > 0)


def is_trajectory(view: View) -> bool:
    return all(state in view.data and view.data[state].dims == ("time",) for state in view.model.states)


def trajectory(view: View, until: float | None = None) -> xr.Dataset:
    """The one that is stored, unless another is asked for."""
    if is_trajectory(view) and until is None and not view.held:
        return view.data
    return orbit_from(view.pinned_study(), {}, until)


def orbit_from(study: Study, start: dict[str, float], until: float | None) -> xr.Dataset:
    from sweep.analysis.simulation import simulate
    from sweep.study.load import pin

    return simulate(pin(study, {initial_name(state): value for state, value in start.items()}), until)


def outcomes(study: Study, points: Points) -> Columns:
    from sweep.engine import evaluate

    return evaluate(long_run(study), points)


def states_at(model: Model, varied: dict[str, Floats]) -> Floats:
    """States (n, cells), those not named being at their initial value."""
    cells = len(next(iter(varied.values())))
    return np.array([varied.get(name, np.full(cells, state.value)) for name, state in model.states.items()])


def rates(study: Study, states: Floats) -> Floats:
    """The right-hand side at these states (n, cells)."""
    from sweep.engine import field

    return field(long_run(study), _starts(study.model, states), states)


def iterates(study: Study, states: Floats, count: int) -> Floats:
    """The next states (count, n, cells) of a map, or just after each pulse or period of forcing."""
    from sweep.engine import orbits_at, samples

    problem, points = long_run(study), _starts(study.model, states)
    return samples(problem, points, orbits_at(problem, points, states), count)


def _starts(model: Model, states: Floats) -> Points:
    return {initial_name(name): values for name, values in zip(model.states, states, strict=True)}


def finer(view: View, axis: str, count: int) -> Floats:
    """Evenly over the range of an axis, on its own scale."""
    values = view.values(axis)
    spacing = np.geomspace if view.scale(axis) == "log" else np.linspace
    return np.asarray(spacing(values.min(), values.max(), count))


def equilibria_of(study: Study, along: str | None = None) -> xr.Dataset:
    from sweep.analysis.equilibria import equilibria

    return equilibria(study, along=along)
