"""Equilibria and paths as the variables of a dataset."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.arrays import Columns, Floats, Mask
from sweep.economics.criteria import CRITERIA
from sweep.economics.fishery import Solution
from sweep.economics.flags import Curvature, Kind, PathStatus
from sweep.results.metadata import attributes
from sweep.study.model import Model
from sweep.study.outputs import Output, outputs
from sweep.study.study import Problem, Study

if TYPE_CHECKING:
    from sweep.economics.path import Path

SOLUTION, NODE, SWITCH = "solution", "node", "switch"

Variable = tuple[str, tuple[list[str], Any, dict[str, Any]]]


def controls_of(model: Model) -> tuple[str, ...]:
    return model.economics.controls if model.economics else ()


def solution_coordinates(study: Study, solutions: list[Solution]) -> Iterator[Variable]:
    """What each solution is, which is the same in every cell."""
    cases = [solution.case for solution in solutions]
    yield "kind", ([SOLUTION], np.array([str(case.kind) for case in cases], dtype=str), {})
    for place, name in enumerate(study.model.states):
        present = np.array([case.present[place] for case in cases], dtype=bool)
        yield f"{name}_present", ([SOLUTION], present, {"long_name": f"{name} is present"})
    for place, name in enumerate(controls_of(study.model)):
        fishing = np.array([case.fishing[place] for case in cases], dtype=bool)
        yield f"{name}_fishing", ([SOLUTION], fishing, {"long_name": f"the fleet {name} is not idle"})


def solution_variables(study: Study, solutions: list[Solution]) -> Iterator[Variable]:
    model = study.model
    known = outputs(Problem(model))
    exists = np.array([solution.exists for solution in solutions], dtype=bool)
    exists = exists.reshape(len(solutions), int(np.prod(study.shape)))
    table = _table(study, solutions, exists)

    def variable(name: str, values: Any, output: Output) -> Variable:
        shaped = values.T.reshape(*study.shape, len(solutions)).astype(output.dtype)
        return name, ([*(axis.name for axis in study.axes), SOLUTION], shaped, attributes(output))

    yield variable("exists", exists, Output("the cell has this solution", dtype="bool"))
    for place, name in enumerate([*model.states, *controls_of(model)]):
        yield variable(name, table["variables"][..., place], _described(model, name))
    for place, name in enumerate(model.states):
        yield variable(f"{name}_yield", table["catches"][..., place], known[f"{name}_yield"])
        yield variable(f"{name}_shadow_price", table["prices"][..., place], Output(f"shadow price of {name}"))
    for name in ("total_yield", "profit"):
        yield variable(name, table[name], known[name])
    for name, meaning in (
        ("feasible", "every control is within its range"),
        ("stable", "stable under constant controls"),
        ("entry_pays", "an idle fleet would gain by fishing"),
        ("best", "the maximum sustainable or maximum economic yield"),
    ):
        yield variable(name, table[name], Output(meaning, dtype="bool"))
    shape = Output("shape of the sustained rent, or yield, here", dtype="int8", flags=Curvature)
    yield variable("rent_hessian", table["curvature"], shape)


def _table(study: Study, solutions: list[Solution], exists: Mask) -> Columns:
    """Arrays (solution, cell, ...)."""
    states, controls = len(study.model.states), len(controls_of(study.model))
    widths = {"variables": states + controls, "catches": states, "prices": states}
    table: Columns = {name: np.full((*exists.shape, width), np.nan) for name, width in widths.items()}
    table["profit"] = np.full(exists.shape, np.nan)
    table |= {name: np.zeros(exists.shape, dtype=int) for name in ("stable", "entry_pays", "curvature")}
    for row, solution in enumerate(solutions):
        for name, column in solution.columns.items():
            table[name][row, solution.exists] = column
    table["total_yield"] = table["catches"].sum(axis=-1)
    table["feasible"] = _feasible(study, table["variables"][..., states:])
    table["best"] = np.zeros_like(exists)
    for kind, objective in ((Kind.STATIONARY_RENT, "profit"), (Kind.STATIONARY_YIELD, "total_yield")):
        of_kind = np.array([solution.case.kind == kind for solution in solutions], dtype=bool)[:, None]
        value = np.where(table["feasible"], table[objective], -np.inf)
        top = value.max(axis=0, initial=-np.inf)
        # A maximum is the optimum only if no feasible equilibrium of any kind beats it.
        unbeaten = table["feasible"] & (value >= top - CRITERIA.tie * np.abs(top))
        table["best"] |= of_kind & unbeaten & (table["curvature"] == Curvature.MAXIMUM)
    return table


def _feasible(study: Study, levels: Floats) -> Mask:
    feasible = np.ones(levels.shape[:-1], dtype=bool)
    for place, name in enumerate(controls_of(study.model)):
        stated = study.model.parameters[name]
        low, high = study.policy.bounds.get(
            name, (stated.min or 0.0, np.inf if stated.max is None else stated.max)
        )
        feasible &= (low <= levels[..., place]) & (levels[..., place] <= high)
    return feasible


def path_variables(study: Study, paths: Sequence[Path | None]) -> Iterator[Variable]:
    model, dims = study.model, [axis.name for axis in study.axes]

    def ragged(name: str, dim: str, rows: list[Floats], output: Output) -> Variable:
        values = np.full((len(paths), max([1, *map(len, rows)])), np.nan)
        for cell, row in zip(cells, rows, strict=True):
            values[cell, : len(row)] = row
        return name, ([*dims, dim], values.reshape(*study.shape, -1), attributes(output))

    def single(name: str, given: list[Any], blank: Any, output: Output) -> Variable:
        values = np.full(len(paths), blank, dtype=output.dtype)
        values[cells] = given
        return name, (dims, values.reshape(study.shape), attributes(output))

    cells = [cell for cell, path in enumerate(paths) if path]
    found = [path for path in paths if path]
    time = Output("time", model.time_units)
    yield ragged("path_time", NODE, [path.plan.times for path in found], time)
    for place, name in enumerate(model.states):
        yield ragged(f"path_{name}", NODE, [p.plan.states[:, place] for p in found], _described(model, name))
    most = max([0, *(len(times) for path in found for times in path.switches)])
    for place, name in enumerate(controls_of(model)):
        levels = [np.pad(path.plan.controls[:, place], (0, 1), "edge") for path in found]
        yield ragged(f"path_{name}", NODE, levels, _described(model, name))
        switches = [np.r_[path.switches[place], np.full(most, np.nan)][:most] for path in found]
        reaches = replace(time, long_name=f"time at which {name} reaches or leaves a bound")
        yield ragged(f"{name}_switch_time", SWITCH, switches, reaches)
    value = Output("discounted profit of the optimal path")
    yield single("present_value", [path.present_value for path in found], np.nan, value)
    replayed = Output("discounted profit of the path's controls, integrated afresh")
    yield single("replayed_value", [path.replay.present_value for path in found], np.nan, replayed)
    status = Output("whether the replay confirms the path", dtype="int8", flags=PathStatus)
    yield single("path_status", [path.status for path in found], PathStatus.NOT_FOUND, status)


def _described(model: Model, name: str) -> Output:
    quantity = (model.states | model.parameters)[name]
    return Output(quantity.long_name or name, quantity.units)
