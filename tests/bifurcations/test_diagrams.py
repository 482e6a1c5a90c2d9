"""Branches of equilibria and cycles along one axis."""

import math

import numpy as np
import pytest

import sweep
from sweep.analysis.equilibria.report import report
from tests.analysis.lines import BUDWORM, SIRS, at, budworm_folds, model, span
from tests.analysis.test_boundaries import BAUTIN, CIRCLE, RICKER_DOUBLINGS, UNFISHED
from tests.bifurcations.references import DATA, SYSTEMS, missing, rows


def diagram(model, along, axis, **tables):
    found = sweep.equilibria({"model": model, "grid": {along: axis}, **tables})
    return found, rows(found, "bifurcation", along)


def places(events):
    return [(kind, value) for kind, _, _, value in events]


def branches(found):
    return [branch for _, branch in found.drop_dims("cycle", errors="ignore").groupby("branch")]


@pytest.mark.parametrize(
    "name", ["prey_quota", "prey_quota_near_cycle", "predator_quota", "predator_quota_near_bt", "bazykin"]
)
def test_published_diagrams(name):
    study, points = SYSTEMS[name]["study"], SYSTEMS[name]["points"]
    (axis,) = study["grid"]
    events = rows(sweep.equilibria(study), "bifurcation", axis)
    assert missing(points, events, axis) == []
    assert len(events) == len(points) + (name == "prey_quota")  # whose list leaves out the heteroclinic loop


def test_a_narrow_hysteresis_loop_and_a_canard():
    found = sweep.equilibria(DATA / "faults" / "branch_dropped.toml")
    assert missing(SYSTEMS["bazykin_near_cusp"]["points"], rows(found, "bifurcation", "al"), "al") == []
    spans = [branch["al"].values[[0, -1]].tolist() for branch in branches(found)]
    assert spans.count(pytest.approx([0.8938847, 0.8945485], rel=1e-7)) == 1


def test_a_loop_far_narrower_than_a_step():
    _, events = diagram(BUDWORM, "r", [0.01, 2], parameters={"K": 5.2})
    assert places(events) == [at("fold", r, 1e-9) for r in sorted(budworm_folds(5.2))]


def test_the_sides_of_a_pitchfork_are_listed_once():
    found = sweep.equilibria(DATA / "faults" / "branches_twice.toml")
    assert len(branches(found)) == 3
    *others, last = rows(found, "bifurcation", "nu")
    assert last == ("pitchfork", "equilibrium", "none", pytest.approx(-0.5, rel=1e-9))
    assert found["bifurcation_x"].values[-1] == 0
    assert [row[:2] for row in others] == [("hopf", "equilibrium"), ("pitchfork", "cycle"), ("fold", "cycle")]


def test_states_that_vanish_together():
    found = sweep.equilibria(DATA / "faults" / "flood_of_branches.toml")
    assert places(rows(found, "bifurcation", "u")) == [at("transcritical", 11 / 18, 1e-9)]
    assert [branch["u"].values[[0, -1]].tolist() for branch in branches(found)] == [
        [0, 1],
        pytest.approx([11 / 18, 1]),
    ]


def test_a_closed_branch():
    ring = model({"x": "1 - (x - 3)^2 - p^2"}, {"p": 0}, {"x": 1}, nonnegative=False)
    found, events = diagram(ring, "p", span(-2, 2, 9))
    assert places(events) == [at("fold", -1), at("fold", 1)]
    assert [branch["stable"].values[1:-1].mean() for branch in branches(found)] == [0, 1]
    assert (found["x"] - 3).values ** 2 + found["p"].values ** 2 == pytest.approx(1, rel=1e-9)


def test_a_conserved_total_keeps_its_initial_value():
    found, events = diagram(SIRS, "b", [0.2, 1], initial={"S": 1.9})
    assert places(events) == [at("transcritical", 0.25)]
    totals = (found["S"] + found["I"] + found["R"]).values
    assert totals[found["branch"] > 0] == pytest.approx(2, rel=1e-6)  # the first is the origin


def test_an_unstable_cycle_turns_into_a_stable_one():
    found, events = diagram(BAUTIN, "m", span(-0.5, 0.5, 11))
    assert [row[:3] for row in events] == [("fold", "cycle", "none"), ("hopf", "equilibrium", "subcritical")]
    assert places(events) == [at("fold", -0.25, 1e-8), at("hopf", 0, 1e-9)]
    square = found["cycle_x_max"].values ** 2
    assert square**2 - square == pytest.approx(found["cycle_m"].values, abs=1e-5)
    assert (np.diff(square) > 0).all()
    assert found["cycle_stable"].values.tolist() == (square > 0.50001).tolist()
    assert found["cycle_period"].values == pytest.approx(math.tau)
    lines = [line.split() for line in report(found).splitlines()]
    assert ["0", "-0.25", "to", "0.5", "6.28319", "stable"] in lines
    assert ["fold", "of", "cycles", "-0.25"] in [line[:4] for line in lines]


def test_a_cycle_between_two_hopf_points_is_listed_once():
    bubble = BAUTIN | {"definitions": {"growth": "1 - m^2 - x^2 - y^2", "turning": "1"}}
    found, events = diagram(bubble, "m", [-2, 2])
    assert events == [("hopf", "equilibrium", "supercritical", pytest.approx(m)) for m in (-1, 1)]
    assert set(found["cycle_branch"].values) == {0}
    assert np.sort(found["cycle_m"].values[[0, -1]]) == pytest.approx([-1, 1])


def test_a_saddle_node_on_the_cycle():
    """The cycle has the radius √m, and stalls where that is 1."""
    stalling = CIRCLE | {"definitions": {"growth": "m - x^2 - y^2", "turning": "1 - y"}}
    _, events = diagram(stalling, "m", [-0.5, 1.5])
    assert sorted(places(events)) == [at("fold", 1), at("hopf", 0), at("saddle_node_on_cycle", 1, 1e-5)]


def test_the_doublings_of_a_map():
    found, events = diagram("ricker", "r", [1.5, 2.69], **UNFISHED)
    assert places(events) == RICKER_DOUBLINGS
    assert [row[1:3] for row in events] == [
        ("equilibrium", "supercritical"),
        *[("cycle", "supercritical")] * 3,
    ]
    assert set(found["cycle_period"].values) == {2, 4, 8, 16}
