"""The table `[projection]`, and the variables that it writes."""

from sweep.labels import StopReason
from sweep.study import limits
from sweep.study.complexity import measure, measure_all
from sweep.study.derived import check_catches
from sweep.study.grammar import PRECEDENCE, precedence
from sweep.study.mistakes import Mistake, inside
from sweep.study.model import TIME, Model
from sweep.study.model_reader import check_new_name
from sweep.study.outputs import Output, described, yield_outputs
from sweep.study.parser import parse_expression
from sweep.study.schema import ProjectionTable
from sweep.study.study import Projection
from sweep.study.tree import Expression, Name

STOP_REASON = "projected_stop_reason"


def read_projection(table: ProjectionTable, model: Model) -> Projection:
    if model.kind == "map" and not table.horizon.is_integer():
        raise Mistake(f"a map runs for a whole number of steps, not {table.horizon}", ("horizon",))
    if model.kind == "map" and table.horizon > limits.DRAWS:
        raise Mistake(f"a map is projected for at most the limit of {limits.DRAWS:,} steps", ("horizon",))
    if (kept := table.replicates * len(followed(model))) > limits.FINAL_VALUES:
        cause = f"with these states and outputs a cell has {kept:,} final values"
        raise Mistake(f"{cause}, and the limit is {limits.FINAL_VALUES:,}", ("replicates",))
    if len(table.events) > limits.EVENTS:
        raise Mistake(
            f"there are {len(table.events):,} events, and the limit is {limits.EVENTS}", ("events",)
        )
    events = {}
    for name, text in table.events.items():
        with inside("events", name):
            check_new_name(name)
            events[name] = _event(text, model)
    return Projection(table.horizon, table.replicates, table.seed, table.quantiles, events)


def _event(text: str, model: Model) -> Expression:
    yields = [f"{state}_yield" for state in model.states]
    event = parse_expression(
        text, dict.fromkeys([*model.states, *model.parameters, *model.definitions, TIME, *yields])
    )
    measure(event.tree, measure_all(model.definitions))
    check_catches(model, event)
    tree = event.tree
    while isinstance(tree, Name) and tree.name in model.definitions:
        tree = model.definitions[tree.name].tree
    if precedence(tree) > PRECEDENCE["<"]:
        raise Mistake(f"an event is a condition, such as '{next(iter(model.states))} < 100'")
    return event


def followed(model: Model) -> list[str]:
    """The states and definitions whose final values are kept."""
    return [*model.states, *model.outputs]


def projection_outputs(model: Model, projection: Projection) -> dict[str, Output]:
    found = {}
    for name in projection.events:
        found[f"p_{name}"] = Output(f"chance of {name}", "1")
        found[f"p_{name}_se"] = Output(f"standard error of the chance of {name}", "1")
    for name in followed(model):
        title, units = described(model, name)
        found[f"projected_{name}_final"] = Output(f"mean final {title}", units)
        found[f"projected_{name}_quantiles"] = Output(f"final {title}", units, levels=projection.quantiles)
    for name, output in yield_outputs(model).items():
        found[f"projected_{name}"] = Output(f"projected {output.long_name}", output.units)
    found[STOP_REASON] = Output("why a replicate stopped early", dtype="int8", flags=StopReason)
    return found


def single_quantiles(model: Model, projection: Projection) -> dict[str, tuple[str, int]]:
    """How an optimum names one quantile, as `projected_x_q5` for 5%: its variable, and its place there."""
    found = {}
    for name in followed(model):
        variable = f"projected_{name}_quantiles"
        for place, level in enumerate(projection.quantiles):
            found[f"projected_{name}_q{_percent(level)}"] = variable, place
        if len(projection.quantiles) == 1:
            found[variable] = variable, 0
    return found


def _percent(level: float) -> str:
    return f"{100 * level:.10f}".rstrip("0").rstrip(".").replace(".", "_")
