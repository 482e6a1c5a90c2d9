"""The one reader of tables of numbers: a file as people save it, a DataFrame, or lists by name."""

import math
import numbers
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sweep.arrays import Floats
from sweep.study import limits
from sweep.study.delimited import loose_name, split_table, without_units
from sweep.study.files import find_file, read_text
from sweep.study.mistakes import Mistake
from sweep.study.names import canonical, quoted, suggestion
from sweep.study.numerals import COMMA, POINT, cleaned, is_missing, readings
from sweep.study.values import is_list, wrong_type

Cell = str | float

_ROW_NAMES = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
"""The heading of row names, as written, and after a trip through pandas or readr."""


@dataclass(frozen=True, eq=False)
class DataTable:
    """Cells become numbers only when their column is asked for, so other columns may hold anything."""

    origin: str
    columns: dict[str, list[Cell]]
    lines: Sequence[int] | None = None
    """Of each row in the file, if there is one."""
    separator: str = ","

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def mistake(self, row: int, cause: str) -> Mistake:
        """To be raised about a row, counted from 0."""
        place = f"line {self.lines[row]}" if self.lines else f"row {row + 1}"
        return Mistake(f"{self.origin}, {place}: {cause}")

    def numbers(self, name: str, *, gaps: bool = False) -> Floats:
        """A column, whose heading may differ in case or add units. With `gaps`, a missing value is NaN."""
        heading = self._heading(name)
        values: Floats = np.array([self._number(heading, row) for row in range(len(self))]) + 0.0
        for row in np.flatnonzero(np.isinf(values) if gaps else ~np.isfinite(values))[:1]:
            fault = "missing" if np.isnan(values[row]) else "not finite"
            raise self.mistake(row, f"the value of {quoted(heading)} is {fault}")
        return values

    def has_numbers(self, heading: str) -> bool:
        cells = self.columns[heading]
        return any(readings(cell) if isinstance(cell, str) else not math.isnan(cell) for cell in cells)

    def _heading(self, name: str) -> str:
        for spelling in (canonical, without_units, loose_name):
            alike = [heading for heading in self.columns if spelling(heading) == spelling(name)]
            if len(alike) == 1:
                return alike[0]
        advice = f"choose from {', '.join(alike)}" if alike else suggestion(name, self.columns)
        raise Mistake(f"{self.origin} has no column {quoted(name)} in its header; {advice}")

    def _number(self, heading: str, row: int) -> float:
        cell = self.columns[heading][row]
        if not isinstance(cell, str):
            return cell
        if is_missing(cell):
            return math.nan
        values, marks = readings(cell), self._decimal_marks[heading]
        shown = f"{quoted(cell)} under {quoted(heading)}"
        if not values:
            raise self.mistake(row, f"{shown} is not a number")
        possible = {values[mark] for mark in marks if mark in values}
        if not possible:
            raise self.mistake(row, f"{shown} has another decimal mark than the numbers above it")
        if len(possible) > 1:
            either = " or ".join(f"{value:.12g}" for value in sorted(possible))
            advice = "save the table without separators of thousands, or with one more decimal"
            raise self.mistake(row, f"{shown} is ambiguous: it may be {either}; {advice}")
        return possible.pop()

    @cached_property
    def _decimal_marks(self) -> dict[str, set[str]]:
        """Those that each column may have: by its own numbers, or else by those of the whole table."""
        own = {heading: _first_decimal_mark(cells) for heading, cells in self.columns.items()}
        shown = set().union(*own.values())
        return {
            heading: own[heading] or shown or self._usual_marks(cells)
            for heading, cells in self.columns.items()
        }

    def _usual_marks(self, cells: list[Cell]) -> set[str]:
        """Where nothing decides, `1.234` has a decimal point, unless the file looks continental."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        beside_whole_numbers = self.separator != "," and any(map(str.isdecimal, texts))
        doubtful = self.separator == ";" or beside_whole_numbers or any(COMMA in text for text in texts)
        return {POINT, COMMA} if doubtful else {POINT}


def _first_decimal_mark(cells: Iterable[Cell]) -> set[str]:
    found = (readings(cell) for cell in cells if isinstance(cell, str))
    return next((set(values) for values in found if len(values) == 1), set())


def is_frame(source: object) -> bool:
    # Whoever holds a DataFrame has imported pandas already.
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def read_table(source: Any, expected: Collection[str], folder: Path = Path()) -> DataTable:
    """From a path within `folder`, a DataFrame, or a mapping of names to lists.

    The names that are `expected` help to find the header of a file; none of them has to be there.
    """
    if isinstance(source, str | PathLike):
        return _from_file(str(source).strip(), expected, folder)
    if is_frame(source):
        indexes = [name for name in source.index.names if name in expected and name not in source.columns]
        return _from_columns(
            [*((name, source.index.get_level_values(name)) for name in indexes), *source.items()]
        )
    if isinstance(source, Mapping):
        return _from_columns(list(source.items()))
    raise wrong_type("the path of a CSV file, a DataFrame or a table of lists", source)


def _from_file(reference: str, expected: Collection[str], folder: Path) -> DataTable:
    path = find_file(reference, folder)
    if path is None:
        raise Mistake(f"there is no file {quoted(reference)} in the folder {str(folder.absolute())!r}")
    try:
        names, rows, separator = split_table(read_text(path, limits.TABLE_BYTES), expected)
    except Mistake as mistake:
        raise Mistake(f"{path.name}: {mistake.cause}") from None
    _check_size(path.name, len(rows), len(names))
    columns: list[tuple[str, list[Cell]]] = [
        (name, [row.cells[place] for row in rows]) for place, name in enumerate(names)
    ]
    return DataTable(path.name, _named(path.name, columns), [row.line for row in rows], separator)


def _from_columns(given: list[tuple[Any, Any]]) -> DataTable:
    origin = "the table"
    for name, column in given:
        if not is_list(column):
            raise Mistake(wrong_type("a list of numbers", column).cause, (str(name),))
        if len(column) != len(given[0][1]):
            raise Mistake(f"the columns {quoted(given[0][0])} and {quoted(name)} differ in length")
    _check_size(origin, len(given[0][1]) if given else 0, len(given))
    columns = [(canonical(str(name)), list(map(_cell, column))) for name, column in given]
    return DataTable(origin, _named(origin, columns))


def _cell(value: object) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(value) <= sys.float_info.max:  # type: ignore[operator]
        return float(value)
    return cleaned(str(value))


def _check_size(origin: str, rows: int, columns: int) -> None:
    if not rows:
        raise Mistake(f"{origin} has no rows of numbers")
    if rows > limits.TABLE_ROWS:
        raise Mistake(f"{origin} has more rows than the limit of {limits.TABLE_ROWS:,}")
    if rows * columns > limits.TABLE_CELLS:
        raise Mistake(f"{origin} has {rows * columns:,} cells, and the limit is {limits.TABLE_CELLS:,}")


def _named(origin: str, columns: list[tuple[str, list[Cell]]]) -> dict[str, list[Cell]]:
    """Without the names of the rows, which come first, and without empty columns that have no heading."""
    found: dict[str, list[Cell]] = {}
    for place, (name, cells) in enumerate(columns, start=1):
        if _ROW_NAMES.fullmatch(name):
            if not found or all(isinstance(cell, str) and is_missing(cell) for cell in cells):
                continue
            name = f"column {place}"
        if name in found:
            raise Mistake(f"{origin} has two columns called {quoted(name)}")
        found[name] = cells
    if not found:
        raise Mistake(f"{origin} has no column with a name")
    return found
