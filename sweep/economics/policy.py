"""From a study to a dataset of its reference equilibria and its optimal path."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from math import prod

import numpy as np
import xarray as xr

from sweep.arrays import Points
from sweep.economics.fishery import Fishery, depends_on_time, settings, unpulsed
from sweep.economics.variables import (
    NODE,
    SOLUTION,
    SWITCH,
    Variable,
    controls_of,
    path_variables,
    solution_coordinates,
    solution_variables,
)
from sweep.errors import StudyError, SweepError
from sweep.results.metadata import grid_coordinates, provenance
from sweep.study.delays import refuse_delays
from sweep.study.grid import points
from sweep.study.load import pin
from sweep.study.names import canonical
from sweep.study.study import Policy, Study

_MOST_CELLS = 100_000
_MOST_CONTROLS = 5
_MOST_PATHS = 200
_MOST_STEPS = 5_000
_LONGEST_IN_DISCOUNT_TIMES = 400


def for_policy(study: Study, at: Mapping[str, float]) -> Study:
    """Without the axes of the controls, which are chosen and not swept, and with the bounds of a path."""
    model = study.model
    refuse_delays(model, "a policy, or a yield curve from the equations,")
    if model.economics is None or not model.economics.controls:
        raise StudyError(
            f"the model {model.name} has no [economics] with a profit and controls, so it has no policy; "
            "[optimize.NAME] finds the best yield of any model"
        )
    controls = tuple(name for name in model.economics.controls if name not in map(canonical, at))
    if not controls:
        raise StudyError(
            f"every control ({', '.join(model.economics.controls)}) is fixed, so none is left to choose"
        )
    study = pin(study, at)
    bounds = {name: study.policy.bounds[name] for name in controls if name in study.policy.bounds}
    if study.policy.horizon is not None:
        bounds = {name: bounds.get(name) or _default_bounds(study, name) for name in controls}
    model = replace(study.model, economics=replace(model.economics, controls=controls))
    axes = tuple(axis for axis in study.axes if axis.name not in controls)
    return Study(replace(study.problem, model=model), axes, policy=Policy(study.policy.horizon, bounds))


def _default_bounds(study: Study, name: str) -> tuple[float, float]:
    stated = study.model.parameters[name]
    swept = next((axis.values for axis in study.axes if axis.name == name and len(axis.values) > 1), None)
    highest = stated.max if swept is None else float(swept.max())
    # A grid often starts just above no fishing, but a fishery can always be closed.
    lowest = min(0.0, 0.0 if swept is None else float(swept.min())) if stated.min is None else stated.min
    if highest is None or highest <= lowest:
        raise StudyError(
            f"the optimal path needs the range of {name}: "
            f"write bounds = {{ {name} = [{lowest:g}, HIGHEST] }} under [policy], or give it a grid axis"
        )
    return lowest, highest


def solve_policy(study: Study) -> xr.Dataset:
    """For a study from `for_policy`."""
    _check_size(study)
    model, cells = study.model, points(study, 0, prod(study.shape))
    _check_timing(study, cells)
    path = [] if study.policy.horizon is None else _paths(study, cells)
    solutions = [] if depends_on_time(model) else Fishery(model, controls_of(model)).reference_points(cells)
    with np.errstate(invalid="ignore"):
        variables = [*solution_variables(study, solutions), *path]
    axes = [(name, ([dimension], *rest)) for name, (dimension, *rest) in grid_coordinates(study).items()]
    coordinates = [*axes, *solution_coordinates(study, solutions)]
    names = Counter([SOLUTION, NODE, SWITCH, *(name for name, _ in (*variables, *coordinates))])
    if clashes := [name for name, count in names.items() if count > 1]:
        raise StudyError(
            f"{clashes[0]!r} would name two things in the result of a policy; rename it in the model"
        )
    return xr.Dataset(dict(variables), dict(coordinates), provenance(study))


def _check_size(study: Study) -> None:
    count, horizon = prod(study.shape), study.policy.horizon
    what, most = ("equilibria", _MOST_CELLS) if horizon is None else ("paths", _MOST_PATHS)
    if count > most:
        axes = ", ".join(axis.name for axis in study.axes)
        raise StudyError(
            f"{what} are solved for in up to {most:,} cells, and the axes {axes} make {count:,}; "
            "fix some with --at"
        )
    if len(controls_of(study.model)) > _MOST_CONTROLS:
        raise StudyError(f"a policy chooses up to {_MOST_CONTROLS} controls; fix the others with --at")
    if horizon is not None and study.model.kind == "map" and horizon > _MOST_STEPS:
        raise StudyError(f"the horizon of a map's optimal path is at most {_MOST_STEPS:,} steps")


def _check_timing(study: Study, cells: Points) -> None:
    model = study.model
    if model.pulse and not unpulsed(model, cells).any():
        switch = f"make {model.pulse.every.text} = 0, or " if model.pulse.every else ""
        raise StudyError(
            f"the model {model.name} is fished in pulses, and a policy needs continuous fishing or a map; "
            f"{switch}use [optimize.NAME] with `sweep run`"
        )
    if depends_on_time(model) and study.policy.horizon is None:
        raise StudyError(
            f"the model {model.name} depends on the time t, so it has no equilibria; give [policy] a horizon "
            "for its optimal path, or use [optimize.NAME] with `sweep run`"
        )
    discount = np.max(settings(model, cells).get("discount", 0.0))
    if discount * (study.policy.horizon or 0) > _LONGEST_IN_DISCOUNT_TIMES:
        longest = _LONGEST_IN_DISCOUNT_TIMES / discount
        raise StudyError(f"at a discount rate of {discount:g} the horizon can be at most {longest:g}")


def _paths(study: Study, cells: Points) -> list[Variable]:
    if find_spec("casadi") is None:
        raise SweepError(
            "the optimal path needs CasADi, the extra `control`: install it with `pip install casadi`, "
            "or leave out the horizon to get the equilibria alone"
        )
    from sweep.economics.path import Planner

    assert study.policy.horizon is not None
    planner = Planner(study.problem, study.policy.horizon, study.policy.bounds)
    values = settings(study.model, cells)
    paths = [
        planner.optimal_path({name: float(column[cell]) for name, column in values.items()})
        if steady
        else None
        for cell, steady in enumerate(unpulsed(study.model, cells))
    ]
    return list(path_variables(study, paths))
