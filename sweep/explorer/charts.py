"""Bokeh's charts and texts, made so that what a user wrote stays text."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bokeh.models import ColumnDataSource, Div, PlainText
from bokeh.plotting import figure

FULL_WIDTH: dict[str, Any] = {"sizing_mode": "stretch_width"}
"""Of its column, which the page's CSS fits to the window."""


def unwrapped(label: str) -> str:
    """Undoes what `sweep.plot.text` does for matplotlib."""
    return label.replace("\n", " ").replace(r"\$", "$")


def text_block(name: str, text: str = "", **styles: str) -> Any:
    """Never read as HTML or as mathematics. `name` is also its CSS class."""
    styles = {"white-space": "pre-wrap"} | {key.replace("_", "-"): value for key, value in styles.items()}
    return Div(
        text=text, name=name, css_classes=[name], render_as_text=True, disable_math=True, styles=styles
    )


def chart(name: str, **options: Any) -> Any:
    plot = figure(name=name, **options, **FULL_WIDTH)
    plot.toolbar.logo = None
    plot.grid.visible = False
    plot.axis.axis_label_text_font_style = "normal"
    return plot


def source_of(*columns: str, name: str | None = None) -> Any:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def add_layer(plot: Any, source: Any, glyph: Any) -> Any:
    """A figure's own methods add faded twins of each glyph, for selections, which slow the first map."""
    return plot.add_glyph(source, glyph, selection_glyph=None, nonselection_glyph=None, muted_glyph=None)


@contextmanager
def painted_once(*plots: Any) -> Iterator[None]:
    """Each change reaches the browser as a message of its own, and would otherwise be painted."""
    for plot in plots:
        plot.hold_render = True
    try:
        yield
    finally:
        for plot in plots:
            plot.hold_render = False


def label_axes(plot: Any, across: str, up: str) -> None:
    for (axis,), text in ((plot.xaxis, unwrapped(across)), (plot.yaxis, unwrapped(up))):
        if getattr(axis.axis_label, "text", None) != text:
            axis.axis_label = PlainText(text)


def set_range(span: Any, low: float, high: float) -> None:
    span.update(start=low, end=high, reset_start=low, reset_end=high)
