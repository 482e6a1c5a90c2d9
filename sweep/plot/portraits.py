"""Phase portraits: nullclines, equilibria and orbits."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.arrays import Floats
from sweep.labels import Attractor
from sweep.plot.cobwebs import cobweb_layer
from sweep.plot.colours import FAINT, INK, LINE_COLOURS, Style, shade
from sweep.plot.computed import is_pulsed, long_run, orbit_from, rates, states_at, trajectory
from sweep.plot.facets import Facets, Layer, Panel, compose
from sweep.plot.key import Section
from sweep.plot.regimes import codes_of, regime_fill
from sweep.plot.selection import At, Source, View, view_of
from sweep.plot.text import plain, quantity_label, state_name, symbol
from sweep.plot.window import Span, draw_rest_points, plane_states, rest_points, span_of
from sweep.study.study import Study

_RESOLUTION = 300
_OTHER_STARTS = ((0.15, 0.9), (0.5, 0.9), (0.9, 0.75), (0.9, 0.3), (0.6, 0.12), (0.3, 0.45), (0.08, 0.15))
"""As shares of the window."""
_ARROWHEAD: Style = {"arrowstyle": "-|>", "lw": 0, "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0}
_NULLCLINES = ("#009e73", "#cc79a7")


def phase_portrait(
    source: Source,
    *,
    x: str | None = None,
    y: str | None = None,
    until: float | None = None,
    at: At = None,
    row: str | None = None,
    col: str | None = None,
    block: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The orbit and attractor of one cell in the plane of the states `x` and `y`, with the equilibria.

    A model of two states also gets nullclines and other orbits. A flow of one state gets its rate of change.
    """
    view = view_of(source).pin(at)
    layers = [portrait_layer(view, x, y, until)]
    return compose(view, layers, title="phase portrait", facets=Facets(row, col, block), ax=ax)


def portrait_layer(
    view: View, x: str | None = None, y: str | None = None, until: float | None = None
) -> Layer:
    model, states = view.model, plane_states(view, x, y)
    if len(states) == 1 and (model.kind == "map" or model.forcing_period):
        return cobweb_layer(view)

    def layer(ax: Axes, panel: Panel) -> None:
        study = panel.view.pinned_study()
        course, rests = trajectory(panel.view, until), rest_points(study)
        spans = [span_of(study.model, state, course, rests) for state in states]
        ax.set(xlabel=quantity_label(model, states[0], brief=panel.small), xlim=_with_margin(spans[0]))
        if len(states) == 1:
            _draw_phase_line(ax, panel, study, spans[0], rests)
            return
        ax.set(ylabel=quantity_label(model, states[1], brief=panel.small), ylim=_with_margin(spans[1]))
        if len(model.states) == 2 and not model.forcing_period:
            _draw_nullclines(ax, panel, study, dict(zip(states, spans, strict=True)))
            _draw_other_orbits(ax, panel, study, dict(zip(states, spans, strict=True)), until)
        _draw_own_orbit(ax, panel, np.array([course[state].values for state in states]))
        _draw_attractor(ax, panel, study, states)
        draw_rest_points(ax, panel, rests, [rests[state].values for state in states])

    return layer


def _with_margin(span: Span) -> Span:
    """Orbits that run along an axis would be hidden by the frame."""
    return span[0] - 0.025 * (span[1] - span[0]), span[1]


def _draw_phase_line(ax: Axes, panel: Panel, study: Study, span: Span, rests: xr.Dataset) -> None:
    (state,) = study.model.states
    levels = np.linspace(*span, _RESOLUTION)[1:]
    (rate,) = rates(study, levels[None])
    ax.axhline(0, color=FAINT, linewidth=0.7)
    ax.plot(levels, rate, color=LINE_COLOURS[0], gid="rate")
    for index in range(_RESOLUTION // 20, len(levels) - 1, _RESOLUTION // 10):
        if rate[index - 1] * rate[index + 1] > 0:
            ax.plot(levels[index], 0, marker=">" if rate[index] > 0 else "<", color=FAINT, ms=4 * panel.scale)
    between = " between pulses" if is_pulsed(study.model) else ""
    ax.set_ylabel(plain(f"d{symbol(state)}/dt{between}"))
    draw_rest_points(ax, panel, rests, [rests[state].values, np.zeros(rests.sizes["equilibrium"])])


def _draw_nullclines(ax: Axes, panel: Panel, study: Study, spans: dict[str, Span]) -> None:
    model = study.model
    # Just off the axes, where the rate of every absent species is 0 too.
    lines = [np.linspace(low + 1e-6 * (high - low), high, _RESOLUTION) for low, high in spans.values()]
    mesh = np.meshgrid(*lines)
    states = states_at(model, {state: levels.ravel() for state, levels in zip(spans, mesh, strict=True)})
    changes = rates(study, states) - (states if model.kind == "map" else 0)
    for state, change, colour in zip(model.states, changes, _NULLCLINES, strict=True):
        text = f"{state_name(model, state)} nullcline" + (", between pulses" if is_pulsed(model) else "")
        for curve in contour_generator(lines[0], lines[1], change.reshape(mesh[0].shape)).lines(0):
            (line,) = ax.plot(
                *np.asarray(curve).T, color=colour, lw=1.5 * panel.scale, gid=f"{state} nullcline"
            )
            panel.key.add(plain(text, 60), line)


def _draw_other_orbits(
    ax: Axes, panel: Panel, study: Study, spans: dict[str, Span], until: float | None
) -> None:
    low, high = np.transpose(list(spans.values()))
    for shares in _OTHER_STARTS:
        start = dict(zip(spans, low + shares * (high - low), strict=True))
        course = orbit_from(study, start, until)
        path = np.array([course[state].values for state in spans])
        _draw_orbit(ax, panel, path, "other orbits", "#a3a3a3", width=0.6, zorder=1)


def _draw_own_orbit(ax: Axes, panel: Panel, path: Floats) -> None:
    _draw_orbit(ax, panel, path, "orbit from the initial state (×)", "#444444", width=0.7, zorder=2.2)
    ax.plot(*path[:, 0], marker="x", color=INK, ms=6 * panel.scale, zorder=4)


def _draw_orbit(
    ax: Axes, panel: Panel, path: Floats, text: str, colour: str, width: float, zorder: float
) -> None:
    if panel.view.model.kind == "map":
        (line,) = ax.plot(*path, ".", color=colour, ms=2.5 * panel.scale, mew=0, gid=text, zorder=zorder)
    else:
        (line,) = ax.plot(*path, color=colour, lw=width * panel.scale, gid=text, zorder=zorder)
        _draw_arrow(ax, path, colour, zorder)
    panel.key.add(text, line, rank=[1, -int(zorder)])


def _draw_arrow(ax: Axes, path: Floats, colour: str, zorder: float) -> None:
    """A little way along the orbit, as it appears in the panel."""
    shown = ax.transLimits.transform(path.T)
    travelled = np.cumsum(np.hypot(*np.diff(shown, axis=0).T))
    index = int(np.searchsorted(travelled, 0.1))
    if index < len(travelled):
        tail, tip = tuple(path[:, index]), tuple(path[:, index : index + 2].mean(axis=1))
        head = ax.annotate("", tip, tail, arrowprops=_ARROWHEAD | {"color": colour}, zorder=zorder)
        head.set_in_layout(False)


def _draw_attractor(ax: Axes, panel: Panel, study: Study, states: Sequence[str]) -> None:
    """Rest points have their own markers."""
    from sweep.engine import settle, states_of

    model, problem = study.model, long_run(study)
    columns, orbits = settle(problem, {})
    if not Attractor.LIMIT_CYCLE <= columns["attractor"][0] <= Attractor.CHAOS:
        return
    fill = regime_fill(model, codes_of(model, columns)[0])
    start = dict(zip(model.states, states_of(problem, orbits)[:, 0], strict=True))
    period = float(columns["period"][0])
    closed = bool(np.isfinite(period))
    course = orbit_from(study, start, period if closed else None)
    style: Style = {"color": shade(fill.colour, -0.05), "lw": (2.2 if closed else 0.6) * panel.scale}
    if model.kind == "map":
        style |= {"ls": "none", "marker": "o", "ms": (5 if closed else 1.5) * panel.scale, "mew": 0}
    ax.plot(*(course[state].values for state in states), gid="attractor", zorder=2.5, **style)
    style.update(lw=2.2, ms=5)
    panel.key.add(fill.text, Line2D([], [], **style), Section.REGIMES, fill.rank)
