"""Changes to a study from outside its file: `--set` and `--at`."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import Model, ParameterSets
from sweep.study.names import canonical, initial_name, quoted
from sweep.study.quantities import quantities, with_values
from sweep.study.schema import SolverTable, StudyTable, number_or_formula
from sweep.study.study import Study
from sweep.study.study_reader import read_study
from sweep.study.timing import check_timing
from sweep.study.values import is_list, number
from sweep.study.write import Tables, study_tables

_BRACKETS = {"[": "]", "{": "}", "(": ")"}
_PUNCTUATION = re.compile(r"""[][{}(),]|"[^"]*"|'[^']*'""")


def pin(study: Study, at: Mapping[str, object]) -> Study:
    """Fixes parameters, initial values or rows of tables. Their axes go, as do searches with no other."""
    values = {}
    for name, value in at.items():
        with inside(str(name)):
            values[_quantity_name(study, str(name))] = number(value)

    model = _fixed(study.model, values)
    gone = {*values, *study.model.parameter_sets} - model.parameter_sets.keys()

    def free(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in values)

    estimate = (
        {name: study.fit.estimate[name] for name in free(tuple(study.fit.estimate))} if study.fit else {}
    )
    pinned = replace(
        study,
        problem=replace(study.problem, model=model),
        axes=tuple(axis for axis in study.axes if axis.name not in gone),
        optimize={
            name: replace(each, over=free(each.over), across=tuple(a for a in each.across if a not in gone))
            for name, each in study.optimize.items()
            if free(each.over)
        },
        boundaries=free(study.boundaries),
        fit=replace(study.fit, estimate=estimate) if study.fit and estimate else None,
        curves=study.curves if free(study.curves) == study.curves else (),
    )
    check_timing(pinned)
    return pinned


def _fixed(model: Model, values: Mapping[str, float]) -> Model:
    """A row gives its values, unless they are given too. A column that is fixed leaves its table."""
    settings = {name: value for name, value in values.items() if name not in model.parameter_sets}
    tables = {}
    for axis, sets in model.parameter_sets.items():
        columns = {name: column for name, column in sets.columns.items() if name not in settings}
        if axis in values:
            if not (values[axis].is_integer() and 0 <= values[axis] < len(sets)):
                raise Mistake(
                    f"the rows are numbered from 0 to {len(sets) - 1}, not {values[axis]:g}", (axis,)
                )
            settings |= {name: float(column[int(values[axis])]) for name, column in columns.items()}
        elif columns:
            tables[axis] = ParameterSets(columns)
    return replace(with_values(model, settings), parameter_sets=tables)


def override(study: Study, overrides: Mapping[str, object]) -> Study:
    """A number fixes a parameter or initial value, a list or range sweeps it, and `a.b` sets a key."""
    tables = study_tables(study)
    fixed = {}
    for key, given in overrides.items():
        with inside(str(key)):
            value = _typed(given)
            place = _place(study, str(key), value)
            if place[0] not in ("parameters", "initial") or len(place) != 2:
                _set(tables, place, value)
            elif (state := _state_set(study, place[1])) and isinstance(number_or_formula(value), str):
                _set(tables, ["initial", state], value)
                tables.get("grid", {}).pop(initial_name(state), None)
            else:
                fixed[place[1]] = value
    return pin(read_study(StudyTable.read(tables), study.model), fixed)


def _state_set(study: Study, name: str) -> str | None:
    return next((state for state in study.model.states if name in (state, initial_name(state))), None)


def _quantity_name(study: Study, typed: str) -> str:
    name = canonical(typed)
    return initial_name(name) if name in study.model.states else name


def _place(study: Study, key: str, value: object) -> list[str]:
    place = [canonical(part) for part in key.split(".")]
    if place[0] == "model" and place[0] not in study.model.parameters:
        raise Mistake("the model cannot be changed here; edit the study")
    if len(place) > 1:
        return place
    name, known = _quantity_name(study, key), [*quantities(study.model), *study.model.parameter_sets]
    require_known(
        name, [*known, *SolverTable.model_fields, "outputs"], "a parameter, an initial value or a setting"
    )
    if name in known:
        return ["grid" if is_list(value) or isinstance(value, Mapping) else "parameters", name]
    return [name] if name == "outputs" else ["solver", name]


def _typed(value: Any) -> Any:
    """Text from a command line is a TOML value if it can be. If not, each item of a list or table is."""
    if not isinstance(value, str) or "\n" in value:
        return value
    try:
        return tomllib.loads(f"value = {value}")["value"]
    except RecursionError:
        return value
    except ValueError:
        text = value.strip()
    if not text.startswith(("[", "{")):
        return value
    if text.startswith("["):
        return [_typed(item) for item in _items(text)]
    pairs = [[part.strip() for part in item.split("=", 1)] for item in _items(text)]
    if any(len(pair) < 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
        raise Mistake("write a table with each key once, as in {start=0, stop=1, num=11}")
    return {key: _typed(item) for key, item in pairs}


def _items(text: str) -> list[str]:
    """What the commas part, within the brackets that open and close the text."""
    closers, cuts = [], [0]
    for found in _PUNCTUATION.finditer(text):
        mark = found[0]
        if mark in _BRACKETS:
            closers.append(_BRACKETS[mark])
        elif mark in _BRACKETS.values() and (mark != closers.pop() or not closers):
            if not closers and mark == _BRACKETS[text[0]] and found.end() == len(text):
                items = [text[start + 1 : stop].strip() for start, stop in pairwise([*cuts, found.start()])]
                return items if items[-1] else items[:-1]
            break
        elif mark == "," and len(closers) == 1:
            cuts.append(found.start())
    raise Mistake(f"the brackets of {quoted(text)} do not pair up")


def _set(tables: Tables, place: list[str], value: object) -> None:
    for key in place[:-1]:
        tables = tables.setdefault(key, {})
        if not isinstance(tables, dict):
            raise Mistake(f"{key!r} is not a table here; set it as a whole")
    tables[place[-1]] = value
