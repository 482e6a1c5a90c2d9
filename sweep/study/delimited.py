"""Find the header and the rows in delimited text, whatever separates and surrounds them."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from sweep.study import limits
from sweep.study.mistakes import Mistake
from sweep.study.names import canonical
from sweep.study.numerals import cleaned, is_missing, readings

_SEPARATORS = "\t;|, "
"""In order of preference: commas and spaces also occur inside cells."""
_SEARCHED_ROWS = 100
"""The header is among this many rows that are not empty."""
_UNITS = re.compile(r"\s*[(\[].*[)\]]$")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Delimited(NamedTuple):
    """Every row has one cell for each name."""

    names: list[str]
    rows: list[Row]
    separator: str


def without_units(name: str) -> str:
    """`catch` for `catch (t)`."""
    return _UNITS.sub("", canonical(name))


def loose_name(name: str) -> str:
    """What `catch`, `Catch` and `CATCH (t)` have in common."""
    return re.sub(r"[\s._-]+", "_", without_units(name)).casefold()


def split_table(text: str, expected: Collection[str]) -> Delimited:
    """The header is the row that names most of what is `expected`, or else the last before the numbers."""
    lines, wanted = text.split("\n"), set(map(loose_name, expected))
    headers = {separator: _best_header(lines, separator, wanted) for separator in _SEPARATORS}
    separator = max(headers, key=lambda each: headers[each][0])
    header = headers[separator][1]
    if header is None:
        raise Mistake("there is no row of column names above the numbers" if text.strip() else "it is empty")
    names = _names(header)
    rows = _data_rows(_rows(lines, separator, header.line), header)
    if _has_row_names(names, rows, lines):
        names = ["", *names]
    return Delimited(names, [_fitted(row, len(names), separator) for row in rows], separator)


def _rows(lines: list[str], separator: str, after: int = 0) -> Iterator[Row]:
    """Those that are not empty."""
    rest = islice(lines, after, None)
    if separator == " ":
        rest = (line.replace("\t", " ").strip() for line in rest)  # type: ignore[assignment]
    reader = csv.reader((f"{line}\n" for line in rest), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := list(map(cleaned, cells))):
                yield Row(after + reader.line_num, cells)
    except csv.Error:
        raise Mistake(
            f"line {after + reader.line_num}: a quote is not closed, or a cell is too long"
        ) from None


def _names(header: Row) -> list[str]:
    names = [canonical(cell.lstrip("#")) for cell in header.cells]
    return names[1:] if header.cells[0] == "#" else names


def _count_numbers(row: Row) -> int:
    return 0 if row.cells[0].startswith("#") else sum(bool(readings(cell)) for cell in row.cells)


def _best_header(lines: list[str], separator: str, wanted: set[str]) -> tuple[tuple[int, ...], Row | None]:
    """With its merit, by which separators are compared."""
    rows = list(islice(_rows(lines, separator), _SEARCHED_ROWS))
    best: tuple[tuple[int, ...], Row | None] = (), None
    for row, below in zip(rows, [*rows[1:], Row(0, [""])], strict=False):
        names = [name for name in _names(row) if name]
        known = len(wanted.intersection(map(loose_name, names)))
        merit = known, min(len(names), _count_numbers(below)), -len(names)
        if (known or _count_numbers(below) > _count_numbers(row) == 0) and merit > best[0]:
            best = merit, row
    return best


def _data_rows(rows: Iterator[Row], header: Row) -> list[Row]:
    """Without comments, rows of NA, repeats of the header, a row of units below it, and notes at the foot."""
    kept = (row for row in rows if not _is_comment(row) and row.cells != header.cells)
    is_wide = sum(map(bool, header.cells)) > 1
    filled = (row for row in kept if not (is_wide and all(map(is_missing, row.cells))))
    found = list(islice(filled, limits.TABLE_ROWS + _SEARCHED_ROWS))
    if is_wide:
        if (
            found
            and not _count_numbers(found[0])
            and not any(re.match(r"[-+.]?\d(?!/)", c) for c in found[0].cells)
        ):
            del found[0]
        while found and not _count_numbers(found[-1]) and not any(found[-1].cells[1:]):
            del found[-1]
    return found


def _is_comment(row: Row) -> bool:
    """Not an error value of a spreadsheet, such as #N/A or #DIV/0!."""
    return row.cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", row.cells[0])


def _has_row_names(names: list[str], rows: list[Row], lines: list[str]) -> bool:
    """R's `write.table` gives them no heading. Decimal commas add cells too, so they must look like names."""
    if not rows or any(len(row.cells) != len(names) + 1 for row in rows):
        return False
    if not any(row.cells[-1] for row in rows):
        return False
    counted = all(row.cells[0] == str(number) for number, row in enumerate(rows, start=1))
    return counted or all(lines[row.line - 1].startswith('"') or not readings(row.cells[0]) for row in rows)


def _fitted(row: Row, width: int, separator: str) -> Row:
    # With spaces between cells, nothing shows which of them is the empty one.
    if any(row.cells[width:]) or (separator == " " and len(row.cells) < width):
        advice = {
            ",": "; if its numbers have commas in them, separate the cells with semicolons",
            " ": "; write NA for a missing value",
        }
        cause = f"line {row.line} has {len(row.cells)} cells, and the header has {width}"
        raise Mistake(cause + advice.get(separator, ""))
    return Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))
