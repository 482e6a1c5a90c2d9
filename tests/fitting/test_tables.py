"""The table [fit], its data, and the command."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import sweep
from sweep.study.load import load_study, parse_study
from sweep.study.write import study_text
from tests.fitting.series import SCHAEFER, simulated, study

FRAME = pd.DataFrame(simulated(0)).round(3)
FRAME.loc[4, "cpue"] = np.nan
CLEAN = FRAME.to_csv(index=False)


def saved(folder, contents=CLEAN, encoding="utf-8", **changes):
    (folder / "catches.csv").write_text(contents, encoding=encoding)
    (folder / "stock.toml").write_text(tomli_w.dumps(study("catches.csv", **changes)))
    return folder / "stock.toml"


@pytest.mark.parametrize(
    ("contents", "encoding"),
    [
        (FRAME.to_csv(index=False, sep=";", decimal=","), "utf-8-sig"),
        (FRAME.to_csv(index=False, sep="\t"), "utf-16"),
        ("Pêche côtière,,\n\n" + CLEAN.replace("\n1995", "\n,,\n1995"), "cp1252"),
        (FRAME.to_csv(na_rep="NA"), "utf-8"),
        (FRAME[::-1].assign(note="checked").to_csv(index=False), "utf-8"),
    ],
    ids=["continental", "unicode text", "title and empty rows", "from R", "newest first, with notes"],
)
def test_a_table_as_people_save_it_is_the_clean_one(tmp_path, contents, encoding):
    clean = study_text(load_study(study(FRAME.set_index("year"))))
    assert study_text(load_study(saved(tmp_path, contents, encoding))) == clean
    assert study_text(parse_study(clean, "stored")) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1992,52.0", "1992,", "line 4: the value of 'catch' is missing"),
        ("1992,52.0", "1992,-52", "line 4: under 'catch', -52 is out of range"),
        ("1994,84.0,", "1994,84.0,-99", "line 6: -99 under 'cpue' has no logarithm; leave the cell empty"),
        ("1993,", "1992,", "line 5: year 1992 comes twice"),
        ("1993,", "1993.5,", "line 5: year 1993.5 is not a whole number of the map's steps"),
        ("catch,", "cacth,", "no column 'catch'.*did you mean 'cacth'"),
        (CLEAN[CLEAN.index("1992") :], "", "needs 3 values or more, and 'cpue' has 2"),
        (CLEAN[CLEAN.index("1993") :], "", "too few values to estimate r, K"),
    ],
    ids=range(8),
)
def test_a_mistake_in_the_data_names_its_row_and_cause(tmp_path, old, new, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.fit(saved(tmp_path, CLEAN.replace(old, new)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimate": {}}, "name from 1 to 16 parameters"),
        ({"estimate": {"k": [1, 2]}}, "did you mean 'K'"),
        ({"estimate": {"x": [1, 2]}}, "its initial value is 'x_initial'"),
        ({"estimate": {"h": [1, 2]}}, "follows a column"),
        ({"inputs": {"catch": "h"}}, "'catch' is not a parameter"),
        ({"indices": {}}, "name a column and what it measures"),
        ({"report": {"left": "x/K"}}, "use x_initial or x_final"),
        ({"report": {"K_upper": "2*K"}}, "'K_upper' would name two things"),
        ({"draws": 10**6}, "20,000"),
        ({"data": {"year": list(range(2001))}}, "the limit for a fit is 2,000"),
    ],
)
def test_mistakes_in_the_table(changes, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.fit(study(**{"data": FRAME} | changes))


def test_a_study_without_the_table():
    with pytest.raises(sweep.StudyError, match=r"needs a table \[fit\]"):
        sweep.fit({"model": SCHAEFER})


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path, estimate={"r": [0.01, 0.3], "K": [100, 20000]})
    run = cli("fit", path, "-o", "fit.nc", "--draws", "draws.csv", "--figure", "fit.png")
    assert "observation-error fit, not a state-space assessment" in run.stdout
    assert run.stderr.startswith("warning: the estimate of r lies on its upper bound")
    assert (tmp_path / "fit.png").exists()

    table = load_study({"model": SCHAEFER, "grid": {"draw": {"table": "draws.csv"}}}).model.parameter_sets[
        "draw"
    ]
    with sweep.open("fit.nc") as result:
        assert list(table.columns) == ["r", "K", "x_initial"]
        for name, column in table.columns.items():
            np.testing.assert_array_equal(column, result[f"draw_{name}"])
        index, residuals, _ = sweep.plot.overview("fit.nc").axes
        np.testing.assert_array_equal(index.lines[0].get_ydata(), FRAME["cpue"])
        np.testing.assert_array_equal(residuals.lines[-1].get_ydata(), result["cpue_residual"])
    assert "negative_log_likelihood" in cli("info", "fit.nc").stdout

    for options in (
        ["--draws", "draws.csv"],
        ["--draws", "catches.csv", "--force"],
        ["-o", "a", "--draws", "a"],
    ):
        assert cli("fit", path, *options).exit_code == 2
    assert (tmp_path / "catches.csv").read_text() == CLEAN
