"""One cell through time."""

from functools import partial
from typing import Unpack

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.plot.colours import LINE_COLOURS, Style
from sweep.plot.computed import trajectory
from sweep.plot.facets import Layer, Panel, compose, once_a_facet
from sweep.plot.options import Options, figure_function
from sweep.plot.selection import Source, View, choose, view_of
from sweep.plot.text import plain, quantity_label, state_name, time_label, variable_label, with_units
from sweep.study.outputs import catch_outputs

_MOST_PANELS = 4
_FEW_STEPS = 150


@figure_function
def time_series(
    source: Source, variable: str | None = None, *, until: float | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the states against time: a stored simulation, or that of the cell `at`.

    Up to four states have a panel each. More than that, or all of them in a given `ax`, share one.
    Definitions that are outputs have panels below them.

    Parameters
    ----------
    {result_or_study}
    variable : str, optional
        The one state to show, or a definition among the outputs, or a catch such as `total_yield`.
    until : float, optional
        The end time, or the number of steps of a map; by default, long enough to show the attractor.
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.time_series({"model": "logistic_pulse"}, at={"E": 0.5}, until=10)
    """
    view = view_of(source).pin(options.get("at"))
    layers = series_layers(view, variable, until, together=options.get("ax") is not None)
    return compose(view, layers, options, title="time series", stacked=True)


def series_layers(
    view: View, variable: str | None = None, until: float | None = None, together: bool = False
) -> list[Layer]:
    model = view.model
    course_of = once_a_facet(partial(trajectory, until=until))

    def layer(ax: Axes, panel: Panel, states: list[str]) -> None:
        course = course_of(panel.view)
        time = course["time"].values
        marker = "o" if model.kind == "map" and len(time) <= _FEW_STEPS else ""
        for state in states:
            lap, place = divmod(names.index(state), len(LINE_COLOURS))
            style: Style = {
                "color": LINE_COLOURS[place],
                "ls": ("-", "--", ":")[lap % 3],
                "lw": 1.1 * panel.scale,
            }
            (line,) = ax.plot(time, course[state].values, marker=marker, ms=2.5, gid=state, **style)
            if len(states) > 1:
                panel.key.add(plain(state_name(model, state), 40), line)
        if len(states) > 1:
            units = {model.states[state].units for state in states}
            ax.set_ylabel(with_units("state", units.pop() if len(units) == 1 else ""))
        elif states[0] in (*model.states, *model.outputs):
            ax.set_ylabel(quantity_label(model, states[0], brief=panel.small))
        else:
            ax.set_ylabel(variable_label(course[states[0]], brief=panel.small))
        ax.set_xlabel(time_label(model))
        ax.set_xmargin(0)

    states, names = list(model.states), [*model.states, *model.outputs, *catch_outputs(model)]
    groups = [states] if together or len(states) > _MOST_PANELS else [[state] for state in states]
    groups += [[name] for name in model.outputs[:_MOST_PANELS]]
    groups = [[choose(variable, names, "state or output")]] if variable else groups
    return [partial(layer, states=group) for group in groups]
