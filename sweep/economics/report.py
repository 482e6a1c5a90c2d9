"""A policy dataset as text."""

from collections.abc import Iterator
from itertools import pairwise
from math import prod

import numpy as np
import xarray as xr

from sweep.economics.flags import Curvature, Kind, PathStatus
from sweep.economics.variables import SOLUTION, controls_of
from sweep.results.source import study_of
from sweep.study.study import Study
from sweep.terminal import table

_CELLS_SHOWN = 6
_SWITCHES_SHOWN = 12
_SHOWN_AT_BOUND = 1e-7  # IPOPT's acceptable tolerance
_INDENT = "  "


def report(result: xr.Dataset) -> str:
    """A table for each cell, or for a few that are spread over a large grid."""
    study = study_of(result, long_run=False)
    count = prod(study.shape)
    sections = []
    for index in np.unique(np.linspace(0, count - 1, _CELLS_SHOWN).round().astype(int)):
        place = dict(
            zip((axis.name for axis in study.axes), np.unravel_index(index, study.shape), strict=True)
        )
        cell = result.isel(place)
        where = ", ".join(f"{name} = {float(cell[name]):g}" for name in place)
        lines = [f"{study.model.name} at {where}" if where else study.model.name, *_equilibria(study, cell)]
        sections.append("\n".join([*lines, *(_path(study, cell) if "path_status" in cell else ())]))
    if count > _CELLS_SHOWN:
        sections.append(
            f"Shown: {_CELLS_SHOWN} of {count:,} cells. Choose one with --at, or write all with -o."
        )
    return "\n\n".join(sections)


def _equilibria(study: Study, cell: xr.Dataset) -> Iterator[str]:
    found = [cell.isel({SOLUTION: index}) for index in np.flatnonzero(cell["exists"])]
    if not found:
        yield f"{_INDENT}no equilibria"
        return
    states = list(study.model.states)
    numbers = [*states, *controls_of(study.model), "total_yield", "profit"]
    prices = [f"{state}_shadow_price" for state in states]
    rows = [["", *numbers, *(f"price of {state}" for state in states), "feasible", "stable", "shape", ""]]
    for solution in found:
        kind, curvature = Kind(solution["kind"].item()), Curvature(int(solution["rent_hessian"]))
        values = {name: float(solution[name]) for name in (*numbers, *prices)}
        if kind == Kind.BIONOMIC and any(solution[f"{name}_fishing"] for name in controls_of(study.model)):
            values["profit"] = 0.0  # by definition; what is stored is its rounding error
        if kind == Kind.STATIONARY_YIELD:
            values |= dict.fromkeys(prices, np.nan)  # they are in units of catch, not of money
        rows.append(
            [
                kind.replace("_", " "),
                *("-" if np.isnan(value) else f"{value + 0.0:.7g}" for value in values.values()),
                *("yes" if solution[name] else "no" for name in ("feasible", "stable")),
                "-" if curvature == Curvature.NOT_STATIONARY else curvature.name.lower(),
                _remark(kind, solution),
            ]
        )
    yield table(rows, _INDENT)


def _remark(kind: Kind, solution: xr.Dataset) -> str:
    if solution["best"]:
        return "MEY" if kind == Kind.STATIONARY_RENT else "MSY"
    return "entry pays" if solution["entry_pays"] else ""


def _path(study: Study, cell: xr.Dataset) -> Iterator[str]:
    status = PathStatus(int(cell["path_status"]))
    ranges = ", ".join(f"{low:g} <= {name} <= {high:g}" for name, (low, high) in study.policy.bounds.items())
    yield f"\n{_INDENT}Optimal path to time {study.policy.horizon:g}, with {ranges}"
    if status == PathStatus.NOT_FOUND:
        yield f"{_INDENT * 2}none found: the cell is pulsed, the bounds empty a stock, or IPOPT failed"
        return
    verdict = "verified" if status == PathStatus.VERIFIED else "NOT VERIFIED: do not rely on this path"
    value, replayed = float(cell["present_value"]), float(cell["replayed_value"])
    yield f"{_INDENT * 2}present value {value:.7g}, and {replayed:.7g} when replayed ({verdict})"
    for name in study.policy.bounds:
        yield table(_arcs(study, cell, name), _INDENT * 2)


def _arcs(study: Study, cell: xr.Dataset, control: str) -> list[list[str]]:
    """Each stretch between switches, with the control and the stocks half-way through it."""
    times = cell["path_time"].dropna("node").values
    ends = [times[0], *cell[f"{control}_switch_time"].dropna("switch").values, times[-1]]
    names = [control, *study.model.states]
    rows = [["from", "to", *(f"{name} midway" for name in names)]]
    for start, stop in pairwise(ends[: _SWITCHES_SHOWN + 1]):
        middle = (start + stop) / 2
        level = cell[f"path_{control}"].values[np.searchsorted(times, middle, "right") - 1]
        low, high = study.policy.bounds[control]
        stocks = [np.interp(middle, times, cell[f"path_{name}"].values[: len(times)]) for name in names[1:]]
        shown = low if level - low < _SHOWN_AT_BOUND * (high - low) else level
        rows.append([f"{number:.5g}" for number in (start, stop, shown, *stocks)])
    return rows + [["…"] * len(rows[0])] * (len(ends) > _SWITCHES_SHOWN + 1)
