import shutil
import subprocess

import dask.array
import pytest
import xarray as xr

import sweep
from sweep.results.netcdf import write_dataset
from tests.running.support import PLANE, assert_same_bits, undisturbed


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("result") / "plane.nc"
    sweep.run(PLANE, path)
    return path


def test_plain_xarray_finds_labels_flags_and_provenance(file):
    result = xr.load_dataset(file)
    assert result["attractor"].dims == ("E1", "E2")
    assert (result["attractor"].dtype, result["y_survives"].dtype) == ("int8", "bool")
    flags = result["attractor"].attrs
    meanings = dict(zip(flags["flag_values"], flags["flag_meanings"].split(), strict=True))
    assert meanings[result["attractor"].sel(E1=10.8, E2=0.2).item()] == "extinction"
    assert result.sel(E1=6.9).sizes == {"E2": 38}
    assert all("long_name" in variable.attrs for variable in result.variables.values())
    assert result["x_mean"].attrs["units"]
    assert (result.attrs["format_version"], result.attrs["sweep_version"]) == (1, sweep.__version__)
    assert "dx/dt = " in result.attrs["equations"]


@pytest.mark.skipif(not shutil.which("ncdump"), reason="needs ncdump, from netcdf-bin")
def test_ncdump_reads_the_header_and_the_values(file):
    text = subprocess.run(["ncdump", file], capture_output=True, check=True, encoding="utf-8").stdout
    assert "byte attractor(E1, E2)" in text
    values = text.split("\n attractor =")[1].split(";")[0].split(",")
    assert list(map(int, values)) == undisturbed()["attractor"].values.ravel().tolist()


def test_open_is_lazy_and_selects_by_regime(file):
    with sweep.open(file) as result:
        coexisting = result.sweep.where("equilibrium with all")["x_mean"]
        assert isinstance(coexisting.data, dask.array.Array)
        assert coexisting.count() == undisturbed()["y_survives"].sum() > 0


def test_units_of_time_stay_numbers(tmp_path):
    result = undisturbed().assign(period=undisturbed()["period"].assign_attrs(units="days since 2000-01-01"))
    with sweep.open(write_dataset(result, tmp_path / "days.nc")) as opened:
        assert_same_bits(opened.load(), result)


@pytest.mark.parametrize("read", [sweep.open, sweep.info, sweep.run])
def test_what_is_not_a_readable_result_gets_one_message(read, file, tmp_path):
    (tmp_path / "cut.nc").write_bytes(file.read_bytes()[:5000])
    (tmp_path / "text.nc").write_text("hello")
    (tmp_path / "running.nc.parts").mkdir()
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc")
    undisturbed().assign_attrs(format_version=2).to_netcdf(tmp_path / "future.nc")
    causes = {
        "cut": "cannot be read",
        "text": "cannot be read",
        "absent": "no such file",
        "running": "has not finished",
        "foreign": "not a result of sweep",
        "future": "install a newer",
    }
    for name, cause in causes.items():
        with pytest.raises(sweep.StudyError, match=f"{name}.nc.*{cause}"):
            read(tmp_path / f"{name}.nc")


def test_the_study_in_a_file_is_never_executed(tmp_path):
    trace = tmp_path / "executed"
    study = f"""[model]\ninitial.x = 1\nequations.x = "__import__('os').mkdir('{trace}')" """
    undisturbed().assign_attrs(study=study).to_netcdf(tmp_path / "odd.nc")
    with pytest.raises(sweep.StudyError, match=r"odd\.nc.*equations"):
        sweep.run(tmp_path / "odd.nc")
    assert not trace.exists()
