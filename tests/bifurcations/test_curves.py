"""The curves of a plane, and their special points."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.bifurcations import arclength, spectra
from sweep.bifurcations.arclength import End
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind, Modes
from sweep.bifurcations.spectra import condition
from tests.analysis.lines import model, span, words
from tests.bifurcations.references import SYSTEMS, missing, rows

# Two oscillators, with the cubic terms of their normal forms.
MODES = model(
    {
        "x": "x*(a - x^2 - y^2 - (u^2 + v^2)/2) - y",
        "y": "y*(a - x^2 - y^2 - (u^2 + v^2)/2) + x",
        "u": "u*(b + u^2 + v^2) - 1.7*v",
        "v": "v*(b + u^2 + v^2) + 1.7*u",
    },
    {"a": 0, "b": 0},
    dict.fromkeys("xyuv", 0.1),
    nonnegative=False,
)
CUBIC = model(
    {"x": "c*a + (b - w*(a^2 + b^2 + b - 0.25))*x - x^3"},
    dict.fromkeys("abcw", 0),
    {"x": 1},
    nonnegative=False,
)
SQUARE = {"a": span(-1, 1.1, 5), "b": span(-1, 1.2, 5)}


def traced(model, grid, **tables):
    return sweep.run({"model": model, "grid": grid, "curves": {}, **tables}, workers=1)


def curves(result):
    return [
        curve for _, curve in result[[x for x in result if x.startswith("curve_")]].groupby("curve_index")
    ]


def kinds(result):
    return sorted(words(curve["curve_type"])[0] for curve in curves(result))


def specials(result, *axes):
    places = (result[f"special_{axis}"].values.tolist() for axis in axes)
    return list(zip(words(result["special_type"]), *places, strict=True))


def published(name, **more):
    """On its own grid, with more values to hold the special points."""
    study = SYSTEMS[name]["study"]
    grid = {axis: [*np.linspace(*own.values()), *more.get(axis, ())] for axis, own in study["grid"].items()}
    result = sweep.run(study | {"grid": grid, "curves": {}, "solver": {"max_steps": 20_000}}, workers=1)
    found = rows(result, "curve", *grid) + [
        (kind, "", "", *place) for kind, *place in specials(result, *grid)
    ]
    assert missing(SYSTEMS[name]["points"], found, *grid) == []
    return result


def test_the_curves_that_meet_at_a_bogdanov_takens_point():
    result = published("predator_quota_plane", h=[0.45])
    assert kinds(result) == ["fold", "homoclinic", "hopf"]
    assert not result["curve_unfinished"].any()
    ((_, *point),) = specials(result, "K", "h")
    for curve in curves(result):
        places = np.column_stack([curve["curve_K"], curve["curve_h"]])
        assert np.abs(places - point).max(axis=1).min() < 1e-8
        assert (np.abs(np.diff(places, axis=0)) <= [0.2001, 0.1]).all()  # in order


def test_bazykins_diagram():
    result = published("bazykin_plane", de=[0.0005])
    assert words(result["special_type"]) == ["bogdanov_takens", "bogdanov_takens", "cusp", "bautin"]
    expected = [
        "fold",
        "fold",
        "homoclinic",
        "homoclinic",
        "hopf",
        "hopf",
        "saddle_node_on_cycle",
        "transcritical",
    ]
    assert kinds(result) == expected
    (of_cycles,) = (x for x in curves(result) if rows(x, "curve", "al")[0][:2] == ("fold", "cycle"))
    assert result["special_al"].values[3] in of_cycles["curve_al"].values[[0, -1]]


def test_the_resonances_of_a_map():
    result = published("map_plane", a=[9.5])
    found = rows(result, "curve", "a", "b")
    assert ("period_doubling", "cycle", "supercritical", pytest.approx(1 + 6**0.5), 1.03) in found
    assert {row[2] for row in found if row[:2] == ("neimark_sacker", "equilibrium")} >= {"supercritical"}


def test_a_fold_curve_goes_round_its_cusp():
    result = traced(CUBIC, SQUARE, parameters={"c": 1})
    assert kinds(result) == ["fold"]
    assert 27 * result["curve_a"].values ** 2 == pytest.approx(4 * result["curve_b"].values ** 3, abs=1e-9)
    assert specials(result, "a", "b") == [("cusp", pytest.approx(0, abs=1e-9), pytest.approx(0, abs=1e-9))]
    assert np.isin(result["curve_b"], result["b"]).sum() == 6


@pytest.mark.parametrize(("end", "expected"), [(End.EDGE, ["cusp"]), (End.SHRUNK, []), (End.VANISHED, [])])
def test_a_turn_is_no_cusp_where_a_curve_comes_to_a_stand(monkeypatch, end, expected):
    """Noise makes such turns, but not on every processor. So a true one is put just before the end."""

    def ending_so(*arguments):
        path = yield from arclength.both_ways(*arguments)
        return path._replace(beginning=end, end=end)

    monkeypatch.setattr("sweep.bifurcations.curves.both_ways", ending_so)
    result = traced(CUBIC, {"a": [-0.1, 1e-7], "b": [-1, 1.2]}, parameters={"c": 1})
    assert kinds(result) == ["fold"]
    assert words(result["special_type"]) == expected


def test_unfinished_parts_of_one_curve_are_joined(monkeypatch):
    monkeypatch.setattr(arclength, "CRITERIA", replace(CRITERIA, most_steps=16))
    result = traced(CUBIC, SQUARE, parameters={"c": 1})
    assert kinds(result) == ["fold"]
    assert np.isin(result["curve_b"], result["b"]).sum() == 6
    assert len(set(np.sign(np.diff(result["curve_a"]))) - {0}) == 1


@pytest.mark.parametrize("multiplier", [-30, -4, -1.5, 0.5, 3])
def test_the_condition_of_a_doubling_leads_back_from_afar(multiplier):
    modes = Modes(np.diag([multiplier, 0.0, 0.0])[None], np.empty((1, 0, 0)), np.empty((1, 0)))
    assert condition(Kind.FREE, modes, spectra.Test.FLIP) == pytest.approx(multiplier + 1)


def test_a_slow_homoclinic_curve_ends_at_a_saddle_node():
    result = traced("holling4_pulsed", {"E1": [5.2, 5.6, 5.7, 6], "E2": [0.7, 0.95]}, parameters={"s": 0})
    (loop,) = (curve for curve in curves(result) if words(curve["curve_type"])[0] == "homoclinic")
    crossings = dict(zip(loop["curve_E1"].values, loop["curve_E2"].values, strict=True))
    # By bisection on where the saddle's unstable manifold returns, with SciPy's LSODA at 1e-10.
    assert [crossings[5.6], crossings[5.7]] == pytest.approx([0.8307616, 0.8482535], rel=2e-5)
    assert min(crossings) == pytest.approx(5.449, abs=0.01)
    assert "saddle_node_on_cycle" in kinds(result)
    assert not result["curve_unfinished"].any()


def test_a_closed_curve_of_pitchforks():
    result = traced(CUBIC, SQUARE, parameters={"w": 1})
    assert kinds(result) == ["pitchfork"]
    a, b = result["curve_a"].values, result["curve_b"].values
    assert a**2 + b**2 == pytest.approx(0.25, rel=1e-7)
    turned = np.diff(np.unwrap(np.arctan2(b, a)))
    assert abs(turned.sum()) == pytest.approx(np.abs(turned).sum()) == pytest.approx(2 * np.pi)


def test_a_double_hopf_point_and_its_tori():
    result = traced(MODES, {"a": [-1, 0.7], "b": [-0.8, 1]}, solver={"max_steps": 5_000})
    assert specials(result, "a", "b") == [
        ("double_hopf", pytest.approx(0, abs=1e-7), pytest.approx(0, abs=1e-7))
    ]
    found = {(*row[:3], "a" if abs(row[3]) < abs(row[4]) else "b") for row in rows(result, "curve", "a", "b")}
    assert found >= {
        ("hopf", "equilibrium", "supercritical", "a"),
        ("hopf", "equilibrium", "subcritical", "b"),
        ("neimark_sacker", "cycle", "supercritical", "a"),
        ("neimark_sacker", "cycle", "subcritical", "b"),
    }


def test_a_pulsed_fold_ends_where_the_predator_is_lost():
    grid = {"E1": [6, 9.5], "E2": [1.3, 1.7]}
    result = traced("holling4_pulsed", grid | {"s": [0, 0.01]}, curves={"plane": ["E1", "E2"]})
    continuous, pulsed = (
        np.array([x[2:] for x in specials(result, "s", *grid) if x[1] == s]) for s in (0, 0.01)
    )
    assert words(result["special_type"]) == [
        *("bogdanov_takens", "fold_transcritical"),
        *("fold_transcritical", "resonance_1_1"),
    ]
    assert pulsed[::-1] == pytest.approx(continuous, rel=1e-4)


def test_every_plane_has_its_curves_in_the_file(tmp_path):
    grid = {"E": span(0, 0.95, 6), "K": [50, 100], "s": span(4, 0, 5)}
    study = {"model": "logistic_pulse", "grid": grid, "curves": {"plane": ["s", "E"]}}
    result = sweep.run(study, workers=1)
    assert kinds(result) == ["transcritical"] * 2
    assert [set(curve["curve_K"].values) for curve in curves(result)] == [{50}, {100}]
    assert result["curve_E"].values == pytest.approx(1 - np.exp(-result["curve_s"].values), abs=1e-9)
    assert set(result["E"].values[1:]) <= set(result["curve_E"].values)
    assert not result["curve_unfinished"].any()
    sweep.run(study, tmp_path / "planes.nc", workers=2)
    with xr.open_dataset(tmp_path / "planes.nc") as written:
        xr.testing.assert_equal(written, result)


def test_a_plane_without_curves(tmp_path, cli):
    study = {"model": "logistic_quota", "grid": {"h": [1, 2], "K": [900, 1000]}, "curves": {}}
    assert sweep.run(study, tmp_path / "calm.nc").sizes["curve_point"] == 0
    assert "Curves: none found" in cli("info", tmp_path / "calm.nc").stdout


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"curves": {}}, "name two parameters .* the grid sweeps h, K, r"),
        ({"curves": {"plane": ["h"]}}, "name two parameters"),
        ({"curves": {"plane": ["h", "k"]}}, "did you mean 'K'"),
        ({"curves": {"plane": ["h", "x_initial"]}}, "is no parameter"),
        ({"curves": {"plane": ["h", "K"]}, "solver": {"until": 1}}, "need the long run"),
    ],
)
def test_mistakes(tables, message):
    grid = {"h": [1, 2], "K": [900, 1000], "r": [1, 2], "x_initial": [1, 2]}
    with pytest.raises(sweep.StudyError, match=message):
        sweep.run({"model": "logistic_quota", "grid": grid, **tables})
