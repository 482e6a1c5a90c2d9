"""Small multiples: the same drawing for each value of up to three axes, under one title and one legend."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, sqrt
from typing import NamedTuple, TypeVar, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from sweep.errors import StudyError
from sweep.plot.canvas import new_figure, styled
from sweep.plot.colour_bars import ColourScale, share_colour_bar
from sweep.plot.key import Key
from sweep.plot.options import MapOptions, Options
from sweep.plot.selection import View
from sweep.plot.text import assignments, plain, symbol
from sweep.study.load import INLINE_NAME

_MOST_FACETS = 10
"""Along one axis; a longer one is shown at `_SAMPLED_FACETS` of its values."""
_SAMPLED_FACETS = 6
_WRAP = 5
_WIDEST = 8.2
"""In inches, for all the panels of a row: then the text is of full size on a printed page, or a web page."""

T = TypeVar("T")


@dataclass(frozen=True)
class Panel:
    """What one drawing needs to know."""

    view: View
    key: Key
    scale: float = 1.0
    """Below 1 in small panels, for lines and markers."""

    @property
    def small(self) -> bool:
        return self.scale < 0.8


Layer = Callable[[Axes, Panel], ColourScale | None]
"""Draws one panel and labels its axes. Facets that return a colour scale share one colour bar."""


class Facets(NamedTuple):
    row: str | None = None
    col: str | None = None
    block: str | None = None

    @classmethod
    def of(cls, options: Options) -> "Facets":
        return cls(options.get("row"), options.get("col"), options.get("block"))


class _Place(NamedTuple):
    """A panel's position within its block, and the values that set it apart."""

    row: int
    col: int
    at: dict[str, float]


class Sheet:
    """The panels of a figure. Several layers lie side by side, or one above another if `stacked`."""

    def __init__(
        self, view: View, layers: Sequence[Layer], drawn: Sequence[str], facets: Facets, stacked: bool = False
    ) -> None:
        view.pick(drawn, facets)
        self.facets = Facets(*(name and view.axis(name) for name in facets))
        self.view = view.only([*drawn, *filter(None, self.facets)])
        self.layers, self.stacked = layers, stacked
        self.places = list(self._places())
        self.rows = 1 + max(place.row for place in self.places)
        self.cols = 1 + max(place.col for place in self.places)
        self.blocks = list(product(layers, self._selections(self.facets.block)))
        self.across = self._blocks_across()
        self.shape = (ceil(len(self.blocks) / self.across) * self.rows, self.across * self.cols)

    def size(self, aspect: float) -> tuple[float, float]:
        """In inches, for panels whose height is `aspect` times their width."""
        rows, cols = self.shape
        return cols * self._panel_width() + 0.7 * self.across, rows * self._panel_width() * aspect + 0.9

    def subtitle(self) -> str:
        notes = [self.view.where()] if self.view.held else []
        for axis in filter(None, self.facets):
            if (count := self.view.data.sizes[axis]) > _MOST_FACETS:
                notes.append(f"{_SAMPLED_FACETS} of the {count} values of {symbol(axis)}")
        return "; ".join(notes)

    def draw(self, canvas: Figure | SubFigure, key: Key, options: Options) -> None:
        grid = canvas.add_gridspec(*self.shape)
        scale = min(1.0, max(0.5, self._panel_width() / 3))
        drawn: dict[Layer, list[tuple[Axes, ColourScale | None]]] = {layer: [] for layer in self.layers}
        for index, (layer, block) in enumerate(self.blocks):
            down, across = divmod(index, self.across)
            for place in self.places:
                first = drawn[layer][0][0] if drawn[layer] else None
                cell = grid[down * self.rows + place.row, across * self.cols + place.col]
                ax = canvas.add_subplot(cell)
                panel = Panel(self.view.hold(place.at | block), key, scale)
                drawn[layer].append((ax, layer(ax, panel)))
                key.gather(ax)
                self._label(ax, panel, place, index)
                if first is not None:
                    _same_limits(first, ax)
        for panels in drawn.values():
            _finish_layer(canvas, panels, options)
        canvas.align_ylabels()

    def _panel_width(self) -> float:
        cols = self.shape[1]
        return {1: 5.0, 2: 3.9}.get(cols, max(_WIDEST / cols, 1.0))

    def _selections(self, axis: str | None) -> list[dict[str, float]]:
        if axis is None:
            return [{}]
        values = np.sort(self.view.values(axis))
        if len(values) > _MOST_FACETS:
            values = values[np.linspace(0, len(values) - 1, _SAMPLED_FACETS).round().astype(int)]
        return [{axis: float(value)} for value in values]

    def _places(self) -> Iterator[_Place]:
        rows, cols = self._selections(self.facets.row), self._selections(self.facets.col)
        wrap = len(cols)
        if self.facets.row is None and self.facets.block is None and len(self.layers) == 1:
            wrap = ceil(len(cols) / ceil(len(cols) / _WRAP))
        for (down, row), (across, col) in product(enumerate(rows), enumerate(cols)):
            yield _Place(down + across // wrap, across % wrap, row | col)

    def _blocks_across(self) -> int:
        if self.stacked:
            return len(self.blocks) // len(self.layers)
        squarest = ceil(sqrt(len(self.blocks) * self.rows / self.cols) - 0.01)
        return max(1, min(len(self.blocks), squarest, 12 // self.cols))

    def _label(self, ax: Axes, panel: Panel, place: _Place, index: int) -> None:
        """Facet values go along the top and the right, and axis labels along the left and the bottom."""
        row, col, _ = self.facets
        block, lowest = self.blocks[index][1], index + self.across >= len(self.blocks)
        # The blocks of one layer have the same axes, so only the outer ones need labels.
        alike = len(self.layers) == 1
        leftmost = index % self.across == 0
        rightmost = (index + 1) % self.across == 0 or index + 1 == len(self.blocks)
        if col and (place.row == 0 or row is None) and not self._under_another(ax):
            ax.set_title(plain(assignments({col: place.at[col]})))
        if row and place.col == self.cols - 1 and (rightmost or not alike):
            text = plain(assignments({row: place.at[row]}))
            ax.annotate(
                text, (1, 0.5), (5, 0), "axes fraction", "offset points", rotation=-90, ha="left", va="center"
            )
        if block and place.row == place.col == 0:
            rise = 20 if col else 6
            text = plain(assignments(block))
            ax.annotate(text, (0, 1), (0, rise), "axes fraction", "offset points", weight="bold", size=11)
        covered = any(other.col == place.col and other.row > place.row for other in self.places)
        if covered or ((self.stacked or alike) and not lowest):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False, which="both")
        if place.col > 0 or (alike and not leftmost):
            ax.set_ylabel("")
            ax.tick_params(labelleft=False, which="both")
        if panel.small:
            for label in (ax.xaxis.label, ax.yaxis.label):
                label.set_fontsize(8)
        if self.shape[1] > 2:
            _thin_ticks(ax, 3 if panel.small else 4)

    def _under_another(self, ax: Axes) -> bool:
        cell = ax.get_subplotspec()
        return self.stacked and cell is not None and cell.rowspan.start >= self.rows


@styled()
def compose(
    view: View,
    layers: Sequence[Layer],
    options: Options,
    *,
    title: str,
    drawn: Sequence[str] = (),
    stacked: bool = False,
    aspect: float | None = None,
) -> Figure:
    """A whole figure over the axes `drawn`; the others are facets, or held. `ax` takes the first layer."""
    sheet, key = Sheet(view, layers, drawn, Facets.of(options), stacked), Key()
    if (ax := options.get("ax")) is not None:
        return _draw_into(ax, sheet, key, options)
    flat = max(0.3, 0.65 / len(layers) ** 0.7) + 0.15 * (sheet.shape[1] > 2)
    figure = new_figure(*sheet.size(aspect or (flat if stacked else 0.8)))
    sheet.draw(figure, key, options)
    add_title(figure, *chosen_title(options, _headline(view, title), sheet.subtitle()))
    key.below(figure)
    return figure


def slices(view: View, drawn: Sequence[str], facets: Facets) -> list[View]:
    """What each panel of a layer would show."""
    sheet = Sheet(view, [lambda _ax, _panel: None], drawn, facets)
    return [sheet.view.hold(place.at | block) for _, block in sheet.blocks for place in sheet.places]


def once_a_facet(compute: Callable[[View], T]) -> Callable[[View], T]:
    """The panels of several states share one computation."""
    known: dict[tuple[float, ...], T] = {}

    def remembered(view: View) -> T:
        place = tuple(view.held.values())
        if place not in known:
            known[place] = compute(view)
        return known[place]

    return remembered


def _headline(view: View, title: str) -> str:
    """A model written inside its study has no name to give."""
    return title[:1].upper() + title[1:] if view.model.name == INLINE_NAME else f"{view.model.name}: {title}"


def chosen_title(options: Options, *default: str) -> Sequence[str]:
    """The lines of the user's title, if there is one."""
    title = options.get("title")
    return default if title is None else title.splitlines()


def add_title(canvas: Figure | SubFigure, *lines: str, size: float = 10.5) -> None:
    width = int(115 / size * canvas.bbox.width / canvas.dpi)
    if any(lines):
        canvas.suptitle("\n".join(plain(line, width) for line in lines if line), size=size)


def _draw_into(ax: Axes, sheet: Sheet, key: Key, options: Options) -> Figure:
    if any(sheet.facets):
        raise StudyError("facets need a figure of their own: leave out ax, or row, col and block")
    figure = ax.get_figure(root=True)
    assert figure is not None
    scale = sheet.layers[0](ax, Panel(sheet.view, key))
    _finish_layer(ax.figure, [(ax, scale)], options)
    ax.set_title("\n".join(plain(line, 60) for line in chosen_title(options, sheet.subtitle())))
    key.gather(ax)
    key.under(ax)
    return figure


def _thin_ticks(ax: Axes, most: int) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


def _same_limits(first: Axes, ax: Axes) -> None:
    """Widens the first facet to cover this one; matplotlib shares many axes too slowly."""
    first.set_xlim(min(first.get_xlim()[0], ax.get_xlim()[0]), max(first.get_xlim()[1], ax.get_xlim()[1]))
    first.set_ylim(min(first.get_ylim()[0], ax.get_ylim()[0]), max(first.get_ylim()[1], ax.get_ylim()[1]))


def _finish_layer(
    canvas: Figure | SubFigure, panels: list[tuple[Axes, ColourScale | None]], options: Options
) -> None:
    """Gives the facets of a layer the same limits and one colour bar."""
    axes = [ax for ax, _ in panels]
    for ax in axes[1:]:
        ax.set(xlim=axes[0].get_xlim(), ylim=axes[0].get_ylim())
    if scales := [scale for _, scale in panels if scale]:
        share_colour_bar(canvas, scales, cast(MapOptions, options))
