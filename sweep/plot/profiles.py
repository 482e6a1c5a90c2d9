"""Stored values along one axis, as curves in the colours of their regimes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from sweep.arrays import Floats, Ints, Mask
from sweep.plot.colours import FAINT, LINE_COLOURS, shade
from sweep.plot.facets import Layer, Panel
from sweep.plot.frame import frame, padded
from sweep.plot.located import boundary_points, changes_along
from sweep.plot.marks import draw_boundary_lines, draw_optima
from sweep.plot.mesh import Mesh, cell_edges
from sweep.plot.regimes import codes_of, fill_cells, regime_fill, regime_fills, regime_variables
from sweep.plot.selection import View
from sweep.plot.text import quantity_label, variable_label

_JUMPS = ("fold", "homoclinic", "heteroclinic", "basin_boundary")
_FEW_CELLS = 40
_RIBBON = 0.05
"""The share of a panel's height that its ribbon of regimes takes."""


def variable_profile(name: str, x: str) -> Layer:
    def layer(ax: Axes, panel: Panel) -> None:
        view = panel.view
        frame(ax, panel, x)
        ax.set_ylabel(variable_label(view.data[name], brief=True))
        classified = "attractor" in view.data
        line = view.load([name, *(regime_variables(view.model) if classified else [])], [x])
        if classified:
            for run, colour in _runs(view, line, name, x):
                _curve(ax, line[x].values[run], line[name].values[run], colour, line.sizes[x])
        else:
            ax.plot(
                line[x], line[name], color=LINE_COLOURS[0], marker="." if line.sizes[x] <= _FEW_CELLS else ""
            )
        finish_profile(ax, panel, x, codes_of(view.model, line) if classified else None, line[x].values)

    return layer


def state_profile(state: str, x: str) -> Layer:
    def layer(ax: Axes, panel: Panel) -> None:
        line = panel.view.load(attractor_variables(panel.view, state), [x])
        draw_attractors(ax, panel, line, state, x)
        finish_profile(ax, panel, x, codes_of(panel.view.model, line), line[x].values)

    return layer


def attractor_variables(view: View, state: str) -> list[str]:
    return [*regime_variables(view.model), *(f"{state}_{measure}" for measure in ("min", "mean", "max"))]


def draw_attractors(
    ax: Axes, panel: Panel, line: xr.Dataset, state: str, x: str, broad: bool = False
) -> None:
    """The mean of a state, inside the envelope of its extremes where it moves. `broad` goes under lines."""
    frame(ax, panel, x)
    ax.set_ylabel(quantity_label(panel.view.model, state, brief=panel.small))
    for run, colour in _runs(panel.view, line, f"{state}_mean", x):
        along, least, mean, most = (
            line[name].values[run] for name in (x, f"{state}_min", f"{state}_mean", f"{state}_max")
        )
        if np.any(most > least):
            ax.fill_between(along, least, most, facecolor=colour, edgecolor=colour, alpha=0.4, gid="envelope")
            for extreme in (least, most):
                ax.plot(along, extreme, color=shade(colour, -0.25), linewidth=0.7)
            band = [withStroke(linewidth=9, foreground=colour, alpha=0.4)]
            handle = Line2D([], [], color=shade(colour, -0.15), path_effects=band, solid_capstyle="butt")
            panel.key.add("mean and range of an oscillation", handle)
        elif broad:
            ax.plot(along, mean, color=colour, linewidth=4.5 * panel.scale, solid_capstyle="round")
            continue
        _curve(ax, along, mean, colour, line.sizes[x])


def finish_profile(ax: Axes, panel: Panel, x: str, codes: Ints | None, values: Floats) -> None:
    """Fits the panel to what is drawn, and adds the ribbon of regimes, the boundaries and the optima."""
    low, high = ax.dataLim.intervaly
    ax.set_ylim(padded(low, high) if np.isfinite([low, high]).all() else (0, 1))
    if codes is not None:
        draw_ribbon(ax, panel, x, values, codes)
    draw_boundary_lines(ax, panel, x)
    draw_optima(ax, panel, [x], 1 - _RIBBON / 2)


def draw_ribbon(ax: Axes, panel: Panel, x: str, values: Floats, codes: Ints, height: float = _RIBBON) -> None:
    """The regime at each of the ascending `values`, along the top of the panel."""
    mesh = Mesh(_ribbon_edges(panel.view, x, values), np.array([1 - height, 1]))
    limits = ax.get_ylim()
    fills = regime_fills(panel.view.model, codes)
    fill_cells(ax, panel.key, mesh, codes[None], fills, ax.get_xaxis_transform())
    ax.plot([0, 1], [1 - height] * 2, color=FAINT, linewidth=0.4, transform=ax.transAxes)
    if height < 1:
        ax.set_ylim(limits[0], limits[0] + (limits[1] - limits[0]) / (1 - height))


def _ribbon_edges(view: View, x: str, values: Floats) -> Floats:
    """Between two cells the regime changes at the boundary, if just one was found there."""
    edges = cell_edges(values, view.scale(x))
    found = np.array([value for change, value in changes_along(view, x) if change.reached])
    gaps = np.searchsorted(values, found).clip(1, len(values) - 1)
    alone = np.bincount(gaps)[gaps] == 1
    edges[gaps[alone]] = found[alone]
    return edges


def _curve(ax: Axes, along: Floats, values: Floats, colour: str, cells: int) -> None:
    marker = "o" if cells <= _FEW_CELLS or len(along) == 1 else ""
    outline = [withStroke(linewidth=2.6 if len(along) > 1 else 0.8, foreground=shade(colour, -0.3))]
    ax.plot(along, values, color=colour, linewidth=1.8, marker=marker, markersize=2, path_effects=outline)


def _runs(view: View, line: xr.Dataset, name: str, x: str) -> Iterator[tuple[slice, str]]:
    """Stretches of one regime with no jump inside, and their colours. A curve must not bridge a jump."""
    codes, along = codes_of(view.model, line), line[x].values
    breaks = {0, len(codes), *(np.flatnonzero((np.diff(codes) != 0) | _leaps(along, line[name].values)) + 1)}
    for change, (value,) in zip(*boundary_points(view, [x]), strict=True):
        if change.kind in _JUMPS and change.reached:
            breaks.add(np.searchsorted(along, value))
    for start, stop in pairwise(sorted(breaks)):
        yield slice(start, stop), regime_fill(view.model, codes[start]).colour


def _leaps(along: Floats, values: Floats) -> Mask:
    """Large steps, far steeper than those on both sides: changes of attractor within a regime."""
    values = np.nan_to_num(values.astype(float), posinf=0, neginf=0)
    steps = np.abs(np.diff(values))
    slopes = np.pad(steps / np.diff(along), 1, constant_values=np.inf)
    return np.asarray(
        (steps > 0.05 * np.ptp(values)) & (slopes[1:-1] > 5 * np.maximum(slopes[:-2], slopes[2:]))
    )
