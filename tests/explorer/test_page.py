"""The page in a real browser, checked against the files that it shows."""

import re
import shlex
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

import sweep
from tests.explorer.browser import CHROMIUM, Visitor, chromium
from tests.running.support import started

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH, or its path in CHROMIUM")

MARKUP = '<img src="x" onerror="console.error(1)"><b>bold</b> $$x$$'
FISHERY = {
    "model": {
        "description": MARKUP,
        "parameters": {"r": {"value": 0.1, "long_name": MARKUP}, "K": 1000, "h": 20},
        "initial": {"x": {"value": 1000, "long_name": MARKUP}},
        "equations": {"x": "r*x*(1 - x/K) - h"},
        "harvest": {"x": "h"},
    },
    "grid": {
        "h": {"start": 3, "stop": 47, "num": 12},
        "r": {"start": 0.05, "stop": 0.2, "num": 9, "scale": "log"},
        "K": [1000, 1300],
    },
    "boundaries": {"along": ["h"]},
    "optimize": {"msy": {"maximize": "total_yield", "over": ["h"]}},
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@contextmanager
def visiting(browser, url):
    visitor = Visitor(browser, url)
    yield visitor
    visitor.page.close()
    assert not visitor.errors
    own = url.removeprefix("http")
    assert all(address.startswith((f"http{own}", f"ws{own}", "data:")) for address in visitor.addresses)


def shown_value(visitor, name):
    return float(re.search(rf"\b{name} +(\S+)", visitor.text("values").inner_text())[1])


def test_a_visit_from_the_command_to_a_recomputed_zoom(browser, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = sweep.run(FISHERY, "fishery.nc", workers=1).sel(K=1300)
    with started("-m", "sweep", "explore", "fishery.nc", "--no-browser", cwd=tmp_path) as server:
        with visiting(browser, server.stdout.readline().strip()) as visitor:
            page = visitor.page
            visitor.slide("K")
            visitor.choose("show", "x_mean")
            assert visitor.cells("value0")[2].tolist() == stored.x_mean.T.values.tolist()
            lines, optima = visitor.data("map lines"), visitor.data("map points")
            assert optima["x"] == pytest.approx(np.minimum(1300 / 4 * np.array(optima["y"]), 47), rel=1e-3)
            assert len(lines["xs"]) >= 1

            cell = stored.sel(h=15, r=0.1, method="nearest")
            visitor.click(15.5, 0.101)
            assert shown_value(visitor, "x_mean") == pytest.approx(cell.x_mean.item(), rel=1e-5)
            assert "falls into a stable point" in visitor.text("why").inner_text()
            assert visitor.data("course x")["y"][-1] == pytest.approx(cell.x_mean.item(), rel=0.02)
            assert visitor.data("portrait points")["x"][-1] == pytest.approx(cell.x_mean.item())
            page.mouse.move(*visitor.pixel(15, 0.1))
            expect(page.locator(".bk-tooltip-content")).to_contain_text(
                re.compile(rf"equilibrium.*{cell.x_mean:.6g}", re.S)
            )

            assert visitor.text("heading").inner_text() == MARKUP
            assert page.locator("img, b").count() == 0
            assert cli(*shlex.split(visitor.text("commands").inner_text())[1:], "--dpi", 20).exit_code == 0

            visitor.drag((21, 0.12), (33, 0.08))
            page.get_by_role("button", name="Recompute this view").click()
            expect(visitor.text("progress")).to_contain_text("Recomputed 64 × 64 cells")
            h, r, stock = visitor.cells("value0")
            assert [h[0], h[-1], r[0], r[-1]] == pytest.approx([21, 33, 0.08, 0.12], rel=0.02)
            room = 1 - 4 * h / (1300 * r[:, None])
            clear = np.abs(room) > 1e-3
            assert stock[clear] == pytest.approx((650 * (1 + np.sqrt(np.abs(room))) * (room > 0))[clear])
            Path("view.toml").write_text(visitor.value("study"), encoding="utf-8")
            for command in visitor.text("commands").inner_text().splitlines():
                assert cli(*shlex.split(command)[1:]).exit_code == 0
            np.testing.assert_array_equal(xr.load_dataset("view.nc").x_mean.T, stock)

            page.get_by_role("button", name="Back to the result").click()
            expect(visitor.text("commands")).to_contain_text("fishery.nc")
            visitor.choose("up", "K")
            assert visitor.cells("value0")[1].tolist() == [1000, 1300]
        server.send_signal(signal.SIGINT)
        assert server.communicate()[1] == "Press Ctrl-C to stop.\nstopped by SIGINT\n"


def test_a_map_along_one_axis(browser):
    result = sweep.run(
        {"model": "ricker", "parameters": {"h": 0}, "initial": {"x": 1e5}, "grid": {"r": [1.5, 2.3, 2.9]}}
    )
    with sweep.explore(result) as explorer, visiting(browser, explorer.url) as visitor:
        visitor.choose("show", "x_max")
        assert visitor.data("curve")["y"] == result.x_max.values.tolist()
        visitor.click(2.3, 3e5)
        assert "stable cycle, of period 2." in visitor.text("why").inner_text()
        assert max(visitor.data("course x")["y"][-2:]) == pytest.approx(result.x_max[1].item(), rel=0.02)

        mouse, (first, second, third) = visitor.page.mouse, (visitor.pixel(r, 3e5) for r in (1.6, 2.3, 2.8))
        mouse.click(*first, delay=400)  # A slow click counts, and so does one that follows another at once.
        expect(visitor.text("where")).to_have_text("r = 1.5")
        mouse.click(*second)
        mouse.click(*third)
        expect(visitor.text("where")).to_have_text("r = 2.9")


def test_a_file_of_the_first_release(browser):
    kept = Path(__file__).parents[1] / "data" / "format_1.nc"
    with sweep.explore(kept) as explorer, visiting(browser, explorer.url) as visitor:
        expect(visitor.text("legend")).to_contain_text(re.compile("limit cycle.*Hopf.*msy"))
        visitor.click(6.9, 7.9)
        assert shown_value(visitor, "total_yield") == 252
        expect(visitor.text("portrait-legend")).to_contain_text("prey nullcline")
        visitor.page.set_viewport_size({"width": 850, "height": 920})  # as in a notebook
        expect(visitor.text("portrait-legend")).to_be_in_viewport()
