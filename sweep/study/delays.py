"""Delays: what they may be, and the model with each of them as a state of its own."""

from dataclasses import replace

import numpy as np

from sweep.arrays import Floats, Points
from sweep.study import limits
from sweep.study.evaluation import evaluate_tree, names_in, subtrees, written_out
from sweep.study.grammar import spell
from sweep.study.lags import DELAYED, Delay, with_taps
from sweep.study.mistakes import Mistake, Place
from sweep.study.model import Model, Quantity
from sweep.study.names import quoted
from sweep.study.quantities import parameter_values
from sweep.study.tree import Expression, Name, Node


def check_delays(model: Model) -> None:
    """Refuses what a history of fixed length, and without jumps, cannot hold."""
    places = model.expressions | {("definitions", name): each for name, each in model.definitions.items()}
    for place, expression in places.items():
        for call in (call for call in subtrees(expression.tree) if call.operator == DELAYED):
            value, lag = (names_in(written_out(operand, model.definitions)) for operand in call.operands)
            if changing := sorted(lag - model.parameters.keys()):
                raise Mistake(f"a lag may depend on parameters alone, not on {changing[0]!r}", place)
            if catches := sorted(value & {f"{name}_yield" for name in model.states}):
                raise Mistake(f"{catches[0]!r} cannot be delayed; delay the expression of the catch", place)
    if model.pulse:
        refuse_delays(model, "a pulse, which would make the history jump,", ("pulse",))
    if len(model.delays) > limits.DELAYS:
        raise Mistake(
            f"the model has {len(model.delays)} pairs of a state and a lag, and the limit is {limits.DELAYS}"
        )


def refuse_delays(model: Model, what: str, place: Place = ()) -> None:
    if model.delays:
        raise Mistake(f"{what} cannot go with a delay, and the model has {quoted(model.delays[0])}", place)


def lags_at(model: Model, points: Points, count: int) -> Floats:
    """(delays, cells)"""
    values = parameter_values(model, points)
    return np.array([np.broadcast_to(evaluate_tree(delay.lag, values), count) for delay in model.delays])


def steps_of_lags(model: Model) -> set[str]:
    """The parameters of a map's lags, which have no values between the whole ones."""
    return set().union(*(names_in(delay.lag) for delay in model.delays if model.kind == "map"))


def negative(model: Model) -> list[str]:
    """The parameters below 0. They may make a delayed term take from a stock, and so drive it to 0."""
    return [name for name, parameter in model.parameters.items() if parameter.value < 0]


def opened(model: Model) -> Model:
    """With each delayed value as a further state, its *tap*, whose equation is the state that feeds it."""
    if not model.delays:
        return model

    def tap(delay: Delay) -> Node:
        return Name(str(delay))

    def rewritten(expression: Expression) -> Expression:
        tree = with_taps(written_out(expression.tree, model.definitions), model.states, tap)
        return Expression(spell(tree), tree)

    def each(table: dict[str, Expression]) -> dict[str, Expression]:
        return {name: rewritten(expression) for name, expression in table.items()}

    feeds = {str(delay): Expression(delay.state, Name(delay.state)) for delay in model.delays}
    return replace(
        model,
        states=model.states | dict.fromkeys(feeds, Quantity(0.0)),
        equations=each(model.equations) | feeds,
        harvest=each(model.harvest),
        definitions=each({name: model.definitions[name] for name in model.outputs}),
        forcing_period=model.forcing_period and rewritten(model.forcing_period),
        economics=model.economics and replace(model.economics, profit=rewritten(model.economics.profit)),
    )
