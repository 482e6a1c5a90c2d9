"""Datasets that are put together from several results."""

from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import sweep
from tests.running.support import assert_same_bits

LINE = {"model": "holling2", "grid": {"E1": [8, 9]}}
CAPACITIES = [500, 700]


@pytest.fixture(scope="module")
def parts():
    return [sweep.run(LINE, overrides={"K": capacity}) for capacity in CAPACITIES]


def test_a_new_parameter_is_followed(parts, tmp_path):
    merged = xr.concat(parts, pd.Index(CAPACITIES, name="K"))
    expected = sweep.simulate(parts[1].sel(E1=9), until=5)
    assert_same_bits(sweep.simulate(merged.sel(K=700, E1=9), until=5), expected)
    merged.sel(K=700).to_netcdf(tmp_path / "second.nc")
    assert_same_bits(sweep.simulate(tmp_path / "second.nc", at={"E1": 9}, until=5), expected)
    with pytest.raises(sweep.StudyError, match="sweeps K"):
        sweep.simulate(merged.sel(E1=9))
    xr.testing.assert_equal(sweep.run(merged), merged)


def test_the_parts_of_an_axis_are_all_repeated_and_a_selection_still_repeats_the_whole(tmp_path):
    for name, values in {"low": [8, 9], "high": [10, 11]}.items():
        sweep.run(LINE, tmp_path / f"{name}.nc", overrides={"E1": values})
    with xr.open_mfdataset(sorted(tmp_path.glob("*.nc")), combine_attrs="override") as merged:
        again = sweep.run(merged)
        xr.testing.assert_equal(again, merged.compute())
    assert sweep.run(again.isel(E1=[1])).sizes == {"E1": 4}


def test_parts_that_cannot_be_told_apart_are_refused(parts):
    labelled = xr.concat(parts, pd.Index(["poor", "rich"], name="site"))
    differing = xr.concat([part.assign_coords(K=K) for part, K in zip(parts, CAPACITIES, strict=True)], "run")
    causes = [
        (labelled, "'site' is no coordinate"),
        (labelled.sel(site="rich"), "labelled 'site', and that study does not give"),
        (xr.concat(parts, "K"), "'K' is no coordinate"),
        (differing, "K varies along run"),
    ]
    for dataset, cause in causes:
        with pytest.raises(sweep.StudyError, match=cause):
            sweep.simulate(dataset.sel(E1=8))
    assert "K = { value = 700" in sweep.simulate(differing.isel(run=1, E1=0), until=1).attrs["study"]
    assert sweep.plot.regime_map(labelled.sel(site="rich")).axes


def test_a_label_of_the_users_own_is_accepted(parts, tmp_path):
    expected, labelled = sweep.simulate(parts[1].sel(E1=9), until=5), parts[1].assign_coords(site="north")
    labelled.to_netcdf(tmp_path / "north.nc")
    for source in (labelled, labelled.sel(E1=9), labelled.where(labelled.E1 > 8), tmp_path / "north.nc"):
        assert_same_bits(sweep.simulate(source, at={"E1": 9}, until=5), expected)


def test_a_label_that_the_values_cannot_clear_gets_a_warning(parts):
    released = xr.load_dataset(Path(__file__).parents[1] / "data" / "format_1.nc").assign_coords(site="north")
    with pytest.warns(UserWarning, match="wrong if 'site' picks a later part"):
        assert sweep.simulate(released.isel(E1=1, E2=1), until=1).sizes["time"] > 1
    with pytest.warns(UserWarning, match="wrong if 'site' picks a later part"):
        sweep.simulate(parts[0].assign_coords(site="north").isel(E1=0, drop=True), at={"E1": 8}, until=1)


def test_rows_of_another_table_are_refused():
    first, second = (sweep.run(LINE | {"grid": {"draw": pd.DataFrame({"K": [K, 600]})}}) for K in CAPACITIES)
    with pytest.raises(sweep.StudyError, match="rows that are not in its table"):
        sweep.simulate(xr.concat([first, second], "draw").isel(draw=2))
