"""A fit beside its data."""

from functools import partial
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sweep.errors import StudyError
from sweep.plot.colours import FAINT, INK, LINE_COLOURS
from sweep.plot.facets import Panel, compose
from sweep.plot.options import Options, figure_function
from sweep.plot.selection import Source, View, choose, view_of
from sweep.plot.text import plain, with_units
from sweep.study.fit_reader import MISFIT, variable_name

_MOST_INDICES, _MOST_INPUTS = 3, 2
_NORMAL_95 = 1.96


def is_fit(view: View) -> bool:
    return view.study.fit is not None and MISFIT in view.data


@figure_function
def fit_figure(source: Source, variable: str | None = None, **options: Unpack[Options]) -> Figure:
    """Draw a fit: each index with its fitted course, its residuals, and the inputs below.

    The band should hold 95% of the observations. Long runs of residuals on one side are a sign that the stock
    did not follow the model.

    Parameters
    ----------
    source : xarray.Dataset, str or path
        A result of `sweep.fit`.
    variable : str, optional
        The one index to show; by default, the first three.
    {options}

    {returns}

    Examples
    --------
    >>> data = {"year": range(6), "catch": [90, 150, 160, 60, 40, 40], "cpue": [10, 9.2, 8, 7.1, 7.2, 7.9]}
    >>> table = {"data": data, "inputs": {"h": "catch"}, "indices": {"cpue": "x"}, "estimate": {"r": [0, 1]}}
    >>> figure = sweep.plot.fit_figure(sweep.fit({"model": "logistic_quota", "fit": table}))
    """
    view = view_of(source).hold(options.get("at"))
    if not (is_fit(view) and (fit := view.study.fit)):
        raise StudyError("there is no fit to draw: give the result of `sweep fit`")
    columns = [choose(variable, fit.indices, "index")] if variable else list(fit.indices)[:_MOST_INDICES]
    layers = [
        partial(draw, fit.time, column) for column in columns for draw in (_draw_index, _draw_residuals)
    ]
    layers += [partial(_draw_input, fit.time, *each) for each in list(fit.inputs.items())[:_MOST_INPUTS]]
    return compose(view, layers, options, title="observation-error fit", stacked=True, aspect=0.36)


def _draw_index(time: str, column: str, ax: Axes, panel: Panel) -> None:
    data, name = panel.view.data, variable_name(column)
    times, fitted = data[variable_name(time)].values, data[f"{name}_fitted"].values
    spread = np.exp(_NORMAL_95 * float(data[f"{name}_sigma"]))
    ax.plot(times, data[f"{name}_observed"], "o", color=INK, markersize=3, label="observed", zorder=3)
    ax.plot(times, fitted, color=LINE_COLOURS[0], label="fitted")
    ax.fill_between(
        times,
        fitted / spread,
        fitted * spread,
        color=LINE_COLOURS[0],
        alpha=0.15,
        lw=0,
        label="95% of observations",
    )
    ax.set_ylim(bottom=0)
    _label(ax, panel, time, plain(column, 24))


def _draw_residuals(time: str, column: str, ax: Axes, panel: Panel) -> None:
    times, residuals = (
        panel.view.data[name].values for name in (variable_name(time), f"{variable_name(column)}_residual")
    )
    ax.axhline(0, color=FAINT, linewidth=0.6)
    ax.vlines(times, 0, residuals, color=FAINT, linewidth=0.9)
    ax.plot(times, residuals, "o", color=INK, markersize=3)
    _label(ax, panel, time, "log residual")


def _draw_input(time: str, name: str, column: str, ax: Axes, panel: Panel) -> None:
    data = panel.view.data
    ax.stairs(data[name].values, _edges(panel, time), fill=True, color=LINE_COLOURS[1], alpha=0.6)
    _label(ax, panel, time, with_units(plain(column, 24), panel.view.model.parameters[name].units))


def _edges(panel: Panel, time: str) -> list[float]:
    times: list[float] = panel.view.data[variable_name(time)].values.tolist()
    return [*times, 2 * times[-1] - times[-2]]


def _label(ax: Axes, panel: Panel, time: str, text: str) -> None:
    first, second, *_, last = _edges(panel, time)
    ax.set(xlabel=plain(time), ylabel=text, xlim=(first - (second - first) / 2, last))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
