"""`sweep policy`, its mistakes and its figures."""

import sys

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.plot.economics import optimal_path, optimum_curve, yield_curve

EFFORT = {"model": "logistic_effort"}
EFFORTS = {"start": 1000, "stop": 40000, "num": 20}


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "tuna.toml"
    path.write_text('model = "logistic_effort"\n[grid]\nE = [1000, 40000]\ndiscount = [0, 0.05]\n')
    return path


def test_the_table_the_file_and_the_figure(cli, study, tmp_path):
    output, figure = tmp_path / "policy.nc", tmp_path / "policy.svg"
    printed = cli("policy", study, "--horizon", 5, "-o", output, "--figure", figure).stdout
    for expected in ("at discount = 0.05", "177166.9", "108225.1", "MEY", "0 <= E <= 40000", "(verified)"):
        assert expected in printed
    assert "<svg" in figure.read_text()
    with xr.open_dataset(output) as stored:
        xr.testing.assert_equal(stored, sweep.policy(output))
    assert "exists" in cli("policy", study, "-o", output).stderr
    assert cli("plot", output, "-o", tmp_path / "again.png").exit_code == 0


def test_without_casadi_only_the_path_is_refused(cli, study, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    assert cli("policy", study).exit_code == 0
    refused = cli("policy", study, "--horizon", 5)
    assert refused.exit_code == 1
    assert "the extra `control`: install it with `pip install casadi`" in refused.stderr


@pytest.mark.parametrize(
    ("given", "at", "message"),
    [
        ({"model": "malthus"}, {}, r"has no \[economics\]"),
        ({"model": "holling4_pulsed"}, {}, "make s = 0"),
        (EFFORT, {"E": 5}, "none is left to choose"),
        (EFFORT | {"policy": {"horizon": 5}}, {}, "needs the range of E"),
        (EFFORT | {"policy": {"horizon": 1e6, "bounds": {"E": [0, 1]}}}, {}, "at most 8000"),
        (EFFORT | {"grid": {"c": {"start": 0, "stop": 1, "num": 10**6}}}, {}, "fix some with --at"),
    ],
)
def test_mistakes(given, at, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.policy(given, at=at)


def marks(ax):
    return sorted(line.get_xydata()[0].tolist() for line in ax.lines if line.get_marker() != "None")


@pytest.mark.parametrize("make", [sweep.policy, sweep.run])
def test_yield_and_rent_carry_the_reference_points(make):
    figure = yield_curve(make(EFFORT | {"grid": {"E": EFFORTS}}))
    expected = [[9206.1618, 15075089.95], [16233.766, 6290584], [18412.324, 0]]
    np.testing.assert_allclose(marks(figure.axes[1]), expected, rtol=1e-4, atol=1)
    assert {"MSY", "MEY", "open access"} <= {text.get_text() for text in figure.legends[0].texts}


def test_an_optimum_against_an_axis():
    goal = {"msy": {"maximize": "total_yield", "over": ["E"]}}
    result = sweep.run(EFFORT | {"grid": {"E": EFFORTS, "r": [1, 2, 4]}, "optimize": goal})
    figure = optimum_curve(result)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata()[:2], [62500, 125000])
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "interior optimum",
        "on the edge of the range",
    ]


def test_a_path_needs_a_horizon():
    with pytest.raises(sweep.StudyError, match="horizon"):
        optimal_path(sweep.policy(EFFORT))
