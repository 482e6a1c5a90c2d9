"""Figures of a projection: risk against yield, and the fan chart of one cell."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.arrays import Floats
from sweep.errors import StudyError
from sweep.plot.bands import draw_bands
from sweep.plot.colours import FAINT, LINE_COLOURS, Style, optimum_style
from sweep.plot.facets import Facets, Panel, compose, once_a_facet
from sweep.plot.key import Section
from sweep.plot.located import optima_in
from sweep.plot.options import Options, figure_function
from sweep.plot.pooling import across, tables_to_pool
from sweep.plot.selection import Source, View, choose, quantities_to_show, view_of
from sweep.plot.text import number, plain, quantity_label, symbol, time_label, variable_label
from sweep.study.evaluation import evaluate_defined, names_behind
from sweep.study.projection import followed
from sweep.study.quantities import parameter_values
from sweep.study.study import Projection
from sweep.study.tree import Call, Name, Node

_YIELD = "projected_total_yield"
_LIMIT: Style = {"color": LINE_COLOURS[1], "linewidth": 1, "linestyle": (0, (4, 2))}
_LABEL: Style = {"ha": "center", "va": "center", "size": 7.5}
_LABEL_OFFSET = (24, 10)
_LABEL_SPACING = 0.18
"""The least distance between labelled points, as a share of the panel."""
_PATHS_SHOWN = 3


@figure_function
def risk_curve(
    source: Source, variable: str | None = None, *, x: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the chance of an event against the mean yield of a projection, as one axis varies.

    Both are averaged over the rows of a table. The bars are two standard errors to each side.

    Parameters
    ----------
    {result}
    variable : str, optional
        The event; by default the first.
    x : str, optional
        The axis along which the curve runs; by default the first that is not a table.
    {options}

    {returns}

    Examples
    --------
    >>> model = {
    ...     "kind": "map",
    ...     "parameters": {"h": 50},
    ...     "initial": {"B": 500},
    ...     "noise": {"z": {"every": 1}},
    ...     "definitions": {"A": "max(B + 0.4*B*(1 - B/1000), 0)"},
    ...     "equations": {"B": "max(A - h, 0)*exp(0.2*z - 0.02)"},
    ...     "harvest": {"B": "min(h, A)"},
    ... }
    >>> projection = {"horizon": 50, "events": {"collapse": "B < 100"}}
    >>> result = sweep.run({"model": model, "grid": {"h": [40, 60, 80]}, "projection": projection})
    >>> figure = sweep.plot.risk_curve(result)
    """
    view, facets = view_of(source).hold(options.get("at")), Facets.of(options)
    projection = _projection(view)
    if _YIELD not in view.data:
        raise StudyError("this study has not been run: risk is drawn from the result of `sweep run`")
    if not projection.events:
        raise StudyError("risk is the chance of an event, and [projection] has no `events`")
    names = {spelling: event for event in projection.events for spelling in (f"p_{event}", event)}
    event = names[choose(variable, names, "event")] if variable else next(iter(projection.events))
    if not (drawn := view.pick([x], facets)):
        raise StudyError("risk and yield are drawn along an axis, and none is left; one cell has a fan chart")
    tables = tables_to_pool(view, [*drawn, *facets])
    title = f"risk against yield, to time {projection.horizon:g}{across(view, tables)}"
    layer = partial(_draw_risk, event, drawn[0], tables)
    return compose(view, [layer], options, title=title, drawn=[*drawn, *tables], aspect=0.7)


def _projection(view: View) -> Projection:
    if view.study.projection is None:
        raise StudyError("this figure needs a study with a [projection]")
    return view.study.projection


def _draw_risk(event: str, x: str, tables: list[str], ax: Axes, panel: Panel) -> None:
    view, chance = panel.view, f"p_{event}"
    line = view.data[[_YIELD, chance, f"{chance}_se"]].mean(tables, skipna=False, keep_attrs=True).sortby(x)
    yields, risks, errors = (line[name].values for name in line.data_vars)
    style: Style = {"color": LINE_COLOURS[0], "marker": "o", "markersize": 3 * panel.scale, "elinewidth": 0.6}
    ax.errorbar(yields, risks, 2 * errors, gid="risk", **style)
    ax.set(xlabel=variable_label(line[_YIELD]), ylabel=variable_label(line[chance]))
    ax.margins(x=0.16, y=0.08)
    for index, side in _label_places(np.column_stack([yields, risks])):
        text = plain(f"{symbol(x)} = {number(float(line[x][index]))}")
        offset = tuple(side * _LABEL_OFFSET)
        ax.annotate(text, (yields[index], risks[index]), offset, "data", "offset points", **_LABEL)
    pooled = replace(view, data=view.data.drop_dims(tables))
    for order, name, text, _ in optima_in(pooled, [x]):
        if f"{name}_{chance}" in view.data:
            point = (float(view.data[f"{name}_{part}"]) for part in (_YIELD, chance))
            ax.plot(*point, gid=name, **optimum_style(order, panel.scale))
            panel.key.add(text, Line2D([], [], **optimum_style(order)), Section.OPTIMA, [order])
    for goal in view.study.optimize.values():
        for limit in _limits(goal.require.tree, chance, view) if goal.require else ():
            ax.axhline(limit, label=f"accepted risk, {number(100 * limit)}%", **_LIMIT)


def _label_places(points: Floats) -> Iterator[tuple[int, Floats]]:
    """The points that lie far enough apart to be labelled, each with the normal to the right of the curve."""
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(known) < 2:
        return
    scaled = points[known] / np.maximum(np.ptp(points[known], axis=0), 1e-100)
    headings, chosen = np.arctan2(*np.gradient(scaled, axis=0).T[::-1]), [0]
    for place in range(1, len(known)):
        if np.hypot(*(scaled[chosen] - scaled[place]).T).min() > _LABEL_SPACING:
            chosen.append(place)
    for place in chosen:
        yield int(known[place]), np.array([np.sin(headings[place]), -np.cos(headings[place])])


def _limits(condition: Node, name: str, view: View) -> Iterator[float]:
    """The levels with which a condition compares `name`, if they are the same throughout the panel."""
    if not isinstance(condition, Call):
        return
    if condition.operator in ("and", "or"):
        for operand in condition.operands:
            yield from _limits(operand, name, view)
    elif condition.operator in ("<", "<=", ">", ">=") and Name(name) in condition.operands:
        level, model = condition.operands[condition.operands[0] == Name(name)], view.pinned_study().model
        used = names_behind(level, model.definitions)
        varying = {
            *view.free,
            *model.noise,
            *(c for sets in model.parameter_sets.values() for c in sets.columns),
        }
        if used <= {*model.parameters, *model.definitions} - varying:
            yield float(evaluate_defined(level, model.definitions, parameter_values(model, {})))


@figure_function
def fan_chart(source: Source, variable: str | None = None, **options: Unpack[Options]) -> Figure:
    """Draw the quantiles of a projection through time, with a few of its replicates.

    It is computed from the model, at the cell `at`. The rows of a table are pooled, unless one is held.

    Parameters
    ----------
    {result_or_study}
    variable : str, optional
        The state or the definition to show; by default those among the outputs, and the first states.
    {options}

    {returns}

    Examples
    --------
    >>> ricker = {"B": "B*exp(r*(1 - B/1000) + 0.2*z)"}
    >>> model = {"kind": "map", "parameters": {"r": 1}, "initial": {"B": 100}, "equations": ricker}
    >>> study = {"model": model | {"noise": {"z": {"every": 1}}}, "projection": {"horizon": 30}}
    >>> figure = sweep.plot.fan_chart(study, at={"r": 0.3})
    """
    view = view_of(source).pin(options.get("at"))
    projection, tables = _projection(view), tables_to_pool(view, Facets.of(options))
    names = (
        [choose(variable, followed(view.model), "state or output")] if variable else quantities_to_show(view)
    )
    courses = once_a_facet(partial(_courses, tables))
    layers = [partial(_draw_fan, name, courses) for name in names]
    title = f"projection with {projection.replicates:,} replicates{across(view, tables)}"
    return compose(view, layers, options, title=title, drawn=tables, stacked=True)


def _courses(tables: list[str], view: View) -> xr.Dataset:
    from sweep.analysis.projected_paths import projected_paths

    return projected_paths(view.pinned_study(), {table: view.values(table) for table in tables})


def _draw_fan(name: str, courses: Callable[[View], xr.Dataset], ax: Axes, panel: Panel) -> None:
    view, paths = panel.view, courses(panel.view)[name]
    projection, time = _projection(view), paths["time"].values
    levels = np.sort(projection.quantiles)
    draw_bands(ax, panel, time, levels, np.quantile(paths.values, levels, axis=1))
    shown = np.linspace(0, paths.shape[1] - 1, _PATHS_SHOWN).astype(int)
    ax.plot(time, paths.values[:, shown], color=FAINT, linewidth=0.5, gid="replicate")
    panel.key.add("single replicates", Line2D([], [], color=FAINT, linewidth=0.5))
    for event, condition in projection.events.items():
        for limit in _limits(condition.tree, name, view):
            ax.axhline(limit, label=plain(f"{event}: {condition.text}", 50), **_LIMIT)
    ax.set(xlabel=time_label(view.model), ylabel=quantity_label(view.model, name, brief=panel.small))
    ax.set_xmargin(0)
