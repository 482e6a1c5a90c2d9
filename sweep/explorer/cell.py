"""The panel of one cell: why it has its label, its values, its time series and its phase portrait."""

from functools import cached_property
from typing import Any

import xarray as xr
from bokeh.layouts import column
from bokeh.models import Line, Range1d, Spacer

from sweep import api
from sweep.explorer.charts import (
    FULL_WIDTH,
    add_layer,
    chart,
    label_axes,
    painted_once,
    set_range,
    source_of,
    text_block,
)
from sweep.explorer.jobs import Jobs, Say
from sweep.explorer.marks import Marks, legend_block
from sweep.explorer.portraits import Portrait, portrait_of
from sweep.explorer.reasons import explanation, values_table
from sweep.plot.colours import LINE_COLOURS
from sweep.plot.frame import padded
from sweep.plot.selection import View, states_to_show
from sweep.plot.text import assignments, symbol, time_label

_CHART = {"tools": "box_zoom,reset", "min_border_left": 70}


class _OrbitCharts:
    def __init__(self, view: View, legend: Any) -> None:
        self._series = {
            state: source_of("x", "y", name=f"course {state}") for state in states_to_show(view, None)
        }
        plots = [chart(f"series {state}", frame_height=90, **_CHART) for state in self._series]
        for plot, (state, source), colour in zip(plots, self._series.items(), LINE_COLOURS, strict=False):
            add_layer(plot, source, Line(line_color=colour))
            plot.x_range, plot.xaxis.visible = plots[0].x_range, plot is plots[-1]
            plot.yaxis.ticker.desired_num_ticks = 3
            label_axes(plot, time_label(view.model), symbol(state))
        self._portrait = chart("portrait", frame_height=230, x_range=Range1d(), y_range=Range1d(), **_CHART)
        self._marks, self.plots = Marks(self._portrait, legend), [*plots, self._portrait]

    def draw(self, course: xr.Dataset, portrait: Portrait) -> None:
        with painted_once(*self.plots):
            for state, source in self._series.items():
                source.data = {"x": course["time"].values, "y": course[state].values}
            label_axes(self._portrait, *portrait.labels)
            ranges = self._portrait.x_range, self._portrait.y_range
            for span, limits in zip(ranges, portrait.spans, strict=True):
                set_range(span, *padded(*limits, margin=0.03))
            self._marks.draw(portrait.marks)


class CellPanel:
    def __init__(self, document: Any, view: View) -> None:
        self._jobs = Jobs(document, self._fail)
        self._where = text_block("where", "Click a cell.", font_weight="bold")
        self._why = text_block("why")
        self._values = text_block("values", font_family="monospace", font_size="12px", white_space="pre")
        self._status = text_block("status", color="#666666")
        self._charts, self._legend = (
            column(Spacer(), name="charts", **FULL_WIDTH),
            legend_block("portrait-legend"),
        )
        self._view = view
        self.blocks = [self._where, self._why, self._values, self._charts, self._legend, self._status]

    @cached_property
    def _orbit(self) -> _OrbitCharts:
        """Made at the first click, so that the first map does not wait for it."""
        return _OrbitCharts(self._view, self._legend)

    def show(self, cell: View, names: list[str]) -> None:
        """The stored variables `names` come at once, and the trajectory when it has been computed."""
        stored = cell.data[names].compute()
        self._charts.styles, self._status.text = {"opacity": "0.3"}, "Computing the trajectory…"
        self._where.text = assignments(cell.held, digits=6)
        self._why.text, self._values.text = explanation(cell.model, stored), values_table(stored)

        def compute(_say: Say) -> tuple[xr.Dataset, Portrait]:
            study = cell.pinned_study()
            course = api.simulate(study)
            return course, portrait_of(study, course)

        self._jobs.start(compute, lambda found: self._draw(*found))

    def _fail(self, message: str) -> None:
        self._charts.children, self._legend.text, self._status.text = [Spacer()], "", message

    def _draw(self, course: xr.Dataset, portrait: Portrait) -> None:
        self._orbit.draw(course, portrait)
        reason = course.attrs["stop_reason"]
        self._charts.update(children=self._orbit.plots, styles={"opacity": "1"})
        self._status.text = "" if reason == "finished" else f"The trajectory stopped early: {reason}."
