"""Boundaries over more than one axis, and how they are stored."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.boundaries import screen, stage
from tests.analysis.lines import span, swept, words

PULSED = {
    "model": "logistic_pulse",
    "grid": {"s": [0.5, 1, 2], "K": [50, 100], "E": span(0.1, 0.95, 8)},
    "boundaries": {"along": ["E", "s"]},
}


def curve(result, kind):
    chosen = np.array(words(result["boundary_type"])) == kind
    return result["boundary_E1"].values[chosen], result["boundary_E2"].values[chosen]


def carrying(prey_effort):
    return 600 - 60 * prey_effort


def balancing_effort(prey, defence=0.0):
    """The E2 at which the predator neither grows nor shrinks on this much prey."""
    return (0.00099 * prey / (1 + 0.00198 * prey + defence * prey**2) - 0.00046) / 0.02


def assert_on_curve(points, other_effort, rtol=1e-6):
    """Each point is within `rtol` of the curve E2(E1), along one axis or the other."""
    first, second = points
    bounds = np.array([other_effort(first * (1 + sign * rtol)) for sign in (-1, 1)])
    assert (second >= bounds.min(axis=0) - rtol * second).all()
    assert (second <= bounds.max(axis=0) + rtol * second).all()


def crossings(grid, other_effort):
    """How many neighbours the curve separates."""
    above = (grid["E2"] > other_effort(grid["E1"])).astype(int)
    return sum(int(abs(above.diff(name)).sum()) for name in ("E1", "E2"))


def test_the_holling2_plane_matches_its_closed_forms():
    result = swept("holling2", {"E1": span(0, 9.9, 128), "E2": span(0.1, 14, 128)})
    forms = {
        "hopf": lambda effort: balancing_effort((carrying(effort) - 1 / 0.00198) / 2),
        "transcritical": lambda effort: balancing_effort(carrying(effort)),
    }
    assert set(words(result["boundary_type"])) == set(forms)
    for kind, form in forms.items():
        assert_on_curve(curve(result, kind), form)
        assert len(curve(result, kind)[0]) == crossings(result, form)


def test_the_holling4_plane_has_its_four_curves():
    defence = 0.000198
    result = swept(
        "holling4", {"E1": span(5.6, 9.6, 11), "E2": span(0.6, 1.8, 9)}, initial={"x": 60, "y": 1.9}
    )
    assert set(words(result["boundary_type"])) - {"basin_boundary"} == {
        "hopf",
        "fold",
        "transcritical",
        "homoclinic",
    }
    assert_on_curve(
        curve(result, "transcritical"), lambda effort: balancing_effort(carrying(effort), defence)
    )

    first, second = curve(result, "hopf")
    death = (0.00046 + 0.02 * second) / 0.00099
    middle = (1 / death - 0.00198) / (2 * defence)
    prey = middle - np.sqrt(middle**2 - 1 / defence)
    peak = prey + (1 + 0.00198 * prey + defence * prey**2) / (0.00198 + 2 * defence * prey)
    assert carrying(first) == pytest.approx(peak, rel=1e-6)

    # The other folds are of the cycle, beside the subcritical part of the Hopf curve.
    first, second = curve(result, "fold")
    assert second[first > 8.1] == pytest.approx(balancing_effort(defence**-0.5, defence), rel=1e-6)
    assert (first > 8.1).any()
    first, second = curve(result, "homoclinic")
    assert second[first == 6] == pytest.approx([0.9160412598], rel=1e-4)


def test_each_point_has_every_axis_and_says_which_was_searched():
    result = sweep.run(PULSED, workers=1)
    along = np.array(words(result["boundary_along"]))
    assert along.tolist() == ["s"] * 8 + ["E"] * 6
    assert set(result["boundary_K"].values) == {50, 100}
    assert np.isin(result["boundary_s"][along == "E"], result["s"]).all()
    assert np.isin(result["boundary_E"][along == "s"], result["E"]).all()
    assert result["boundary_E"].values == pytest.approx(1 - np.exp(-result["boundary_s"].values), rel=1e-6)
    assert (result["boundary_uncertainty"] < 1e-6).all()


def test_the_result_does_not_depend_on_blocks_tasks_or_files(monkeypatch, tmp_path):
    whole = sweep.run(PULSED, workers=1)
    monkeypatch.setattr(screen, "BLOCK_CELLS", 9)
    monkeypatch.setattr(stage, "CHANGES_PER_TASK", 3)
    sweep.run(PULSED, tmp_path / "pieces.nc", workers=2)
    with xr.open_dataset(tmp_path / "pieces.nc") as pieces:
        xr.testing.assert_equal(pieces, whole)


def test_a_file_without_any_boundary(tmp_path):
    study = {"model": "logistic_quota", "grid": {"h": span(1, 10)}, "boundaries": {"along": ["h"]}}
    sweep.run(study, tmp_path / "calm.nc")
    with xr.open_dataset(tmp_path / "calm.nc") as result:
        assert result["boundary_h"].shape == result["boundary_type"].shape == (0,)
