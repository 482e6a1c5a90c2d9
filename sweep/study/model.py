"""A checked model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from sweep.arrays import Floats
from sweep.study.evaluation import names_behind, written_out
from sweep.study.lags import DELAYED, Delay, delays_in
from sweep.study.tree import TIME as TIME
from sweep.study.tree import Expression


@dataclass(frozen=True)
class Quantity:
    """A parameter with its value, or a state with its initial value."""

    value: float
    units: str = ""
    long_name: str = ""
    min: float | None = None
    max: float | None = None
    formula: Expression | None = None
    """Of parameters, for an initial value that follows them. `value` is what it gives at the model's own."""


@dataclass(frozen=True)
class Label:
    """Of a definition."""

    units: str = ""
    long_name: str = ""


@dataclass(frozen=True)
class Noise:
    """A standard normal variable, drawn anew at each multiple of `every`. Both are of parameters alone."""

    every: Expression
    correlation: Expression
    """Of one value with the next."""


@dataclass(frozen=True)
class Pulse:
    """Exactly one of `every` (of parameters alone) and `when` is set."""

    jump: dict[str, Expression]
    harvest: dict[str, Expression] = field(default_factory=dict)
    every: Expression | None = None
    when: Expression | None = None


@dataclass(frozen=True)
class Economics:
    profit: Expression
    """May use `<state>_yield`, the current catch rate."""
    controls: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ParameterSets:
    """A table with one set of values in each row."""

    columns: dict[str, Floats]
    """By parameter or `<state>_initial`."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def at(self, rows: Floats) -> dict[str, Floats]:
        return {name: column[np.asarray(rows, dtype=np.intp)] for name, column in self.columns.items()}


@dataclass(frozen=True)
class Model:
    name: str
    kind: Literal["ode", "map"]
    parameters: dict[str, Quantity]
    states: dict[str, Quantity]
    equations: dict[str, Expression]
    definitions: dict[str, Expression] = field(default_factory=dict)
    """Each uses only those before it."""
    harvest: dict[str, Expression] = field(default_factory=dict)
    pulse: Pulse | None = None
    forcing_period: Expression | None = None
    economics: Economics | None = None
    nonnegative: bool = True
    description: str = ""
    time_units: str = ""
    labels: dict[str, Label] = field(default_factory=dict)
    noise: dict[str, Noise] = field(default_factory=dict)
    """Each is also a definition, whose value is 0."""
    outputs: tuple[str, ...] = ()
    """The definitions that a study asks to have measured."""
    events: dict[str, Expression] | None = None
    """The conditions that a projection watches for; None outside one."""
    parameter_sets: dict[str, ParameterSets] = field(default_factory=dict)
    """The tables on a study's grid, by axis. A point names a row, which stands for the values in it."""

    @property
    def expressions(self) -> dict[tuple[str, ...], Expression]:
        """All that is evaluated along an orbit, by the keys that lead to it in a model file."""
        tables: dict[tuple[str, ...], dict[str, Expression]] = {
            ("equations",): self.equations,
            ("harvest",): self.harvest,
            ("definitions",): {name: self.definitions[name] for name in self.outputs},
        }
        if self.pulse:
            tables |= {("pulse", "jump"): self.pulse.jump, ("pulse", "harvest"): self.pulse.harvest}
            tables[("pulse",)] = {"when": self.pulse.when} if self.pulse.when else {}
        if self.economics:
            tables[("economics",)] = {"profit": self.economics.profit}
        return {(*keys, name): each for keys, table in tables.items() for name, each in table.items()}

    @cached_property
    def timed(self) -> dict[tuple[str, ...], Expression]:
        """Those of the `expressions` that depend on the time."""
        return {
            place: expression
            for place, expression in self.expressions.items()
            if TIME in names_behind(expression.tree, self.definitions)
        }

    @cached_property
    def delays(self) -> tuple[Delay, ...]:
        """Each pair of a state and a lag that the `expressions` look back at."""
        if not any(DELAYED in each.text for each in (*self.expressions.values(), *self.definitions.values())):
            return ()
        trees = (written_out(each.tree, self.definitions) for each in self.expressions.values())
        return tuple(dict.fromkeys(delay for tree in trees for delay in delays_in(tree, self.states)))
