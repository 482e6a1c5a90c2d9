"""A result over a table of parameter sets, reduced to shares and quantiles of its rows."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from sweep.errors import StudyError
from sweep.plot.regimes import MISSING, codes_of, regime_fill, regime_variables
from sweep.plot.selection import View
from sweep.plot.text import symbol, variable_title
from sweep.study.outputs import QUANTILE

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_SHARE = "share of regime "  # No variable's name has a space.


def tables_to_pool(view: View, used: Iterable[str | None]) -> list[str]:
    """Those that the figure has no other use for."""
    taken = {view.axis(name) for name in used if name}
    return [axis for axis in view.free if axis in view.model.parameter_sets and axis not in taken]


def across(view: View, tables: Sequence[str]) -> str:
    """For a title."""
    rows = math.prod(view.data.sizes[table] for table in tables)
    return f" across {rows:,} rows of {' × '.join(map(symbol, tables))}" if tables else ""


def pool(
    view: View,
    drawn: Sequence[str],
    facets: Iterable[str | None],
    names: Iterable[str],
    regimes: bool = False,
) -> View:
    """Over the axes `drawn` and the facets alone, with these variables and the share of each regime.

    A chance becomes its mean over the rows. Anything else becomes quantiles over one axis, and a median over
    two. Of the optima, those that were taken across the rows remain.
    """
    kept = [*drawn, *(view.axis(name) for name in facets if name)]
    tables = tables_to_pool(view, kept)
    view = view.only([*kept, *tables])
    data, optima = view.data, tuple(f"{name}_" for name in view.study.optimize)
    found = {name: _reduced(view, name, tables, len(drawn) == 1) for name in names}
    found |= _shares(view, tables) if regimes else {}
    for name, variable in data.data_vars.items():
        if str(name).startswith(optima) and not set(tables).intersection(variable.dims):
            found.setdefault(str(name), variable)
    return replace(view, data=xr.Dataset(found).assign_coords({axis: data[axis] for axis in kept}))


def shares_in(view: View) -> dict[int, str]:
    """The variables of a pooled view that hold the shares, by the code of the regime, largest first."""
    names = [str(name) for name in view.data.data_vars if str(name).startswith(_SHARE)]
    return {int(name.removeprefix(_SHARE)): name for name in names}


def is_mean(view: View, name: str) -> bool:
    """Whether rows are pooled by their mean: a chance is, and so is what a projection earns."""
    events = view.study.projection.events if view.study.projection else {}
    return (
        view.data[name].dtype == bool
        or name.removeprefix("p_") in events
        or name.startswith("basin_")
        or name in ("projected_total_yield", "projected_profit")
    )


def _reduced(view: View, name: str, tables: Sequence[str], as_band: bool) -> xr.DataArray:
    variable = view.data[name].compute()
    title = variable_title(variable)
    if "flag_values" in variable.attrs and tables:
        raise StudyError(f"'{name}' is a flag, and has no quantiles; hold one row, as in --at {tables[0]}=0")
    if QUANTILE in variable.dims and not as_band:
        variable = variable.sel({QUANTILE: 0.5}, method="nearest")
        title += f", {float(variable[QUANTILE]):.0%} quantile"
        variable = variable.drop_vars(QUANTILE)
    if not (tables := [table for table in tables if table in variable.dims]):
        return variable.assign_attrs(long_name=title)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of cells that are all NaN
        if is_mean(view, name):
            pooled = variable.mean(tables)
        elif as_band and QUANTILE not in variable.dims:
            pooled = variable.quantile(LEVELS, tables)
        else:
            pooled, title = variable.median(tables), f"median of {title}"
    return pooled.assign_attrs(variable.attrs | {"long_name": title})


def _shares(view: View, tables: Sequence[str]) -> dict[str, xr.DataArray]:
    cells = view.data[regime_variables(view.model)].compute()
    codes = cells["attractor"].copy(data=codes_of(view.model, cells))
    found, counts = np.unique(codes.values[codes.values != MISSING], return_counts=True)
    return {
        f"{_SHARE}{code}": (codes == code)
        .mean(tables)
        .drop_attrs(deep=False)
        .assign_attrs(long_name=f"chance of {regime_fill(view.model, code).text}")
        for code in found[np.argsort(-counts, kind="stable")]
    }
