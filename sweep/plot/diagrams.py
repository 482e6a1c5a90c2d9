"""One-parameter diagrams: branches of equilibria with the attractors, and orbit diagrams."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.arrays import Floats, Ints
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.plot.branches import draw_branches
from sweep.plot.colours import FAINT, shade
from sweep.plot.computed import equilibria_of, finer, long_run, outcomes
from sweep.plot.facets import Facets, Panel, compose, once_a_facet
from sweep.plot.frame import frame
from sweep.plot.options import Options, figure_function
from sweep.plot.profiles import attractor_variables, draw_attractors, finish_profile
from sweep.plot.regimes import codes_of, regime_fill
from sweep.plot.selection import Source, View, states_to_show, view_of
from sweep.plot.text import quantity_label

_COMPUTED_CELLS = 200
_ORBIT_CELLS = 900
_ORBIT_POINTS = 160


@figure_function
def bifurcation_diagram(
    source: Source, variable: str | None = None, *, x: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the equilibria and their cycles along one axis, over the attractor that is reached.

    Stable branches are solid, and unstable ones dashed.

    Parameters
    ----------
    {result_or_study}
    {state}
    {line}
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.bifurcation_diagram({"model": "logistic_quota", "grid": {"h": [10, 30]}})
    """
    view, x = _along(view_of(source), x, options)
    branches = once_a_facet(lambda view: equilibria_of(view.pinned_study(), x))
    computed = once_a_facet(partial(_computed_line, x=x))

    def layer(ax: Axes, panel: Panel, state: str) -> None:
        view = panel.view
        line = (
            view.load(attractor_variables(view, state), [x]) if "attractor" in view.data else computed(view)
        )
        draw_attractors(ax, panel, line, state, x, broad=True)
        draw_branches(ax, panel, branches(view), state, x)
        finish_profile(ax, panel, x, codes_of(view.model, line), line[x].values)

    layers = [partial(layer, state=state) for state in states_to_show(view, variable)]
    title = "equilibria and attractors"
    return compose(view, layers, options, title=title, drawn=[x], stacked=True)


@figure_function
def orbit_diagram(
    source: Source, variable: str | None = None, *, x: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the values that a state visits in the long run: at each step, or after each pulse or season.

    It is computed afresh over the range of the axis, finely enough for print.

    Parameters
    ----------
    {result_or_study}
    {state}
    {line}
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.orbit_diagram({"model": "ricker", "grid": {"r": [1.8, 2.4]}}, at={"h": 0})
    """
    view, x = _along(view_of(source), x, options)
    model = view.model
    if model.kind == "ode" and model.pulse is None and model.forcing_period is None:
        raise StudyError(
            "an orbit diagram needs a map, or a pulsed or forced model; a flow has a bifurcation diagram"
        )
    visited = once_a_facet(partial(_visited, x=x))

    def layer(ax: Axes, panel: Panel, state: str) -> None:
        along, codes, levels = visited(panel.view)
        frame(ax, panel, x)
        ax.set_ylabel(quantity_label(model, state, brief=panel.small))
        for code in np.unique(codes):
            cells = codes == code
            _scatter(ax, panel, along[cells], levels[:, list(model.states).index(state), cells], code)
        finish_profile(ax, panel, x, codes, along)

    layers = [partial(layer, state=state) for state in states_to_show(view, variable)]
    moment = "at each step" if model.kind == "map" else "after each pulse" if model.pulse else "once a period"
    return compose(view, layers, options, title=f"long-run state {moment}", drawn=[x], stacked=True)


def _along(view: View, x: str | None, options: Options) -> tuple[View, str]:
    view = view.hold(options.get("at")) if "attractor" in view.data else view.pin(options.get("at"))
    if not (drawn := view.pick([x], Facets.of(options))):
        raise StudyError("a diagram needs an axis that varies, and none is left")
    return view, drawn[0]


def _computed_line(view: View, x: str) -> xr.Dataset:
    along = finer(view, x, _COMPUTED_CELLS)
    columns = outcomes(view.pinned_study(), {x: along})
    return xr.Dataset({name: (x, values) for name, values in columns.items()}, {x: along})


def _visited(view: View, x: str) -> tuple[Floats, Ints, Floats]:
    """The values of the axis, the regime at each, and the states (points, n, cells)."""
    from sweep.engine import samples, settle

    problem, along = long_run(view.pinned_study()), finer(view, x, _ORBIT_CELLS)
    columns, orbits = settle(problem, {x: along})
    levels = samples(problem, {x: along}, orbits, _ORBIT_POINTS)
    levels[..., columns["attractor"] == Attractor.UNBOUNDED] = np.nan
    return along, codes_of(view.model, columns), levels


def _scatter(ax: Axes, panel: Panel, along: Floats, levels: Floats, code: int) -> None:
    """Dots for the few values of a cycle, and a fine spray for orbits that never repeat."""
    points = np.unique(np.column_stack([np.tile(along, len(levels)), levels.astype("f4").ravel()]), axis=0)
    spray = len(points) > len(along) * _ORBIT_POINTS / 4
    colour = FAINT if code == Attractor.UNDECIDED else shade(regime_fill(panel.view.model, code).colour, -0.1)
    size = (0.45 if spray else 1.1) * panel.scale
    ax.plot(
        *points.T, "o", color=colour, ms=size, mew=0, gid="orbit", alpha=0.55 if spray else 1, rasterized=True
    )
