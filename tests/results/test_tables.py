import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.results import tables
from tests.running.support import CELLS, PLANE, assert_same_bits, undisturbed, write_study
from tests.running.test_stages import STUDY


def test_a_run_an_export_and_python_give_one_table(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ROWS_AT_ONCE", 100)
    assert_same_bits(sweep.run(PLANE, tmp_path / "run.csv"), undisturbed())
    sweep.run(PLANE, tmp_path / "plane.nc")
    assert cli("export", tmp_path / "plane.nc", "-o", tmp_path / "export.CSV").exit_code == 0
    assert (tmp_path / "run.csv").read_bytes() == (tmp_path / "export.CSV").read_bytes()
    assert len(list(tmp_path.iterdir())) == 3
    table = pd.read_csv(tmp_path / "run.csv")
    pd.testing.assert_frame_equal(table, undisturbed().sweep.to_dataframe(), rtol=1e-12, atol=0)
    assert list(table.columns[:4]) == ["E1", "E2", "regime", "attractor"]
    assert (table["regime"].value_counts() / CELLS).to_dict() == undisturbed().sweep.shares()
    np.testing.assert_allclose(table.set_index(["E1", "E2"]).to_xarray()["x_mean"], undisturbed()["x_mean"])


def test_optima_join_the_cells_and_boundaries_have_their_own_table(cli, tmp_path):
    study = write_study(tmp_path / "study.toml", STUDY)
    (tmp_path / "out.boundary.tsv").write_text("precious")
    refused = cli("run", study, "-o", tmp_path / "out.tsv")
    assert "out.boundary.tsv exists" in refused.stderr
    assert "finished work is kept" in refused.stderr
    assert "out.boundary.tsv" in cli("run", study, "-o", tmp_path / "out.tsv", "--force").stdout
    cells, edges = (pd.read_csv(tmp_path / name, sep="\t") for name in ("out.tsv", "out.boundary.tsv"))
    assert len(cells) == 24
    np.testing.assert_allclose(cells["msy"], cells["r"] * 62_500, rtol=1e-6)
    assert list(edges["boundary_type"]) == ["transcritical"] * 2
    calm = sweep.run(STUDY, overrides={"E": [1000, 2000]})
    assert list(calm.sweep.to_dataframe("boundary").columns) == list(edges.columns)
    with pytest.raises(sweep.StudyError, match="did you mean 'boundary'"):
        calm.sweep.to_dataframe("boundaries")


def test_a_trajectory_a_list_of_equilibria_and_a_lone_cell(tmp_path):
    course = sweep.simulate({"model": "holling2"}, tmp_path / "course.csv", until=5)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "course.csv"), course.to_dataframe().reset_index())
    found = sweep.equilibria({"model": "holling2"}, tmp_path / "rest.csv")
    assert pd.read_csv(tmp_path / "rest.csv")["x"].tolist() == pytest.approx(found["x"].values)
    assert len(pd.read_csv(tmp_path / "rest.eigenvalue.csv")) == found["eigenvalue_real"].size
    assert len(sweep.run({"model": "holling2"}).sweep.to_dataframe()) == 1


def test_masked_cells_have_no_row():
    table = undisturbed().sweep.to_dataframe()
    expected = table[table["attractor"] == "equilibrium"].reset_index(drop=True)
    pd.testing.assert_frame_equal(undisturbed().sweep.where("equilibrium").sweep.to_dataframe(), expected)


def test_words_stay_words_in_a_spreadsheet(tmp_path):
    labels = ["=1+1", "-2", "@home", " +x", 'côte, "sud"']
    cell = undisturbed().isel(E1=0, E2=0).rename(period="=period")
    sweep.export(xr.concat([cell] * 5, pd.Index(labels, name="site")), tmp_path / "sites.csv")
    assert (tmp_path / "sites.csv").read_bytes().startswith("\ufeff".encode())
    with (tmp_path / "sites.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["site"] for row in rows] == ["'=1+1", "'-2", "'@home", "' +x", 'côte, "sud"']
    assert "'=period" in rows[0]
    assert float(rows[0]["lyapunov"]) == cell["lyapunov"]


@pytest.mark.parametrize("name", ["out.xlsx", "out.parquet", "out.PNG", "out.csv.gz"])
@pytest.mark.parametrize("write", [sweep.run, sweep.simulate, sweep.export])
def test_another_format_is_refused(write, name, tmp_path):
    with pytest.raises(sweep.StudyError, match=r"cannot be written as .*\.csv"):
        write(undisturbed().isel(E1=0, E2=0), tmp_path / name)
    assert not list(tmp_path.iterdir())
