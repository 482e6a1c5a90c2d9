"""Equilibria as a labelled dataset."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sweep.analysis.equilibria.diagram import Diagram, diagram
from sweep.analysis.equilibria.linearisation import EquilibriumType, Linearised, linearise
from sweep.analysis.equilibria.roots import find_roots
from sweep.analysis.orbits.sampling import stack
from sweep.bifurcations.records import BIFURCATION_FLAGS
from sweep.bifurcations.tabulation import Cycles
from sweep.errors import StudyError
from sweep.results.metadata import attributes, axis_attributes, provenance
from sweep.results.source import Source, cell_of, is_dataset, study_of
from sweep.study.model import Model
from sweep.study.names import canonical, quoted, suggestion
from sweep.study.outputs import Output
from sweep.study.study import Axis, Problem, Study

POINTS, EVENTS, CYCLES = "equilibrium", "bifurcation", "cycle"
CAUTION = "history_unresolved"
_CUT_SHORT = "Some branch ends early: beyond, the states swing too often or too sharply within one lag."
_RESERVED = (POINTS, EVENTS, "eigenvalue", "branch", "stable", "type")


def equilibria(
    source: Source,
    along: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """See `sweep.equilibria`; docs/boundaries.md lists the variables."""
    study = _line_or_cell(source, along, dict(at or {}), overrides)
    model = study.model
    for name in (*model.states, *(axis.name for axis in study.axes)):
        if name in _RESERVED:
            raise StudyError(f"{name!r} is also a name in the list of equilibria; rename it in the model")
    # Newton's method knows neither a horizon nor a threshold.
    problem = Problem(model, replace(study.problem.solver, until=None, extinction_threshold=0.0))
    found = (
        _of_line(model, study.axes[0], diagram(problem, study.axes[0])) if study.axes else _of_cell(problem)
    )
    return found.assign_attrs(provenance(study))


def _line_or_cell(
    source: Source, along: str | None, at: dict[str, float], overrides: Mapping[str, object] | None
) -> Study:
    study = study_of(source, overrides)
    at = {canonical(name): value for name, value in at.items()}
    parameters = {axis.name: axis for axis in study.axes if axis.name in study.model.parameters}
    if along is None:
        free = [name for name, axis in parameters.items() if name not in at and _is_free(source, axis)]
        if len(free) > 1:
            raise StudyError(
                f"the study sweeps {', '.join(free)}: fix all but one of them, or all, as in "
                + " ".join(f"--at {name}={np.median(parameters[name].values):g}" for name in free[1:])
            )
        axis = parameters[free[0]] if free else None
    else:
        axis = _chosen_axis(study, canonical(along), parameters, at)
    starts = [each for each in study.axes if each.name not in (*parameters, *study.model.parameter_sets)]
    idle = [*starts, axis] if axis else starts
    cell = cell_of(source, {each.name: float(each.values[0]) for each in idle} | at, overrides)
    return Study(cell.problem, (axis,) if axis else ())


def _is_free(source: Source, axis: Axis) -> bool:
    selected = is_dataset(source) and axis.name in source.coords and source[axis.name].size == 1
    return len(axis.values) > 1 and not selected


def _chosen_axis(study: Study, name: str, parameters: dict[str, Axis], at: dict[str, float]) -> Axis:
    if name in at:
        raise StudyError(f"along {name}: it cannot also be fixed with --at")
    if name in parameters and len(parameters[name].values) > 1:
        return parameters[name]
    if name in study.model.parameters:
        raise StudyError(
            f"along {name}: the study does not sweep it; give it a range, as in --set '{name}=[1,2]'"
        )
    if name in study.model.parameter_sets:
        raise StudyError(f"along {name}: there is nothing between the rows of a table; choose one with --at")
    if name.removesuffix("_initial") in study.model.states:
        raise StudyError(f"along {name}: equilibria do not depend on the initial state; choose a parameter")
    raise StudyError(f"along {quoted(name)}: there is no such axis; {suggestion(name, parameters)}")


def _of_cell(problem: Problem) -> xr.Dataset:
    (roots,) = find_roots(problem, {}, [0.0])
    if not roots:
        return _variables(problem.model, Linearised.empty(len(problem.model.states)))
    roots.sort(key=lambda root: (sum(root.orbit.present), root.means))
    found = linearise(problem, {}, stack([root.orbit for root in roots]))
    return _variables(problem.model, found.take(np.flatnonzero(found.exists)))


def _of_line(model: Model, axis: Axis, found: Diagram) -> xr.Dataset:
    value_attributes = axis_attributes(model, axis)
    branch_attributes = {"long_name": "curve of equilibria on which the point lies"}
    events = {axis.name: (found.bifurcations.values, value_attributes)}
    for (name, state), levels in zip(model.states.items(), found.bifurcations.points.states, strict=True):
        events[name] = levels, attributes(state)
    flags = {
        name: (np.array([getattr(each, name) for each in found.records], np.int8), attributes(output))
        for name, output in BIFURCATION_FLAGS.items()
    }
    return (
        _variables(model, found.curves.points)
        .assign({f"{EVENTS}_{name}": (EVENTS, *variable) for name, variable in (flags | events).items()})
        .assign(_cycles(model, axis, found.cycles))
        .assign_coords({axis.name: (POINTS, found.curves.values, value_attributes)})
        .assign_coords(branch=(POINTS, found.branches, branch_attributes))
        .assign_attrs({CAUTION: _CUT_SHORT} if found.is_cut_short else {})
    )


def _cycles(model: Model, axis: Axis, found: Cycles) -> dict[str, tuple[str, ArrayLike, dict[str, Any]]]:
    """None if there are none, or if the model has taken their names."""
    if not len(found.branch) or any(
        f"{name}_".startswith(f"{CYCLES}_") for name in (*model.states, axis.name)
    ):
        return {}
    variables: dict[str, tuple[ArrayLike, dict[str, Any]]] = {
        "branch": (found.branch, {"long_name": "branch of cycles on which the point lies"}),
        "stable": (found.stable, {"long_name": "every small disturbance dies away"}),
        "period": (found.period, attributes(Output("period", units=model.time_units))),
        axis.name: (found.value, axis_attributes(model, axis)),
    }
    for index, (name, state) in enumerate(model.states.items()):
        for part in ("min", "max", "mean"):
            described = attributes(state) | {"long_name": f"{part} of {name} on the cycle"}
            variables[f"{name}_{part}"] = getattr(found, part)[:, index], described
    return {f"{CYCLES}_{name}": (CYCLES, *variable) for name, variable in variables.items()}


def _variables(model: Model, found: Linearised) -> xr.Dataset:
    dataset = xr.Dataset()
    for (name, state), levels in zip(model.states.items(), found.states, strict=True):
        dataset[name] = POINTS, levels, {"long_name": name} | attributes(state)
    dataset["stable"] = POINTS, found.stable, {"long_name": "every small disturbance dies away"}
    kind = attributes(Output("type of equilibrium", flags=EquilibriumType))
    dataset["equilibrium_type"] = POINTS, found.kind.astype(np.int8), kind
    meaning = "eigenvalue" if model.kind == "ode" and not found.is_discrete.any() else "multiplier"
    for part, word in (("real", "real"), ("imag", "imaginary")):
        described = {"long_name": f"{word} part of the {meaning}"}
        dataset[f"eigenvalue_{part}"] = (POINTS, "eigenvalue"), getattr(found.eigenvalues, part).T, described
    return dataset
