"""The check of a plan: the engine integrates the model under its controls, one interval after another."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.arrays import Floats
from sweep.economics.criteria import CRITERIA
from sweep.economics.fishery import DISCOUNT, depends_on_time
from sweep.study.evaluation import names_in
from sweep.study.model import TIME, Model, Quantity
from sweep.study.parser import parse_expression
from sweep.study.study import Problem
from sweep.study.tree import Expression

_CLOCK = "replay_clock"


class Replay(NamedTuple):
    present_value: float
    mismatch: float
    """The furthest that a state strayed from the plan, as a share of its greatest size."""


def discounting(model: Model, discount: float, times: Floats) -> Floats:
    return np.asarray((1 + discount) ** -times if model.kind == "map" else np.exp(-discount * times))


def replay(
    problem: Problem, cell: Mapping[str, float], times: Floats, states: Floats, controls: Mapping[str, Floats]
) -> Replay:
    """`states` is (time, state), and each control has a value for each interval."""
    model = _replayable(problem.model)
    weights = discounting(model, cell.get(DISCOUNT, 0.0), times)
    sizes = np.abs(states).max(axis=0)
    sizes[sizes == 0] = 1
    reached, value, mismatch = states[0], 0.0, 0.0
    for first, last in _steady_stretches(list(controls.values())):
        point = {**cell, **{name: values[first] for name, values in controls.items()}}
        point |= {f"{name}_initial": stock for name, stock in zip(model.states, reached, strict=True)}
        point |= {_CLOCK: times[first]} if _CLOCK in model.parameters else {}
        stretch = Problem(model, replace(problem.solver, until=float(times[last] - times[first])), True)
        columns = engine.evaluate(
            stretch, {name: np.array([given], dtype=float) for name, given in point.items()}
        )
        value += weights[first] * columns["present_value"][0]
        reached = np.array([columns[f"{name}_final"][0] for name in model.states])
        drift = (np.abs(reached - states[last]) / sizes).max()
        mismatch = np.maximum(mismatch, drift)
        # A quota can hold a stock where it is unstable, and rounding alone would then carry it off.
        reached = reached if drift < CRITERIA.replay_drift else states[last]
    return Replay(float(value), float(mismatch))


def _steady_stretches(controls: Sequence[Floats]) -> list[tuple[int, int]]:
    changes = (1 + np.flatnonzero(np.diff(controls).any(axis=0))).tolist()
    return list(zip([0, *changes], [*changes, len(controls[0])], strict=True))


def _replayable(model: Model) -> Model:
    """With a discount rate, and with a clock that can start at any time."""
    if DISCOUNT not in model.parameters:
        model = replace(model, parameters=model.parameters | {DISCOUNT: Quantity(0.0)})
    if not depends_on_time(model):
        return model
    assert model.economics is not None
    return replace(
        model,
        parameters=model.parameters | {_CLOCK: Quantity(0.0)},
        definitions=_all_later(model.definitions),
        equations=_all_later(model.equations),
        harvest=_all_later(model.harvest),
        economics=replace(model.economics, profit=_later(model.economics.profit)),
    )


def _all_later(table: Mapping[str, Expression]) -> dict[str, Expression]:
    return {name: _later(expression) for name, expression in table.items()}


def _later(expression: Expression) -> Expression:
    text = re.sub(rf"\b{TIME}\b", f"({TIME} + {_CLOCK})", expression.text)
    return parse_expression(text, {*names_in(expression.tree), _CLOCK})
