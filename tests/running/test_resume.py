import resource
import shutil
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.stage import Stage
from sweep.results.destination import claim
from sweep.running import identity, runner
from tests.running.support import CELLS, PLANE, assert_same_bits, parts, undisturbed

SAVED = 5 * 64


@pytest.fixture
def interrupt(output, spy):
    """Leaves five chunks of a study on disk."""

    def run(study=PLANE, **options):
        spy.interrupt_after = SAVED
        with pytest.raises(KeyboardInterrupt):
            sweep.run(study, output, workers=1, **options)
        spy.cells, spy.interrupt_after = 0, float("inf")

    undisturbed()
    spy.cells = 0
    return run


@contextmanager
def files_limited_to(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_only_the_missing_cells_are_computed(output, spy, interrupt):
    interrupt()
    assert not output.exists()
    sweep.run(PLANE, output, workers=3)
    assert spy.cells == CELLS - SAVED
    assert_same_bits(output, undisturbed())
    assert list(output.parent.iterdir()) == [output]


def test_the_old_file_stands_until_its_replacement_is_whole(output, spy, interrupt):
    output.write_text("old")
    interrupt(force=True)
    assert output.read_text() == "old"
    sweep.run(PLANE, output, force=True)
    assert spy.cells == CELLS - SAVED


def test_damaged_parts_are_recomputed(output, spy, interrupt):
    interrupt()
    cut, flipped, emptied, swapped, sound = parts(output)
    cut.write_bytes(cut.read_bytes()[:-10])
    contents = bytearray(flipped.read_bytes())
    contents[len(contents) // 2] ^= 1
    flipped.write_bytes(contents)
    emptied.write_bytes(b"")
    shutil.copy(sound, swapped)
    sweep.run(PLANE, output)
    assert spy.cells == CELLS - 64
    assert_same_bits(output, undisturbed())


def test_another_study_neither_uses_nor_destroys_saved_work(output, spy, interrupt):
    interrupt(overrides={"K": 500})
    interrupt()
    assert len(parts(output)) == 10
    sweep.run(PLANE, output)
    assert spy.cells == CELLS - SAVED
    assert_same_bits(output, undisturbed())


def test_work_of_another_engine_is_not_used(output, spy, interrupt, monkeypatch, capsys):
    interrupt()
    monkeypatch.setattr("sweep.engine.fingerprint", lambda: "another engine")
    monkeypatch.setattr(identity, "code_version", identity.code_version.__wrapped__)
    sweep.run(PLANE, output, progress=True)
    assert spy.cells == CELLS
    assert "another study or version" in capsys.readouterr().err


def test_a_part_that_cannot_be_written_loses_no_other(output, spy, interrupt):
    interrupt()
    with files_limited_to(1_000), pytest.raises(sweep.SweepError, match="cannot write"):
        sweep.run(PLANE, output, workers=1)
    assert len(parts(output)) == 5
    sweep.run(PLANE, output)
    assert_same_bits(output, undisturbed())


def test_an_output_that_cannot_be_written_loses_no_cell(output, spy, interrupt):
    with files_limited_to(30_000), pytest.raises(sweep.SweepError, match="cannot write"):
        sweep.run(PLANE, output)
    assert not output.exists()
    sweep.run(PLANE, output)
    assert spy.cells == CELLS
    assert_same_bits(output, undisturbed())


def test_two_runs_cannot_write_one_output(output, tmp_path):
    (tmp_path / "alias.nc").symlink_to(output)
    with claim(output):
        for name in (output, tmp_path / "alias.nc"):
            with pytest.raises(sweep.SweepError, match="another run"):
                sweep.run(PLANE, name, force=True)


def test_a_stage_resumes_from_its_finished_tasks(output, spy, monkeypatch):
    computed, failing = [], {10}

    def row_total(index, row):
        if index in failing:
            raise KeyboardInterrupt
        computed.append(index)
        return {"total": np.array([row.sum()])}

    def stages(_study, grid):
        yield Stage(
            "totals",
            grid.sizes["E1"],
            lambda index: partial(row_total, index, grid["x_mean"][index].values),
            lambda rows: xr.Dataset({"total": ("E1", np.concatenate([row["total"] for row in rows]))}),
        )

    monkeypatch.setattr(runner, "_planners", lambda _study: [stages])
    study = PLANE | {"boundaries": {"along": ["E1"]}}
    with pytest.raises(KeyboardInterrupt):
        sweep.run(study, output, workers=1)
    failing.clear()
    result = sweep.run(study, output, workers=2)
    assert (spy.cells, sorted(computed)) == (CELLS, list(range(16)))
    np.testing.assert_allclose(result["total"], result["x_mean"].values.sum(axis=1))
