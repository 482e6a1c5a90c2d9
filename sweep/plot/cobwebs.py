"""Cobweb diagrams of one state, from step to step or from pulse to pulse."""

from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.errors import StudyError
from sweep.plot.colours import FAINT, INK, LINE_COLOURS
from sweep.plot.computed import equilibria_of, is_pulsed, iterates
from sweep.plot.facets import Layer, Panel, compose
from sweep.plot.options import Options, figure_function
from sweep.plot.selection import Source, View, view_of
from sweep.plot.text import quantity_label, symbol, with_units
from sweep.plot.window import draw_rest_points, span_of
from sweep.study.delays import refuse_delays

_RESOLUTION = 600
_STEPS = 60
_MOST_STEPS = 100_000


@figure_function
def cobweb(source: Source, *, until: float | None = None, **options: Unpack[Options]) -> Figure:
    """Draw the next state against the present one, with the steps from the initial state.

    For a map of one state, or one pulsed or forced state seen just after each pulse or once a period.

    Parameters
    ----------
    {result_or_study}
    until : int, default 60
        The number of steps.
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.cobweb({"model": "ricker"}, at={"r": 2.3, "h": 0, "x": 20000}, until=20)
    """
    if until is not None and not 1 <= until <= _MOST_STEPS:
        raise StudyError(f"until = {until:g}: a cobweb has from 1 to {_MOST_STEPS:,} steps")
    view = view_of(source).pin(options.get("at"))
    layers = [cobweb_layer(view, int(until or _STEPS))]
    return compose(view, layers, options, title="cobweb", aspect=0.9)


def cobweb_layer(view: View, steps: int = _STEPS) -> Layer:
    if len(view.model.states) > 1:
        count = len(view.model.states)
        raise StudyError(f"a cobweb needs a model of one state; this one has {count}, and a phase portrait")
    refuse_delays(view.model, "a cobweb")
    (state,) = view.model.states

    def layer(ax: Axes, panel: Panel) -> None:
        study = panel.view.pinned_study()
        model = study.model
        if model.kind == "ode" and not is_pulsed(model) and not model.forcing_period:
            raise StudyError("a cobweb needs a map, pulses or forcing; a flow has a phase portrait")
        start = model.states[state].value
        orbit = np.append(start, iterates(study, np.array([[start]]), steps))
        rests = equilibria_of(study)
        span = span_of(model, state, xr.Dataset({state: ("step", orbit)}), rests)
        levels = np.linspace(*span, _RESOLUTION)
        following = iterates(study, levels[None], 1)[0, 0]
        moment = "a step" if model.kind == "map" else "a pulse" if model.pulse else "a period"
        corners = np.repeat(orbit, 2)
        ax.plot(span, span, color=FAINT, linewidth=0.8, label="no change")
        ax.plot(levels, following, color=LINE_COLOURS[0], label="next state", gid="next", zorder=3)
        ax.plot(
            corners[:-1],
            corners[1:],
            color=LINE_COLOURS[1],
            lw=0.6,
            label="orbit from the initial state (×)",
            gid="orbit",
        )
        ax.plot(start, start, marker="x", color=INK, ms=6 * panel.scale, zorder=4)
        top = np.clip(1.04 * np.nanmax(following), span[1], 2 * span[1] - span[0])
        ax.set(xlim=span, ylim=(span[0], top), xlabel=quantity_label(model, state, brief=panel.small))
        ax.set_ylabel(with_units(f"{symbol(state)} {moment} later", model.states[state].units))
        draw_rest_points(ax, panel, rests, [rests[state].values] * 2)

    return layer
