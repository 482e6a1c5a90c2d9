"""The map of a slice: its cells in the colours of the printed figures, with its lines and points."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from bokeh.models import ColorBar, Image, Line, LinearColorMapper, LogColorMapper, Quad, Range1d, Scatter
from matplotlib.colors import LogNorm, to_hex

from sweep.arrays import Floats, Ints
from sweep.explorer.charts import add_layer, chart, label_axes, set_range, source_of, unwrapped
from sweep.explorer.hover import Hover
from sweep.explorer.marks import Mark, Marks, hatch_of
from sweep.explorer.slices import REGIME, Slice, Window
from sweep.plot.colour_bars import colour_map, fitted_norm
from sweep.plot.colours import (
    INK,
    UNFINISHED,
    optimum_style,
    special_name,
    special_style,
    unfinished_style,
)
from sweep.plot.frame import padded
from sweep.plot.located import changes_along, lines_in, optima_in, special_points, unfinished_ends
from sweep.plot.maps import classes_of
from sweep.plot.mesh import cell_edges
from sweep.plot.regimes import Fill, codes_of, regime_fills, regime_variables
from sweep.plot.text import quantity_label, variable_label

_HEIGHT = 440
_PIXELS = 700
"""Along an uneven axis: as many as the widest map has."""
_SHADES = 256
_HOVERED_STATES = 4


class _Classes(NamedTuple):
    places: Ints
    """Of each cell's fill in the list, by (y, x)."""
    fills: list[Fill]

    @classmethod
    def of(cls, numbers: Ints, fills: dict[int, Fill]) -> Self:
        present = np.unique(numbers)
        return cls(np.searchsorted(present, numbers), [fills.get(int(n), Fill("", "white")) for n in present])


class _Shading(NamedTuple):
    """Of the cells, by (y, x); and the fills that the legend lists."""

    shades: Floats
    hatches: np.ndarray
    listed: list[Fill]


class Map:
    """Over two axes; over one, the regimes are bands behind the curve of the variable."""

    def __init__(self, shown: Slice, legend: Any) -> None:
        view, self.drawn = shown.view, shown.drawn
        sides: dict[str, Any] = {"y_range": Range1d(0, 1)}
        for side, (axis, span) in zip("xy", shown.extent().items(), strict=False):
            sides |= {f"{side}_range": Range1d(*span, bounds=span), f"{side}_axis_type": view.scale(axis)}
        tools = (
            "box_zoom,pan,wheel_zoom,reset" if len(self.drawn) == 2 else "xbox_zoom,xpan,xwheel_zoom,reset"
        )
        self.plot = plot = chart("map", frame_height=_HEIGHT, tools=tools, toolbar_location="above", **sides)
        plot.toolbar.active_drag = plot.toolbar.tools[0]
        self._hatched = source_of("left", "right", "bottom", "top", "hatch")
        self._curve, self._chosen = source_of("x", "y", name="curve"), source_of("x", "y")
        # The cells are painted as one image, which is many times faster than their own rectangles.
        self._palette = LinearColorMapper(palette=["white"], nan_color="white")
        picture = source_of("image", "x", "y", "dw", "dh", name="picture")
        self._picture = add_layer(plot, picture, Image(color_mapper=self._palette))
        hatching = {"hatch_pattern": "hatch", "hatch_color": INK, "hatch_scale": 8}
        add_layer(plot, self._hatched, Quad(fill_color=None, line_color=None, **hatching))
        if len(self.drawn) == 1:
            add_layer(plot, self._curve, Line(line_color=INK))
            add_layer(plot, self._curve, Scatter(size=3, fill_color=INK, line_color=INK))
        self._marks = Marks(plot, legend)
        for colour, width in (("white", 4), (INK, 1.5)):
            add_layer(
                plot, self._chosen, Scatter(size=13, fill_color=None, line_color=colour, line_width=width)
            )
        self._hover = Hover(plot, self._picture, self.drawn)
        self._bar = ColorBar(color_mapper=LinearColorMapper(palette=["white"]), width=14, visible=False)
        self._bar.title_text_font_style = "normal"
        plot.add_layout(self._bar, "right")
        self.thinned = False

    @property
    def window(self) -> Window:
        ranges = (self.plot.x_range, self.plot.y_range)
        return {axis: (span.start, span.end) for axis, span in zip(self.drawn, ranges, strict=False)}

    def look_at(self, window: Window) -> None:
        for axis, span in zip(self.drawn, (self.plot.x_range, self.plot.y_range), strict=False):
            span.update(start=window[axis][0], end=window[axis][1])

    def mark(self, at: dict[str, float]) -> None:
        """Rings the cell that was clicked."""
        middle = (self.plot.y_range.start + self.plot.y_range.end) / 2
        place = [*(at[axis] for axis in self.drawn), middle]
        self._chosen.data = {"x": place[:1], "y": place[1:2]}

    def show(self, shown: Slice) -> None:
        view, names = shown.view, _hovered(shown)
        classified = "attractor" in view.data
        needed = [*names, *(regime_variables(view.model) if classified else [])]
        cells, self.thinned = shown.cells(list(dict.fromkeys(needed)), self.window)
        centres, edges = self._lay_axes(shown, cells)
        shape = len(centres[1]), len(centres[0])
        codes = codes_of(view.model, cells) if classified else np.zeros(shape, np.int64)
        regimes = _Classes.of(codes.reshape(shape), regime_fills(view.model, codes) if classified else {})
        if shown.variable == REGIME or len(self.drawn) == 1:
            shading = self._shade_classes(regimes)
        elif (found := classes_of(cells[shown.variable])) is not None:
            shading = self._shade_classes(_Classes.of(*found))
        else:
            shading = self._shade_values(cells[shown.variable])
        self._draw_cells(shading, edges, [*map(view.scale, self.drawn), "linear"])
        self._marks.draw(list(_marks(shown, self.plot.y_range.start, self.plot.y_range.end)), shading.listed)
        named = (regimes.places, [unwrapped(fill.text) for fill in regimes.fills]) if classified else None
        self._hover.show(centres, edges, {name: cells[name].values for name in names}, named)

    def _lay_axes(self, shown: Slice, cells: xr.Dataset) -> tuple[list[Floats], list[Floats]]:
        """The centres and the edges of the cells, across and up. Over one axis they fill the height."""
        view = shown.view
        centres = [cells[axis].values for axis in self.drawn]
        edges = [cell_edges(cells[axis].values, view.scale(axis)) for axis in self.drawn]
        if len(self.drawn) == 2:
            label_axes(self.plot, *(quantity_label(view.model, axis) for axis in self.drawn))
            return centres, edges
        up, span, curve = "", (0.0, 1.0), {"x": np.empty(0), "y": np.empty(0)}
        if shown.variable != REGIME:
            levels = cells[shown.variable].values.astype(float)
            levels[~(known := np.isfinite(levels))] = np.nan
            up, curve = variable_label(cells[shown.variable]), {"x": centres[0], "y": levels}
            span = padded(levels[known].min(), levels[known].max()) if known.any() else span
        self._curve.data = curve
        set_range(self.plot.y_range, *span)
        self.plot.yaxis.visible = bool(up)
        label_axes(self.plot, quantity_label(view.model, self.drawn[0]), up)
        return [*centres, np.zeros(1)], [*edges, np.array(span)]

    def _shade_classes(self, classes: _Classes) -> _Shading:
        places, fills = classes
        self._palette.update(palette=[fill.colour for fill in fills], low=-0.5, high=len(fills) - 0.5)
        self._bar.visible = False
        listed = sorted((fill for fill in fills if fill.text), key=lambda fill: fill.rank)
        return _Shading(places.astype(float), np.array(list(map(hatch_of, fills)))[places], listed)

    def _shade_values(self, variable: xr.DataArray) -> _Shading:
        values = variable.values
        norm, known = fitted_norm(values), np.isfinite(values)
        low, high = float(norm.vmin or 0), float(norm.vmax or 0)
        mapper, spacing = (
            (LogColorMapper, np.geomspace) if isinstance(norm, LogNorm) else (LinearColorMapper, np.linspace)
        )
        # The cells are coloured by the norm itself: one side of a centred one may be narrower than a shade.
        colours = colour_map(norm)
        self._palette.update(palette=list(map(to_hex, colours(np.linspace(0, 1, _SHADES)))), low=0, high=1)
        if type(self._bar.color_mapper) is not mapper:
            self._bar.color_mapper = mapper(palette=["white"])
        on_bar = list(map(to_hex, colours(norm(spacing(low, high, _SHADES)))))
        self._bar.color_mapper.update(palette=on_bar, low=low, high=high)
        # A title is read as mathematics between doubled dollar signs.
        self._bar.update(title=unwrapped(variable_label(variable)).replace("$$", "$ $"), visible=True)
        listed = [] if known.all() else [Fill("no finite value", "white", "/")]
        return _Shading(
            np.ma.filled(norm(np.ma.masked_invalid(values)), np.nan), np.where(known, " ", "/"), listed
        )

    def _draw_cells(self, shading: _Shading, edges: list[Floats], scales: list[str]) -> None:
        (columns, left, right), (rows, bottom, top) = map(_pixels, edges, scales)
        self._picture.data_source.data = {
            "image": [shading.shades[np.ix_(rows, columns)]],
            "x": [left],
            "y": [bottom],
            "dw": [right - left],
            "dh": [top - bottom],
        }
        (across, up), (rows, columns) = edges, np.nonzero(shading.hatches != " ")
        self._hatched.data = {
            "left": across[columns],
            "right": across[columns + 1],
            "bottom": up[rows],
            "top": up[rows + 1],
            "hatch": shading.hatches[rows, columns].tolist(),
        }


def _pixels(edges: Floats, scale: str) -> tuple[Ints, float, float]:
    """The cell under each of a row of equal pixels, and the ends of the row."""
    straight = np.log(edges) if scale == "log" else edges
    widths = np.diff(straight)
    if len(widths) > 2 and np.allclose(widths[1:-1], 2 * widths[0]) and np.isclose(widths[0], widths[-1]):
        # On an even axis a pixel is a cell. Half of the first and of the last lie outside the frame.
        ends = straight[[0, -1]] + [-widths[0], widths[0]]
        first, last = np.exp(ends) if scale == "log" else ends
        return np.arange(len(widths)), first, last
    centres = straight[0] + (np.arange(_PIXELS) + 0.5) / _PIXELS * np.ptp(straight)
    return np.searchsorted(straight, centres) - 1, edges[0], edges[-1]


def _marks(shown: Slice, bottom: float, top: float) -> Iterator[Mark]:
    """Over one axis, lines stand from `bottom` to `top`, and optima lie along the top."""
    view, drawn = shown.view, shown.drawn
    if len(drawn) == 2:
        lines = [(line.change, line.points) for line in lines_in(view, drawn)]
        yield Mark(UNFINISHED, unfinished_ends(view, drawn), unfinished_style())
    else:
        lines = [(change, np.array([[x, bottom], [x, top]])) for change, x in changes_along(view, drawn[0])]
    for change, points in sorted(lines, key=lambda line: (not line[0].reached, line[0].rank)):
        yield Mark(change.text + ", not reached" * (not change.reached), points, change.style())
    for kind, point in special_points(view, drawn):
        letters, name = special_name(kind)
        yield Mark(f"{letters}: {name}", point[None], special_style(kind), letters)
    for order, _, text, points in optima_in(view, drawn):
        places = points if len(drawn) == 2 else np.array([[points[0, 0], top - 0.03 * (top - bottom)]])
        yield Mark(text, places, optimum_style(order, 1 if len(places) == 1 else 0.6))


def _hovered(shown: Slice) -> list[str]:
    """The variable on show, and the few that sum up a cell."""
    states = list(shown.view.model.states)[:_HOVERED_STATES]
    usual = [
        "total_yield",
        *(f"{state}_{measure}" for state in states for measure in ("mean", "final")),
        "period",
    ]
    return [name for name in dict.fromkeys([shown.variable, *usual]) if name in shown.view.data]
