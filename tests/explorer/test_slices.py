"""The page's own state, without a browser."""

import threading
import tracemalloc

import numpy as np
import pytest
from bokeh.document import Document

import sweep
from sweep.explorer.jobs import Jobs
from sweep.explorer.page import Page
from sweep.explorer.portraits import portrait_of
from sweep.explorer.reasons import explanation
from sweep.explorer.slices import MOST_CELLS, REGIME, Slice, open_result
from sweep.labels import Attractor, StopReason
from sweep.plot.selection import view_of
from sweep.results.netcdf import write_dataset
from sweep.study.load import load_study
from tests.plot.support import FIVE_AXES, PLANE, invented


def page_of(source):
    document = Document()
    Page(document, open_result(source))
    return document


def test_only_the_slice_on_show_is_read(tmp_path):
    result = invented(PLANE | {"beta": {"start": 0, "stop": 1, "num": 3000}})
    path = write_dataset(result[["total_yield"]], tmp_path / "big.nc")
    page_of(path)
    tracemalloc.start()
    page_of(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.total_yield.nbytes / 2


def test_a_long_axis_is_thinned_until_a_zoom_shows_every_cell():
    shown = Slice(
        view_of(invented({"E1": np.linspace(10, 0, 1001), "E2": [1, 2]})), ["E1", "E2"], REGIME, None
    )
    cells, thinned = shown.cells(["x_mean"], shown.extent())
    assert thinned and cells.sizes["E1"] <= MOST_CELLS and cells.E1[[0, -1]].values.tolist() == [0, 10]
    cells, thinned = shown.cells(["x_mean"], {"E1": (2.005, 2.095), "E2": (1, 2)})
    assert not thinned and cells.E1.values == pytest.approx(np.linspace(2, 2.1, 11))


def test_choosing_the_other_axis_swaps_them_and_optima_are_offered_over_their_own():
    model = page_of(
        invented(FIVE_AXES, optimize={"msy": {"maximize": "total_yield", "over": ["E1", "E2"]}})
    ).get_model_by_name
    model("x").value = "E2"
    assert model("y").value == "E1" and "msy" not in model("variable").options
    model("x").value, model("y").value = "beta", "s"
    assert "msy" in model("variable").options
    assert [model(f"slider {axis}").visible for axis in FIVE_AXES] == [True, True, False, True, False]


def test_zero_has_the_middle_colour_however_little_lies_above_it():
    result = invented({"E1": [1, 2], "E2": [1, 2]})
    result["lyapunov"][...] = [[-1, 0], [1e-5, np.nan]]
    (image,) = page_of(result[["lyapunov"]]).get_model_by_name("picture").data["image"]
    np.testing.assert_array_equal(image[np.ix_([0, -1], [0, -1])], [[0, 1], [0.5, np.nan]])


def test_uneven_cells_are_painted_where_they_are():
    document = page_of(invented({"E1": [0, 1, 9, 10], "E2": [0.1, 0.2]}, solver={"until": 5}))
    (image,) = document.get_model_by_name("picture").data["image"]
    shades, widths = np.unique(image[0], return_counts=True)
    assert shades.tolist() == [0, 0.1, 0.9, 1]
    assert widths / widths.sum() == pytest.approx([0.05, 0.45, 0.45, 0.05])


def test_an_undecided_cell_says_why():
    view = view_of(invented({}))
    view.data["attractor"][...], view.data["stop_reason"][...] = Attractor.UNDECIDED, StopReason.BUDGET_SPENT
    assert all(word in explanation(view.model, view.data) for word in ("undecided", "max_steps"))


def test_the_portrait_of_a_delayed_stock_has_the_rate_along_its_orbit():
    study = load_study({"model": {"initial": {"x": 0.5}, "equations": {"x": "x*(1 - delayed(x, 2))"}}})
    orbit = portrait_of(study, sweep.simulate(study, until=2)).marks[0]
    stock, rate = orbit.points.T
    assert orbit.text == "orbit" and rate == pytest.approx(stock / 2, rel=1e-2)


def test_a_later_job_ends_the_one_before():
    document, said, shown = Document(), [], []
    document.add_next_tick_callback = lambda action: action()
    jobs, running, done = Jobs(document, said.append), threading.Event(), threading.Event()

    def endless(say):
        while True:
            say("working")
            running.set()

    jobs.start(endless, shown.append)
    running.wait()
    jobs.start(lambda say: "second", lambda value: (shown.append(value), done.set()))
    done.wait()
    assert (set(said), shown) == ({"working"}, ["second"])
