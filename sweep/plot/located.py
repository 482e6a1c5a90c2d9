"""What a result has located between its cells and lies in a panel: boundaries, curves and optima."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.arrays import Floats, Ints, Mask
from sweep.plot.colours import Change
from sweep.plot.joining import join
from sweep.plot.mesh import Grid
from sweep.plot.regimes import codes_of, regime_variables
from sweep.plot.selection import View
from sweep.plot.text import plain
from sweep.results.metadata import flag_meanings

_SAME_PLACE = 0.05
"""In cells: a boundary point this near to a curve is drawn by the curve."""


class Line(NamedTuple):
    """Points (n, 2) in order, of one kind of change."""

    change: Change
    points: Floats
    traced: bool
    """From `[curves]`, which does not say whether the fate of the initial state changes."""


class Optimum(NamedTuple):
    order: int
    name: str
    text: str
    points: Floats


def changes_of(data: xr.Dataset, prefix: str, chosen: Mask) -> list[Change]:
    """Of the chosen boundary points, curve points or bifurcations. Older results have only their type."""
    columns = [_meanings(data, f"{prefix}_{flag}", chosen) for flag in ("type", "orbit", "criticality")]
    # No start reaches a curve of orbits that repel on both sides of it.
    flag = "curve_stable" if prefix == "curve" else f"{prefix}_reached"
    reached = data[flag].values[chosen] if flag in data else chosen[chosen]
    return [Change(*row) for row in zip(*columns, map(bool, reached), strict=True)]


def boundary_points(view: View, axes: Sequence[str]) -> tuple[list[Change], Floats]:
    """Those that were found along `axes`."""
    if "boundary_type" not in view.data:
        return [], np.empty((0, len(axes)))
    chosen, points = _in_view(view, "boundary", axes)
    along = view.data["boundary_along"]
    chosen &= np.isin(
        along.values, [code for code, name in flag_meanings(along.attrs).items() if name in axes]
    )
    return changes_of(view.data, "boundary", chosen), points[chosen]


def changes_along(view: View, x: str) -> list[tuple[Change, float]]:
    """The boundaries on one line of the grid, and the curves that cross it elsewhere."""
    changes, points = boundary_points(view, [x])
    found = list(zip(changes, points[:, 0], strict=True))
    if x in _plane(view):
        chosen, crossings = _in_view(view, "curve", [x])
        near = _SAME_PLACE * np.ptp(view.values(x)) / view.data.sizes[x]
        for change, (value,) in zip(changes_of(view.data, "curve", chosen), crossings[chosen], strict=True):
            if not np.any(np.abs(points - value) < near):
                found.append((change, value))
    return found


def lines_in(view: View, axes: Sequence[str]) -> list[Line]:
    """The curves of this plane, and the boundaries that are on none of them."""
    curves = list(_curves(view, axes))
    return curves + list(_boundaries(view, axes, [curve.points for curve in curves]))


def special_points(view: View, axes: Sequence[str]) -> list[tuple[str, Floats]]:
    """The points of codimension 2 in this plane, each with the name of its type."""
    if set(axes) != _plane(view) or "special_type" not in view.data:
        return []
    chosen, points = _in_view(view, "special", axes)
    return list(zip(_meanings(view.data, "special_type", chosen), points[chosen], strict=True))


def unfinished_ends(view: View, axes: Sequence[str]) -> Floats:
    """Where curves could not be followed further."""
    if set(axes) != _plane(view) or "curve_unfinished" not in view.data:
        return np.empty((0, 2))
    chosen, points = _in_view(view, "curve", axes)
    return np.compress(chosen & view.data["curve_unfinished"].values.astype(bool), points, axis=0)


def optima_in(view: View, axes: Sequence[str]) -> Iterator[Optimum]:
    """One taken over an axis that is held lies in another slice, and is left out."""
    for order, (name, goal) in enumerate(view.study.optimize.items()):
        controls = [f"{name}_{axis}" for axis in goal.over]
        if not set(goal.over) <= set(axes) or not set(controls) <= set(view.data):
            continue
        best = view.load(controls, [axis for axis in axes if axis not in goal.over])
        points = np.column_stack([best[f"{name}_{axis}" if axis in goal.over else axis] for axis in axes])
        if len(points := points[_within(view, axes, points)]):
            text = f"{name}: best {goal.maximize.text}" + (
                f" with {goal.require.text}" if goal.require else ""
            )
            yield Optimum(order, name, plain(text.replace(">=", "≥").replace("<=", "≤"), 50), points)


def _plane(view: View) -> set[str]:
    """The axes in which curves were traced."""
    return set(view.study.curves) if "curve_index" in view.data else set()


def _meanings(data: xr.Dataset, name: str, chosen: Mask) -> list[str]:
    if name not in data:
        return ["none"] * int(chosen.sum())
    meanings = flag_meanings(data[name].attrs)
    return [meanings[code] for code in data[name].values[chosen]]


def _in_view(view: View, prefix: str, axes: Sequence[str]) -> tuple[Mask, Floats]:
    """Which points lie in the panel, where the other axes are held; and all the points, (n, axes)."""
    points = np.column_stack([view.data[f"{prefix}_{axis}"].values for axis in axes])
    chosen = _within(view, axes, points)
    for axis, value in view.held.items():
        if f"{prefix}_{axis}" in view.data:
            chosen &= np.isclose(view.data[f"{prefix}_{axis}"].values, value, rtol=1e-12, atol=0)
    return chosen, points


def _within(view: View, axes: Sequence[str], points: Floats) -> Mask:
    low, high = (np.array([end(view.values(axis)) for axis in axes]) for end in (np.min, np.max))
    rounding = 1e-12 * (high - low)
    return np.asarray(np.all((low - rounding <= points) & (points <= high + rounding), axis=1))


def _curves(view: View, axes: Sequence[str]) -> Iterator[Line]:
    if set(axes) != _plane(view):
        return
    chosen, points = _in_view(view, "curve", axes)
    changes, points = changes_of(view.data, "curve", chosen), points[chosen]
    # A curve that leaves the panel and comes back is two.
    ends = (np.diff(view.data["curve_index"].values[chosen]) != 0) | (np.diff(np.flatnonzero(chosen)) > 1)
    for chain in np.split(np.arange(len(points)), np.flatnonzero(ends) + 1):
        yield from _stretches([changes[index] for index in chain], points[chain], traced=True)


def _boundaries(view: View, axes: Sequence[str], curves: list[Floats]) -> Iterator[Line]:
    changes, points = boundary_points(view, axes)
    if not changes:
        return
    x, y = axes
    searched = (x in view.study.boundaries, y in view.study.boundaries)
    # The points lie on the lines of the study's grid, even if the dataset has since been thinned.
    swept = {known.name: known.values for known in view.study.axes}
    values = [np.sort(swept[axis] if all(searched) else view.values(axis)) for axis in axes]
    grid = Grid(values, [view.scale(axis) for axis in axes])

    def regimes(line: int) -> Ints:
        along, across = (x, y) if searched[0] else (y, x)
        cells = view.hold({across: values[searched[0]][line]}).data[regime_variables(view.model)]
        return codes_of(view.model, cells)[np.argsort(view.values(along))]

    cells, kinds = grid.in_cells(points), np.array([change.kind for change in changes])
    alone = np.ones(len(points), bool)
    if curves:
        from scipy.spatial import KDTree

        alone = (
            KDTree(np.vstack([_filled_in(grid.in_cells(curve)) for curve in curves])).query(cells)[0]
            > _SAME_PLACE
        )
    for kind in np.unique(kinds[alone]):
        among = np.flatnonzero(alone & (kinds == kind))
        for chain in join(cells[among], searched, regimes):
            yield from _stretches(
                [changes[index] for index in among[chain]], points[among[chain]], traced=False
            )


def _filled_in(line: Floats) -> Floats:
    """Points along it, so close that the distance to the nearest is the distance to the line."""
    length = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    steps = np.append(np.arange(0, length[-1], _SAME_PLACE / 2), length[-1])
    return np.column_stack([np.interp(steps, length, column) for column in line.T])


def _stretches(changes: list[Change], points: Floats, traced: bool) -> Iterator[Line]:
    """Cuts a line where its kind changes. A segment takes after the end of which more is known."""
    if len(points) == 1:
        yield Line(changes[0], points, traced)

    def kind_of(segment: int) -> Change:
        return max(changes[segment : segment + 2], key=lambda end: (end.reached, -end.count("none")))

    for change, run in groupby(range(len(points) - 1), key=kind_of):
        segments = list(run)
        yield Line(change, points[segments[0] : segments[-1] + 2], traced)
