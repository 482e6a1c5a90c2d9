"""No two things in a result file may have one name."""

from collections.abc import Iterator

from sweep.labels import Attractor
from sweep.study.mistakes import Mistake, Place
from sweep.study.outputs import QUANTILE, Output, outputs
from sweep.study.projection import projection_outputs
from sweep.study.study import Study


def check_variable_names(study: Study) -> None:
    """A parameter may be called `period` or `x_max`, as long as it is not an axis."""
    owners = dict.fromkeys(outputs(study.problem), "an output")
    for place, kind, names in _claims(study):
        for name in names:
            if name in owners:
                raise Mistake(
                    f"{name!r} would name both {kind} and {owners[name]} in the result; rename one", place
                )
            owners[name] = kind


def also_at_optima(study: Study) -> dict[str, Output]:
    """The derived and projected outputs that are stored for each optimum, beside the states."""
    derived = {f"{name}_{measure}" for name in study.model.outputs for measure in ("mean", "min", "final")}
    found = {name: output for name, output in outputs(study.problem).items() if name in derived}
    if study.projection:
        projected = projection_outputs(study.model, study.projection)
        found |= {name: each for name, each in projected.items() if not (each.levels or each.flags)}
    return found


def _claims(study: Study) -> Iterator[tuple[Place, str, list[str]]]:
    states = study.model.states
    if study.basins:
        shares = [*(each.name.lower() for each in Attractor), *(f"{state}_survives" for state in states)]
        yield ("basins",), "a basin output", ["n_attractors", *(f"basin_{share}" for share in shares)]
    if study.projection:
        yield (
            ("projection",),
            "a projected output",
            [QUANTILE, *projection_outputs(study.model, study.projection)],
        )
    if study.boundaries:
        parts = ["type", "along", "reached", "uncertainty", *(axis.name for axis in study.axes)]
        yield ("boundaries",), "a boundary output", ["boundary", *(f"boundary_{part}" for part in parts)]
    if study.curves:
        axes, flags = (
            [axis.name for axis in study.axes],
            ["type", "orbit", "criticality", "stable", "unfinished"],
        )
        yield ("curves",), "a curve output", [f"curve_{part}" for part in ("point", "index", *flags, *axes)]
        yield ("curves",), "a curve output", [f"special_{part}" for part in ("point", "type", *axes)]
    for axis in study.axes:
        yield ("grid", axis.name), "an axis", [axis.name]
    for name, sets in study.model.parameter_sets.items():
        yield ("grid", name), "a column of a table", list(sets.columns)
    stocks = [f"{state}_{measure}" for state in states for measure in ("mean", "min", "survives", "final")]
    stocks += also_at_optima(study)
    for name, optimum in study.optimize.items():
        written = [name, *(f"{name}_{part}" for part in ("attractor", "status", *optimum.over, *stocks))]
        yield ("optimize", name), f"an output of [optimize.{name}]", written
