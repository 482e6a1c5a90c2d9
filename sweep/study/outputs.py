"""The variables that a problem writes for each cell."""

from dataclasses import dataclass
from enum import IntEnum

from sweep.labels import Attractor, StopReason
from sweep.study.study import Problem, Study


@dataclass(frozen=True)
class Output:
    long_name: str
    units: str = ""
    dtype: str = "float64"
    flags: type[IntEnum] | None = None


def outputs(problem: Problem) -> dict[str, Output]:
    found = _long_run(problem) if problem.solver.until is None else _at_horizon(problem)
    if problem.present_value:
        found["present_value"] = Output("discounted profit from the initial state")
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


def _at_horizon(problem: Problem) -> dict[str, Output]:
    return {
        f"{name}_final": Output(f"final {state.long_name or name}", state.units)
        for name, state in problem.model.states.items()
    }


def _long_run(problem: Problem) -> dict[str, Output]:
    model = problem.model
    found = {"attractor": Output("long-run behaviour", dtype="int8", flags=Attractor)}
    for name, state in model.states.items():
        title = state.long_name or name
        found[f"{name}_survives"] = Output(f"{title} persists", dtype="bool")
        found[f"{name}_mean"] = Output(f"mean {title}", state.units)
        found[f"{name}_min"] = Output(f"least {title}", state.units)
        found[f"{name}_max"] = Output(f"greatest {title}", state.units)
        found[f"{name}_yield"] = Output(f"yield of {title}", _per_time(state.units, model.time_units))
    caught = {*model.harvest, *(model.pulse.harvest if model.pulse else ())}
    units = {found[f"{name}_yield"].units for name in caught}
    found["total_yield"] = Output("total yield", units.pop() if len(units) == 1 else "")
    if model.economics:
        found["profit"] = Output("profit per unit time")
    found["period"] = Output("least period", model.time_units)
    found["lyapunov"] = Output("leading exponent", _per_time("1", model.time_units))
    return found


def _per_time(units: str, time_units: str) -> str:
    return f"{units}/{time_units}" if units and time_units else ""
