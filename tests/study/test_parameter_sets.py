"""A table of parameter sets as one axis."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.errors import StudyError
from sweep.study.load import load_study
from sweep.study.write import toml_text

DRAWS = pd.DataFrame({"r": [0.1, 0.2, 0.1, 0.05], "K": [1000, 400, 1000, 1200.5]})
FOLDS = (DRAWS.r * DRAWS.K / 4).to_numpy()
STUDY = {"model": "logistic_quota", "initial": {"x": "K"}, "grid": {"draw": DRAWS, "h": [10, 18, 22, 30]}}


@pytest.fixture(scope="module")
def result():
    analyses = {"optimize": {"msy": {"maximize": "total_yield", "over": ["h"]}}, "boundaries": {}}
    return sweep.run(STUDY | analyses, workers=1)


def test_the_rows_stay_paired_and_may_repeat(result):
    assert dict(result.x_mean.sizes) == {"draw": 4, "h": 4}
    np.testing.assert_array_equal(result[["r", "K"]].to_dataframe(), DRAWS)
    assert result.sweep.mask("extinction").mean("draw").values.tolist() == [0, 0.25, 0.5, 1]
    np.testing.assert_allclose(result.x_mean.sel(h=10), DRAWS.K / 2 * (1 + np.sqrt(1 - 10 / FOLDS)))


def test_each_row_has_its_optimum_and_its_boundaries(result):
    np.testing.assert_allclose(result.msy, FOLDS, rtol=1e-5)
    np.testing.assert_allclose(result.boundary_h, FOLDS[result.boundary_draw.astype(int)], rtol=1e-8)
    assert result.sizes["boundary"] == len(DRAWS)


def test_one_optimum_across_the_rows():
    optimum = {"maximize": "total_yield", "over": ["h"], "across": ["draw"], "require": "x_survives >= 0.75"}
    best = sweep.run(STUDY | {"optimize": {"best": optimum}}, workers=1)
    np.testing.assert_allclose([best.best_h, best.best], [FOLDS.min(), FOLDS.min()], rtol=1e-4)


def test_the_summary_gives_shares_and_quantiles(result):
    lines = [" ".join(line.split()) for line in sweep.info(result).splitlines()]
    assert "h equilibrium extinction x_mean: median (5% to 95%) total_yield: median (5% to 95%)" in lines
    assert any(line.startswith("18 75.0% 25.0%") and line.endswith("18 (2.7 to 18)") for line in lines)
    assert "Best yield on average across the 4 rows of draw: 13.5 tonne/year at h=18" in lines


def test_a_file_gives_the_same_and_the_result_repeats_without_it(tmp_path):
    DRAWS.assign(source="survey", draw=range(1, 5)).to_csv(
        tmp_path / "draws.csv", sep=";", decimal=",", encoding="utf-16"
    )
    grid = STUDY["grid"] | {"draw": {"table": "draws.csv"}}
    (tmp_path / "study.toml").write_text(toml_text(STUDY | {"grid": grid}))
    stored = sweep.run(tmp_path / "study.toml", tmp_path / "result.nc")
    (tmp_path / "draws.csv").unlink()
    xr.testing.assert_identical(stored, sweep.run(STUDY))
    xr.testing.assert_identical(stored, sweep.run(tmp_path / "result.nc"))


def test_one_row_is_chosen_by_its_number_or_by_a_selection(result):
    assert sweep.simulate(result.sel(draw=1, h=10), until=1).x[0] == 400
    assert sweep.simulate(STUDY, at={"draw": 3, "h": 10}, until=1).x[0] == 1200.5
    np.testing.assert_allclose(sweep.equilibria(STUDY, at={"draw": 1}).bifurcation_h, 20)
    for function in sweep.simulate, sweep.equilibria:
        with pytest.raises(StudyError, match="--at draw="):
            function(STUDY, at={"h": 10})


def test_a_setting_takes_the_place_of_a_column():
    model = load_study(STUDY, {"r": 0.3}).model
    assert (model.parameters["r"].value, list(model.parameter_sets["draw"].columns)) == (0.3, ["K"])
    assert load_study(STUDY, {"r": 0.3, "K": 5}).shape == (4,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid.draw": {"table": {"k": [1]}}}, "'k' is not a parameter.*did you mean 'K'"),
        ({"grid.draw": {"table": {"x": [1]}}}, "its initial value is 'x_initial'"),
        ({"grid.draw": {"table": {"K": [1, -1]}}}, "row 2: under 'K', -1 is out of range"),
        ({"grid.draw": {"table": "absent.csv"}}, "no file 'absent.csv'"),
        ({"grid.p": {"table": {"eta": [1]}}}, "give the table one of its own"),
        ({"r": [0.1, 0.2]}, "'r' is both a column of this table and an axis"),
        ({"draw": 4}, "numbered from 0 to 3"),
        ({"boundaries.along": "draw"}, "nothing between its rows"),
        ({"optimize.a": {"maximize": "total_yield", "over": "r"}}, "a search needs an axis of its own"),
    ],
)
def test_what_cannot_be_done_is_refused(change, message):
    with pytest.raises(StudyError, match=message):
        load_study(STUDY, change)


def test_arrays_that_share_a_dimension_are_crossed_with_a_warning():
    paired = DRAWS.iloc[[0, 1]].rename_axis("sample").to_xarray()
    with pytest.warns(UserWarning, match="r and K share the dimension 'sample'.*table of parameter sets"):
        assert load_study({"model": "logistic_quota", "grid": dict(paired)}).shape == (2, 2)
    advised = {"sample": paired[["r", "K"]].to_dataframe()}
    assert load_study({"model": "logistic_quota", "grid": advised}).shape == (2,)
