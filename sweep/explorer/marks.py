"""The lines and points that lie on a chart, and its legend, from the styles of the printed figures."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

from bokeh.models import Div, MultiLine, Scatter, Text

from sweep.arrays import Floats
from sweep.explorer.charts import add_layer, source_of, unwrapped
from sweep.plot.colours import FAINT, INK, Style
from sweep.plot.regimes import Fill

_MARKERS = {
    # Bokeh's name, and the sign in a legend
    "o": ("circle", "●"),
    "*": ("star", "★"),
    "D": ("diamond", "◆"),
    "d": ("diamond", "◆"),
    "s": ("square", "■"),
    "^": ("triangle", "▲"),
    "v": ("inverted_triangle", "▼"),
    "P": ("plus", "✚"),
    "x": ("x", "×"),
}
_PIXELS_A_POINT = 1.4
_LINE = ("xs", "ys", "colour", "width", "alpha", "casing", "dashes")
_POINT = ("x", "y", "marker", "size", "face", "edge")
_LETTERS = ("x", "y", "text")


class Mark(NamedTuple):
    """A line through `points` (n, 2), or a marker at each if its style has one."""

    text: str
    points: Floats
    style: Style
    letters: str = ""


def legend_block(name: str) -> Any:
    """In HTML, which is drawn much faster than a legend of Bokeh's own."""
    return Div(name=name, css_classes=[name], disable_math=True)


class Marks:
    def __init__(self, plot: Any, legend: Any) -> None:
        self._lines = source_of(*_LINE, name=f"{plot.name} lines")
        self._points = source_of(*_POINT, name=f"{plot.name} points")
        self._letters = source_of(*_LETTERS)
        line = MultiLine(line_color="colour", line_width="width", line_dash="dashes", line_alpha="alpha")
        add_layer(plot, self._lines, MultiLine(line_color="white", line_width=3.8, line_alpha="casing"))
        add_layer(plot, self._lines, line)
        add_layer(
            plot, self._points, Scatter(size="size", marker="marker", fill_color="face", line_color="edge")
        )
        add_layer(plot, self._letters, Text(x_offset=5, y_offset=-3, text_font_size="12px", text_color=INK))
        self._legend = legend

    def draw(self, marks: Sequence[Mark], fills: Sequence[Fill] = ()) -> None:
        """`fills` are only listed in the legend."""
        marks = [mark for mark in marks if len(mark.points)]
        self._lines.data = _columns(_LINE, [_line(mark) for mark in marks if "marker" not in mark.style])
        points = [_point(mark, x, y) for mark in marks if "marker" in mark.style for x, y in mark.points]
        self._points.data = _columns(_POINT, points)
        self._letters.data = _columns(
            _LETTERS, [(*mark.points[0], mark.letters) for mark in marks if mark.letters]
        )
        samples = {fill.text: _swatch(fill) for fill in fills} | {mark.text: _sample(mark) for mark in marks}
        self._legend.text = "".join(
            f'<span style="display: inline-block; margin-right: 14px"><svg width="30" height="14" '
            f'style="vertical-align: middle">{sample}</svg> {escape(unwrapped(text))}</span>'
            for text, sample in samples.items()
        )


def hatch_of(fill: Fill) -> str:
    return (fill.hatch or " ")[0]


def _line(mark: Mark) -> tuple[Any, ...]:
    style = mark.style
    width = _PIXELS_A_POINT * style.get("linewidth", 1)
    lengths = () if style.get("linestyle", "solid") == "solid" else style["linestyle"][1]
    dashes = " ".join(str(round(length * width)) for length in lengths) or "solid"
    casing = 0.75 * ("path_effects" in style)
    return *mark.points.T.copy(), style["color"], width, style.get("alpha", 1), casing, dashes


def _point(mark: Mark, x: float, y: float) -> tuple[Any, ...]:
    style = mark.style
    marker = _MARKERS.get(style["marker"], _MARKERS["o"])[0]
    size = _PIXELS_A_POINT * style["markersize"] * (1.5 if marker == "diamond" else 1)
    face = FAINT if "fillstyle" in style else style["markerfacecolor"]  # Bokeh has no half-filled marker
    return x, y, marker, size, face, style["markeredgecolor"]


def _columns(names: Sequence[str], rows: list[tuple[Any, ...]]) -> dict[str, list[Any]]:
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def _swatch(fill: Fill) -> str:
    box = f'<rect width="30" height="14" fill="{fill.colour}" stroke="{FAINT}"/>'
    return box + f'<text y="12">{escape(hatch_of(fill)) * 8}</text>'


def _sample(mark: Mark) -> str:
    if "marker" in mark.style:
        *_, face, edge = _point(mark, 0, 0)
        sign = _MARKERS.get(mark.style["marker"], _MARKERS["o"])[1]
        paint = f'fill="{face}" stroke="{edge}" stroke-width="0.7"'
        return f'<text x="9" y="12" font-size="15" {paint}>{sign}</text>'
    *_, colour, width, alpha, _, dashes = _line(mark)
    paint = f'stroke="{colour}" stroke-width="{width}" opacity="{alpha}"'
    return f'<path d="M0 7H30" {paint} stroke-dasharray="{dashes.replace("solid", "none")}"/>'
