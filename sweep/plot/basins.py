"""Where each initial state ends."""

from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.arrays import Columns, Ints
from sweep.labels import Attractor
from sweep.plot.colours import other_hatch
from sweep.plot.computed import outcomes, trajectory
from sweep.plot.facets import Panel, compose
from sweep.plot.mesh import Mesh
from sweep.plot.options import Options, figure_function
from sweep.plot.regimes import Fill, codes_of, fill_cells, regime_fill
from sweep.plot.selection import Source, View, view_of
from sweep.plot.text import assignments, plain, quantity_label
from sweep.plot.window import Span, draw_rest_points, plane_states, rest_points, span_of
from sweep.study.model import Model
from sweep.study.names import initial_name

_STARTS = {1: 600, 2: 140}
"""Along each state, by the number of states drawn."""
_MOST_ALIKE = 6
"""More attractors of one regime than this are a continuum, and are not told apart."""


@figure_function
def basin_map(
    source: Source, *, x: str | None = None, y: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the attractor that each start reaches in one cell, over the initial values of two states.

    The window is the study's axes of initial values or its `[basins]` box, or else the phase portrait's.

    Parameters
    ----------
    {result_or_study}
    {states}
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.basin_map({"model": "logistic_quota"}, at={"h": 16})
    """
    view = view_of(source).pin(options.get("at"))
    states = plane_states(view, x, y)
    swept = {state: view.values(initial_name(state)) for state in states if initial_name(state) in view.free}
    boxed = (view.study.basins.box if view.study.basins else {}) | {
        state: (values.min(), values.max()) for state, values in swept.items()
    }
    # The starts vary in the figure, so its title must not say that they are held.
    view = view.without(map(initial_name, swept))

    def layer(ax: Axes, panel: Panel) -> None:
        study = panel.view.pinned_study()
        rests = rest_points(study)
        spans = _window(panel.view, states, boxed, rests)
        edges = [np.linspace(*span, int(_STARTS[len(states)] * panel.scale) + 1) for span in spans]
        mesh = np.meshgrid(*((line[1:] + line[:-1]) / 2 for line in edges))
        ends = outcomes(
            study, {initial_name(state): part.ravel() for state, part in zip(states, mesh, strict=True)}
        )
        classes, fills = _attractors(study.model, ends, float(np.abs(spans).max()))
        labels = [quantity_label(study.model, initial_name(state), brief=panel.small) for state in states]
        positions = [rests[state].values for state in states]
        if len(states) == 1:
            edges.append(np.array([0.0, 1.0]))
            positions.append(np.full(len(positions[0]), 0.5))
            labels.append("")
            ax.set_yticks([])
        fill_cells(ax, panel.key, Mesh(*edges), classes.reshape(-1, len(edges[0]) - 1), fills)
        ax.set(xlabel=labels[0], ylabel=labels[1])
        if len(study.model.states) == len(states):
            draw_rest_points(ax, panel, rests, positions)

    aspect = 0.8 if len(states) == 2 else 0.2
    title = "where each start ends" + (
        ", other states starting as given" if view.model.states.keys() - set(states) else ""
    )
    return compose(view, [layer], options, title=title, aspect=aspect)


def _window(view: View, states: list[str], boxed: dict[str, Span], rests: xr.Dataset) -> list[Span]:
    given = {state: span for state, span in boxed.items() if span[0] < span[1]}
    if set(states) <= set(given):
        return [given[state] for state in states]
    model, course = view.pinned_study().model, trajectory(view)
    return [given.get(state) or span_of(model, state, course, rests) for state in states]


def _attractors(model: Model, ends: Columns, scale: float) -> tuple[Ints, dict[int, Fill]]:
    """A number for the attractor of each start. Several of one regime are named by their means."""
    from sweep.analysis.basins import distinct_attractors

    codes = codes_of(model, ends)
    with np.errstate(all="ignore"):
        groups = distinct_attractors(model, ends, scale)
    classes = np.zeros_like(codes)
    fills: list[Fill] = []
    for code in np.unique(codes):
        among = codes == code
        alike = [np.flatnonzero(among & (groups == group)) for group in np.unique(groups[among])]
        if len(alike) > _MOST_ALIKE:
            alike = [np.flatnonzero(among)]
        alike.sort(key=lambda cells: list(_means(model, ends, cells[0], scale).values()))
        for order, cells in enumerate(alike):
            classes[cells], fill = len(fills), regime_fill(model, code)
            if len(alike) > 1:
                where = "at" if ends["attractor"][cells[0]] == Attractor.EQUILIBRIUM else "with means"
                text = f"{fill.text} {where} {plain(assignments(_means(model, ends, cells[0], scale)), 50)}"
                fill = fill._replace(text=text, hatch=other_hatch(order))
            fills.append(fill)
    return classes, dict(enumerate(fills))


def _means(model: Model, ends: Columns, cell: int, scale: float) -> dict[str, float]:
    """A mean that is 0 but for rounding is given as 0."""
    floor = 0 if model.nonnegative else 1e-9 * scale
    means = {state: ends[f"{state}_mean"][cell] for state in model.states}
    sizes = {state: ends[f"{state}_max"][cell] - ends[f"{state}_min"][cell] for state in model.states}
    return {state: mean * (abs(mean) > 1e-6 * sizes[state] + floor) for state, mean in means.items()}
