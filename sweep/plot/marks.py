"""The boundaries and optima of a result that lie in a panel."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.arrays import Floats, Ints, Mask
from sweep.labels import BoundaryType
from sweep.plot.colours import boundary_name, boundary_style, optimum_style
from sweep.plot.curves import join, stretches
from sweep.plot.facets import Panel
from sweep.plot.key import Section
from sweep.plot.regimes import codes_of, regime_variables
from sweep.plot.selection import View
from sweep.plot.text import plain
from sweep.results.metadata import flag_meanings
from sweep.study.study import Optimization


class Boundary(NamedTuple):
    kind: int
    points: Floats
    """(n, axes)."""
    reached: Mask
    """False where the bifurcation does not change the fate of the initial state."""


def boundaries_in(view: View, axes: Sequence[str]) -> list[Boundary]:
    """One for each type, of the points that were found along `axes` where the other axes are held."""
    data = view.data
    if "boundary_type" not in data or data.sizes.get("boundary", 0) == 0:
        return []
    along = [code for code, name in flag_meanings(data["boundary_along"].attrs).items() if name in axes]
    inside = np.isin(data["boundary_along"].values, along)
    for axis, value in view.held.items():
        if f"boundary_{axis}" in data:
            inside &= np.isclose(data[f"boundary_{axis}"].values, value, rtol=1e-12, atol=0)
    points = np.column_stack([data[f"boundary_{axis}"].values[inside] for axis in axes])
    kinds = data["boundary_type"].values[inside]
    low, high = (np.array([end(view.values(axis)) for axis in axes]) for end in (np.min, np.max))
    visible = np.all((low <= points) & (points <= high), axis=1)
    reached = data["boundary_reached"].values[inside].astype(bool)
    chosen = {int(kind): visible & (kinds == kind) for kind in np.unique(kinds[visible])}
    return [Boundary(kind, points[among], reached[among]) for kind, among in chosen.items()]


def draw_boundary_curves(ax: Axes, panel: Panel, x: str, y: str) -> None:
    view = panel.view
    searched = (x in view.study.boundaries, y in view.study.boundaries)
    # The points lie on the lines of the study's grid, even if the dataset has since been thinned.
    swept = {known.name: known.values for known in view.study.axes}
    grid = [np.sort(swept[axis] if all(searched) else view.values(axis)) for axis in (x, y)]

    def regimes(line: int) -> Ints:
        along, across = (x, y) if searched[0] else (y, x)
        cells = view.hold({across: grid[searched[0]][line]}).data[regime_variables(view.model)]
        return codes_of(view.model, cells)[np.argsort(view.values(along))]

    for boundary in boundaries_in(view, [x, y]):
        chains = join(_in_cells(boundary.points, grid), searched, regimes)
        for reached in (False, True):
            if parts := [part for chain in chains for part in _stretches(chain, boundary.reached, reached)]:
                _draw_curves(ax, panel, boundary, parts, reached)


def _in_cells(points: Floats, grid: Sequence[Floats]) -> Floats:
    columns = zip(points.T, grid, strict=True)
    return np.column_stack([np.interp(column, values, np.arange(len(values))) for column, values in columns])


def _stretches(chain: list[int], reached: Mask, wanted: bool) -> list[list[int]]:
    flags = reached[chain]
    parts = stretches(flags) if len(chain) > 1 else [(flags[0], slice(None))]
    return [chain[part] for flag, part in parts if flag == wanted]


def _draw_curves(ax: Axes, panel: Panel, boundary: Boundary, chains: list[list[int]], reached: bool) -> None:
    style = boundary_style(boundary.kind, panel.scale, reached)
    style.update(gid=_enter_boundary(panel, boundary.kind, reached), zorder=3)
    gap = np.full((1, 2), np.nan)
    if curves := [np.vstack([boundary.points[chain], gap]) for chain in chains if len(chain) > 1]:
        ax.plot(*np.vstack(curves)[:-1].T, **style)
    if lone := [chain[0] for chain in chains if len(chain) == 1]:
        style.update(linestyle="none", marker=".", markersize=3 * panel.scale)
        ax.plot(*boundary.points[lone].T, **style)


def draw_boundary_lines(ax: Axes, panel: Panel, x: str) -> None:
    """Upright lines, for a panel over one axis."""
    for kind, points, flags in boundaries_in(panel.view, [x]):
        for value, reached in zip(points[:, 0], flags, strict=True):
            style = boundary_style(kind, (0.6 if reached else 1) * panel.scale, reached)
            ax.axvline(value, gid=_enter_boundary(panel, kind, reached), zorder=1.5, **style)


def _enter_boundary(panel: Panel, kind: int, reached: bool) -> str:
    """Returns the id of its lines."""
    name = boundary_name(kind)
    panel.key.add(name, Line2D([], [], **boundary_style(kind)), Section.BOUNDARIES, [kind])
    if reached:
        return name
    faint = Line2D([], [], **boundary_style(BoundaryType.HOPF, reached=False))
    panel.key.add("faint: not reached from the start", faint, Section.BOUNDARIES, [len(BoundaryType)])
    return f"{name}, not reached"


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
