"""The tables and keys of a study file and a model file. What they mean together is checked later."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    ValidationError,
    model_validator,
)

from sweep.arrays import Floats
from sweep.study import limits
from sweep.study.mistakes import Mistake
from sweep.study.names import quoted, suggestion
from sweep.study.study import Basins, Fit, Projection, Solver
from sweep.study.tables import is_frame
from sweep.study.values import (
    ByName,
    Formula,
    Interval,
    Keyword,
    Names,
    Positive,
    Real,
    Text,
    Whole,
    between,
    formula,
    is_list,
    number,
    wrong_type,
)


class Table(BaseModel):
    model_config = ConfigDict(defer_build=True)

    @classmethod
    def read(cls, table: object) -> Self:
        """Raises the first mistake."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            first = error.errors()[0]
        place = tuple(map(str, first["loc"]))
        context = first.get("ctx", {})
        if isinstance(mistake := context.get("error"), Mistake):
            raise Mistake(mistake.cause, place + mistake.place)
        if first["type"] == "missing":
            raise Mistake(f"{place[-1]!r} is missing", place[:-1])
        wanted = (
            "true or false" if first["type"] == "bool_type" else context.get("expected", "something else")
        )
        raise Mistake(wrong_type(wanted, first["input"]).cause, place)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: object) -> dict[str, object]:
        if not isinstance(table, Mapping):
            raise wrong_type("a table", table)
        for key, value in table.items():
            if key not in cls.model_fields:
                kind = "table" if isinstance(value, Mapping) else "key"
                raise Mistake(f"unknown {kind} {quoted(key)}; {_advice(str(key), cls)}", (str(key),))
        return dict(table)


def _advice(key: str, table: type[Table]) -> str:
    if table is StudyTable and key in ModelTable.model_fields:
        return (
            'it belongs to a model: put it under [model], or in a file that the study names in model = "..."'
        )
    if table is StudyTable and key in SolverTable.model_fields:
        return "it belongs under [solver]"
    if key in ("model", "outputs"):
        return "it belongs at the top of a study, above the first table"
    return suggestion(key, table.model_fields)


class QuantityTable(Table):
    value: Real
    units: Text = ""
    long_name: Text = ""
    min: Real | None = None
    max: Real | None = None


def _bare_value(entry: object) -> object:
    return entry if isinstance(entry, Mapping) else {"value": _fixed(entry)}


def number_or_formula(value: object) -> float | str:
    """Text that is no constant is read later, when the names of the model are known."""
    try:
        return _fixed(value)
    except Mistake:
        if isinstance(value, str):
            return value
        raise


InitialValue = Annotated[Any, PlainValidator(number_or_formula)]


class StateTable(QuantityTable):
    value: InitialValue


def _bare_initial_value(entry: object) -> object:
    return entry if isinstance(entry, Mapping) else {"value": number_or_formula(entry)}


def _fixed(value: object) -> float:
    if is_list(value) or (isinstance(value, Mapping) and "start" in value):
        raise Mistake("expected one number; values to sweep belong under [grid]")
    return number(value)


Quantities = ByName[Annotated[QuantityTable, BeforeValidator(_bare_value)]]
FixedValues = ByName[Annotated[float, PlainValidator(_fixed)]]


class DefinitionTable(Table):
    value: Formula
    units: Text = ""
    long_name: Text = ""


def _bare_formula(entry: object) -> object:
    return entry if isinstance(entry, Mapping) else {"value": formula(entry)}


class NoiseTable(Table):
    every: Formula = "1"
    correlation: Formula = "0"


class PulseTable(Table):
    every: Formula | None = None
    when: Formula | None = None
    jump: ByName[Formula]
    harvest: ByName[Formula] = Field(default_factory=dict)


class EconomicsTable(Table):
    profit: Formula
    controls: Names = ()


class ModelTable(Table):
    name: Text = ""
    description: Text = ""
    kind: Annotated[Literal["ode", "map"], Keyword] = "ode"
    nonnegative: StrictBool = True
    time_units: Text = ""
    forcing_period: Formula | None = None
    parameters: Quantities = Field(default_factory=dict)
    initial: ByName[Annotated[StateTable, BeforeValidator(_bare_initial_value)]]
    definitions: ByName[Annotated[DefinitionTable, BeforeValidator(_bare_formula)]] = Field(
        default_factory=dict
    )
    noise: ByName[NoiseTable] = Field(default_factory=dict)
    equations: ByName[Formula]
    harvest: ByName[Formula] = Field(default_factory=dict)
    pulse: PulseTable | None = None
    economics: EconomicsTable | None = None
    starter: ByName[Any] = Field(default_factory=dict)
    """Tables of a study, which only `sweep new` reads."""


def _listed(values: Any) -> Floats:
    if not is_list(values):
        raise wrong_type("a list of numbers", values)
    if len(values[: limits.LISTED_POINTS + 1]) > limits.LISTED_POINTS:
        raise Mistake(
            f"more values are listed than the limit of {limits.LISTED_POINTS:,}; give start, stop and num"
        )
    if hasattr(values, "__array__") or {type(value) for value in values} <= {int, float}:
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return array.astype(np.float64) + 0.0
    return np.array([number(value) for value in values], dtype=np.float64)


class AxisTable(Table):
    start: Real | None = None
    stop: Real | None = None
    num: Annotated[Whole, between(1)] | None = None
    step: Real | None = None
    values: Annotated[Any, PlainValidator(_listed)] = None
    scale: Annotated[Literal["linear", "log"], Keyword] = "linear"
    table: Any = None


def _bare_list(entry: object) -> object:
    if isinstance(entry, Mapping):
        return entry
    if is_frame(entry):
        return {"table": entry}
    if not is_list(entry):
        raise wrong_type(
            'a list of values, { start = ..., stop = ..., num = ... } or { table = "..." }', entry
        )
    return {"values": _listed(entry)}


class SolverTable(Table):
    tolerance: Annotated[Real, between(1e-15, 0.1)] = Solver.tolerance
    extinction_threshold: Annotated[Real, between(0)] = Solver.extinction_threshold
    until: Positive | None = None
    method: Annotated[Literal["auto", "rk45", "dop853", "stiff"], Keyword] = Solver.method
    max_steps: Annotated[Whole, between(1, limits.STEPS)] = Solver.max_steps


class OptimizeTable(Table):
    maximize: Formula
    over: Names
    require: Formula | None = None
    across: Names = ()


def _named_optima(tables: object) -> object:
    if isinstance(tables, Mapping) and isinstance(tables.get("maximize"), str):
        raise Mistake("an optimum needs a name, as in [optimize.msy]")
    return tables


class BoundariesTable(Table):
    along: Names | None = None


class CurvesTable(Table):
    plane: Names | None = None


class BasinsTable(Table):
    samples: Annotated[Whole, between(1, limits.BASIN_SAMPLES)] = Basins.samples
    seed: Annotated[Whole, between(0, 2**32 - 1)] = Basins.seed
    box: ByName[Interval]


class PolicyTable(Table):
    horizon: Positive | None = None
    bounds: ByName[Interval] = Field(default_factory=dict)


def _levels(given: object) -> tuple[float, ...]:
    levels = _listed(given if is_list(given) else [given]).tolist()
    if not 0 < len(levels) <= limits.QUANTILES:
        raise Mistake(f"list from 1 to the limit of {limits.QUANTILES} quantiles")
    if not all(0 <= level <= 1 for level in levels):
        raise Mistake("a quantile is from 0 to 1, as 0.05 is for 5%")
    if len(set(levels)) < len(levels):
        raise Mistake("a quantile is repeated")
    return tuple(levels)


class ProjectionTable(Table):
    horizon: Positive
    replicates: Annotated[Whole, between(1, limits.REPLICATES)] = Projection.replicates
    seed: Annotated[Whole, between(0, 2**32 - 1)] = Projection.seed
    quantiles: Annotated[Any, PlainValidator(_levels)] = Projection.quantiles
    events: ByName[Formula] = Field(default_factory=dict)


class FitTable(Table):
    data: Any
    time: Text = "year"
    inputs: ByName[Text] = Field(default_factory=dict)
    indices: ByName[Formula]
    estimate: ByName[Interval]
    report: ByName[Formula] = Field(default_factory=dict)
    draws: Annotated[Whole, between(1, limits.FIT_DRAWS)] = Fit.draws
    seed: Annotated[Whole, between(0, 2**32 - 1)] = Fit.seed


class StudyTable(Table):
    model: Any
    outputs: Names = ()
    parameters: FixedValues = Field(default_factory=dict)
    initial: ByName[InitialValue] = Field(default_factory=dict)
    grid: ByName[Annotated[AxisTable, BeforeValidator(_bare_list)]] = Field(default_factory=dict)
    solver: SolverTable | None = None
    optimize: Annotated[ByName[OptimizeTable], BeforeValidator(_named_optima)] = Field(default_factory=dict)
    boundaries: BoundariesTable | None = None
    curves: CurvesTable | None = None
    basins: BasinsTable | None = None
    policy: PolicyTable | None = None
    fit: FitTable | None = None
    projection: ProjectionTable | None = None
