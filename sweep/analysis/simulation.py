"""The trajectory of one cell."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from sweep import engine
from sweep.arrays import Columns, Floats, Mask
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.results.metadata import attributes
from sweep.study.outputs import Output, catch_outputs, described
from sweep.study.periodicity import is_periodic
from sweep.study.study import Problem, Study

_TIMES = 2.0 ** np.arange(-40, 56, 0.5)
_MOST_STEPS, _MOST_MAP_STEPS, _FEWEST_MAP_STEPS = 16_000, 2000, 30
_LAPS_SHOWN, _CHAOTIC_MAP_STEPS = 4, 200
_ARRIVED = 0.02


def simulate(study: Study, until: float | None = None) -> xr.Dataset:
    """Of a study without axes. `stop_reason` among the attributes says why it ends early, if it does."""
    model = study.model
    until = next((time for time in (until, study.problem.solver.until) if time is not None), None)
    if until is None:
        until = _time_to_show(study.problem) if is_periodic(study) else _time_of_last_change(study.problem)
    elif not 0 < until < math.inf:
        raise StudyError(f"until must be a positive number, not {until}")
    elif model.kind == "map" and until != int(until):
        raise StudyError(f"until counts the steps of a map, so it must be a whole number, not {until}")
    found = engine.trajectory(study.problem, float(until))
    variables = {}
    for name, values in zip([*model.states, *model.outputs], [*found.states, *found.derived], strict=True):
        variables[name] = "time", values, attributes(Output(*described(model, name)))
    catches = {"total_yield": found.yields.sum(axis=0)}
    for name, rate, so_far in zip(model.states, found.yields, found.caught, strict=True):
        catches |= {f"{name}_yield": rate, f"{name}_cumulative_catch": so_far}
    for name, output in catch_outputs(model).items():
        variables[name] = "time", catches[name], attributes(output)
    coordinates = {"time": ("time", found.times, attributes(Output("time", model.time_units)))}
    return xr.Dataset(variables, coordinates, {"stop_reason": found.stop_reason.name.lower()})


def _snapshots(problem: Problem) -> tuple[Floats, Floats]:
    """Times in geometric progression, as far as a modest number of steps goes, and the states then."""
    is_map = problem.model.kind == "map"
    times = np.unique(np.ceil(_TIMES)) if is_map else _TIMES
    brief = replace(problem.solver, max_steps=_MOST_MAP_STEPS if is_map else _MOST_STEPS)
    states = engine.snapshots(replace(problem, solver=brief), times)
    reached = np.isfinite(states).all(axis=0)
    return times[reached], states[:, reached]


def _time_of_last_change(problem: Problem) -> float:
    """For equations that do not repeat, and so have no attractor to show."""
    times, states = _snapshots(problem)
    away = (np.abs(states - states[:, -1:]) > _ARRIVED * np.abs(states).max(axis=1, initial=0)[:, None]).any(
        axis=0
    )
    return _rounded(problem, 2 * times[away][-1] if away.any() else 1.0)


def _rounded(problem: Problem, time: float) -> float:
    return float(max(math.ceil(time), _FEWEST_MAP_STEPS) if problem.model.kind == "map" else f"{time:.2g}")


def _time_to_show(problem: Problem) -> float:
    """The approach to the attractor and a few periods of it, as far as a modest number of steps goes."""
    is_map = problem.model.kind == "map"
    fate = engine.evaluate(replace(problem, present_value=False), {})
    times, states = _snapshots(problem)
    if not len(times):
        return 1.0
    if fate["attractor"] in (Attractor.CHAOS, Attractor.QUASIPERIODIC, Attractor.UNDECIDED):
        return float(min(times[-1], _CHAOTIC_MAP_STEPS) if is_map else times[-1])
    if fate["attractor"] == Attractor.UNBOUNDED:
        away = np.abs(states).max(axis=0) < 100 * np.abs(states[:, 0]).max()
    else:
        away = _outside(problem, fate, states)
    arrival = times[min(np.flatnonzero(away).max() + 1, len(times) - 1)] if away.any() else 1.0
    time = 1.5 * arrival + _LAPS_SHOWN * np.nan_to_num(fate["period"][0])
    return _rounded(problem, time)


def _outside(problem: Problem, fate: Columns, states: Floats) -> Mask:
    low, high = (np.array([fate[f"{name}_{end}"] for name in problem.model.states]) for end in ("min", "max"))
    slack = _ARRIVED * np.abs(states).max(axis=1, keepdims=True)
    return np.asarray(((states < low - slack) | (states > high + slack)).any(axis=0))
