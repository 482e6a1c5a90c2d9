"""From the table [fit] and its data to a checked Fit."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from sweep.arrays import Floats
from sweep.study import limits
from sweep.study.complexity import Complexity, measure
from sweep.study.delays import steps_of_lags
from sweep.study.evaluation import names_behind, names_in, written_out
from sweep.study.files import find_file
from sweep.study.grammar import spell_number
from sweep.study.lags import delays_in
from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import TIME, Model
from sweep.study.model_reader import check_new_name
from sweep.study.names import initial_name, quoted
from sweep.study.parser import parse_expression
from sweep.study.quantities import check_name, check_range, check_value
from sweep.study.schema import FitTable
from sweep.study.study import Fit
from sweep.study.tables import DataTable, read_table
from sweep.study.tree import Expression

DRAW, MISFIT = "draw", "negative_log_likelihood"
_FEWEST_OBSERVATIONS = 3
"""Of an index: its q and its sigma take two."""


def variable_name(column: str) -> str:
    """A heading may have spaces and signs, which a variable cannot."""
    return re.sub(r"\W+", "_", column).strip("_")


def estimated_names(fit: Fit) -> list[str]:
    """Of all that gets an estimate and an interval."""
    nuisance = [f"{variable_name(column)}_{part}" for part in ("q", "sigma") for column in fit.indices]
    return [*fit.estimate, *nuisance, *fit.report]


def read_fit(table: FitTable, model: Model, folder: Path) -> Fit:
    with inside("fit"):
        _check_parameters(table, model)
        if not table.indices:
            raise Mistake('name a column and what it measures, as in { cpue = "x" }', ("indices",))
        fixed = [name for name in model.parameters if name not in table.inputs]
        ends = [name for state in model.states for name in (initial_name(state), f"{state}_final")]
        indices = _expressions("indices", table.indices, model, [*model.parameters, *model.states, TIME])
        report = _expressions("report", table.report, model, [*fixed, *ends])
        with inside("data"):
            data = _data(
                table, model, read_table(table.data, [table.time, *table.inputs.values(), *indices], folder)
            )
        file = find_file(str(table.data).strip(), folder) if isinstance(table.data, str | PathLike) else None
        fit = Fit(
            data,
            table.time,
            table.inputs,
            indices,
            table.estimate,
            report,
            table.draws,
            table.seed,
            file and file.resolve(),
        )
        _check_variable_names(fit, model)
    return fit


def _check_parameters(table: FitTable, model: Model) -> None:
    if not 0 < len(table.estimate) <= limits.ESTIMATES:
        advice = f"name from 1 to {limits.ESTIMATES} parameters with their bounds, as in {{ r = [0.01, 2] }}"
        raise Mistake(advice, ("estimate",))
    for name, (low, high) in table.estimate.items():
        with inside("estimate", name):
            check_name(model, name)
            for end in (low, high):
                check_value(model, name, end)
            if name in steps_of_lags(model):
                raise Mistake(
                    f"{name!r} sets the lag of a map, so it takes whole values and cannot be estimated"
                )
            if name in table.inputs:
                raise Mistake(f"{name!r} follows a column of the data, so it cannot be estimated")
    clocks = filter(None, (model.forcing_period, model.pulse.every if model.pulse else None))
    timing = {name for clock in clocks for name in names_behind(clock.tree, model.definitions)}
    timing = timing.union(*(names_in(delay.lag) for delay in model.delays))
    for name in table.inputs:
        with inside("inputs", name):
            require_known(name, model.parameters, "a parameter of the model")
            if name in timing:
                raise Mistake(
                    f"{name!r} sets the time of pulses or seasons, or a lag, so it cannot follow a column"
                )


def _expressions(
    key: str, texts: dict[str, str], model: Model, allowed: Collection[str]
) -> dict[str, Expression]:
    complexities: dict[str, Complexity] = {}
    for name, definition in model.definitions.items():
        complexities[name] = measure(definition.tree, complexities)
    found = {}
    for name, text in texts.items():
        with inside(key, name):
            if key == "report":
                check_new_name(name)
            known = dict.fromkeys([*allowed, *model.definitions, *model.parameters, *model.states])
            found[name] = parse_expression(text, known)
            measure(found[name].tree, complexities)
            if delays := delays_in(written_out(found[name].tree, model.definitions), model.states):
                raise Mistake(f"this can use the states only as they are, not {quoted(delays[0])}")
            for used in sorted(
                names_behind(found[name].tree, model.definitions) - {*allowed, *model.definitions}
            ):
                advice = f"; use {used}_initial or {used}_final" if used in model.states else ""
                raise Mistake(f"this needs one value of {used!r}, which changes in time{advice}")
    return found


def _data(table: FitTable, model: Model, rows: DataTable) -> dict[str, Floats]:
    """The columns that are used, in order of time."""
    if len(rows) > limits.FIT_ROWS:
        raise Mistake(f"{rows.origin} has {len(rows):,} rows, and the limit for a fit is {limits.FIT_ROWS:,}")
    data = {table.time: rows.numbers(table.time)}
    order = _order_in_time(rows, table.time, data[table.time], model)
    for name, column in table.inputs.items():
        data[column] = rows.numbers(column)
        for row, value in enumerate(data[column].tolist()):
            try:
                check_range(model.parameters[name], value)
            except Mistake as mistake:
                raise rows.mistake(row, f"under {quoted(column)}, {mistake.cause}") from None
    for column in table.indices:
        data[column] = values = rows.numbers(column, gaps=True)
        for row in np.flatnonzero(values <= 0)[:1].tolist():
            cause = f"{spell_number(values[row])} under {quoted(column)} has no logarithm"
            raise rows.mistake(row, f"{cause}; leave the cell empty if there was no observation")
        if (count := np.isfinite(values).sum()) < _FEWEST_OBSERVATIONS:
            raise Mistake(
                f"an index needs {_FEWEST_OBSERVATIONS} values or more, and {quoted(column)} has {count}"
            )
    free = sum(np.isfinite(data[column]).sum() - 1 for column in table.indices)
    if free <= len(table.estimate):
        raise Mistake(
            f"the indices have too few values to estimate {', '.join(table.estimate)} as well as q and sigma"
        )
    return {column: values[order] for column, values in data.items()}


def _order_in_time(rows: DataTable, column: str, times: Floats, model: Model) -> list[int]:
    order: list[int] = np.argsort(times, kind="stable").tolist()
    for before, row in pairwise(order):
        shown, step = f"{column} {spell_number(times[row])}", float(times[row] - times[before])
        if step == 0:
            raise rows.mistake(row, f"{shown} comes twice")
        if model.kind == "map" and not np.isclose(step, round(step), atol=0):
            raise rows.mistake(row, f"{shown} is not a whole number of the map's steps after the one before")
    return order


def _check_variable_names(fit: Fit, model: Model) -> None:
    names = [variable_name(fit.time), DRAW, MISFIT, *fit.inputs]
    names += [name + end for name in estimated_names(fit) for end in ("", "_lower", "_upper")]
    names += [state + end for state in model.states for end in ("", "_final")]
    names += [
        f"{variable_name(name)}_{part}" for name in fit.indices for part in ("observed", "fitted", "residual")
    ]
    names += [f"{DRAW}_{name}" for name in {*fit.estimate, *map(initial_name, model.states)}]
    for name, count in Counter(names).items():
        if count > 1 or not name:
            raise Mistake(f"{name!r} would name two things in the result of the fit; rename one")
