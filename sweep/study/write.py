"""A study as tables and as TOML, whole, so that it reads back as the same study."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from sweep.study.axes import spaced
from sweep.study.grammar import spell_number
from sweep.study.model import Model, Quantity
from sweep.study.outputs import PRESENT_VALUE
from sweep.study.study import Axis, Fit, Optimization, Projection, Study
from sweep.study.tree import Expression

Tables = dict[str, Any]

_SHORT_LIST = 3
_TABLES_OF_TABLES = {("model",), ("optimize",)}


def study_text(study: Study) -> str:
    """With the model inline, and every default written out."""
    return toml_text(study_tables(study))


def study_tables(study: Study) -> Tables:
    return _given(
        outputs=[*study.model.outputs, *([PRESENT_VALUE] if study.problem.present_value else [])],
        model=model_tables(study.model),
        grid={axis.name: _axis(study.model, axis) for axis in study.axes},
        solver=_given(**asdict(study.problem.solver)),
        optimize={name: _optimization(optimum) for name, optimum in study.optimize.items()},
        boundaries=_given(along=list(study.boundaries)),
        curves=_given(plane=list(study.curves)),
        basins=study.basins and asdict(study.basins),
        policy=_given(**asdict(study.policy)),
        fit=study.fit and _fit(study.fit),
        projection=study.projection and _projection(study.projection),
    )


def model_tables(model: Model) -> Tables:
    pulse, economics = model.pulse, model.economics
    return _given(
        name=model.name,
        description=model.description,
        kind=model.kind,
        nonnegative=model.nonnegative,
        time_units=model.time_units,
        forcing_period=_text(model.forcing_period),
        parameters=_quantities(model.parameters),
        initial=_quantities(model.states),
        definitions=_definitions(model),
        noise={name: _texts(vars(each)) for name, each in model.noise.items()},
        equations=_texts(model.equations),
        harvest=_texts(model.harvest),
        pulse=pulse
        and _given(
            every=_text(pulse.every),
            when=_text(pulse.when),
            jump=_texts(pulse.jump),
            harvest=_texts(pulse.harvest),
        ),
        economics=economics and _given(profit=economics.profit.text, controls=list(economics.controls)),
    )


def _given(**entries: object) -> Tables:
    return {key: value for key, value in entries.items() if value not in (None, "", [], {})}


def _text(expression: Expression | None) -> str | None:
    return expression.text if expression else None


def _texts(expressions: Mapping[str, Expression]) -> Tables:
    return {name: expression.text for name, expression in expressions.items()}


def _quantities(quantities: Mapping[str, Quantity]) -> Tables:
    tables = {
        name: _given(
            **asdict(quantity) | {"value": _text(quantity.formula) or quantity.value, "formula": None}
        )
        for name, quantity in quantities.items()
    }
    return {name: table if len(table) > 1 else table["value"] for name, table in tables.items()}


def _definitions(model: Model) -> Tables:
    return {
        name: _given(value=each.text, **asdict(model.labels[name])) if name in model.labels else each.text
        for name, each in model.definitions.items()
        if name not in model.noise
    }


def _projection(projection: Projection) -> Tables:
    return _given(**vars(projection) | {"events": _texts(projection.events)})


def _fit(fit: Fit) -> Tables:
    data = {name: column.tolist() for name, column in fit.data.items()}
    texts = {"indices": _texts(fit.indices), "report": _texts(fit.report)}
    return _given(**vars(fit) | texts | {"data": data, "file": None})


def _optimization(optimum: Optimization) -> Tables:
    return _given(
        maximize=optimum.maximize.text,
        over=list(optimum.over),
        require=_text(optimum.require),
        across=list(optimum.across),
    )


def _axis(model: Model, axis: Axis) -> Tables | list[float]:
    if sets := model.parameter_sets.get(axis.name):
        return {"table": {name: column.tolist() for name, column in sets.columns.items()}}
    start, stop, num = float(axis.values[0]), float(axis.values[-1]), len(axis.values)
    scale = {"scale": "log"} if axis.scale == "log" else {}
    if num > _SHORT_LIST and np.array_equal(axis.values, spaced(start, stop, num, axis.scale)):
        return {"start": start, "stop": stop, "num": num, **scale}
    values: list[float] = axis.values.tolist()
    return {"values": values, **scale} if scale else values


def toml_text(tables: Mapping[str, Any]) -> str:
    """Entries keep their order, which is that of the axes and states: TOML libraries move tables last."""
    return "\n".join(_lines(tables, ())).lstrip("\n") + "\n"


def _lines(table: Mapping[str, Any], place: tuple[str, ...]) -> Iterator[str]:
    has_sections = not place or place in _TABLES_OF_TABLES
    sections = [key for key, value in table.items() if has_sections and isinstance(value, Mapping)]
    entries = [toml_entry(key, value) for key, value in table.items() if key not in sections]
    if place and (entries or not sections):
        yield f"\n[{'.'.join(map(_key, place))}]"
    yield from entries
    for key in sections:
        yield from _lines(table[key], (*place, key))


def toml_entry(key: str, value: object) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, float):
        return spell_number(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_entry(key, entry) for key, entry in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
