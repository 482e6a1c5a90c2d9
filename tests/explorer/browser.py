"""Drives the explorer's page in a headless Chromium, as a user would."""

import os
import shutil
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect, sync_playwright

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 60_000
"""In milliseconds: no verdict depends on the machine's speed."""
_QUIET = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]
# The browser also remembers models that have left the page, so the search starts from its roots.
_MODEL = """(name => Bokeh.documents[0].roots()
    .flatMap(root => [...root.references()]).find(model => model.name == name))"""
_ROOT = "(name => Bokeh.documents[0].roots().find(root => root.name == name))"


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


class Visitor:
    """Keeps every address that the page asks for, and every error on its console."""

    def __init__(self, browser, url):
        self.page = page = browser.new_page(viewport={"width": 1360, "height": 960})
        self.addresses, self.errors = [], []
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: self.addresses.append(request.url))
        page.on("websocket", lambda socket: self.addresses.append(socket.url))
        page.on("console", lambda line: self.errors.append(line.text) if line.type == "error" else None)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        assert page.goto(url).ok
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")

    def text(self, name):
        return self.page.locator(f".{name} .bk-clearfix")

    def data(self, name):
        """The columns that the browser holds in a source."""
        script = f"name => Object.entries({_MODEL}(name).data).map(([key, column]) => [key, [...column]])"
        return dict(self.page.evaluate(script, name))

    def value(self, name):
        return self.page.evaluate(f"name => {_MODEL}(name).value", name)

    def pixel(self, x, y):
        """Where a point of the map is in the window."""
        script = f"""([x, y]) => {{
            const view = Bokeh.index.get_one({_MODEL}("map"))
            const box = view.canvas_view.el.getBoundingClientRect()
            return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
        }}"""
        return self.page.evaluate(script, [x, y])

    def painted(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def slide(self, axis, key="ArrowRight"):
        before = self.text("commands").inner_text()
        self.page.locator(f".slider-{axis} .noUi-handle").press(key)
        self._until(f"text => {_ROOT}('commands').text != text", before)

    def choose(self, title, option):
        self.page.get_by_label(title, exact=True).select_option(option)
        self._until(f"word => {_ROOT}('commands').text.split(/\\s/).includes(word)", option)

    def click(self, x, y):
        """A cell other than the one on show; and waits for its trajectory."""
        before = self.text("where").inner_text()
        self.page.mouse.click(*self.pixel(x, y))
        done = f"!{_ROOT}('status').text.startsWith('Computing')"
        self._until(f"text => {_ROOT}('where').text != text && {done}", before)

    def drag(self, start, end):
        self.page.mouse.move(*self.pixel(*start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(*end), steps=3)
        self.page.mouse.up()
        self.painted()

    def cells(self, column):
        """A column of the map by (y, x), with its axes."""
        script = f"""names => names.map(name => [...{_MODEL}("cells").data[name][0]])"""
        x, y, values = map(np.array, self.page.evaluate(script, ["x", "y", column]))
        return x, y, values.reshape(len(y), len(x))

    def _until(self, script, argument):
        self.page.wait_for_function(script, arg=argument)
        self.painted()
