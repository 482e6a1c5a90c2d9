"""The numbers of a model that a study can set or sweep: its parameters and initial values."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sweep.arrays import Floats, Points
from sweep.study.complexity import measure, measure_all
from sweep.study.evaluation import evaluate_defined, names_behind
from sweep.study.grammar import spell_number
from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import TIME, Model, Quantity
from sweep.study.names import initial_name
from sweep.study.parser import parse_expression


def quantities(model: Model) -> dict[str, Quantity]:
    """By parameter and `<state>_initial`."""
    return model.parameters | {initial_name(name): state for name, state in model.states.items()}


def parameter_values(model: Model, points: Points) -> dict[str, Floats]:
    """Each parameter at these points: as they or their rows of a table name it, or else as the model has it.

    A value that is the same at all points comes as an array without dimensions.
    """
    points = with_columns(model, points)
    return {name: np.asarray(points.get(name, each.value), float) for name, each in model.parameters.items()}


def with_columns(model: Model, points: Points) -> Points:
    """The points, with the values of the rows that they name in the model's tables."""
    for axis, sets in model.parameter_sets.items():
        if axis in points:
            points = {**sets.at(points[axis]), **points}
    return points


def initial_values(model: Model, points: Points) -> dict[str, Floats]:
    """Each `<state>_initial` at these points, in the manner of `parameter_values`."""
    points = with_columns(model, points)

    def value(name: str, state: Quantity) -> Floats:
        if name in points or state.formula is None:
            return np.asarray(points.get(name, state.value), dtype=np.float64)
        return evaluate_defined(state.formula.tree, model.definitions, parameter_values(model, points))

    return {initial_name(name): value(initial_name(name), state) for name, state in model.states.items()}


def check_name(model: Model, name: str) -> None:
    """That it is a parameter or `<state>_initial`."""
    if name in model.states:
        raise Mistake(f"{name!r} is a state; its initial value is {initial_name(name)!r}")
    require_known(name, quantities(model), "a parameter or an initial value of the model")


def check_value(model: Model, name: str, value: float) -> None:
    """That `name` is a parameter or `<state>_initial`, and may have this value."""
    if name in model.parameters:
        check_range(model.parameters[name], value)
        return
    check_name(model, name)
    check_range(quantities(model)[name], value, nonnegative=model.nonnegative)


def check_range(quantity: Quantity, value: float, *, nonnegative: bool = False) -> None:
    shown = spell_number(value)
    if nonnegative and value < 0:
        raise Mistake(f"{shown} is negative, which a state can be only in a model with nonnegative = false")
    if quantity.min is not None and value < quantity.min:
        raise Mistake(f"{shown} is out of range: the model's minimum is {spell_number(quantity.min)}")
    if quantity.max is not None and value > quantity.max:
        raise Mistake(f"{shown} is out of range: the model's maximum is {spell_number(quantity.max)}")


def with_values(model: Model, values: Mapping[str, float]) -> Model:
    """The model with other values, by parameter and `<state>_initial`."""
    for name, value in values.items():
        with inside(name):
            check_value(model, name, value)

    def updated(name: str, quantity: Quantity) -> Quantity:
        return replace(quantity, value=values[name], formula=None) if name in values else quantity

    changed = replace(
        model,
        parameters={name: updated(name, quantity) for name, quantity in model.parameters.items()},
        states={name: updated(initial_name(name), state) for name, state in model.states.items()},
    )
    return _following_parameters(changed)


def with_initial_formulas(model: Model, texts: Mapping[str, str]) -> Model:
    """The model with these states starting at expressions of its parameters."""
    if not texts:
        return model
    complexities = measure_all(model.definitions)
    changing = dict.fromkeys([*model.states, TIME, *(f"{name}_yield" for name in model.states)])
    states = dict(model.states)
    for name, text in texts.items():
        with inside("initial", name):
            formula = parse_expression(
                text, dict.fromkeys([*model.parameters, *model.definitions]) | changing
            )
            measure(formula.tree, complexities)
            if used := sorted(names_behind(formula.tree, model.definitions).intersection(changing)):
                raise Mistake(f"an initial value may depend on parameters alone, not on {used[0]!r}")
        states[name] = replace(states[name], formula=formula)
    return _following_parameters(replace(model, states=states))


def _following_parameters(model: Model) -> Model:
    values = initial_values(model, {})
    states = {name: replace(x, value=float(values[initial_name(name)])) for name, x in model.states.items()}
    return replace(model, states=states)
