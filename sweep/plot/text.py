"""Labels with Greek letters and units, in which what a user wrote stays text."""

import re
import textwrap
from collections.abc import Mapping

import xarray as xr

from sweep.study.model import Label, Model, Quantity
from sweep.study.names import greek

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST = 120
_WIDTH = 38


def plain(text: str, width: int = _LONGEST) -> str:
    """Text that matplotlib draws as written, never as mathematics, in lines of at most `width`."""
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    lines = textwrap.wrap(printable, width, max_lines=max(2, _LONGEST // width), placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def symbol(name: str) -> str:
    """How a paper would print a name: β for beta, E₁ for E1, x(0) for x_initial."""
    if name.endswith("_initial"):
        return symbol(name.removesuffix("_initial")) + "(0)"
    if numbered := re.fullmatch(r"([^\W\d_]+)_?([0-9]+)", name):
        return greek(numbered[1]) + numbered[2].translate(_SUBSCRIPTS)
    return greek(name)


def number(value: float, digits: int = 4) -> str:
    """Rounded for reading, with a true minus sign and no exponent for everyday sizes."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{rounded:.{max(digits, 7)}g}").replace("-", "−")


def assignments(values: Mapping[str, float], digits: int = 4) -> str:
    """`β = 0.1, s = 1`."""
    return ", ".join(f"{symbol(name)} = {number(value, digits)}" for name, value in values.items())


def with_units(text: str, units: str = "", width: int = _WIDTH) -> str:
    return plain(text if units in ("", "1", text) else f"{text} ({units})", width)


def quantity_label(model: Model, name: str, *, brief: bool = False) -> str:
    """`attack rate, β (1/day)` for any name of a model or `<state>_initial`; brief: `β (1/day)`."""
    known: dict[str, Quantity | Label] = {**model.parameters, **model.states, **model.labels}
    quantity = known.get(name) or known.get(name.removesuffix("_initial"))
    if quantity is None:
        return plain(symbol(name))
    if brief or quantity.long_name in ("", name):
        return with_units(symbol(name), quantity.units)
    title = quantity.long_name if name in known else f"initial {quantity.long_name}"
    return with_units(f"{title}, {symbol(name)}", quantity.units)


def variable_title(variable: xr.DataArray) -> str:
    return str(variable.attrs.get("long_name") or variable.name)


def variable_label(variable: xr.DataArray, *, brief: bool = False) -> str:
    """`mean prey (t)`, from the attributes of a variable of a result."""
    return with_units(variable_title(variable), str(variable.attrs.get("units", "")), 24 if brief else _WIDTH)


def time_label(model: Model) -> str:
    return with_units("time", model.time_units or ("steps" if model.kind == "map" else ""))


def state_name(model: Model, state: str) -> str:
    return model.states[state].long_name or symbol(state)
