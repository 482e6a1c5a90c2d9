"""Phase portraits: nullclines, equilibria and orbits."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.arrays import Floats
from sweep.plot.cobwebs import cobweb_layer
from sweep.plot.colours import FAINT, LINE_COLOURS, NULLCLINE_COLOURS
from sweep.plot.computed import is_pulsed, rates, states_at, trajectory
from sweep.plot.facets import Layer, Panel, compose
from sweep.plot.options import Options, figure_function
from sweep.plot.orbits import (
    after_pulses,
    draw_attractor,
    draw_other_orbits,
    draw_own_orbit,
    is_crowded,
    trace_attractor,
)
from sweep.plot.selection import Source, view_of
from sweep.plot.series import series_layers
from sweep.plot.text import plain, quantity_label, state_name, symbol
from sweep.plot.window import Span, draw_rest_points, plane_states, rest_points, span_of
from sweep.study.study import Study

_RESOLUTION = 300


@figure_function
def phase_portrait(
    source: Source,
    *,
    x: str | None = None,
    y: str | None = None,
    until: float | None = None,
    **options: Unpack[Options],
) -> Figure:
    """Draw the orbit and attractor of one cell in the plane of two states, with the equilibria.

    A model of two states also gets nullclines and other orbits. A flow of one state gets its rate of change.

    Parameters
    ----------
    {result_or_study}
    {states}
    until : float, optional
        The end of the orbits; by default, long enough to show the attractor.
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.phase_portrait({"model": "holling4"}, at={"E1": 8.5, "E2": 1.6}, until=100)
    """
    view = view_of(source).pin(options.get("at"))
    states = plane_states(view, x, y)
    if len(states) == 2:
        layer: Layer = partial(_draw_plane, states=states, until=until)
    elif view.model.delays:  # One value does not tell the next, so there is no phase line.
        (layer,) = series_layers(view, states[0], until)
    elif view.model.kind == "map" or view.model.forcing_period:
        layer = cobweb_layer(view)
    else:
        layer = partial(_draw_phase_line, until=until)
    return compose(view, [layer], options, title="phase portrait")


def _draw_plane(ax: Axes, panel: Panel, states: list[str], until: float | None) -> None:
    study = panel.view.pinned_study()
    model, course, rests = study.model, trajectory(panel.view, until), rest_points(study)
    attractor, strobed = trace_attractor(study), is_crowded(course)
    course = after_pulses(course) if strobed else course
    shown = xr.concat([course, attractor.course], "time", data_vars="all") if attractor else course
    spans = {state: span_of(model, state, shown, rests) for state in states}
    for side, (state, span) in zip("xy", spans.items(), strict=True):
        label = quantity_label(model, state, brief=panel.small)
        ax.set(**{f"{side}label": label, f"{side}lim": _with_margin(span)})
    if len(model.states) == 2 and not model.forcing_period:
        if not strobed:
            _draw_nullclines(ax, panel, study, spans)
        draw_other_orbits(ax, panel, spans, until, strobed)
    draw_own_orbit(ax, panel, course[states], strobed)
    if attractor:
        draw_attractor(ax, panel, attractor, states)
    draw_rest_points(ax, panel, rests, [rests[state].values for state in states])


def _with_margin(span: Span) -> Span:
    """Orbits that run along an axis would be hidden by the frame."""
    return span[0] - 0.025 * (span[1] - span[0]), span[1]


def _draw_phase_line(ax: Axes, panel: Panel, until: float | None) -> None:
    study = panel.view.pinned_study()
    (state,), rests = study.model.states, rest_points(study)
    span = span_of(study.model, state, trajectory(panel.view, until), rests)
    ax.set(xlabel=quantity_label(study.model, state, brief=panel.small), xlim=_with_margin(span))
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


def nullclines(study: Study, spans: dict[str, Span]) -> dict[str, list[Floats]]:
    """For each of a model's two states, the lines (n, 2) on which it does not change."""
    model = study.model
    # Just off the axes, where the rate of every absent species is 0 too.
    lines = [np.linspace(low + 1e-6 * (high - low), high, _RESOLUTION) for low, high in spans.values()]
    mesh = np.meshgrid(*lines)
    states = states_at(model, {state: levels.ravel() for state, levels in zip(spans, mesh, strict=True)})
    changes = rates(study, states) - (states if model.kind == "map" else 0)
    contours = (contour_generator(lines[0], lines[1], change.reshape(mesh[0].shape)) for change in changes)
    return {
        state: list(map(np.asarray, each.lines(0)))
        for state, each in zip(model.states, contours, strict=True)
    }


def _draw_nullclines(ax: Axes, panel: Panel, study: Study, spans: dict[str, Span]) -> None:
    model = study.model
    for (state, curves), colour in zip(nullclines(study, spans).items(), NULLCLINE_COLOURS, strict=True):
        text = f"{state_name(model, state)} nullcline" + (", between pulses" if is_pulsed(model) else "")
        for curve in curves:
            (line,) = ax.plot(*curve.T, color=colour, lw=1.5 * panel.scale, ls="--", gid=f"{state} nullcline")
            panel.key.add(plain(text, 60), line)
