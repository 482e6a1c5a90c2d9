"""A checked model."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sweep.arrays import Floats
from sweep.study.tree import Expression

TIME = "t"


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
