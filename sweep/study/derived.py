"""Definitions as outputs: which of them a study asks for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sweep.study import limits
from sweep.study.evaluation import names_behind
from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import Model
from sweep.study.outputs import PRESENT_VALUE, derived_names
from sweep.study.quantities import quantities
from sweep.study.schema import StudyTable
from sweep.study.tokens import tokenize
from sweep.study.tree import Expression


def with_outputs(model: Model, table: StudyTable) -> Model:
    """With the definitions that are listed in `outputs`, and then those that an optimum names."""
    listed = [name for name in table.outputs if name != PRESENT_VALUE and name not in model.states]
    asked = tuple(dict.fromkeys([*listed, *_named_in_optima(model, table)]))
    with inside("outputs"):
        if len(asked) > limits.OUTPUTS:
            raise Mistake(f"{len(asked):,} definitions are asked for, and the limit is {limits.OUTPUTS}")
        for name in asked:
            require_known(name, [*model.definitions, PRESENT_VALUE], "a definition of the model")
            if name == "time":
                raise Mistake("an output cannot be called 'time': a trajectory has a dimension of that name")
            check_catches(model, model.definitions[name])
    return replace(model, outputs=asked)


def check_catches(model: Model, expression: Expression) -> None:
    """`<state>_yield` is a rate, and a pulse has none."""
    used = names_behind(expression.tree, model.definitions)
    for state in model.pulse.harvest if model.pulse else ():
        if f"{state}_yield" in used:
            raise Mistake(f"{state} is caught in pulses, so {state}_yield has no value at one moment")


def _named_in_optima(model: Model, table: StudyTable) -> Iterator[str]:
    """A parameter keeps its name, even if that is `B_min` beside a definition `B`."""
    taken = quantities(model)
    owners = {output: name for name in model.definitions for output in derived_names(name)}
    for optimum in table.optimize.values():
        for text in filter(None, (optimum.maximize, optimum.require)):
            with suppress(Mistake):  # It is reported when the optimum is read.
                used = {token.text for token in tokenize(text) if token.kind == "name"}
                for name in sorted(used - taken.keys()):
                    if owner := owners.get(name) or _projected(model, name):
                        yield owner


def _projected(model: Model, name: str) -> str | None:
    stem = name.removeprefix("projected_")
    starting = (each for each in model.definitions if stem.startswith((f"{each}_final", f"{each}_q")))
    return max(starting, key=len, default=None) if stem != name else None
