"""One-parameter diagrams: branches of equilibria with the attractors, and orbit diagrams."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.arrays import Floats, Ints, Mask
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.plot.colours import FAINT, INK, Style, shade
from sweep.plot.computed import equilibria_of, finer, is_pulsed, long_run, outcomes
from sweep.plot.facets import Facets, Panel, compose, once_a_facet
from sweep.plot.frame import frame
from sweep.plot.key import Section
from sweep.plot.located import changes_of
from sweep.plot.options import Options, figure_function
from sweep.plot.profiles import attractor_variables, draw_attractors, finish_profile
from sweep.plot.regimes import codes_of, regime_fill
from sweep.plot.selection import Source, View, states_to_show, view_of
from sweep.plot.text import quantity_label

_COMPUTED_CELLS = 200
_ORBIT_CELLS = 900
_ORBIT_POINTS = 160
_STABLE: Style = {"color": INK, "linewidth": 1.2, "linestyle": "solid"}
_UNSTABLE: Style = {"color": "#555555", "linewidth": 1, "linestyle": "dashed"}


@figure_function
def bifurcation_diagram(
    source: Source, variable: str | None = None, *, x: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw every equilibrium along one axis, solid if stable and dashed if not, over the attractor reached.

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
        _draw_branches(ax, panel, branches(view), state, x)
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


def _draw_branches(ax: Axes, panel: Panel, found: xr.Dataset, state: str, x: str) -> None:
    noun = _branch_noun(panel.view)
    for branch in np.unique(found["branch"]):
        on = found["branch"].values == branch
        along, level, stable = (found[name].values[on] for name in (x, state, "stable"))
        # A bifurcation point is not stable itself, but ends a stretch that is.
        for is_stable, stretch in _stretches(stable):
            style = _STABLE if is_stable else _UNSTABLE
            text = f"{'stable' if is_stable else 'unstable'} {noun}"
            ax.plot(along[stretch], level[stretch], gid=text, zorder=3, **style)
            panel.key.add(text, Line2D([], [], **style), rank=[1, not is_stable])
    changes = changes_of(found, "bifurcation", np.ones(found.sizes["bifurcation"], bool))
    for change in dict.fromkeys(changes):
        points = [each == change for each in changes]
        text, style = f"{change.text} point", change.marker(panel.scale)
        ax.plot(*(found[f"bifurcation_{name}"].values[points] for name in (x, state)), gid=text, **style)
        panel.key.add(text, Line2D([], [], **style), Section.BOUNDARIES, [*change.rank, 1])


def _stretches(flags: Mask) -> Iterator[tuple[bool, slice]]:
    """Cuts a curve into stretches that meet, a segment being true if either of its ends is."""
    segments = flags[1:] | flags[:-1]
    for flag, run in groupby(range(len(segments)), key=segments.__getitem__):
        indices = list(run)
        yield bool(flag), slice(indices[0], indices[-1] + 2)


def _branch_noun(view: View) -> str:
    model = view.pinned_study().model
    if is_pulsed(model):
        return "period-1 orbit, after the pulse"
    return "period-1 orbit" if model.forcing_period else "equilibrium"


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
