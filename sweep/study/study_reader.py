"""From the tables of a study, and its model, to a checked Study."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from sweep.study import limits
from sweep.study.axes import read_axes
from sweep.study.delays import check_delays, refuse_delays, steps_of_lags
from sweep.study.derived import with_outputs
from sweep.study.evaluation import names_in
from sweep.study.fit_reader import read_fit
from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import Model
from sweep.study.model_reader import check_new_name
from sweep.study.names import initial_name
from sweep.study.outputs import PRESENT_VALUE, outputs
from sweep.study.parameter_sets import with_parameter_sets
from sweep.study.parser import parse_expression
from sweep.study.projection import projection_outputs, read_projection, single_quantiles
from sweep.study.quantities import check_range, check_value, with_initial_formulas, with_values
from sweep.study.schema import (
    BasinsTable,
    BoundariesTable,
    CurvesTable,
    OptimizeTable,
    PolicyTable,
    StudyTable,
)
from sweep.study.study import STEPS_TO_A_HORIZON, Axis, Basins, Optimization, Policy, Problem, Solver, Study
from sweep.study.timing import check_timing, longest_lags
from sweep.study.tree import Expression
from sweep.study.variables import check_variable_names


def read_study(table: StudyTable, model: Model, folder: Path = Path()) -> Study:
    """The paths of tables are taken from `folder`."""
    model = _with_overrides(table, model)
    with inside("grid"):
        model = with_parameter_sets(model, table.grid, folder)
    model = with_outputs(model, table)
    check_delays(model)
    if model.delays and table.projection:
        refuse_delays(model, "a projection", ("projection",))
    problem = Problem(model, _solver(table, model), _wants_present_value(table, model))
    with inside("projection"):
        projection = read_projection(table.projection, model) if table.projection else None
    swept = Study(problem, _axes(table, model), projection=projection)
    for key, analysis in (
        ("boundaries", table.boundaries),
        ("curves", table.curves),
        ("basins", table.basins),
    ):
        if analysis and problem.solver.until is not None:
            raise Mistake(f"{key} need the long run, so they cannot go with solver.until", (key,))
    study = replace(
        swept,
        optimize=_optimizations(table.optimize, swept),
        boundaries=_boundaries(table.boundaries, swept) if table.boundaries else (),
        curves=_curves(table.curves, swept) if table.curves else (),
        basins=_basins(table.basins, model) if table.basins else None,
        policy=_policy(table.policy, model) if table.policy else Policy(),
        fit=read_fit(table.fit, model, folder) if table.fit else None,
    )
    check_timing(study)
    check_variable_names(study)
    return replace(study, problem=replace(study.problem, longest_lags=longest_lags(study)))


def _with_overrides(table: StudyTable, model: Model) -> Model:
    for name in table.parameters:
        with inside("parameters", name):
            if name in model.states:
                raise Mistake(f"{name!r} is a state; its value belongs under [initial]")
            require_known(name, model.parameters, "a parameter of the model")
    formulas = {name: value for name, value in table.initial.items() if isinstance(value, str)}
    numbers = {name: value for name, value in table.initial.items() if name not in formulas}
    for name in table.initial:
        with inside("initial", name):
            _check_state(model, name, *([numbers[name]] if name in numbers else []))
    with inside("parameters"):
        model = with_values(model, table.parameters | {initial_name(k): v for k, v in numbers.items()})
    return with_initial_formulas(model, formulas)


def _check_state(model: Model, name: str, *values: float) -> None:
    require_known(name, model.states, "a state of the model")
    for value in values:
        check_range(model.states[name], value, nonnegative=model.nonnegative)


def _solver(table: StudyTable, model: Model) -> Solver:
    solver = Solver(**dict(table.solver)) if table.solver else Solver()
    if solver.until and table.solver and "max_steps" not in table.solver.model_fields_set:
        solver = replace(solver, max_steps=STEPS_TO_A_HORIZON)
    with inside("solver"):
        if solver.extinction_threshold and not model.nonnegative:
            raise Mistake("a model with nonnegative = false has no extinction", ("extinction_threshold",))
        _check_duration("until", solver.until, model)
    return solver


def _check_duration(key: str, duration: float | None, model: Model) -> None:
    if model.kind == "map" and duration is not None and not duration.is_integer():
        raise Mistake(f"a map runs for a whole number of steps, not {duration}", (key,))


def _wants_present_value(table: StudyTable, model: Model) -> bool:
    wanted = PRESENT_VALUE in table.outputs
    with inside("outputs"):
        if wanted and model.economics is None:
            raise Mistake("present_value needs a model with [economics]")
        if wanted and "discount" not in model.parameters:
            raise Mistake("present_value needs a model with a parameter called 'discount'")
    return wanted


def _axes(table: StudyTable, model: Model) -> tuple[Axis, ...]:
    with inside("grid"):
        axes = read_axes(table.grid, model.parameter_sets)
        for axis in (axis for axis in axes if axis.name not in model.parameter_sets):
            with inside(axis.name):
                check_value(model, axis.name, axis.values.min())
                check_value(model, axis.name, axis.values.max())
    return axes


def _searchable(key: str, names: tuple[str, ...], study: Study) -> tuple[str, ...]:
    """Axes along which there is room to search."""
    sizes = {axis.name: len(axis.values) for axis in study.axes}
    with inside(key):
        if not names:
            raise Mistake("name at least one axis of [grid] that has two values or more")
        for name in names:
            if any(name in sets.columns for sets in study.model.parameter_sets.values()):
                raise Mistake(f"{name!r} is a column of a table, and a search needs an axis of its own")
            require_known(name, sizes, "an axis of [grid]")
            if name in study.model.parameter_sets:
                raise Mistake(f"{name!r} is a table, and there is nothing between its rows to search")
            if name in steps_of_lags(study.model):
                raise Mistake(
                    f"{name!r} sets the lag of a map, and there is nothing between its steps to search"
                )
            if sizes[name] < 2:
                raise Mistake(f"the axis {name!r} has one value, and a search needs at least two")
    return names


def _optimizations(tables: Mapping[str, OptimizeTable], study: Study) -> dict[str, Optimization]:
    if len(tables) > limits.OPTIMA:
        raise Mistake(f"there are {len(tables):,} optima, and the limit is {limits.OPTIMA}", ("optimize",))
    found = {}
    for name, table in tables.items():
        with inside("optimize", name):
            check_new_name(name)
            found[name] = Optimization(
                maximize=_of_outputs("maximize", table.maximize, study),
                over=_searchable("over", table.over, study),
                require=None if table.require is None else _of_outputs("require", table.require, study),
                across=table.across,
            )
            for axis in table.across:
                with inside("across"):
                    require_known(axis, study.model.parameter_sets, "an axis of [grid] that is a table")
            if table.across and study.projection:
                _refuse_quantiles(found[name], single_quantiles(study.model, study.projection))
    return found


def _refuse_quantiles(optimum: Optimization, quantiles: Collection[str]) -> None:
    for expression in filter(None, (optimum.maximize, optimum.require)):
        for name in sorted(names_in(expression.tree).intersection(quantiles)):
            cause = f"the mean of {name} over the rows is no quantile; limit the chance of an event instead"
            raise Mistake(cause, ("across",))


def _of_outputs(key: str, text: str, study: Study) -> Expression:
    written = dict.fromkeys(outputs(study.problem))
    singles = single_quantiles(study.model, study.projection) if study.projection else {}
    if study.projection:
        written |= dict.fromkeys([*projection_outputs(study.model, study.projection), *singles])
    inputs = [*study.model.parameters, *map(initial_name, study.model.states)]
    with inside(key):
        expression = parse_expression(text, dict.fromkeys([*written, *inputs, "present_value", "profit"]))
        for name in sorted(names_in(expression.tree)):
            if name not in singles and (parts := [one for one in singles if singles[one][0] == name]):
                raise Mistake(f"{name!r} holds several quantiles; name one of them: {', '.join(parts)}")
            if name in written and name in inputs:
                raise Mistake(f"{name!r} is both an output and a parameter; rename the parameter")
            if name not in written and name not in inputs:
                needs = (
                    'outputs = ["present_value"]' if name == "present_value" else "[economics] and no 'until'"
                )
                raise Mistake(f"{name!r} is an output only of a study with {needs}")
    return expression


def _boundaries(table: BoundariesTable, study: Study) -> tuple[str, ...]:
    every_axis = tuple(
        axis.name
        for axis in study.axes
        if len(axis.values) > 1
        and axis.name not in {*study.model.parameter_sets, *steps_of_lags(study.model)}
    )
    with inside("boundaries"):
        return _searchable("along", every_axis if table.along is None else table.along, study)


def _curves(table: CurvesTable, study: Study) -> tuple[str, ...]:
    swept = tuple(x.name for x in study.axes if len(x.values) > 1 and x.name in study.model.parameters)
    plane = swept if table.plane is None else table.plane
    with inside("curves"):
        if len(set(plane)) != 2 or len(plane) != 2:
            known = f"the grid sweeps {', '.join(swept) or 'none'}"
            raise Mistake(f'name two parameters that are axes, as in plane = ["a", "b"]; {known}', ("plane",))
        for name in _searchable("plane", plane, study):
            if name not in study.model.parameters:
                raise Mistake(f"{name!r} is no parameter, and bifurcations do not depend on it", ("plane",))
    return plane


def _basins(table: BasinsTable, model: Model) -> Basins:
    with inside("basins", "box"):
        if not table.box:
            raise Mistake("name at least one state")
        for name, ends in table.box.items():
            with inside(name):
                _check_state(model, name, *ends)
    return Basins(table.box, table.samples, table.seed)


def _policy(table: PolicyTable, model: Model) -> Policy:
    with inside("policy"):
        if model.economics is None or not model.economics.controls:
            raise Mistake("a policy needs a model with [economics] and its controls")
        refuse_delays(model, "a policy")
        _check_duration("horizon", table.horizon, model)
        for name, ends in table.bounds.items():
            with inside("bounds", name):
                require_known(name, model.economics.controls, "a control of the model")
                for end in ends:
                    check_range(model.parameters[name], end)
    return Policy(table.horizon, table.bounds)
