"""Results inside a notebook or a script: other handles, threads, forks and dask clients."""

import pickle

import dask
import pytest
import xarray as xr

import sweep
from sweep.running import runner
from tests.running.support import PATIENCE, started

CELL = {"model": "holling2", "grid": {"E1": [8, 9]}}

# In a process of its own, as the failures are a crash and a hang.
THREADS_THEN_A_FORK = f"""
import multiprocessing, sweep
from concurrent.futures import ThreadPoolExecutor

def total(index):
    result = sweep.run({CELL}, f"{{index}}.nc", overrides={{"K": 500 + index % 2}})
    lazy = sweep.open(f"{{index}}.nc")  # Left for the garbage collector to close.
    assert sweep.info(lazy) == sweep.info(result)
    return float(result["x_mean"].sum())

with ThreadPoolExecutor(4) as threads:
    totals = list(threads.map(total, range(12)))
with multiprocessing.get_context("fork").Pool(1) as pool:
    totals += pool.map(total, [12, 13])
assert totals == totals[:2] * 7 and totals[0] != totals[1]
"""


@pytest.mark.parametrize("opened", [xr.open_dataset, sweep.open])
@pytest.mark.parametrize("loaded_bytes", [0, 10**9], ids=["lazy", "loaded"])
def test_a_result_that_is_still_open_is_not_taken_for_the_new_one(
    opened, loaded_bytes, tmp_path, monkeypatch
):
    monkeypatch.setattr(runner, "ALWAYS_FITS_IN_MEMORY", loaded_bytes)
    old, new = (sweep.run(CELL, overrides={"K": capacity}) for capacity in (500, 700))
    sweep.run(old, tmp_path / "out.nc")
    with opened(tmp_path / "out.nc") as earlier:
        xr.testing.assert_identical(sweep.run(new, tmp_path / "out.nc", force=True).compute(), new)
        xr.testing.assert_identical(sweep.open(tmp_path / "out.nc").compute(), new)
        xr.testing.assert_identical(earlier.compute(), old)


def test_a_lazy_result_travels_and_never_reads_the_file_that_replaced_it(tmp_path):
    expected = sweep.run(CELL, tmp_path / "out.nc")
    sent = pickle.dumps(sweep.open(tmp_path / "out.nc"))
    xr.testing.assert_identical(pickle.loads(sent).compute(), expected)
    sweep.run(CELL, tmp_path / "out.nc", overrides={"E1": [7, 8, 9]}, force=True)
    with pytest.raises(sweep.SweepError, match="has been replaced"):
        pickle.loads(sent).compute()


def test_threads_and_a_forked_child_each_write_their_own_file(tmp_path):
    with started("-c", THREADS_THEN_A_FORK, cwd=tmp_path) as process:
        _, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, messages


def test_the_ambient_scheduler_is_never_given_our_files(tmp_path):
    def elsewhere(*_, **__):
        raise FileNotFoundError

    with dask.config.set(scheduler=elsewhere):
        result = sweep.run(CELL, tmp_path / "out.nc")
        lazy = sweep.open(tmp_path / "out.nc")
        assert (sweep.info(lazy), lazy.sweep.shares()) == (sweep.info(result), result.sweep.shares())
        assert lazy.sweep.to_dataframe().equals(result.sweep.to_dataframe())


def test_text_shows_as_it_would_be_printed():
    for text in (sweep.info(sweep.run(CELL)), sweep.models("holling2"), sweep.new("holling2")):
        assert isinstance(text, str)
        assert repr(text).splitlines() == text.splitlines()


def test_the_name_of_a_model_is_not_just_a_missing_file():
    with pytest.raises(sweep.StudyError, match=r"built-in model.*sweep new logistic_effort"):
        sweep.run("logistic_effort")
