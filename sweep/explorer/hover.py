"""The tooltip of a map. The browser finds the cell by its edges, since a glyph for each is slow to draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSHover, HoverTool

from sweep.arrays import Floats

_LOOK_UP = """
const {x, y, x_edges, y_edges, regimes} = cells.data
const place = (edges, at) => Math.max(edges.slice(0, -1).findLastIndex(edge => edge <= at), 0)
const [column, row] = [place(x_edges[0], special_vars.x), place(y_edges[0], special_vars.y)]
const found = {x: x[0][column], y: y[0][row]}[format] ?? cells.data[format][0][row * x[0].length + column]
return format == "regime" ? regimes[0][found] : `${Number(found.toPrecision(6))}`
"""


class Hover:
    def __init__(self, plot: Any, picture: Any, drawn: list[str]) -> None:
        self._drawn, self._cells = drawn, ColumnDataSource(name="cells")
        look_up = CustomJSHover(args={"cells": self._cells}, code=_LOOK_UP)
        self._tool = HoverTool(renderers=[picture], formatters={"$x": look_up})
        plot.add_tools(self._tool)

    def show(
        self,
        centres: Sequence[Floats],
        edges: Sequence[Floats],
        values: Mapping[str, np.ndarray],
        regimes: tuple[np.ndarray, list[str]] | None,
    ) -> None:
        """`values` are by (y, x). So are `regimes`, as indices into a list of their names."""
        arrays = dict(zip(("x", "y", "x_edges", "y_edges"), (*centres, *edges), strict=True))
        rows = list(zip(self._drawn, "xy", strict=False))
        for place, (name, cells) in enumerate(values.items()):
            arrays[f"value{place}"] = cells
            rows.append((name, f"value{place}"))
        if regimes:
            arrays["regime"] = regimes[0]
            rows.insert(0, ("regime", "regime"))
        data = {column: [array.ravel().astype(float)] for column, array in arrays.items()}
        self._cells.data = data | {"regimes": [regimes[1] if regimes else []]}
        self._tool.tooltips = [(name, f"$x{{{column}}}") for name, column in rows]
