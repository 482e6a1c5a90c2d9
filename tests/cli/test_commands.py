from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep.cli.options import parse_at, parse_set
from sweep.study.load import load_study
from tests.running.support import PLANE, assert_same_bits, undisturbed, write_study


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path / "plane.toml")
    return tmp_path


def test_run_reports_to_stderr_and_ends_with_the_summary(cli):
    result = cli("run", "plane.toml")
    assert result.exit_code == 0
    assert result.stdout == f"{sweep.info(undisturbed())}\n\nWrote plane.nc\n"
    assert "grid: 608 of 608 cells (100%)" in result.stderr
    assert not {"\x1b", "\r"} & set(result.stderr)
    assert_same_bits(Path("plane.nc"), undisturbed())


def test_quiet_prints_nothing(cli):
    for command in ("run", "check"):
        result = cli(command, "plane.toml", "--quiet")
        assert (result.exit_code, result.output) == (0, "")


def test_set_is_as_if_the_study_were_edited(cli):
    cli("run", "plane.toml", "--set", "β=0.08", "--set", "x_initial=30", "--set", "solver.tolerance=1e-7")
    edits = {"parameters": {"beta": 0.08}, "initial": {"x": 30}, "solver": {"tolerance": 1e-7}}
    assert_same_bits(Path("plane.nc"), sweep.run(PLANE | edits))


def test_info_summarises_and_gives_back_the_study(cli):
    cli("run", "plane.toml")
    assert sweep.info(undisturbed()) in cli("info", "plane.nc").stdout
    Path("again.toml").write_text(cli("info", "plane.nc", "--study").stdout, encoding="utf-8")
    assert cli("run", "plane.nc", "-o", "repeat.nc").exit_code == cli("run", "again.toml").exit_code == 0
    assert_same_bits(Path("repeat.nc"), undisturbed())
    assert_same_bits(Path("again.nc"), undisturbed())


def test_check_estimates_and_writes_nothing(cli, folder):
    lines = cli("check", "plane.toml").stdout.splitlines()
    assert lines[1].split() == ["cells", "608"]
    assert [line.split()[0] for line in lines[2:]] == ["time", "disk", "undecided"]
    assert [path.name for path in folder.iterdir()] == ["plane.toml"]


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("run absent.toml", 2, "absent.toml"),
        ("run plane.toml --set alhpa=1", 2, "alpha"),
        ("run plane.toml --set K=0,5", 2, "decimal"),
        ("run plane.toml --set K=nan", 2, "K"),
        ("run plane.toml --set K", 2, "NAME=VALUE"),
        ("run plane.toml --set β=1 --set beta=2", 2, "given twice"),
        ("run plane.toml --workers 0", 2, "workers"),
        ("run plane.toml -o nowhere/out.nc", 2, "nowhere does not exist"),
        ("run plane.toml -o plane.toml --force", 2, "the study itself"),
        (f"run plane.toml -o {'n' * 250}.nc", 1, "cannot write"),
        ("check plane.toml --set K=-1", 2, "K"),
        ("info plane.toml", 2, "cannot be read as a result"),
        ("simulate plane.toml --at E1=1", 2, "--at E2="),
        ("simulate plane.toml --at E1=1,5", 2, "decimal"),
        ("models holing2", 2, "holling2"),
        ("new holing2", 2, "holling2"),
        ("new holling2 -o plane.toml", 2, "--force"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_failure_is_one_message_an_exit_code_and_no_file(cli, folder, arguments, code, cause):
    result = cli(*arguments.split())
    assert (result.exit_code, result.stdout) == (code, "")
    assert result.stderr.startswith("error: ")
    assert result.stderr.count("\n") == 1
    assert cause in result.stderr
    assert [path.name for path in folder.iterdir()] == ["plane.toml"]


def test_text_from_a_file_cannot_steer_the_terminal(cli):
    undisturbed().assign_attrs(model="[/red]\x1b[2J").to_netcdf("odd.nc")
    assert cli("info", "odd.nc").stdout.startswith("[/red]\\x1b[2J: 608 cells")


def test_models_lists_all_and_shows_one(cli):
    assert [line.split()[0] for line in cli("models").stdout.splitlines()] == list(sweep.models())
    shown = cli("models", "logistic_pulse").stdout
    assert all(part in shown for part in ("dx/dt = ", "pulse every s", "x -> ", "Parameters"))


def test_new_gives_a_valid_study(cli):
    assert cli("new", "holling2").stdout == sweep.new("holling2")
    assert cli("new", "holling2", "-o", "first.toml").exit_code == 0
    assert load_study("first.toml").model.name == "holling2"


def test_simulate_from_a_point_of_a_result(cli):
    cli("run", "plane.toml")
    assert cli("simulate", "plane.nc", "--at", "E1=8.1,E2=0.2", "--until", 50).exit_code == 0
    written = xr.load_dataset("plane-trajectory.nc")
    assert written["time"][-1] == 50
    assert_same_bits(written, sweep.simulate(undisturbed().sel(E1=8.1, E2=0.2), until=50))
    assert_same_bits(
        written, sweep.simulate({"model": "holling2", "parameters": {"E1": 8.1, "E2": 0.2}}, until=50)
    )
    assert "time" in cli("info", "plane-trajectory.nc").stdout


def test_values_are_read_as_people_type_them():
    assert parse_at(["β = .5", "a=−1,b=2e3"]) == {"beta": 0.5, "a": -1, "b": 2000}
    changed = load_study(PLANE, parse_set(["K=.5", "E1=[1, 2]", "solver.method=dop853"]))
    assert changed.model.parameters["K"].value == 0.5
    assert (changed.shape, changed.problem.solver.method) == ((2, 38), "dop853")


def test_version(cli):
    assert cli("--version").stdout == f"harvest-sweep {sweep.__version__}\n"
