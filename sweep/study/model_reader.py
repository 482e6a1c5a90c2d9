"""From the tables of a model to a checked Model."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from sweep.study import limits
from sweep.study.complexity import Complexity, measure
from sweep.study.delays import check_delays
from sweep.study.evaluation import names_behind, names_in
from sweep.study.grammar import PRECEDENCE, RESERVED, precedence
from sweep.study.mistakes import Mistake, inside, require_known
from sweep.study.model import TIME, Economics, Label, Model, Noise, Pulse, Quantity
from sweep.study.names import initial_name, is_superscript, quoted
from sweep.study.parser import parse_expression
from sweep.study.quantities import check_range, with_initial_formulas
from sweep.study.schema import EconomicsTable, ModelTable, NoiseTable, PulseTable, QuantityTable
from sweep.study.tree import Expression

_UNUSABLE_STATES = {
    "total": "its yield would be total_yield, the sum of all yields",
    "time": "a trajectory has a dimension of that name",
}


def read_model(tables: object, default_name: str) -> Model:
    table = ModelTable.read(tables)
    _check_counts(table)
    _check_names(table)
    scope = _Scope(table)
    model = Model(
        name=table.name or default_name,
        kind=table.kind,
        parameters=_quantities("parameters", table.parameters, nonnegative=False),
        states=_quantities("initial", table.initial, nonnegative=table.nonnegative),
        equations=_equations(table, scope),
        definitions=scope.definitions,
        harvest=scope.by_state("harvest", table.harvest),
        pulse=_pulse(table.pulse, scope) if table.pulse else None,
        forcing_period=scope.constant("forcing_period", table.forcing_period),
        economics=_economics(table.economics, scope) if table.economics else None,
        nonnegative=table.nonnegative,
        description=table.description,
        time_units=table.time_units,
        labels={
            name: Label(each.units, each.long_name)
            for name, each in table.definitions.items()
            if each.units or each.long_name
        },
        noise={name: _noise(name, each, scope) for name, each in table.noise.items()},
    )
    check_delays(model)
    formulas = {name: state.value for name, state in table.initial.items() if isinstance(state.value, str)}
    return with_initial_formulas(model, formulas)


def check_new_name(name: str) -> None:
    """That an expression and a NetCDF file can both hold it."""
    if len(name) > limits.NAME_CHARACTERS:
        raise Mistake(f"the name is longer than the limit of {limits.NAME_CHARACTERS} characters")
    if not (name[:1].isalpha() and name.replace("_", "").isalnum()) or any(map(is_superscript, name)):
        raise Mistake(f"{quoted(name)} is not a name: use letters, digits and _, and begin with a letter")


def _check_counts(table: ModelTable) -> None:
    if not table.initial:
        raise Mistake("a model needs at least one state", ("initial",))
    for key, kind, count, limit in (
        ("initial", "states", len(table.initial), limits.STATES),
        ("parameters", "parameters", len(table.parameters), limits.PARAMETERS),
        ("definitions", "definitions", len(table.definitions), limits.DEFINITIONS),
        ("noise", "noise variables", len(table.noise), limits.NOISE_VARIABLES),
    ):
        if count > limit:
            raise Mistake(f"the model has {count:,} {kind}, and the limit is {limit:,}", (key,))


def _check_names(table: ModelTable) -> None:
    taken = dict.fromkeys(RESERVED, "part of the language of expressions") | {TIME: "the time"}
    for state in table.initial:
        if state in _UNUSABLE_STATES:
            raise Mistake(
                f"a state cannot be called {state!r}: {_UNUSABLE_STATES[state]}", ("initial", state)
            )
        taken[initial_name(state)] = f"the initial value of {state}"
        taken[f"{state}_yield"] = f"the catch of {state}"
    for key, kind, names in (
        ("initial", "a state", table.initial),
        ("parameters", "a parameter", table.parameters),
        ("definitions", "a definition", table.definitions),
        ("noise", "a noise variable", table.noise),
    ):
        for name in names:
            with inside(key, name):
                check_new_name(name)
                if name in taken:
                    raise Mistake(f"{name!r} is already {taken[name]}; choose another name")
            taken[name] = kind


def _quantities(key: str, entries: Mapping[str, QuantityTable], *, nonnegative: bool) -> dict[str, Quantity]:
    found = {name: Quantity(**dict(entry)) for name, entry in entries.items()}
    for name, quantity in found.items():
        with inside(key, name):
            if quantity.min is not None and quantity.max is not None and quantity.min > quantity.max:
                raise Mistake("min is above max")
            if not isinstance(entries[name].value, str):  # An expression is checked on a study's grid.
                check_range(quantity, quantity.value, nonnegative=nonnegative)
    return found


class _Scope:
    """The names of one model, and which of them each kind of expression may use."""

    def __init__(self, table: ModelTable) -> None:
        self.table = table
        self.yields = {f"{state}_yield" for state in table.initial}
        self.names = dict.fromkeys(
            [*table.initial, *table.parameters, *table.definitions, *table.noise, TIME]
        )
        self.names |= dict.fromkeys(sorted(self.yields))
        self.complexities: dict[str, Complexity] = {}
        with inside("definitions"):
            self.definitions = self._definitions()

    def _definitions(self) -> dict[str, Expression]:
        parsed = dict.fromkeys(self.table.noise, parse_expression("0", ()))
        for name, entry in self.table.definitions.items():
            with inside(name):
                parsed[name] = parse_expression(entry.value, self.names)
        ordered = {name: parsed[name] for name in _in_order_of_use(parsed)}
        for name, definition in ordered.items():
            with inside(name):
                self.complexities[name] = measure(definition.tree, self.complexities)
        return ordered

    def uses(self, expression: Expression, names: Collection[str]) -> list[str]:
        return sorted(names_behind(expression.tree, self.definitions).intersection(names))

    def parse(self, key: str, text: str, *, yields: bool = False) -> Expression:
        with inside(key):
            expression = parse_expression(text, self.names)
            measure(expression.tree, self.complexities)
            if not yields and (used := self.uses(expression, self.yields)):
                raise Mistake(f"only the profit can use {used[0]!r}; give the catch a name in [definitions]")
        return expression

    def constant(self, key: str, text: str | None) -> Expression | None:
        if text is None:
            return None
        expression = self.parse(key, text)
        if used := self.uses(expression, [*self.table.initial, *self.table.noise, TIME]):
            raise Mistake(f"this may depend on parameters alone, not on {used[0]!r}", (key,))
        return expression

    def by_state(self, key: str, texts: Mapping[str, str]) -> dict[str, Expression]:
        """In the order of the states."""
        with inside(key):
            for name in texts:
                with inside(name):
                    require_known(name, self.table.initial, "a state with a value in [initial]")
            return {name: self.parse(name, texts[name]) for name in self.table.initial if name in texts}


def _in_order_of_use(definitions: Mapping[str, Expression]) -> list[str]:
    """The order given, unless a definition uses a later one."""
    position = {name: index for index, name in enumerate(definitions)}
    needs = {name: sorted(names_in(each.tree) & position.keys()) for name, each in definitions.items()}
    if all(position[need] < position[name] for name in needs for need in needs[name]):
        return list(definitions)
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        raise Mistake(
            f"the definitions form a cycle: {quoted(' uses '.join(circle))}", (circle[0],)
        ) from None


def _equations(table: ModelTable, scope: _Scope) -> dict[str, Expression]:
    for state in table.initial:
        if state not in table.equations and table.equations.keys() <= table.initial.keys():
            raise Mistake(f"the state {state!r} has no equation", ("equations",))
    return scope.by_state("equations", table.equations)


def _pulse(table: PulseTable, scope: _Scope) -> Pulse:
    with inside("pulse"):
        if scope.table.kind == "map":
            raise Mistake('a map cannot have a pulse; put the catch in its equations, or use kind = "ode"')
        if (table.every is None) == (table.when is None):
            raise Mistake("give exactly one of 'every' and 'when'")
        if not table.jump:
            raise Mistake("name at least one state", ("jump",))
        return Pulse(
            jump=scope.by_state("jump", table.jump),
            harvest=scope.by_state("harvest", table.harvest),
            every=scope.constant("every", table.every),
            when=None if table.when is None else _trigger(table.when, scope),
        )


def _trigger(text: str, scope: _Scope) -> Expression:
    when = scope.parse("when", text)
    if precedence(when.tree) <= PRECEDENCE["<"]:
        raise Mistake(
            "write a difference that rises through 0, such as 'x - trigger', not a comparison", ("when",)
        )
    if not scope.uses(when, [*scope.table.initial, TIME]):
        raise Mistake("this depends on no state, so it never rises through 0", ("when",))
    return when


def _noise(name: str, table: NoiseTable, scope: _Scope) -> Noise:
    with inside("noise", name):
        every, correlation = (scope.constant(key, text) for key, text in table)
    assert every and correlation
    return Noise(every, correlation)


def _economics(table: EconomicsTable, scope: _Scope) -> Economics:
    with inside("economics"):
        with inside("controls"):
            for control in table.controls:
                require_known(control, scope.table.parameters, "a parameter of the model")
        return Economics(scope.parse("profit", table.profit, yields=True), table.controls)
