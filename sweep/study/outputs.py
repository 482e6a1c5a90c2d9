"""The variables that a problem writes for each cell."""

from dataclasses import dataclass
from enum import IntEnum

from sweep.labels import Attractor, StopReason
from sweep.study.model import Label, Model
from sweep.study.study import Problem, Study

PRESENT_VALUE = "present_value"
QUANTILE = "quantile"
"""The dimension of the outputs that have `levels`."""

_MEASURES = {"mean": "mean", "min": "least", "max": "greatest"}


@dataclass(frozen=True)
class Output:
    long_name: str
    units: str = ""
    dtype: str = "float64"
    flags: type[IntEnum] | None = None
    levels: tuple[float, ...] = ()
    """The quantiles that it holds for each cell, along a last dimension; with none, a cell has one value."""

    @property
    def trailing(self) -> tuple[int, ...]:
        """The shape of one cell's values."""
        return (len(self.levels),) if self.levels else ()


def outputs(problem: Problem) -> dict[str, Output]:
    found = _long_run(problem.model) if problem.solver.until is None else _at_horizon(problem.model)
    if problem.present_value:
        found[PRESENT_VALUE] = Output("discounted profit from the initial state")
    found["stop_reason"] = Output("why the computation stopped", dtype="int8", flags=StopReason)
    return found


def basin_outputs(study: Study) -> dict[str, Output]:
    found = {"n_attractors": Output("distinct attractors reached from the box", dtype="int32")}
    for label in Attractor:
        name = label.name.lower()
        found[f"basin_{name}"] = Output(f"share of starts that end as {name.replace('_', ' ')}", "1")
    for name, state in study.model.states.items():
        title = f"share of starts from which {state.long_name or name} persists"
        found[f"basin_{name}_survives"] = Output(title, "1")
    return found


def described(model: Model, name: str) -> tuple[str, str]:
    """The title and the units of a state or a definition."""
    known = model.states.get(name) or model.labels.get(name, Label())
    return known.long_name or name, known.units


def derived_names(definition: str) -> list[str]:
    """Of all that may be written of it without a projection."""
    return [f"{definition}_{measure}" for measure in (*_MEASURES, "final")]


def yield_outputs(model: Model) -> dict[str, Output]:
    """Each state's, their total, and the profit if the model has one."""
    found = {}
    for name in model.states:
        title, units = described(model, name)
        found[f"{name}_yield"] = Output(f"yield of {title}", _per_time(units, model.time_units))
    caught = {*model.harvest, *(model.pulse.harvest if model.pulse else ())}
    shared = {found[f"{name}_yield"].units for name in caught}
    found["total_yield"] = Output("total yield", shared.pop() if len(shared) == 1 else "")
    if model.economics:
        found["profit"] = Output("profit per unit time")
    return found


def catch_outputs(model: Model) -> dict[str, Output]:
    """Of a trajectory: the rate of the catch where it has one, and the catch so far, with pulses as steps."""
    rates, found = yield_outputs(model), {}
    for name in model.states:
        title, units = described(model, name)
        if name in model.harvest:
            found[f"{name}_yield"] = rates[f"{name}_yield"]
        if name in model.harvest or (model.pulse and name in model.pulse.harvest):
            found[f"{name}_cumulative_catch"] = Output(f"catch of {title} so far", units)
    found |= {"total_yield": rates["total_yield"]} if model.harvest else {}
    return {name: output for name, output in found.items() if name not in (*model.states, *model.outputs)}


def _at_horizon(model: Model) -> dict[str, Output]:
    titles = {name: described(model, name) for name in (*model.states, *model.outputs)}
    return {f"{name}_final": Output(f"final {title}", units) for name, (title, units) in titles.items()}


def _long_run(model: Model) -> dict[str, Output]:
    found = {"attractor": Output("long-run behaviour", dtype="int8", flags=Attractor)}
    yields = yield_outputs(model)
    for name in model.states:
        found[f"{name}_survives"] = Output(f"{described(model, name)[0]} persists", dtype="bool")
        found |= _measures(model, name)
        found[f"{name}_yield"] = yields[f"{name}_yield"]
    found |= yields
    for name in model.outputs:
        found |= _measures(model, name)
    found["period"] = Output("least period", model.time_units)
    found["lyapunov"] = Output("leading exponent", _per_time("1", model.time_units))
    return found


def _measures(model: Model, name: str) -> dict[str, Output]:
    title, units = described(model, name)
    return {f"{name}_{measure}": Output(f"{word} {title}", units) for measure, word in _MEASURES.items()}


def _per_time(units: str, time_units: str) -> str:
    return f"{units}/{time_units}" if units and time_units else ""
