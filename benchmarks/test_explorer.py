"""The explorer on the atlas in a headless browser, from the user's action until the page is painted.

It takes the result of `make atlas` from out/atlas.nc, or from the file named in SWEEP_ATLAS.
"""

import itertools
import os
from contextlib import ExitStack
from pathlib import Path

import pytest

import sweep
from benchmarks.workloads import ATLAS, ROOT
from tests.explorer.browser import CHROMIUM, Visitor, chromium
from tests.running.support import started

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium")

# One cell in each regime of the first map, and two on its tori, which take the longest.
CLICKS = [(9, 0.6), (6, 0.6), (3, 1.6), (7, 1), (10.3, 1)]


@pytest.fixture
def atlas(tmp_path, timed):
    swept = Path(os.environ.get("SWEEP_ATLAS", ROOT / "out" / "atlas.nc"))
    if timed and swept.is_file():
        return swept
    few = {"grid.E1": [3, 9, 10.5], "grid.E2": [0.6, 1.6], "beta": 0.04, "delta": 0.003, "grid.s": [0, 1]}
    sweep.run(ATLAS, tmp_path / "atlas.nc", overrides=None if timed else few)
    return tmp_path / "atlas.nc"


@pytest.fixture
def visit(atlas):
    """Starts the command, and opens its page."""
    with chromium() as browser, ExitStack() as servers:

        def visit():
            server = servers.enter_context(started("-m", "sweep", "explore", atlas, "--no-browser"))
            return Visitor(browser, server.stdout.readline().strip())

        yield visit


def test_first_map(benchmark, visit):
    assert benchmark.pedantic(visit, rounds=3).cells("regime")[2].size


def test_slider(benchmark, visit):
    visitor, keys = visit(), itertools.cycle(["ArrowLeft", "ArrowRight"])
    benchmark.pedantic(lambda: visitor.slide("s", next(keys)), rounds=20)
    assert not visitor.errors


def test_click(benchmark, visit):
    visitor, cells = visit(), itertools.cycle(CLICKS)
    benchmark.pedantic(lambda: visitor.click(*next(cells)), rounds=2 * len(CLICKS), warmup_rounds=1)
    assert visitor.data("course x")["y"]
