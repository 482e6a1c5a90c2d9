"""Maps of what a result stores."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from sweep.arrays import Ints
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.plot.bands import band_layer, shares_layer
from sweep.plot.colour_bars import ColourScale
from sweep.plot.colours import class_colour, regime_colour
from sweep.plot.facets import Facets, Layer, Panel, compose
from sweep.plot.frame import frame
from sweep.plot.located import Line, lines_in
from sweep.plot.marks import draw_boundary_lines, draw_lines, draw_optima, draw_special_points
from sweep.plot.mesh import Grid, Mesh, mesh_of
from sweep.plot.options import MapOptions, Options, figure_function
from sweep.plot.pooling import across, pool, shares_in, tables_to_pool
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
from sweep.study.outputs import QUANTILE

_MOST_CHANCES = 5


@figure_function
def regime_map(
    source: Source, *, x: str | None = None, y: str | None = None, **options: Unpack[Options]
) -> Figure:
    """Draw the regime of each cell over two axes, with the boundaries and the optima.

    Over one axis it is a strip. Across a table of parameter sets, it shows the chance of each regime.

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
    if tables := tables_to_pool(view, [*drawn, *facets]):
        pooled, title = pool(view, drawn, facets, [], regimes=True), f"long-run regimes{across(view, tables)}"
        return compose(pooled, chance_layers(pooled, drawn), options, title=title, drawn=drawn)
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

    Across a table of parameter sets, it shows quantiles over one axis, and the median over two.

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
    if foreign := set(values.dims) - {*view.free, QUANTILE}:
        raise StudyError(f"'{name}' lies along '{foreign.pop()}' and not on the grid, so it has no map")
    if not set(view.free) <= set(values.dims):
        view = replace(view, data=view.data[[name]])
    view = view.hold(options.get("at"))
    drawn = axes_to_map(view, x, y, facets)
    tables = tables_to_pool(view, [*drawn, *facets])
    title = variable_title(values) + across(view, tables)
    if tables or (QUANTILE in values.dims and QUANTILE not in view.free):
        view = pool(view, drawn, facets, [name])
    return compose(view, [pooled_layer(view, name, drawn)], options, title=title, drawn=drawn)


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


class Plane(NamedTuple):
    """The cells of a panel over two axes, indexed by (y, x), and the lines between them."""

    cells: xr.Dataset
    grid: Grid
    regimes: Ints
    lines: list[Line]

    def mesh(self) -> Mesh:
        sure, possible = (
            [line.points for line in self.lines if line.change.reached and line.traced == traced]
            for traced in (False, True)
        )
        return mesh_of(self.grid, self.regimes, sure, possible)


def plane_of(view: View, drawn: Sequence[str], *names: str) -> Plane:
    """With the variables `names`. Cells that are not classified count as one regime."""
    classified = "attractor" in view.data
    cells = view.load([*names, *(regime_variables(view.model) if classified else [])], drawn[::-1])
    grid = Grid([cells[axis].values for axis in drawn], [view.scale(axis) for axis in drawn])
    regimes = codes_of(view.model, cells) if classified else np.zeros(cells[names[0]].shape, np.int64)
    return Plane(cells, grid, regimes, lines_in(view, drawn))


def regime_layer(drawn: Sequence[str]) -> Layer:
    def strip(ax: Axes, panel: Panel) -> None:
        view, (x,) = panel.view, drawn
        cells = view.load(regime_variables(view.model), drawn)
        frame(ax, panel, x)
        ax.set_yticks([])
        draw_ribbon(ax, panel, x, cells[x].values, codes_of(view.model, cells), height=1)
        draw_boundary_lines(ax, panel, x)
        draw_optima(ax, panel, drawn)

    def layer(ax: Axes, panel: Panel) -> None:
        plane = plane_of(panel.view, drawn)
        frame(ax, panel, *drawn)
        fill_cells(ax, panel.key, plane.mesh(), plane.regimes, regime_fills(panel.view.model, plane.regimes))
        _draw_marks(ax, panel, plane, drawn)

    return layer if len(drawn) == 2 else strip


def variable_layer(name: str, drawn: Sequence[str]) -> Layer:
    if len(drawn) == 1:
        return variable_profile(name, drawn[0])

    def layer(ax: Axes, panel: Panel) -> ColourScale | None:
        plane = plane_of(panel.view, drawn, name)
        variable = plane.cells[name]
        frame(ax, panel, *drawn)
        filled = _fill_values(ax, panel, plane.mesh(), variable)
        _draw_marks(ax, panel, plane, drawn)
        if filled is None:
            return None
        return ColourScale(
            ax, filled, variable_label(variable), plane.grid.values, variable.values, plane.regimes
        )

    return layer


def pooled_layer(view: View, name: str, drawn: Sequence[str]) -> Layer:
    """Of a variable that may have quantiles."""
    has_quantiles = QUANTILE in view.data[name].dims and QUANTILE not in view.free
    return band_layer(name, drawn[0]) if has_quantiles else variable_layer(name, drawn)


def chance_layers(view: View, drawn: Sequence[str]) -> list[Layer]:
    """Of a pooled view. Over two axes the commonest surviving regime takes what the others leave."""
    if len(drawn) == 1:
        return [shares_layer(drawn[0])]
    shares = shares_in(view)
    names = [shares[code] for code in sorted(shares, key=lambda code: code == Attractor.EXTINCTION)]
    return [variable_layer(name, drawn) for name in names[1:][-_MOST_CHANCES:] or names]


def _draw_marks(ax: Axes, panel: Panel, plane: Plane, drawn: Sequence[str]) -> None:
    draw_lines(ax, panel, plane.lines)
    draw_special_points(ax, panel, drawn)
    draw_optima(ax, panel, drawn)


def _fill_values(ax: Axes, panel: Panel, mesh: Mesh, variable: xr.DataArray) -> QuadMesh | None:
    values, title = variable.values, variable_title(variable)
    if (classes := classes_of(variable)) is not None:
        fill_cells(ax, panel.key, mesh, *classes)
        return None
    off_scale = {
        NO_VALUE: np.isnan(values),
        NO_VALUE._replace(text=plain(f"{title} −∞", 60), hatch=".."): values == -np.inf,
        NO_VALUE._replace(text=plain(f"{title} +∞", 60), hatch="xx"): values == np.inf,
    }
    for fill, cells in off_scale.items():
        if cells.any():
            fill.enter(panel.key)
            fill.hatch_cells(ax, mesh, cells, ax.transData)
    return ax.pcolormesh(*mesh, np.ma.masked_invalid(mesh.spread(values)), rasterized=True)


def classes_of(variable: xr.DataArray) -> tuple[Ints, dict[int, Fill]] | None:
    """The class of each cell and its fill, for flags, truths and counts."""
    if variable.dtype.kind not in "biu" and "flag_values" not in variable.attrs:
        return None
    classes = np.nan_to_num(variable.values, nan=MISSING).astype(np.int64)
    title = variable_title(variable)
    names = flag_meanings(variable.attrs) if "flag_values" in variable.attrs else {}
    regimes = list(names.values()) == [attractor.name.lower() for attractor in Attractor]
    fills = {}
    for number in map(int, np.unique(classes[classes != MISSING])):
        value = ("no", "yes")[number] if variable.dtype == bool else number
        text = names[number].replace("_", " ") if number in names else f"{title}: {value}"
        colour = regime_colour(number) if regimes else class_colour(number)
        fills[number] = Fill(plain(text, 60), colour, rank=(len(Attractor), number))
    return classes, fills | {MISSING: NO_VALUE}
