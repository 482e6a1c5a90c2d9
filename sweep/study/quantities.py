"""The numbers of a model that a study can set or sweep: its parameters and initial values."""

from collections.abc import Mapping
from dataclasses import replace

from sweep.study.grammar import spell_number
from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import Model, Quantity
from sweep.study.names import initial_name


def quantities(model: Model) -> dict[str, Quantity]:
    """By parameter and `<state>_initial`."""
    return model.parameters | {initial_name(name): state for name, state in model.states.items()}


def check_value(model: Model, name: str, value: float) -> None:
    """That `name` is a parameter or `<state>_initial`, and may have this value."""
    if name in model.states:
        raise Mistake(f"{name!r} is a state; its initial value is {initial_name(name)!r}")
    if name in model.parameters:
        check_range(model.parameters[name], value)
        return
    known = quantities(model)
    require_known(name, known, "a parameter or an initial value of the model")
    check_range(known[name], value, nonnegative=model.nonnegative)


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
        return replace(quantity, value=values[name]) if name in values else quantity

    return replace(
        model,
        parameters={name: updated(name, quantity) for name, quantity in model.parameters.items()},
        states={name: updated(initial_name(name), state) for name, state in model.states.items()},
    )
