"""The sections of a summary that give chances and quantiles: over a table's rows, and of a projection."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from sweep.arrays import Floats
from sweep.results.layout import slabs
from sweep.results.phrases import number, place_of, titled, with_units
from sweep.results.reading import Result
from sweep.results.regimes import MASKED, decode, encode, species
from sweep.results.statistics import Statistics
from sweep.study.load import parse_study
from sweep.study.outputs import QUANTILE
from sweep.study.projection import STOP_REASON
from sweep.study.study import Study
from sweep.terminal import count_text

_LISTED_CELLS = 13
_LISTED_REGIMES = 4
_LEVELS = (0.05, 0.5, 0.95)
_DIGITS = 4
_BLOCK_CELLS = 1 << 18

Index = tuple[int, ...]


@dataclass(frozen=True)
class Pooled:
    """A variable's cells, with the rows of the tables gathered behind each."""

    result: Result
    tables: tuple[str, ...]
    dims: tuple[str, ...]
    """The others."""

    @classmethod
    def of(cls, result: Result, name: str = "stop_reason") -> "Pooled":
        dims = result.variables[name].dims
        tables = [dim for dim in dims if dim in result.variables and "columns" in result.variables[dim].attrs]
        return cls(result, tuple(tables), tuple(dim for dim in dims if dim not in tables))

    @property
    def shape(self) -> Index:
        return tuple(self.result.variables[dim].values.shape[0] for dim in self.dims)

    @property
    def rows(self) -> int:
        return math.prod(self.result.variables[table].values.shape[0] for table in self.tables)

    @property
    def across(self) -> str:
        return f"across the {count_text(self.rows, 'row')} of {' × '.join(self.tables)}"

    def listed(self) -> list[Index]:
        """All the cells, or an even sample of them."""
        strides = [1] * len(self.shape)
        while (
            math.prod(counts := [len(range(0, n, k)) for n, k in zip(self.shape, strides, strict=True)])
            > _LISTED_CELLS
        ):
            axis = counts.index(max(counts))
            strides[axis] = max(strides[axis] + 1, self.shape[axis] // _LISTED_CELLS)
        return list(product(*(range(0, n, k) for n, k in zip(self.shape, strides, strict=True))))

    def at(self, name: str, index: tuple[int | slice, ...]) -> Any:
        variable, places = self.result.variables[name], dict(zip(self.dims, index, strict=True))
        return np.asarray(variable.values[tuple(places.get(dim, slice(None)) for dim in variable.dims)])

    def best_mean(self, name: str) -> tuple[float, Index] | None:
        """Among the cells in which every row has a value."""
        rows = tuple(map(self.result.variables[name].dims.index, self.tables))
        blocks = (self.at(name, slab) for slab in slabs(self.shape, max(1, _BLOCK_CELLS // self.rows)))
        found = sum((Statistics.of(np.ravel(block.mean(axis=rows)), False) for block in blocks), Statistics())
        return None if found.peak_cell is None else (found.peak, self._index(found.peak_cell))

    def table(self, title: str, columns: dict[str, list[str]]) -> str:
        """With a line for each of the listed cells."""
        cells, count = self.listed(), math.prod(self.shape)
        levels = {
            dim: [number(self.result.variables[dim].values[cell[place]]) for cell in cells]
            for place, dim in enumerate(self.dims)
        }
        title += f", in {len(cells)} of {count:,} cells" if len(cells) < count else ""
        by_column = [[heading, *texts] for heading, texts in (*levels.items(), *columns.items())]
        return titled(title, [list(line) for line in zip(*by_column, strict=True)])

    def _index(self, cell: int) -> Index:
        return tuple(map(int, np.unravel_index(cell, self.shape)))


def across_rows(result: Result) -> Iterator[str]:
    pooled = Pooled.of(result)
    if not pooled.tables or not pooled.rows or not (cells := pooled.listed()):
        return
    model = _study(result).model
    measure = "mean" if "attractor" in result.variables else "final"
    names = [f"{(model.outputs or list(model.states))[0]}_{measure}"]
    names += ["total_yield"] if model.harvest or (model.pulse and model.pulse.harvest) else []
    columns = _regime_shares(pooled, cells) if "attractor" in result.variables else {}
    for name in (name for name in names if name in result.variables):
        columns[f"{name}: median (5% to 95%)"] = [_spread(pooled.at(name, cell)) for cell in cells]
    yield pooled.table(pooled.across[0].upper() + pooled.across[1:], columns)


def _regime_shares(pooled: Pooled, cells: list[Index]) -> dict[str, list[str]]:
    states = species(pooled.result.variables)
    names = ["attractor", *(f"{state}_survives" for state in states)]
    codes = np.array([encode(*(pooled.at(name, cell) for name in names)).ravel() for cell in cells])
    common = Counter(codes[codes != MASKED].tolist()).most_common(_LISTED_REGIMES)
    shares = {decode(code, states).name: (codes == code).mean(axis=1) for code, _ in common}
    if (rest := ~np.isin(codes, [MASKED, *dict(common)])).any():
        shares["other"] = rest.mean(axis=1)
    return {name: [f"{share:6.1%}" for share in column] for name, column in shares.items()}


def best_mean(result: Result, name: str, title: str) -> Iterator[str]:
    """In place of the best cell, which would be that of the luckiest row."""
    pooled = Pooled.of(result)
    if found := pooled.best_mean(name):
        value = with_units(result, name, number(found[0]))
        if pooled.dims:
            yield f"{title} on average {pooled.across}: {value} at {place_of(result, pooled.dims, found[1])}"
        else:
            yield f"{name} = {value} on average"


def optima_by_row(result: Result, name: str, controls: list[str]) -> str:
    pooled = Pooled.of(result, name)
    columns = {
        f"{label}: median (5% to 95%)": [_spread(pooled.at(variable, cell)) for cell in pooled.listed()]
        for label, variable in [(name, name), *((axis, f"{name}_{axis}") for axis in controls)]
    }
    return pooled.table(f"Optimum {name}, for each row of {' × '.join(pooled.tables)}", columns)


def projection(result: Result) -> Iterator[str]:
    if STOP_REASON not in result.variables or not (settings := (study := _study(result)).projection):
        return
    pooled, model = Pooled.of(result), study.model
    if not pooled.rows or not (cells := pooled.listed()):
        return

    def means(name: str) -> list[float]:
        return [float(np.mean(pooled.at(name, cell))) for cell in cells]

    columns = {}
    for event in settings.events:
        chances = zip(means(f"p_{event}"), means(f"p_{event}_se"), strict=True)
        columns[event] = ["none" if math.isnan(p) else f"{p:6.1%} ± {error:.1%}" for p, error in chances]
    shown = (model.outputs or list(model.states))[0]
    columns["mean yield"] = list(map(_rounded, means("projected_total_yield")))
    columns[f"final {shown}: mean"] = list(map(_rounded, means(f"projected_{shown}_final")))
    if not pooled.tables and QUANTILE in result.variables:
        levels = np.atleast_1d(result.variables[QUANTILE].values[...])
        found = np.array([pooled.at(f"projected_{shown}_quantiles", cell) for cell in cells]).reshape(
            len(cells), -1
        )
        for place in np.unique([0, len(levels) // 2, len(levels) - 1]):
            columns[f"{100 * levels[place]:g}%"] = list(map(_rounded, found[:, place]))
    replicates = count_text(settings.replicates, "replicate") if model.noise else "no noise in the model"
    title = f"Projection to time {number(settings.horizon)} with {replicates}"
    yield pooled.table(f"{title}, {pooled.across}" if pooled.tables else title, columns)


def risk_at_optimum(result: Result, name: str, index: Index) -> Iterator[str]:
    chances = [
        each
        for each in result.variables
        if each.startswith(f"{name}_p_") and f"{each}_se" in result.variables
    ]
    for each in chances:
        chance, error = (float(result.variables[part].values[index]) for part in (each, f"{each}_se"))
        if not math.isnan(chance):
            yield f"{each.removeprefix(f'{name}_p_')} {chance:.1%} ± {error:.1%}"


def _study(result: Result) -> Study:
    return parse_study(result.attrs["study"], "the result's study")


def _spread(values: Floats) -> str:
    if not len(known := values[np.isfinite(values)]):
        return "none"
    low, median, high = map(_rounded, np.quantile(known, _LEVELS))
    return f"{median} ({low} to {high})" + (f" in {len(known):,} rows" if len(known) < values.size else "")


def _rounded(value: float) -> str:
    return "none" if math.isnan(value) else number(value, _DIGITS)
