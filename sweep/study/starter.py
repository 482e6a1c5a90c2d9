"""A commented study to begin from, which runs as it is."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from sweep.study.evaluation import names_behind
from sweep.study.mistakes import inside, reading
from sweep.study.model import Model, Quantity
from sweep.study.model_files import builtin_path, find_model, model_names, read_model_file
from sweep.study.names import initial_name
from sweep.study.schema import StudyTable
from sweep.study.study import Study
from sweep.study.study_reader import read_study
from sweep.study.write import Tables, study_tables, toml_entry, toml_text

_POINTS = 24
_COMMENT_COLUMN = 28


def starter_study(name_or_path: str | os.PathLike[str], *, folder: Path = Path()) -> str:
    """For a built-in model or a model file, as a study to be saved in `folder`.

    The grid is the model's `[starter]`, or else a span around two of its values.
    """
    reference = str(name_or_path)
    path = find_model(reference, Path())
    if path.stem in model_names() and path == builtin_path(path.stem):
        reference = path.stem
    else:
        reference = (path if path.is_absolute() else Path(os.path.relpath(path, folder))).as_posix()
    model, starter = read_model_file(path)
    starter = starter or {"grid": _around_values(model)}
    with reading(str(path)), inside("starter"):
        study = read_study(StudyTable.read({**starter, "model": model}), model)
    return "\n".join(_lines(reference, model, study, starter)) + "\n"


def _around_values(model: Model) -> Tables:
    """The controls come first. Clocks are left alone, as not every value suits them."""
    clocks = names_behind(model.forcing_period.tree, model.definitions) if model.forcing_period else set()
    if model.pulse and model.pulse.every:
        clocks |= names_behind(model.pulse.every.tree, model.definitions)
    controls = model.economics.controls if model.economics else ()
    spans = {
        name: _span(model.parameters[name]) for name in (*controls, *model.parameters) if name not in clocks
    }
    usable = [(name, low, high) for name, (low, high) in spans.items() if low < high]
    return {name: {"start": low, "stop": high, "num": _POINTS} for name, low, high in usable[:2]}


def _span(quantity: Quantity) -> tuple[float, float]:
    ends = (0.5 * quantity.value, 1.5 * quantity.value) if quantity.value else (0.0, 1.0)
    low, high = sorted(float(f"{end:.3g}") for end in ends)
    return (
        low if quantity.min is None else max(low, quantity.min),
        high if quantity.max is None else min(high, quantity.max),
    )


def _lines(reference: str, model: Model, study: Study, starter: Tables) -> Iterator[str]:
    tables = study_tables(study)
    axes = tables.get("grid", {})
    yield from _introduction(model)
    yield toml_entry("model", reference)
    if "outputs" in tables:
        yield toml_entry("outputs", tables["outputs"])
    yield "\n[parameters]  # remove a # to change the model's value"
    fixed = {name: each for name, each in study.model.parameters.items() if name not in axes}
    yield from _settings(fixed, model.parameters)
    yield "\n[initial]  # where every cell starts"
    starts = {name: each for name, each in study.model.states.items() if initial_name(name) not in axes}
    yield from _settings(starts, model.states)
    yield "\n[grid]  # any parameter or <state>_initial: a list, or a range with num or step"
    yield from (toml_entry(name, axis) for name, axis in axes.items())
    for key in ("solver", "optimize", "boundaries", "curves", "basins", "policy", "projection"):
        if key in starter and key in tables:
            yield "\n" + toml_text({key: tables[key]}).rstrip()
    for key, lines in _suggestions(study).items():
        if key not in starter:
            yield "\n" + "\n".join(f"# {line}" for line in lines)


def _introduction(model: Model) -> Iterator[str]:
    yield from (f"# {line}" for line in (model.description or model.name).splitlines())
    yield "#"
    for state, equation in model.equations.items():
        yield (
            f"#   next {state} = {equation.text}"
            if model.kind == "map"
            else f"#   {state}' = {equation.text}"
        )
    for name, definition in model.definitions.items():
        yield f"#   {name} ~ N(0, 1)" if name in model.noise else f"#   {name} = {definition.text}"
    if pulse := model.pulse:
        clock = f"every {pulse.every.text}" if pulse.every else ""
        trigger = f"when {pulse.when.text} rises through 0" if pulse.when else ""
        yield from (
            f"#   {clock}{trigger}: {state} becomes {jump.text}" for state, jump in pulse.jump.items()
        )
    yield "#\n# sweep run THIS_FILE -o result.nc\n# sweep plot result.nc\n"


def _settings(quantities: Mapping[str, Quantity], defaults: Mapping[str, Quantity]) -> Iterator[str]:
    for name, quantity in quantities.items():
        value = quantity.formula.text if quantity.formula else quantity.value
        setting = ("# " if quantity == defaults[name] else "") + toml_entry(name, value)
        units = f"({quantity.units})" if quantity.units not in ("", "1") else ""
        meaning = " ".join(f"{quantity.long_name} {units}".split())
        yield f"{setting:{_COMMENT_COLUMN - 1}} # {meaning}" if meaning else setting


def _suggestions(study: Study) -> dict[str, list[str]]:
    """Tables that the user may switch on."""
    model = study.model
    box = {name: span for name, state in model.states.items() if (span := _span(state))[0] < span[1]}
    found = {
        "boundaries": [
            "[boundaries]  # locate and name the changes of regime",
            toml_entry("along", [axis.name for axis in study.axes]),
        ],
        "basins": ["[basins]  # try many starts in each cell", "samples = 64", toml_entry("box", box)],
        "solver": ["[solver]", toml_entry("tolerance", study.problem.solver.tolerance)],
    }
    if not study.axes:
        del found["boundaries"]
    return found
