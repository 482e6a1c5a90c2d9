"""Orbits and attractors in the plane of two states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.arrays import Floats
from sweep.labels import Attractor
from sweep.plot.colours import INK, Style, shade
from sweep.plot.computed import long_run, orbit_from
from sweep.plot.facets import Panel
from sweep.plot.key import Section
from sweep.plot.regimes import Fill, codes_of, regime_fill
from sweep.plot.window import Span
from sweep.study.study import Study

_OTHER_STARTS = ((0.15, 0.9), (0.5, 0.9), (0.9, 0.75), (0.9, 0.3), (0.6, 0.12), (0.3, 0.45), (0.08, 0.15))
"""As shares of the window."""
_ARROWHEAD: Style = {"arrowstyle": "-|>", "lw": 0, "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0}
_MOST_PULSES = 60
_MAP_POINTS = 5000


class Traced(NamedTuple):
    """An attractor: one period of it if it is `closed`, or else a long stretch."""

    course: xr.Dataset
    fill: Fill
    closed: bool
    dotted: bool


def trace_attractor(study: Study) -> Traced | None:
    """None unless the initial state ends on an attractor that moves."""
    from sweep.engine import settle, states_of

    model, problem = study.model, long_run(study)
    columns, orbits = settle(problem, {})
    if not Attractor.LIMIT_CYCLE <= columns["attractor"][0] <= Attractor.CHAOS:
        return None
    start = states_of(problem, orbits)[:, 0]
    if model.nonnegative and np.any(
        orbits.present[:, 0] & (start == 0) & (orbits.position[: len(start), 0] != 0)
    ):
        return None  # In a trough too deep for a float, the orbit would restart with that species gone.
    period = float(columns["period"][0])
    closed = bool(np.isfinite(period))
    until = period if closed else _MAP_POINTS if model.kind == "map" else None
    if model.delays:  # A point does not hold the history, so the end of the whole orbit is shown.
        course = orbit_from(Study(problem), {}, None)
        end = float(course["time"][-1])
        course = course.sel(time=slice(end - period if closed else end / 2, None))
    else:
        course = orbit_from(Study(problem), dict(zip(model.states, start, strict=True)), until)
    fill = regime_fill(model, codes_of(model, columns)[0])
    if is_crowded(course):
        return Traced(after_pulses(course), fill, closed, dotted=True)
    return Traced(course, fill, closed, dotted=model.kind == "map")


def is_crowded(course: xr.Dataset) -> bool:
    """With so many pulses that its zigzag would be a blot."""
    return after_pulses(course).sizes["time"] > _MOST_PULSES


def after_pulses(course: xr.Dataset) -> xr.Dataset:
    """The start, and the state just after each pulse."""
    return course.isel(time=np.append(True, np.diff(course["time"]) == 0))


def draw_own_orbit(ax: Axes, panel: Panel, course: xr.Dataset, strobed: bool) -> None:
    path = course.to_dataarray().values
    text = "orbit from the initial state (×)" + (", just after each pulse" if strobed else "")
    _draw_orbit(ax, panel, path, text, "#444444", zorder=2.2)
    ax.plot(*path[:, 0], marker="x", color=INK, ms=6 * panel.scale, zorder=4)


def draw_other_orbits(
    ax: Axes, panel: Panel, spans: dict[str, Span], until: float | None, strobed: bool
) -> None:
    study = panel.view.pinned_study()
    low, high = np.transpose(list(spans.values()))
    for shares in _OTHER_STARTS:
        course = orbit_from(study, dict(zip(spans, low + shares * (high - low), strict=True)), until)
        path = (after_pulses(course) if strobed else course)[list(spans)].to_dataarray().values
        _draw_orbit(ax, panel, path, "other orbits", "#a3a3a3", zorder=1)


def draw_attractor(ax: Axes, panel: Panel, attractor: Traced, states: Sequence[str]) -> None:
    course, fill, closed, dotted = attractor
    style: Style = {"color": shade(fill.colour, -0.05), "lw": (2.2 if closed else 0.5) * panel.scale}
    if dotted:
        few = course.sizes["time"] <= _MOST_PULSES
        style.update(ls="none", marker="o", ms=(5 if few else 1.6) * panel.scale, mew=0)
    ax.plot(*(course[state].values for state in states), gid="attractor", zorder=2.5, **style)
    style.update(lw=2.2, ms=5)
    panel.key.add(fill.text, Line2D([], [], **style), Section.REGIMES, fill.rank)


def _draw_orbit(ax: Axes, panel: Panel, path: Floats, text: str, colour: str, zorder: float) -> None:
    style: Style = {"color": colour, "lw": 0.7 * panel.scale}
    if panel.view.model.kind == "map":
        style.update(ls="none", marker="o", ms=1.8 * panel.scale, mew=0)
    else:
        _draw_arrow(ax, path, colour, zorder)
    ax.plot(*path, gid=text, zorder=zorder, **style)
    style.update(lw=1, ms=3)
    panel.key.add(text, Line2D([], [], **style), rank=[1, -int(zorder)])


def _draw_arrow(ax: Axes, path: Floats, colour: str, zorder: float) -> None:
    """A little way along the orbit, as it appears in the panel."""
    shown = ax.transLimits.transform(path.T)
    travelled = np.cumsum(np.hypot(*np.diff(shown, axis=0).T))
    index = int(np.searchsorted(travelled, 0.1))
    if index < len(travelled):
        tail, tip = tuple(path[:, index]), tuple(path[:, index : index + 2].mean(axis=1))
        head = ax.annotate("", tip, tail, arrowprops=_ARROWHEAD | {"color": colour}, zorder=zorder)
        head.set_in_layout(False)
