"""A model as text for people to read."""

from textwrap import indent

from sweep.study.model import Model, Quantity
from sweep.terminal import table


def describe_model(model: Model) -> str:
    sections = [
        f"{model.name}: {model.description}" if model.description else model.name,
        f"Equations\n{indent(equations_text(model), '  ')}",
        _quantities("Initial state", model.states),
        _quantities("Parameters", model.parameters),
    ]
    return "\n\n".join(sections)


def _quantities(title: str, quantities: dict[str, Quantity]) -> str:
    rows = [
        [name, item.formula.text if item.formula else f"{item.value:.12g}", item.units, item.long_name]
        for name, item in quantities.items()
    ]
    return f"{title}\n{table(rows, '  ')}"


def equations_text(model: Model) -> str:
    """The model's dynamics, one statement a line, for people to read."""
    left = "d{}/dt" if model.kind == "ode" else "next {}"
    lines = [f"{left.format(name)} = {rate.text}" for name, rate in model.equations.items()]
    lines += [f"{name} = {each.text}" for name, each in model.definitions.items() if name not in model.noise]
    lines += [
        f"{name} ~ N(0, 1), drawn every {noise.every.text} with correlation {noise.correlation.text}"
        for name, noise in model.noise.items()
    ]
    lines += [f"catch of {name} = {catch.text}" for name, catch in model.harvest.items()]
    if pulse := model.pulse:
        if pulse.every:
            lines.append(f"pulse every {pulse.every.text}:")
        if pulse.when:
            lines.append(f"pulse when {pulse.when.text} rises through 0:")
        lines += [f"  {name} -> {jump.text}" for name, jump in pulse.jump.items()]
        lines += [f"  catch of {name} = {catch.text}" for name, catch in pulse.harvest.items()]
    if model.forcing_period:
        lines.append(f"forcing period = {model.forcing_period.text}")
    if model.economics:
        lines.append(f"profit = {model.economics.profit.text}")
    return "\n".join(lines)
