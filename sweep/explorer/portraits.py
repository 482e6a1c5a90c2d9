"""The phase portrait of a trajectory. It is lighter than the printed one, which follows eight more orbits."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.arrays import Floats
from sweep.explorer.marks import Mark
from sweep.plot.colours import FAINT, INK, LINE_COLOURS, NULLCLINE_COLOURS, equilibrium_style
from sweep.plot.computed import is_pulsed, rates
from sweep.plot.orbits import after_pulses, is_crowded
from sweep.plot.portraits import nullclines
from sweep.plot.text import quantity_label, state_name, symbol
from sweep.plot.window import Span, rest_points, span_of
from sweep.results.metadata import flag_meanings
from sweep.study.study import Study

_RATE_POINTS = 200
_START = {"marker": "x", "markersize": 7, "markerfacecolor": INK, "markeredgecolor": INK}
_DOTS = {"marker": "o", "markersize": 2, "markerfacecolor": "#444444", "markeredgecolor": "#444444"}


class Portrait(NamedTuple):
    labels: list[str]
    spans: list[Span]
    marks: list[Mark]


def portrait_of(study: Study, course: xr.Dataset) -> Portrait:
    """In the plane of the first two states. One state has a cobweb if it moves in steps, or else its rate."""
    model, rests = study.model, rest_points(study)
    states = list(model.states)[:2]
    labels = [quantity_label(model, state) for state in states]
    strobed = is_crowded(course) or (len(states) == 1 and is_pulsed(model))
    course = after_pulses(course) if strobed else course
    spans = {state: span_of(model, state, course, rests) for state in states}
    orbit, places = (each[states].to_dataarray().values.T for each in (course, rests))
    if len(states) == 2:
        limits, marks = list(spans.values()), _plane(study, spans, orbit, strobed)
    elif model.delays:  # One value does not tell the next, so the rate is that along the orbit.
        labels.append(f"change of {symbol(states[0])} per unit time")
        orbit, places = _with_slopes(course["time"].values, orbit[:, 0]), np.hstack([places, 0 * places])
        limits = [spans[states[0]], (orbit[:, 1].min(initial=0), orbit[:, 1].max(initial=0))]
        marks = [Mark("orbit", orbit, {"color": "#444444"})]
    elif strobed or model.kind == "map":
        labels.append(f"{symbol(states[0])} a {'pulse' if strobed else 'step'} later")
        limits, marks = [spans[states[0]]] * 2, _cobweb(spans[states[0]], orbit)
        orbit, places = (np.hstack([each, each]) for each in (orbit, places))
    else:
        labels.append(f"d{symbol(states[0])}/dt" + " at time 0" * bool(model.forcing_period))
        levels = np.linspace(*spans[states[0]], _RATE_POINTS)[None, 1:]
        curve = np.vstack([levels, rates(study, levels)]).T
        known = np.append(curve[np.isfinite(curve[:, 1]), 1], 0)
        orbit, places = (np.hstack([each, np.zeros_like(each)]) for each in (orbit, places))
        limits = [spans[states[0]], (known.min(), known.max())]
        marks = [Mark("rate", curve, {"color": LINE_COLOURS[0]}), Mark("orbit", orbit, {"color": INK})]
    marks.append(Mark("start", orbit[:1], _START))
    for index, place in enumerate(places):
        kinds = rests["equilibrium_type"]
        text = flag_meanings(kinds.attrs)[kinds.values[index]].replace("_", " ")
        marks.append(Mark(text, place[None], equilibrium_style(text, bool(rests["stable"][index]))))
    return Portrait(labels, limits, marks)


def _plane(study: Study, spans: dict[str, Span], orbit: Floats, strobed: bool) -> list[Mark]:
    model, marks = study.model, []
    if len(model.states) == 2 and not model.forcing_period and not strobed:
        for (state, curves), colour in zip(nullclines(study, spans).items(), NULLCLINE_COLOURS, strict=True):
            text = f"{state_name(model, state)} nullcline" + ", between pulses" * is_pulsed(model)
            marks += [Mark(text, curve, {"color": colour, "linestyle": (0, (3, 2))}) for curve in curves]
    style = _DOTS if strobed or model.kind == "map" else {"color": "#444444"}
    return [*marks, Mark("just after each pulse" if strobed else "orbit", orbit, style)]


def _with_slopes(time: Floats, levels: Floats) -> Floats:
    """The level and the slope in the middle of each step. A pulse takes no time, and is left out."""
    steps = np.diff(time) > 0
    middles = (levels[1:] + levels[:-1]) / 2
    return np.column_stack([middles[steps], np.diff(levels)[steps] / np.diff(time)[steps]])


def _cobweb(span: Span, orbit: Floats) -> list[Mark]:
    corners = orbit.repeat(2)
    return [
        Mark("no change", np.column_stack([span, span]), {"color": FAINT}),
        Mark(
            "steps",
            np.column_stack([corners[:-1], corners[1:]]),
            {"color": LINE_COLOURS[1], "linewidth": 0.6},
        ),
    ]
