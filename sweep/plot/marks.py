"""The boundaries and optima of a result that lie in a panel."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.arrays import Floats, Ints
from sweep.plot.colours import Style, boundary_name, boundary_style, optimum_style
from sweep.plot.curves import join
from sweep.plot.facets import Panel
from sweep.plot.key import Section
from sweep.plot.regimes import codes_of, regime_variables
from sweep.plot.selection import View
from sweep.plot.text import plain
from sweep.results.metadata import flag_meanings
from sweep.study.study import Optimization


def boundary_points(view: View, axes: Sequence[str]) -> dict[int, Floats]:
    """By type, the points (n, axes) that were found along `axes` where the other axes are held."""
    data = view.data
    if "boundary_type" not in data or data.sizes.get("boundary", 0) == 0:
        return {}
    along = [code for code, name in flag_meanings(data["boundary_along"].attrs).items() if name in axes]
    inside = np.isin(data["boundary_along"].values, along)
    for axis, value in view.held.items():
        if f"boundary_{axis}" in data:
            inside &= np.isclose(data[f"boundary_{axis}"].values, value, rtol=1e-12, atol=0)
    points = np.column_stack([data[f"boundary_{axis}"].values[inside] for axis in axes])
    kinds = data["boundary_type"].values[inside]
    low, high = (np.array([end(view.values(axis)) for axis in axes]) for end in (np.min, np.max))
    visible = np.all((low <= points) & (points <= high), axis=1)
    return {int(kind): points[visible & (kinds == kind)] for kind in np.unique(kinds[visible])}


def draw_boundary_curves(ax: Axes, panel: Panel, x: str, y: str) -> None:
    view = panel.view
    if not (found := boundary_points(view, [x, y])):
        return
    searched = (x in view.study.boundaries, y in view.study.boundaries)
    grid = [np.sort(view.values(axis)) for axis in (x, y)]

    def regimes(line: int) -> Ints:
        along, across = (x, y) if searched[0] else (y, x)
        cells = view.hold({across: grid[searched[0]][line]}).data[regime_variables(view.model)]
        return codes_of(view.model, cells)[np.argsort(view.values(along))]

    for kind, points in found.items():
        _draw_curves(ax, panel, kind, points, join(_in_cells(points, grid), searched, regimes))


def _in_cells(points: Floats, grid: Sequence[Floats]) -> Floats:
    columns = zip(points.T, grid, strict=True)
    return np.column_stack([np.interp(column, values, np.arange(len(values))) for column, values in columns])


def _draw_curves(ax: Axes, panel: Panel, kind: int, points: Floats, chains: list[list[int]]) -> None:
    style: Style = boundary_style(kind, panel.scale) | {"gid": boundary_name(kind), "zorder": 3}
    gap = np.full((1, 2), np.nan)
    if curves := [np.vstack([points[chain], gap]) for chain in chains if len(chain) > 1]:
        ax.plot(*np.vstack(curves)[:-1].T, **style)
    if lone := [chain[0] for chain in chains if len(chain) == 1]:
        style.update(linestyle="none", marker=".", markersize=3 * panel.scale)
        ax.plot(*points[lone].T, **style)
    _enter_boundary(panel, kind)


def draw_boundary_lines(ax: Axes, panel: Panel, x: str) -> None:
    """Upright lines, for a panel over one axis."""
    for kind, points in boundary_points(panel.view, [x]).items():
        for value in points[:, 0]:
            ax.axvline(value, gid=boundary_name(kind), zorder=1.5, **boundary_style(kind, 0.75 * panel.scale))
        _enter_boundary(panel, kind)


def _enter_boundary(panel: Panel, kind: int) -> None:
    style: Style = boundary_style(kind) | {"path_effects": []}
    panel.key.add(boundary_name(kind), Line2D([], [], **style), Section.BOUNDARIES, [kind])


def draw_optima(ax: Axes, panel: Panel, axes: Sequence[str], height: float = 0.5) -> None:
    """Markers in a plane; over one axis, at `height` on the panel."""
    for index, name, points in _optima(panel.view, axes):
        style = optimum_style(index, panel.scale * (1 if len(points) == 1 else 0.6))
        if len(axes) == 2:
            (marks,) = ax.plot(*points.T, gid=name, markevery=-(-len(points) // 40), **style)
        else:
            marks = Line2D(points[0], [height], transform=ax.get_xaxis_transform(), gid=name, **style)
            ax.add_artist(marks)
        marks.set_in_layout(False)
        text = _describe(name, panel.view.study.optimize[name])
        panel.key.add(text, Line2D([], [], **optimum_style(index)), Section.OPTIMA, [index])


def _optima(view: View, axes: Sequence[str]) -> Iterator[tuple[int, str, Floats]]:
    """One taken over an axis that is held lies in another slice, and is left out."""
    for index, (name, goal) in enumerate(view.study.optimize.items()):
        controls = [f"{name}_{axis}" for axis in goal.over]
        if not set(goal.over) <= set(axes) or not set(controls) <= set(view.data):
            continue
        best = view.load(controls, [axis for axis in axes if axis not in goal.over])
        points = np.column_stack([best[f"{name}_{axis}" if axis in goal.over else axis] for axis in axes])
        for column, axis in enumerate(axes):
            values = view.values(axis)
            points = points[(values.min() <= points[:, column]) & (points[:, column] <= values.max())]
        if len(points):
            yield index, name, points


def _describe(name: str, goal: Optimization) -> str:
    text = f"{name}: best {goal.maximize.text}" + (f" with {goal.require.text}" if goal.require else "")
    return plain(text.replace(">=", "≥").replace("<=", "≤"), 50)
