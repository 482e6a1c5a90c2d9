"""Figures of harvest policy: yield and rent against effort, an optimum against an axis, the optimal path."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.optimum.status import Status
from sweep.economics.curves import (
    POINTS,
    reference_lines,
    turnpikes,
)
from sweep.economics.flags import PathStatus
from sweep.economics.policy import for_policy, solve_policy
from sweep.economics.variables import controls_of
from sweep.errors import StudyError
from sweep.plot.colours import FAINT, INK, LINE_COLOURS, Style
from sweep.plot.facets import Facets, Layer, Panel, compose
from sweep.plot.options import Options, figure_function
from sweep.plot.selection import Source, choose, view_of
from sweep.plot.text import number, quantity_label, time_label, variable_label
from sweep.plot.yields import DASHED, is_policy, yield_curve
from sweep.study.names import canonical

__all__ = ["is_policy", "optimal_path", "optimum_curve", "policy_figure", "yield_curve"]

_MOST_ROWS = 5
_STATUS_MARKERS = {
    Status.INTERIOR: ("o", "interior optimum"),
    Status.EDGE: ("s", "on the edge of the range"),
    Status.CONSTRAINT: ("D", "on the constraint"),
    Status.COLLAPSE: ("v", "at a collapse"),
    Status.UNDECIDED: ("X", "beside undecided cells"),
}
_MOST_MARKERS = 60


def policy_figure(source: Source, *, x: str | None = None, **options: Unpack[Options]) -> Figure:
    """The figure that suits a result of `sweep.policy`."""
    view = view_of(source)
    taken = {canonical(name) for name in (*(options.get("at") or {}), *Facets.of(options)) if name}
    free = [axis for axis in view.free if axis not in taken]
    if "path_time" not in view.data:
        return optimum_curve(source, x=x, **options) if free else yield_curve(source, x=x, **options)
    if free and not options.get("col") and not options.get("ax"):
        options["col"] = free[0]
    return optimal_path(source, **options)


@figure_function
def optimum_curve(
    source: Source, variable: str | None = None, *, x: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw an optimum, its controls and its stocks against another axis.

    For a policy, the feasible reference equilibria: open access, golden rule, MEY and MSY.

    Parameters
    ----------
    {result}
    variable : str, optional
        The name of the optimum, by default the first; for a policy, the one variable to show.
    {line}
    {options}

    {returns}

    Examples
    --------
    >>> points = sweep.policy({"model": "logistic_effort", "grid": {"p": [400, 600, 800]}})
    >>> figure = sweep.plot.optimum_curve(points, "E")
    """
    view, facets = view_of(source), Facets.of(options)
    if is_policy(view):
        names = ["profit", *controls_of(view.model), *view.model.states]
        rows = [view.variable(variable).name] if variable else names[:_MOST_ROWS]
        draw: Callable[..., None] = _draw_reference_points
        title = "feasible reference equilibria"
    else:
        stored = [name for name in view.study.optimize if name in view.data]
        if not stored:
            raise StudyError("there is no optimum to draw: run a study that has an [optimize.NAME] table")
        name = choose(variable or stored[0], stored, "optimum")
        goal = view.study.optimize[name]
        view = replace(view, data=view.data.drop_dims(goal.over, errors="ignore"))
        parts = [
            *goal.over,
            *(f"{state}_{measure}" for state in view.model.states for measure in ("mean", "final")),
        ]
        rows = [name, *(f"{name}_{part}" for part in parts if f"{name}_{part}" in view.data)][:_MOST_ROWS]
        draw = partial(_draw_optimum, name)
        title = f"{name}, the greatest {goal.maximize.text}" + (
            f" with {goal.require.text}" if goal.require else ""
        )
    view = view.hold(options.get("at"))
    if not (drawn := view.pick([x], facets)):
        raise StudyError("an optimum is drawn against an axis other than its controls, and none is free")
    layers = [partial(draw, shown, drawn[0]) for shown in rows]
    return compose(view, layers, options, title=title, drawn=drawn, stacked=True, aspect=0.4)


def _draw_optimum(optimum: str, name: str, x: str, ax: Axes, panel: Panel) -> None:
    line = panel.view.load([name, f"{optimum}_status"], [x])
    along, values, status = (line[key].values for key in (x, name, f"{optimum}_status"))
    ax.plot(along, values, color=FAINT, linewidth=0.9)
    size = (4 if len(along) <= _MOST_MARKERS else 2) * panel.scale
    for rank, (flag, (marker, text)) in enumerate(_STATUS_MARKERS.items()):
        if (shown := (status == flag) & np.isfinite(values)).any():
            ax.plot(
                along[shown], values[shown], marker, color=LINE_COLOURS[rank], markersize=size, label=text
            )
    if (none := np.isnan(values)).any():
        where: Style = {"transform": ax.get_xaxis_transform(), "label": "no feasible point"}
        ax.plot(along[none], np.full(none.sum(), 0.05), "x", color=INK, markersize=size, **where)
    if (better := name.replace(optimum, f"{optimum}_unreachable", 1)) in panel.view.data:
        values, text = panel.view.load([better], [x])[better].values, "better, but not from this start"
        if np.isfinite(values).any():
            ax.plot(along, values, "o", color=INK, markerfacecolor="none", markersize=size, label=text)
    part = name.removeprefix(f"{optimum}_")
    quantity = part.rpartition("_")[0] if part.endswith(("_mean", "_final")) else part
    label = variable_label(line[name]) if name == optimum else None
    _label(ax, panel, x, label or ("mean " * part.endswith("_mean") + _named(panel, quantity)))


def _draw_reference_points(name: str, x: str, ax: Axes, panel: Panel) -> None:
    data = panel.view.data.sortby(x)
    for text, values in reference_lines(data, name):
        colour = LINE_COLOURS[POINTS.index(text)]
        few = "." if len(values) <= _MOST_MARKERS else ""
        ax.plot(data[x], values, color=colour, marker=few, markersize=3, label=text)
    _label(ax, panel, x, "rent per unit time" if name == "profit" else _named(panel, name))


def _named(panel: Panel, name: str) -> str:
    return quantity_label(panel.view.model, name, brief=panel.small)


def _label(ax: Axes, panel: Panel, x: str, text: str) -> None:
    ax.set_xscale(panel.view.scale(x))
    ax.set(xlabel=quantity_label(panel.view.model, x, brief=panel.small), ylabel=text)
    # A constant optimum varies in its last digits, which must not fill the panel.
    low, high = ax.dataLim.intervaly
    if 0 < high - low < 0.02 * abs(high):
        ax.set_ylim((low + high) / 2 - 0.011 * abs(high), (low + high) / 2 + 0.011 * abs(high))


@figure_function
def optimal_path(source: Source, **options: Unpack[Options]) -> Figure:
    """Draw the stocks and controls of the optimal path.

    It is drawn from a policy, or solved for in a study with `[policy] horizon`.

    Parameters
    ----------
    {result_or_study}
    {options}

    {returns}

    Examples
    --------
    >>> policy = {"horizon": 5, "bounds": {"E": [0, 30000]}}
    >>> figure = sweep.plot.optimal_path({"model": "logistic_effort", "policy": policy})
    """
    view = view_of(source)
    if view.study.policy.horizon is None:
        raise StudyError(
            "there is no optimal path to draw: give [policy] a horizon, or use `sweep policy --horizon`"
        )
    if "path_time" in view.data:
        view = view.hold(options.get("at"))
    else:
        kept = [*controls_of(view.model), *(canonical(name) for name in Facets.of(options) if name)]
        held = view.pin(options.get("at")).only(kept).held
        view = view_of(solve_policy(for_policy(view.study, held)))
        view = replace(view, held=held | view.held)
    names = [*list(view.model.states)[: _MOST_ROWS - 2], *view.study.policy.bounds]
    layers: list[Layer] = [partial(_draw_path, name) for name in names]
    return compose(view, layers, options, title="optimal path", stacked=True, aspect=0.4)


def _draw_path(name: str, ax: Axes, panel: Panel) -> None:
    view = panel.view
    bounds, status = view.study.policy.bounds, PathStatus(int(view.data["path_status"]))
    style: Style = (
        {"drawstyle": "steps-post", "color": LINE_COLOURS[1]}
        if name in bounds
        else {"color": LINE_COLOURS[0]}
    )
    ax.plot(view.data["path_time"], view.data[f"path_{name}"], **style)
    for bound in bounds.get(name, ()):
        ax.axhline(bound, color=FAINT, linewidth=0.7, linestyle=":", zorder=0, label="bounds")
    if name not in bounds:
        for level in view.data[name].values[turnpikes(view.data, view.model.states)]:
            ax.axhline(level, color=INK, linewidth=0.7, linestyle=DASHED, zorder=0, label="golden rule")
        ax.set_ylim(bottom=0 if view.model.nonnegative else None)
    if name == next(iter(view.model.states)):
        value = f"present value {number(float(view.data['present_value']))}"
        notes = {PathStatus.VERIFIED: value, PathStatus.UNVERIFIED: f"{value}, not verified"}
        ax.set_ylim(top=ax.get_ylim()[1] + 0.16 * np.ptp(ax.get_ylim()))
        ax.text(
            0.98,
            0.95,
            notes.get(status, "no path found"),
            transform=ax.transAxes,
            ha="right",
            va="top",
            size=8,
        )
    ax.set(xlabel=time_label(view.model), ylabel=_named(panel, name))
