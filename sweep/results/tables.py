"""A result as tables: one row for each cell, with flags and regimes by name.

The main table has every variable that lies on the grid or on some of its axes, as an optimum does. Variables
with another dimension, such as boundary points, would multiply its rows, so they make a table of their own.
"""

from __future__ import annotations

import csv
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import StudyError
from sweep.results.layout import slabs
from sweep.results.metadata import flag_meanings
from sweep.results.reading import read
from sweep.results.regimes import encode, regimes_in, species
from sweep.study.names import suggestion

MAIN = ""
ROWS_AT_ONCE = 1 << 16
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Table:
    sizes: dict[str, int]
    columns: dict[str, xr.Variable]

    def frames(self) -> Iterator[pd.DataFrame]:
        """The rows in C order, a bounded number at a time."""
        shape = tuple(self.sizes.values())
        for slab in slabs(shape, ROWS_AT_ONCE) if math.prod(shape) else [(slice(0, 0),) * len(shape)]:
            yield self._frame(dict(zip(self.sizes, slab, strict=True)))

    def dataframe(self) -> pd.DataFrame:
        return pd.concat(self.frames(), ignore_index=True)

    def write(self, path: Path, separator: str) -> None:
        # Excel reads UTF-8 only after a byte-order mark, which some other programs take for part of a name.
        with path.open("w", encoding="utf-8" if self._is_ascii() else "utf-8-sig", newline="") as file:
            for index, frame in enumerate(self.frames()):
                if not index:
                    csv.writer(file, delimiter=separator, lineterminator="\n").writerow(map(_inert, frame))
                for name in frame.columns.intersection(self._texts()):
                    frame[name] = frame[name].map(_inert)
                frame.to_csv(file, sep=separator, header=False, index=False, lineterminator="\n")

    def _frame(self, box: dict[str, slice]) -> pd.DataFrame:
        sizes = {name: cut.stop - cut.start for name, cut in box.items()}
        flat = {}
        for name, variable in self.columns.items():
            part = variable.isel(box, missing_dims="ignore")
            flat[name] = xr.Variable(part.dims, read(part)).set_dims(sizes).values.ravel()  # type: ignore[no-untyped-call]
        if "stop_reason" in flat:  # It is NaN in the cells that a selection has masked.
            kept = ~np.isnan(flat["stop_reason"])
            flat = {name: values[kept] for name, values in flat.items()}
        shown = {}
        for name, values in flat.items():
            if name == "attractor" and "regime" not in flat:
                shown["regime"] = _regimes(flat)
            shown[name] = _readable(name, values, self.columns[name].attrs)
        return pd.DataFrame(shown)

    def _texts(self) -> list[str]:
        """The columns that may hold a user's own words."""
        return [
            name
            for name, variable in self.columns.items()
            if variable.dtype.kind not in "biuf" or "flag_meanings" in variable.attrs
        ]

    def _is_ascii(self) -> bool:
        texts = (self.columns[name] for name in self._texts())
        words = (text.attrs.get("flag_meanings") or "".join(map(str, read(text).flat)) for text in texts)
        return all(map(str.isascii, (*self.columns, *words)))


def tables(dataset: xr.Dataset) -> dict[str, Table]:
    """The main table, and each other by the name of its further dimensions."""
    shapes = Counter(variable.dims for variable in dataset.data_vars.values())
    main = dataset["stop_reason"].dims if "stop_reason" in dataset else max(shapes, key=shapes.__getitem__)
    groups: dict[str, list[str]] = {MAIN: []}
    for name, variable in dataset.data_vars.items():
        further = "-".join(str(dim) for dim in variable.dims if dim not in main)
        groups.setdefault(further, []).append(str(name))
    return {further: _table(dataset, names) for further, names in groups.items()}


def dataframe(dataset: xr.Dataset, table: str | None) -> pd.DataFrame:
    found = tables(dataset)
    if table and table not in found:
        raise StudyError(f"this result has no table {table!r}; {suggestion(table, filter(None, found))}")
    return found[table or MAIN].dataframe()


def _table(dataset: xr.Dataset, names: list[str]) -> Table:
    widest_first = sorted(names, key=lambda name: -dataset[name].ndim)
    sizes = {str(dim): size for name in widest_first for dim, size in dataset[name].sizes.items()}
    # For a dimension without a coordinate, this numbers the rows.
    columns = {dim: dataset[dim].variable for dim in sizes}
    columns |= {
        str(name): coordinate.variable
        for name, coordinate in dataset.coords.items()
        if set(coordinate.dims) <= sizes.keys()
    }
    return Table(sizes, columns | {name: dataset[name].variable for name in names})


def _regimes(flat: dict[str, NDArray[Any]]) -> NDArray[Any]:
    states = species(flat)
    codes = encode(flat["attractor"], *(flat[f"{state}_survives"] for state in states))
    return _named(codes, {code: regime.name for code, regime in regimes_in(codes, states).items()})


def _readable(name: str, values: NDArray[Any], attrs: dict[Any, Any]) -> NDArray[Any]:
    if "flag_meanings" in attrs:
        return _named(values, flag_meanings(attrs))
    if name.endswith("_survives") and not name.startswith("basin_") and np.isin(values, (0, 1)).all():
        return values.astype(bool)  # Masking has made it a float.
    return values


def _named(values: NDArray[Any], names: dict[int, str]) -> NDArray[Any]:
    found, places = np.unique(values, return_inverse=True)
    return np.array([names.get(value) for value in found.tolist()], dtype=object)[places]


def _inert(text: object) -> object:
    """A spreadsheet would run this as a formula; after an apostrophe it stays text."""
    return f"'{text}" if isinstance(text, str) and text.lstrip(" ").startswith(_FORMULA_SIGNS) else text
