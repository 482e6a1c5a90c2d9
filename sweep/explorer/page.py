"""One visitor's page: the controls, and what each of them does."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.events import DoubleTap, PressUp, RangesUpdate, Tap
from bokeh.layouts import column, row
from bokeh.models import Button, CustomJSTickFormatter, Select, Slider, Spinner, TextAreaInput

from sweep import api
from sweep.explorer.cell import CellPanel
from sweep.explorer.charts import FULL_WIDTH, painted_once, text_block
from sweep.explorer.jobs import Jobs, Say
from sweep.explorer.maps import Map
from sweep.explorer.marks import legend_block
from sweep.explorer.slices import MOST_CELLS, REGIME, Result, Slice, variables_over
from sweep.plot.selection import View, view_of
from sweep.plot.text import symbol
from sweep.study.study import Study
from sweep.study.write import study_text

_NO_AXIS = "(none)"
_SLIDER_TEXT = "return `${Number(values[Math.round(tick)].toPrecision(6))}`"
_FEWEST_CELLS = 64
"""Along an axis of a recomputed zoom; it is offered with twice as many as are in sight."""


class Page:
    def __init__(self, document: Document, result: Result) -> None:
        self._document, self._result = document, result
        self._jobs = Jobs(document, self._report)
        self._zoom: View | None = None
        self._clicked: dict[str, float] | None = None
        self._stale = self._cell_moved = False
        view = result.view
        self._drawn = view.pick([None, None]) or view.free[:1]
        self._x = Select(name="x", title="across", options=view.free, value=self._drawn[0], width=115)
        self._y = Select(
            name="y", title="up", options=[*view.free, _NO_AXIS], value=[*self._drawn, _NO_AXIS][1], width=115
        )
        self._variable = Select(name="variable", title="show", width=170)
        self._values = {axis: np.sort(view.values(axis)) for axis in view.free}
        self._sliders = {
            axis: self._slider(axis, value) for axis, value in view.only([]).held.items() if axis in view.free
        }
        self._cells = Spinner(
            name="cells along", title="cells along an axis", low=2, high=4 * MOST_CELLS, mode="int", width=120
        )
        self._recompute = Button(label="Recompute this view", button_type="primary", align="end")
        self._back = Button(label="Back to the result", align="end", disabled=True)
        self._progress = text_block("progress")
        self._commands = text_block("commands", font_family="monospace")
        self._study = TextAreaInput(
            name="study",
            title="view.toml, the study of this slice",
            rows=8,
            max_length=None,
            stylesheets=["textarea.bk-input { font-family: monospace; }"],
            **FULL_WIDTH,
        )
        self._panel, self._frame = CellPanel(document, view), column(name="frame", **FULL_WIDTH)
        self._legend = legend_block("legend")
        self._choose_axes()
        self._listen()
        self._lay_out()

    def _lay_out(self) -> None:
        sliders = row(*self._sliders.values(), styles={"flex-wrap": "wrap"}, **FULL_WIDTH)
        controls = column(row(self._x, self._y, self._variable), sliders, name="controls", **FULL_WIDTH)
        zooming = row(self._cells, self._recompute, self._back, name="zooming")
        left = [controls, self._frame, self._legend, zooming, self._progress, self._commands, self._study]
        model = self._result.view.model
        heading = text_block("heading", model.description or model.name, font_size="18px")
        with self._document.models.freeze():  # Or each root would have all the models listed again.
            for block in (heading, *left, *self._panel.blocks):
                self._document.add_root(block)
        self._document.title = "sweep explore"
        self._document.template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        self._document.template_variables["columns"] = [
            [block.name for block in side] for side in (left, self._panel.blocks)
        ]

    def _slider(self, axis: str, value: float) -> Slider:
        """Over the places of the values, which need not be evenly spaced."""
        values = self._values[axis]
        place = int(np.searchsorted(values, value))
        return Slider(
            name=f"slider {axis}",
            css_classes=[f"slider-{axis}"],
            start=0,
            end=len(values) - 1,
            value=place,
            title=symbol(axis),
            format=CustomJSTickFormatter(args={"values": values}, code=_SLIDER_TEXT),
            width=150,
        )

    def _listen(self) -> None:
        for select in (self._x, self._y):
            select.on_change("value", partial(self._axis_changed, select))
        self._variable.on_change("value", lambda attr, old, new: self._redraw_soon())
        for slider in self._sliders.values():
            slider.on_change("value", lambda attr, old, new: self._slid())
        self._recompute.on_click(self._start_zoom)
        self._back.on_click(self._go_back)

    def _slice(self, stored: bool = False) -> Slice:
        """What is on show; or with `stored`, the slice of the result behind a recomputed zoom."""
        if self._zoom is not None and not stored:
            return Slice(self._zoom, self._drawn, self._variable.value, None)
        at = {
            axis: self._values[axis][int(slider.value)]
            for axis, slider in self._sliders.items()
            if axis not in self._drawn
        }
        return Slice(self._result.view.hold(at), self._drawn, self._variable.value, self._result.path)

    def _axis_changed(self, select: Select, attr: str, old: str, new: str) -> None:
        other = self._y if select is self._x else self._x
        if other.value == new:
            spare = [
                axis
                for axis in (old, *self._result.view.free, _NO_AXIS)
                if axis != new and (axis != _NO_AXIS or other is self._y)
            ]
            if not spare:
                select.value = old
            else:
                other.value = spare[0]  # which comes back here
            return
        self._choose_axes()

    def _choose_axes(self) -> None:
        self._drawn = [axis for axis in (self._x.value, self._y.value) if axis != _NO_AXIS]
        for axis, slider in self._sliders.items():
            slider.visible = axis not in self._drawn
        self._clicked = None
        self._leave_zoom()
        self._offer_variables(self._result.view)
        self._map = Map(self._slice(), self._legend)
        # To Bokeh a click is no tap if it lasts 0.3 s, or comes within 0.3 s of the last, anywhere.
        for click in (Tap, DoubleTap, PressUp):
            self._map.plot.on_event(click, self._tapped)
        self._map.plot.on_event(RangesUpdate, self._zoomed)
        self._redraw()
        self._suggest_cells()

    def _offer_variables(self, view: View) -> None:
        names = variables_over(view, self._drawn)
        self._variable.update(
            options=names, value=self._variable.value if self._variable.value in names else names[0]
        )

    def _slid(self) -> None:
        self._leave_zoom()
        self._cell_moved = True
        self._redraw_soon()

    def _redraw_soon(self) -> None:
        """The moves of a slider that arrive together are drawn once."""

        def redraw() -> None:
            self._stale = False
            self._redraw()
            if self._cell_moved and self._clicked:
                self._choose_cell(self._clicked)
            self._cell_moved = False

        if not self._stale:
            self._stale = True
            self._document.add_next_tick_callback(redraw)

    def _redraw(self) -> None:
        shown = self._slice()
        with painted_once(self._map.plot):
            self._map.show(shown)
        self._frame.children = [self._map.plot]
        if self._back.disabled:
            self._report("Not every cell is drawn: zoom in to see them all." * self._map.thinned)
        self._study.value, self._commands.text = study_text(shown.study()), shown.commands()

    def _zoomed(self, event: Any) -> None:
        self._suggest_cells()
        if max(self._slice().view.data.sizes[axis] for axis in self._drawn) > MOST_CELLS:
            self._redraw_soon()

    def _suggest_cells(self) -> None:
        in_sight = max(map(len, self._slice().in_sight(self._map.window).values()))
        most = MOST_CELLS if in_sight < MOST_CELLS else self._cells.high
        self._cells.value = int(np.clip(2 * in_sight, _FEWEST_CELLS, most))

    def _tapped(self, event: Any) -> None:
        near, window = dict(zip(self._drawn, (event.x, event.y), strict=False)), self._map.window
        if all(x is not None and window[axis][0] <= x <= window[axis][1] for axis, x in near.items()):
            self._choose_cell(near)

    def _choose_cell(self, near: dict[str, float]) -> None:
        shown = self._slice()
        chosen = shown.view.hold(
            {axis: float(np.clip(value, *shown.extent()[axis])) for axis, value in near.items()}
        )
        self._clicked = {axis: chosen.held[axis] for axis in self._drawn}
        self._map.mark(self._clicked)
        whole = self._zoom or self._result.view
        self._panel.show(chosen, [name for name in variables_over(whole, whole.free) if name != REGIME])

    def _report(self, text: str) -> None:
        self._progress.text = text

    def _start_zoom(self) -> None:
        stored, window, cells = (
            self._slice(stored=True),
            self._map.window,
            int(self._cells.value or _FEWEST_CELLS),
        )

        def run(say: Say) -> tuple[Study, View]:
            study = stored.finer(window, cells)
            return study, view_of(api.run(study, progress=say))

        def show(found: tuple[Study, View]) -> None:
            study, view = found
            self._zoom = view
            self._offer_variables(view)
            self._redraw()
            self._suggest_cells()
            self._report(f"Recomputed {' × '.join(map(str, study.shape))} cells.")

        self._back.disabled = False
        self._report("Recomputing…")
        self._jobs.start(run, show)

    def _leave_zoom(self) -> None:
        self._jobs.cancel()
        self._back.disabled = True
        if self._zoom is not None:
            self._zoom = None
            self._offer_variables(self._result.view)

    def _go_back(self) -> None:
        self._leave_zoom()
        self._map.look_at(self._slice().extent())
        self._redraw()
        self._suggest_cells()
