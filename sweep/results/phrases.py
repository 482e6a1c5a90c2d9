"""Numbers, places and titled tables, as the sections of a summary write them."""

import math

from sweep.results.reading import Result
from sweep.terminal import table

INDENT = "  "


def number(value: float, digits: int = 6) -> str:
    """Rounded, but with an exponent no sooner than at six digits."""
    return f"{float(f'{float(value):.{digits}g}'):.6g}"


def with_units(result: Result, name: str, text: str) -> str:
    units = result.variables[name].attrs.get("units", "1")
    return text if units == "1" else f"{text} {units}"


def value_at(result: Result, name: str, index: tuple[int, ...]) -> str:
    value = float(result.variables[name].values[index])
    return "none" if math.isnan(value) else with_units(result, name, number(value))


def place_of(result: Result, dims: tuple[str, ...], index: tuple[int, ...]) -> str:
    axes = zip(dims, index, strict=True)
    return ", ".join(f"{axis}={number(result.variables[axis].values[at])}" for axis, at in axes)


def titled(title: str, rows: list[list[str]]) -> str:
    return f"{title}\n{table(rows, INDENT)}" if rows else title
