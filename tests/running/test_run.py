import os
import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import engine
from sweep.results import layout
from sweep.running import runner
from sweep.study.load import load_study
from tests.running.support import CELLS, PLANE, assert_same_bits, undisturbed, write_study

HUGE = {
    "model": "holling2",
    "grid": {name: {"start": 11, "stop": 12, "num": 1000} for name in ("E1", "E2", "K", "p1")},
}


def test_each_cell_holds_the_result_for_its_coordinates():
    cell = undisturbed().sel(E1=8.1).isel(E2=7)
    point = {name: np.array([float(cell[name])]) for name in ("E1", "E2")}
    for name, column in engine.evaluate(load_study(PLANE).problem, point).items():
        np.testing.assert_array_equal(cell[name], column[0])


@pytest.mark.parametrize("workers", [1, 3])
def test_chunks_and_workers_change_no_bit(workers, small_chunks):
    assert_same_bits(sweep.run(PLANE, workers=workers), undisturbed())


def test_the_file_holds_what_memory_holds_and_nothing_is_left_beside_it(output):
    assert_same_bits(sweep.run(PLANE, output), undisturbed())
    assert_same_bits(output, undisturbed())
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.parametrize("block_cells", [7, 38, 120, 300])
def test_a_grid_written_in_many_blocks_is_the_same(output, monkeypatch, small_chunks, block_cells, cli):
    monkeypatch.setattr(layout, "BLOCK_CELLS", block_cells)
    monkeypatch.setattr(runner, "ALWAYS_FITS_IN_MEMORY", 0)
    printed = cli("run", write_study(output.with_suffix(".toml")), "-o", output).stdout
    assert_same_bits(output, undisturbed())
    assert printed.startswith(sweep.info(undisturbed()))


def test_a_study_without_a_grid_has_no_dimensions(output):
    result = sweep.run({"model": "holling2"}, output)
    assert not result.dims
    assert_same_bits(result, sweep.run({"model": "holling2"}))


def test_a_result_repeats_its_study(output):
    sweep.run(PLANE, output)
    assert_same_bits(sweep.run(output), undisturbed())
    assert_same_bits(sweep.run(undisturbed()), undisturbed())
    assert_same_bits(sweep.run(output, output, force=True), undisturbed())


def test_a_finished_file_is_replaced_only_by_force(output):
    output.write_text("precious")
    with pytest.raises(sweep.StudyError, match="--force"):
        sweep.run(PLANE, output)
    assert output.read_text() == "precious"
    sweep.run(PLANE, output, force=True)
    assert_same_bits(output, undisturbed())


def test_force_spares_the_study_and_what_is_not_a_file(tmp_path):
    study = write_study(tmp_path / "study.toml")
    os.mkfifo(tmp_path / "pipe")
    for output, cause in [
        (study, "the study itself"),
        (tmp_path, "a folder"),
        (tmp_path / "pipe", "a device"),
    ]:
        with pytest.raises(sweep.StudyError, match=cause):
            sweep.run(study, output, force=True)


def test_a_missing_output_folder_is_named_before_any_work(tmp_path, spy):
    with pytest.raises(sweep.StudyError, match=r"folder .*nowhere does not exist"):
        sweep.run(PLANE, tmp_path / "nowhere" / "out.nc")
    assert spy.cells == 0


def test_accents_spaces_and_brackets_in_paths(tmp_path):
    folder = tmp_path / "pêche à [l'été]"
    folder.mkdir()
    sweep.run(write_study(folder / "étude β.toml"), folder / "résultat *.nc")
    assert_same_bits(sweep.open(folder / "résultat *.nc").load(), undisturbed())


def test_a_grid_beyond_the_disk_is_refused_at_once(output, spy):
    with pytest.raises(sweep.SweepError, match=r"not enough disk space.* TB"):
        sweep.run(HUGE, output)
    assert spy.cells == 0
    assert not list(output.parent.iterdir())


def test_a_grid_beyond_memory_asks_for_an_output():
    with pytest.raises(sweep.SweepError, match="give an `output`"):
        sweep.run(HUGE)


@pytest.mark.parametrize("workers", [0, -1, 1.5, "2", True, 10**6])
def test_workers_must_be_a_sensible_number(workers):
    with pytest.raises(sweep.StudyError, match="workers must be"):
        sweep.run(PLANE, workers=workers)


def test_check_counts_the_cells_and_foresees_the_file(output):
    estimate = sweep.check(PLANE)
    sweep.run(PLANE, output)
    assert estimate.cells == CELLS
    assert 0.5 < estimate.file_bytes / output.stat().st_size < 2


def test_check_samples_a_grid_that_could_never_run(tmp_path):
    estimate = sweep.check(HUGE)
    assert estimate.cells == 10**12
    assert estimate.sampled < 10**5
    assert estimate.disk_bytes > shutil.disk_usage(tmp_path).free


def test_basins_join_the_grid(output, small_chunks):
    study = {
        "model": "holling2",
        "grid": {"E1": [8, 9, 9.5, 10.5, 11]},
        "basins": {"samples": 31, "box": {"x": [1, 600], "y": [0.1, 30]}},
    }
    result = sweep.run(study, output)
    xr.testing.assert_equal(result["n_attractors"], xr.ones_like(result["n_attractors"]))
    assert_same_bits(result, sweep.run(study, workers=1))
