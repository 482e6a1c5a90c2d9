import re

import pytest

import sweep
from sweep.results import reading
from sweep.results.netcdf import write_dataset
from tests.running.support import CELLS, PLANE, undisturbed


def test_the_shares_and_the_best_yield_are_those_of_the_dataset():
    result = undisturbed()
    text = sweep.info(result)
    prey_alone = int(((result["attractor"] == 1) & ~result["y_survives"]).sum())
    assert re.search(rf"equilibrium without y +{prey_alone / CELLS:.2%} +{prey_alone}\n", text)
    best = result.isel(result["total_yield"].argmax(...))
    place = f"E1={best['E1'].item():g}, E2={best['E2'].item():g}"
    assert re.search(rf"Best yield on the grid: {best['total_yield'].item():.6g} .*at {place} ", text)


def test_of_cells_that_tie_to_rounding_the_first_is_best():
    level = undisturbed()["total_yield"] * 0 + 5 + 1e-14 * undisturbed()["E1"]
    assert "Best yield on the grid: 5 at E1=6.3, E2=0.2" in sweep.info(
        undisturbed().assign(total_yield=level.drop_attrs(deep=False))
    )


def test_a_file_read_in_small_blocks_gives_the_same_summary(tmp_path, monkeypatch):
    whole = sweep.info(undisturbed())
    monkeypatch.setattr(reading, "_BLOCK_CELLS", 70)
    assert sweep.info(write_dataset(undisturbed(), tmp_path / "plane.nc")) == whole


def test_undecided_cells_are_explained_and_never_best():
    text = sweep.info(sweep.run(PLANE | {"grid": {"E1": [1, 2]}, "solver": {"max_steps": 10}}))
    assert "Stopped early: 2 budget_spent" in text
    assert "Best yield" not in text


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"parameters": {"E1": 5, "E2": 10}}, r"1 cell\n.*equilibrium without y +100.00%.*x_mean +300\b"),
        ({"grid": {"E1": [11, 12]}}, "Nothing is caught"),
        ({"grid": {"E1": [1, 2]}, "solver": {"until": 5}}, r"At the horizon\n +x_final +[\d.]+ to [\d.]+"),
    ],
)
def test_other_kinds_of_result(change, expected, tmp_path):
    sweep.run({"model": "holling2"} | change, tmp_path / "out.nc")
    assert re.search(expected, sweep.info(tmp_path / "out.nc"), re.DOTALL)


def test_masked_cells_are_counted_apart():
    kept = undisturbed().sweep.where("extinction")
    text = sweep.info(kept)
    assert f"608 cells, of which {int(kept['attractor'].isnull().sum())} masked" in text
    assert "100.00%" in text
    assert "undecided" not in text
    assert "Regimes" not in sweep.info(undisturbed().sweep.where("chaos"))
