"""A checked study."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from sweep.arrays import Floats
from sweep.study.model import Model
from sweep.study.tree import Expression

STEPS_TO_A_HORIZON = 200_000_000
"""The default budget with `until`: that work was asked for, while a search for the attractor may be vain."""


@dataclass(frozen=True)
class Solver:
    tolerance: float = 1e-8
    extinction_threshold: float = 0.0
    until: float | None = None
    method: Literal["auto", "rk45", "dop853", "stiff"] = "auto"
    max_steps: int = 2_000_000
    """The budget of one cell."""


@dataclass(frozen=True)
class Problem:
    """All that the engine needs to evaluate a model at any point."""

    model: Model
    """With the study's overrides as its values."""
    solver: Solver = Solver()
    present_value: bool = False
    """Also write the profit from the initial state, discounted at the parameter `discount`."""
    history_nodes: tuple[int, ...] = ()
    """For each of the model's delays. The engine chooses them, cell by cell."""
    longest_lags: tuple[float, ...] = ()
    """Of each delay, over the grid: what one history must hold to serve all the cells of a map."""


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    values: Floats
    scale: Literal["linear", "log"] = "linear"


@dataclass(frozen=True)
class Optimization:
    maximize: Expression
    over: tuple[str, ...]
    require: Expression | None = None
    across: tuple[str, ...] = ()
    """The tables over whose rows each output is averaged, to find one optimum for them all."""


@dataclass(frozen=True)
class Basins:
    box: dict[str, tuple[float, float]]
    """States that are not named start at their initial value."""
    samples: int = 64
    seed: int = 0


@dataclass(frozen=True)
class Policy:
    """The optimal path that `sweep policy` solves for, if there is a horizon."""

    horizon: float | None = None
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Projection:
    """Replicates of each cell under noise, from its initial state."""

    horizon: float
    replicates: int = 2000
    seed: int = 0
    quantiles: tuple[float, ...] = (0.05, 0.5, 0.95)
    events: dict[str, Expression] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Fit:
    """What `sweep fit` estimates, and from what."""

    data: dict[str, Floats]
    """The columns that are used, in order of time. An index is NaN where it was not observed."""
    time: str
    inputs: dict[str, str]
    """The column that each of these parameters follows."""
    indices: dict[str, Expression]
    """What each of these columns is proportional to."""
    estimate: dict[str, tuple[float, float]]
    report: dict[str, Expression]
    draws: int = 1000
    seed: int = 0
    file: Path | None = None
    """Where the data came from, which no output may replace."""


@dataclass(frozen=True, eq=False)
class Study:
    problem: Problem
    axes: tuple[Axis, ...] = ()
    optimize: dict[str, Optimization] = field(default_factory=dict)
    boundaries: tuple[str, ...] = ()
    """The axes along which to look."""
    curves: tuple[str, ...] = ()
    """The two axes of the plane, if there is one."""
    basins: Basins | None = None
    policy: Policy = field(default_factory=Policy)
    projection: Projection | None = None
    fit: Fit | None = None

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)
