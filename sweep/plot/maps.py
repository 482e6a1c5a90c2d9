"""Maps of what a result stores."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from sweep.arrays import Floats, Ints
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.plot.colour_bars import ColourScale
from sweep.plot.colours import class_colour, regime_colour
from sweep.plot.facets import Facets, Layer, Panel, compose
from sweep.plot.frame import cell_edges, frame
from sweep.plot.marks import draw_boundary_curves, draw_boundary_lines, draw_optima
from sweep.plot.options import MapOptions, Options, figure_function
from sweep.plot.profiles import draw_ribbon, variable_profile
from sweep.plot.regimes import (
    MISSING,
    NO_VALUE,
    Fill,
    codes_of,
    fill_cells,
    regime_fills,
    regime_variables,
    require_regimes,
)
from sweep.plot.selection import Source, View, view_of
from sweep.plot.text import plain, variable_label, variable_title
from sweep.results.metadata import flag_meanings


@figure_function
def regime_map(
    source: Source, *, x: str | None = None, y: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the regime of each cell over two axes, with the boundaries and the optima.

    Over one axis it is a strip.

    Parameters
    ----------
    {result}
    {plane}
    {options}

    {returns}

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30], "r": [0.1, 0.2]}})
    >>> figure = sweep.plot.regime_map(result, title="A quota that is too high")
    """
    view, facets = view_of(source).hold(options.get("at")), Facets.of(options)
    require_regimes(view)
    drawn = axes_to_map(view, x, y, facets)
    aspect = 0.8 if len(drawn) == 2 else 0.2
    layers = [regime_layer(drawn)]
    return compose(view, layers, options, title="long-run regimes", drawn=drawn, aspect=aspect)


@figure_function
def variable_map(
    source: Source,
    variable: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    **options: Unpack[MapOptions],
) -> Figure:
    """Draw any variable over two axes, or as a curve over one.

    Parameters
    ----------
    {result}
    {mapped}
    {plane}
    {options}

    {returns}

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30], "r": [0.1, 0.2]}})
    >>> figure = sweep.plot.variable_map(result, "x_mean", cmap="magma", contours=[800, 900])
    """
    view, facets = view_of(source), Facets.of(options)
    values = view.variable(variable or headline_variable(view))
    name = str(values.name)
    if foreign := set(values.dims) - set(view.free):
        raise StudyError(f"'{name}' lies along '{foreign.pop()}' and not on the grid, so it has no map")
    if set(values.dims) != set(view.free):
        view = replace(view, data=view.data[[name]])
    view = view.hold(options.get("at"))
    drawn = axes_to_map(view, x, y, facets)
    layers = [variable_layer(name, drawn)]
    return compose(view, layers, options, title=variable_title(values), drawn=drawn)


def axes_to_map(view: View, x: str | None, y: str | None, facets: Facets) -> list[str]:
    if drawn := view.pick([x, y], facets):
        return drawn
    raise StudyError("a map needs an axis that varies, and none is left; one cell has a time series")


def headline_variable(view: View) -> str:
    """The yield if anything is caught, or else the first stock."""
    model = view.model
    first = next(iter(model.states))
    harvested = model.harvest or (model.pulse and model.pulse.harvest)
    for name in ("total_yield" if harvested else "", f"{first}_mean", f"{first}_final"):
        if name in view.data:
            return name
    raise StudyError("there is nothing to map here; maps are drawn from the result of `sweep run`")


def regime_layer(drawn: Sequence[str]) -> Layer:
    def layer(ax: Axes, panel: Panel) -> None:
        view = panel.view
        cells = view.load(regime_variables(view.model), drawn[::-1])
        codes = codes_of(view.model, cells)
        frame(ax, panel, *drawn)
        if len(drawn) == 2:
            fill_cells(ax, panel.key, _edges(view, cells, drawn), codes, regime_fills(view.model, codes))
            draw_boundary_curves(ax, panel, *drawn)
        else:
            ax.set_yticks([])
            draw_ribbon(ax, panel, drawn[0], cells[drawn[0]].values, codes, height=1)
            draw_boundary_lines(ax, panel, drawn[0])
        draw_optima(ax, panel, drawn)

    return layer


def variable_layer(name: str, drawn: Sequence[str]) -> Layer:
    if len(drawn) == 1:
        return variable_profile(name, drawn[0])

    def layer(ax: Axes, panel: Panel) -> ColourScale | None:
        view = panel.view
        classified = "attractor" in view.data
        cells = view.load([name, *(regime_variables(view.model) if classified else [])], drawn[::-1])
        codes = codes_of(view.model, cells) if classified else np.zeros(cells[name].shape, np.int64)
        frame(ax, panel, *drawn)
        mesh = _fill_values(ax, panel, _edges(view, cells, drawn), cells[name])
        draw_boundary_curves(ax, panel, *drawn)
        draw_optima(ax, panel, drawn)
        if mesh is None:
            return None
        grid = [cells[axis].values for axis in drawn]
        return ColourScale(ax, mesh, variable_label(cells[name]), grid, cells[name].values, codes)

    return layer


def _edges(view: View, cells: xr.Dataset, drawn: Sequence[str]) -> tuple[Floats, Floats]:
    across, up = (cell_edges(cells[axis].values, view.scale(axis)) for axis in drawn)
    return across, up


def _fill_values(
    ax: Axes, panel: Panel, edges: tuple[Floats, Floats], variable: xr.DataArray
) -> QuadMesh | None:
    values, title = variable.values, variable_title(variable)
    if values.dtype.kind in "biu" or "flag_values" in variable.attrs:
        classes = np.nan_to_num(values, nan=MISSING).astype(np.int64)
        fill_cells(ax, panel.key, edges, classes, _class_fills(variable, classes) | {MISSING: NO_VALUE})
        return None
    off_scale = {
        NO_VALUE: np.isnan(values),
        NO_VALUE._replace(text=plain(f"{title} −∞", 60), hatch=".."): values == -np.inf,
        NO_VALUE._replace(text=plain(f"{title} +∞", 60), hatch="xx"): values == np.inf,
    }
    for fill, cells in off_scale.items():
        if cells.any():
            fill.enter(panel.key)
            fill.hatch_cells(ax, edges, cells, ax.transData)
    return ax.pcolormesh(*edges, np.ma.masked_invalid(values), rasterized=True)


def _class_fills(variable: xr.DataArray, classes: Ints) -> dict[int, Fill]:
    """For flags, truths and counts."""
    title = variable_title(variable)
    names = flag_meanings(variable.attrs) if "flag_values" in variable.attrs else {}
    regimes = list(names.values()) == [attractor.name.lower() for attractor in Attractor]
    fills = {}
    for number in map(int, np.unique(classes[classes != MISSING])):
        value = ("no", "yes")[number] if variable.dtype == bool else number
        text = names[number].replace("_", " ") if number in names else f"{title}: {value}"
        colour = regime_colour(number) if regimes else class_colour(number)
        fills[number] = Fill(plain(text, 60), colour, rank=(len(Attractor), number))
    return fills
