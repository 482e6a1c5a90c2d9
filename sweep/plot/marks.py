"""Draws the boundaries, curves, special points and optima of a panel."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from sweep.arrays import Floats
from sweep.plot.colours import (
    INK,
    UNFINISHED,
    Change,
    optimum_style,
    special_name,
    special_style,
    unfinished_style,
)
from sweep.plot.facets import Panel
from sweep.plot.key import Section
from sweep.plot.located import Line, changes_along, optima_in, special_points, unfinished_ends

_MOST_OPTIMA = 40
"""Markers along a line of optima."""
_LETTERS = 0.04
"""From a point to the middle of its letters, as a share of the panel."""
_CORNERS = list(np.array([[1.0, 1], [-1, 1], [1, -1], [-1, -1]]))


def draw_lines(ax: Axes, panel: Panel, lines: Sequence[Line]) -> None:
    gap = np.full((1, 2), np.nan)
    for change in sorted({line.change for line in lines}, key=lambda change: (change.reached, change.rank)):
        style = change.style(panel.scale)
        style.update(gid=_enter(panel, change), zorder=3)
        parts = [line.points for line in lines if line.change == change]
        if curves := [np.vstack([points, gap]) for points in parts if len(points) > 1]:
            ax.plot(*np.vstack(curves)[:-1].T, **style)
        if lone := [points for points in parts if len(points) == 1]:
            style.update(linestyle="none", marker=".", markersize=3 * panel.scale)
            ax.plot(*np.vstack(lone).T, **style)


def draw_boundary_lines(ax: Axes, panel: Panel, x: str) -> None:
    """Upright lines, for a panel over one axis."""
    for change, value in changes_along(panel.view, x):
        style = change.style((0.6 if change.reached else 1) * panel.scale)
        ax.axvline(value, gid=_enter(panel, change), zorder=1.5, **style)


def _enter(panel: Panel, change: Change) -> str:
    """Adds it to the legend, and returns the id of its lines."""
    bold = change._replace(reached=True)
    panel.key.add(change.text, Line2D([], [], **bold.style()), Section.BOUNDARIES, change.rank)
    if change.reached:
        return change.text
    faint = Line2D([], [], **Change("hopf", reached=False).style())
    panel.key.add("faint: not reached from the start", faint, Section.POINTS, [-1])
    return f"{change.text}, not reached"


def draw_special_points(ax: Axes, panel: Panel, axes: Sequence[str]) -> None:
    """Each has its usual letters beside it, unless the panel is small."""
    if len(ends := unfinished_ends(panel.view, axes)):
        ax.plot(*ends.T, gid="unfinished", in_layout=False, **unfinished_style(panel.scale))
        panel.key.add(UNFINISHED, Line2D([], [], **unfinished_style()), Section.POINTS, [1])
    special = special_points(panel.view, axes)
    to_panel = (ax.transScale + ax.transLimits).transform
    taken = [to_panel(point) for _, point in special]
    for kind, point in special:
        letters, name = special_name(kind)
        ax.plot(*point, gid=letters, in_layout=False, **special_style(kind, panel.scale))
        panel.key.add(
            f"{letters}: {name}",
            Line2D([], [], **special_style(kind)),
            Section.POINTS,
            [0, *letters.encode()],
        )
        if not panel.small:
            across, up = corner = _free_corner(to_panel(point), taken)
            taken.append(to_panel(point) + _LETTERS * corner)
            ax.annotate(
                letters,
                tuple(point),
                tuple(4 * corner),
                textcoords="offset points",
                ha="left" if across > 0 else "right",
                va="bottom" if up > 0 else "top",
                color=INK,
                weight="bold",
                size=8.5,
                zorder=6,
                path_effects=[withStroke(linewidth=2.2, foreground="white")],
            ).set_in_layout(False)


def _free_corner(place: Floats, taken: list[Floats]) -> Floats:
    """The first diagonal on which letters are inside the panel and clear of others, or else the clearest."""

    def room(corner: Floats) -> float:
        centre = place + _LETTERS * corner
        others = [np.abs(centre - other).max() for other in taken if np.any(other != place)]
        return float(min(2 * _LETTERS, *others, *(2 * centre), *(2 - 2 * centre)))

    return np.asarray(max(_CORNERS, key=room))


def draw_optima(ax: Axes, panel: Panel, axes: Sequence[str], height: float = 0.5) -> None:
    """Markers in a plane; over one axis, at `height` on the panel."""
    for order, name, text, points in optima_in(panel.view, axes):
        style = optimum_style(order, panel.scale * (1 if len(points) == 1 else 0.6))
        if len(axes) == 2:
            (marks,) = ax.plot(*points.T, gid=name, markevery=-(-len(points) // _MOST_OPTIMA), **style)
        else:
            marks = Line2D(points[0], [height], transform=ax.get_xaxis_transform(), gid=name, **style)
            ax.add_artist(marks)
        marks.set_in_layout(False)
        panel.key.add(text, Line2D([], [], **optimum_style(order)), Section.OPTIMA, [order])
