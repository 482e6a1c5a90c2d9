"""The map of a slice: its cells in the colours of the printed figures, with its lines and points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    HoverTool,
    LinearColorMapper,
    LogColorMapper,
    Range1d,
)
from matplotlib.colors import LogNorm, to_hex

from sweep.arrays import Floats, Ints
from sweep.explorer.charts import chart, label_axes, set_range, unwrapped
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

WIDTH, _HEIGHT = 600, 440
_SHADES = 256
_HOVERED_STATES = 4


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
        self.plot = plot = chart(
            "map", frame_width=WIDTH, frame_height=_HEIGHT, tools=tools, toolbar_location="above", **sides
        )
        plot.toolbar.active_drag = plot.toolbar.tools[0]
        self.cells, self.hatched, self.curve, self.chosen = (
            ColumnDataSource(name=name) for name in ("cells", "hatched", "curve", "chosen")
        )
        # The cells are painted as one image, which is many times faster than their own rectangles.
        self._picture = plot.image(
            source=ColumnDataSource({name: [] for name in ("image", "x", "y", "dw", "dh")})
        )
        quads = plot.quad(source=self.cells, color=None)
        plot.quad(source=self.hatched, color=None, hatch_pattern="hatch", hatch_color=INK, hatch_scale=8)
        plot.line("x", "y", source=self.curve, color=INK)
        plot.scatter("x", "y", source=self.curve, color=INK, size=3)
        self._marks = Marks(plot, legend)
        for colour, width in (("white", 4), (INK, 1.5)):
            plot.scatter(
                "x", "y", size=13, source=self.chosen, fill_color=None, line_color=colour, line_width=width
            )
        self._regime_name = CustomJSHover(code="return names[codes.indexOf(value)]")
        self._hover = HoverTool(renderers=[quads], limit=1, formatters={"@regime": self._regime_name})
        self._bar = ColorBar(color_mapper=LinearColorMapper(palette=["white"]), width=14, visible=False)
        self._bar.title_text_font_style = "normal"
        plot.add_tools(self._hover)
        plot.add_layout(self._bar, "right")
        self.mark(None)
        self.thinned = False

    @property
    def window(self) -> Window:
        ranges = (self.plot.x_range, self.plot.y_range)
        return {axis: (span.start, span.end) for axis, span in zip(self.drawn, ranges, strict=False)}

    def look_at(self, window: Window) -> None:
        for axis, span in zip(self.drawn, (self.plot.x_range, self.plot.y_range), strict=False):
            span.update(start=window[axis][0], end=window[axis][1])

    def mark(self, at: dict[str, float] | None) -> None:
        """Rings the cell that was clicked."""
        middle = (self.plot.y_range.start + self.plot.y_range.end) / 2
        place = [*(at[axis] for axis in self.drawn), middle] if at else []
        self.chosen.data = {"x": place[:1], "y": place[1:2]}

    def show(self, shown: Slice) -> None:
        view, names = shown.view, _hovered(shown)
        classified = "attractor" in view.data
        needed = [*names, *(regime_variables(view.model) if classified else [])]
        cells, self.thinned = shown.cells(list(dict.fromkeys(needed)), self.window)
        regimes = codes_of(view.model, cells).ravel() if classified else None
        fills = {} if regimes is None else regime_fills(view.model, regimes)
        self._regime_name.args = {
            "codes": list(fills),
            "names": [unwrapped(fill.text) for fill in fills.values()],
        }
        data = self._geometry(shown, cells)
        data |= {
            f"value{place}": cells[name].values.ravel().astype(float) for place, name in enumerate(names)
        }
        self._hover.tooltips = [
            *([("regime", "@regime{name}")] if classified else []),
            *((axis, f"@{side}{{%.6g}}") for side, axis in zip("xy", self.drawn, strict=False)),
            *((name, f"@value{place}{{%.6g}}") for place, name in enumerate(names)),
        ]
        self._hover.formatters = {f"@{name}": "printf" for name in data} | {"@regime": self._regime_name}
        if regimes is not None:
            data["regime"] = regimes.astype(float)
        if shown.variable == REGIME or len(self.drawn) == 1:
            classes = np.zeros(len(data["x"]), np.int64) if regimes is None else regimes
            listed = self._fill_classes(data, classes, fills)
        elif (found := classes_of(cells[shown.variable])) is not None:
            listed = self._fill_classes(data, found[0].ravel(), found[1])
        else:
            listed = self._fill_values(data, cells[shown.variable])
        self._draw_picture(data, [*map(view.scale, self.drawn), "linear"])
        self.cells.data = data
        self._marks.draw(list(_marks(shown, self.plot.y_range.start, self.plot.y_range.end)), listed)

    def _geometry(self, shown: Slice, cells: xr.Dataset) -> dict[str, Any]:
        view, x = shown.view, self.drawn[0]
        values = [cells[axis].values for axis in self.drawn]
        edges = [cell_edges(cells[axis].values, view.scale(axis)) for axis in self.drawn]
        self.curve.data = {"x": [], "y": []}
        if len(self.drawn) == 2:
            up = quantity_label(view.model, self.drawn[1])
        else:
            up, span = "", (0.0, 1.0)
            if shown.variable != REGIME:
                levels = cells[shown.variable].values.astype(float)
                levels[~(known := np.isfinite(levels))] = np.nan
                up = variable_label(cells[shown.variable])
                span = padded(levels[known].min(), levels[known].max()) if known.any() else span
                self.curve.data = {"x": values[0], "y": levels}
            set_range(self.plot.y_range, *span)
            self.plot.yaxis.visible = bool(up)
            values, edges = [*values, np.zeros(1)], [*edges, np.array(span)]
        label_axes(self.plot, quantity_label(view.model, x), up)
        corners = {
            ("x", "y"): values,
            ("left", "bottom"): [edge[:-1] for edge in edges],
            ("right", "top"): [edge[1:] for edge in edges],
        }
        return {
            name: mesh.ravel()
            for pair, lines in corners.items()
            for name, mesh in zip(pair, np.meshgrid(*lines), strict=True)
        }

    def _fill_classes(self, data: dict[str, Any], classes: Ints, fills: dict[int, Fill]) -> list[Fill]:
        present, index = np.unique(classes, return_inverse=True)
        listed = [fills.get(int(number), Fill("", "white")) for number in present]
        data["shade"] = index.astype(float)
        self._paint(LinearColorMapper, [fill.colour for fill in listed], -0.5, len(listed) - 0.5)
        self._bar.visible = False
        patterns = np.array(list(map(hatch_of, listed)))[index]
        self._hatch(data, patterns)
        return sorted((fill for fill in listed if fill.text), key=lambda fill: fill.rank)

    def _fill_values(self, data: dict[str, Any], variable: xr.DataArray) -> list[Fill]:
        values = variable.values.ravel()
        norm, known = fitted_norm(values), np.isfinite(values)
        low, high = float(norm.vmin or 0), float(norm.vmax or 0)
        mapper, spacing = (
            (LogColorMapper, np.geomspace) if isinstance(norm, LogNorm) else (LinearColorMapper, np.linspace)
        )
        data["shade"] = np.where(known, values, np.nan)
        self._paint(mapper, list(map(to_hex, colour_map(norm)(norm(spacing(low, high, _SHADES))))), low, high)
        # A title is read as mathematics between doubled dollar signs.
        self._bar.update(title=unwrapped(variable_label(variable)).replace("$$", "$ $"), visible=True)
        self._hatch(data, np.where(known, " ", "/"))
        return [] if known.all() else [Fill("no finite value", "white", "/")]

    def _paint(self, kind: Any, palette: list[str], low: float, high: float) -> None:
        colours = self._picture.glyph.color_mapper
        if type(colours) is not kind:
            colours = self._picture.glyph.color_mapper = kind(palette=palette)
        colours.update(palette=palette, low=low, high=high, nan_color="white")
        self._bar.color_mapper = colours

    def _draw_picture(self, data: dict[str, Any], scales: list[str]) -> None:
        across, up = (
            np.union1d(data[low], data[high]) for low, high in (("left", "right"), ("bottom", "top"))
        )
        (columns, left, right), (rows, bottom, top) = _pixels(across, scales[0]), _pixels(up, scales[1])
        image = data.pop("shade").reshape(len(up) - 1, -1)[np.ix_(rows, columns)]
        self._picture.data_source.data = {
            "image": [image],
            "x": [left],
            "y": [bottom],
            "dw": [right - left],
            "dh": [top - bottom],
        }

    def _hatch(self, data: dict[str, Any], patterns: np.ndarray) -> None:
        chosen = patterns != " "
        sides = {side: data[side][chosen] for side in ("left", "right", "bottom", "top")}
        self.hatched.data = sides | {"hatch": patterns[chosen].tolist()}


def _pixels(edges: Floats, scale: str) -> tuple[Ints, float, float]:
    """The cell under each of a row of equal pixels, and the ends of the row."""
    straight = np.log(edges) if scale == "log" else edges
    widths = np.diff(straight)
    if len(widths) > 2 and np.allclose(widths[1:-1], 2 * widths[0]) and np.isclose(widths[0], widths[-1]):
        # On an even axis a pixel is a cell. Half of the first and of the last lie outside the frame.
        ends = straight[[0, -1]] + [-widths[0], widths[0]]
        first, last = np.exp(ends) if scale == "log" else ends
        return np.arange(len(widths)), first, last
    centres = straight[0] + (np.arange(WIDTH) + 0.5) / WIDTH * np.ptp(straight)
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
