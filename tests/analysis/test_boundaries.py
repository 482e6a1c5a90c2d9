"""Boundaries along one line, against known values."""

import math

import pytest

import sweep
from tests.analysis.lines import (
    BUDWORM,
    SIRS,
    at,
    boundaries,
    budworm_folds,
    classic,
    model,
    span,
    swept,
    words,
)
from tests.bifurcations.references import DATA, SYSTEMS, missing, rows
from tests.engine.cases import CLASSICS, REFERENCE

CLASSIC_SPANS = {"hastings_powell": (2, 2.385), "delayed_logistic": (0.5, 2.1)}
THRESHOLDS = [
    pytest.param(name, threshold, id=f"{name}-{threshold['type']}")
    for name, entry in CLASSICS.items()
    for threshold in entry["thresholds"]
    if threshold["on_attractor"]
]
UNFISHED = {"parameters": {"h": 0}, "initial": {"x": 1e5}}
RICKER_DOUBLINGS = [at("period_doubling", r) for r in (2, 2.5264677, 2.6563533, 2.6846234)]

# With r' = r (m + r² − r⁴) two cycles meet at m = −1/4. With θ' = m − r sin θ a cycle stalls at m = 1.
PLANAR = {"x": "x*growth - y*turning", "y": "y*growth + x*turning"}
BAUTIN = model(
    PLANAR,
    {"m": 0},
    {"x": 2, "y": 0},
    definitions={"square": "x^2 + y^2", "growth": "m + square - square^2", "turning": "1"},
    nonnegative=False,
)
CIRCLE = BAUTIN | {"definitions": {"growth": "1 - x^2 - y^2", "turning": "m - y"}}


@pytest.mark.parametrize("case", REFERENCE["boundaries"], ids=lambda case: f"{case['model']}-{case['type']}")
def test_reference(case):
    tables = {name: case[name] for name in ("parameters", "initial")}
    found = boundaries(case["model"], case["along"], span(*case["span"]), **tables)
    assert at(case["type"], case["value"], case["rtol"]) in found
    assert not {"unknown", "basin_boundary"} & {kind for kind, _ in found}


@pytest.mark.parametrize(("name", "threshold"), THRESHOLDS)
def test_classic_thresholds(name, threshold):
    value = threshold["value"]
    axis = span(*CLASSIC_SPANS.get(name, (0.95 * value, 1.06 * value)))
    found = boundaries(classic(name), threshold["parameter"], axis, solver={"max_steps": 400_000})
    assert at(threshold["type"], value) in found


def test_a_jump_within_one_regime_is_the_fold_that_the_start_meets():
    lower_ends, upper_ends = budworm_folds(10)
    assert boundaries(BUDWORM, "r", span(0.2, 0.7)) == [at("fold", upper_ends)]
    assert boundaries(BUDWORM, "r", span(0.2, 0.7), initial={"x": 0.1}) == [at("fold", lower_ends)]
    both = swept(BUDWORM, {"r": [0.2, 0.7]}, initial={"x": 0.1})
    assert both["boundary_r"].values == pytest.approx([upper_ends, lower_ends], rel=1e-9)
    assert both["boundary_reached"].values.tolist() == [False, True]


def test_a_small_jump_is_told_from_a_steep_slope():
    """The folds vanish in a cusp at K = 3√3."""
    folds = [at("fold", r) for r in sorted(budworm_folds(5.3))]
    assert boundaries(BUDWORM, "r", span(0.5, 0.8), parameters={"K": 5.3}) == folds
    assert boundaries(BUDWORM, "r", span(0.5, 0.8), parameters={"K": 5.19}) == []


def test_a_change_of_basin_is_not_a_bifurcation():
    assert boundaries(BUDWORM, "r", span(0.2, 0.7), initial={"x": 3}) == [at("basin_boundary", 3 / 7)]
    assert boundaries("logistic_quota", "h", span(1, 31), initial={"x": 300}) == [at("basin_boundary", 21)]


def test_a_fold_just_after_the_start_has_left_is_given_too():
    result = swept("logistic_quota", {"h": span(1, 31)}, initial={"x": 420})
    assert words(result["boundary_type"]) == ["basin_boundary", "fold"]
    assert result["boundary_h"].values == pytest.approx([24.36, 25], rel=1e-6)
    assert result["boundary_reached"].values.tolist() == [True, False]


def test_a_subcritical_hopf_point_inside_a_cycle_is_not_reached():
    result = swept(BAUTIN, {"m": span(-0.5, 0.5)})
    assert words(result["boundary_type"]) == ["fold", "hopf"]
    assert result["boundary_m"].values == pytest.approx([-0.25, 0], abs=1e-7)
    assert result["boundary_reached"].values.tolist() == [True, False]


def test_a_period_that_diverges_without_a_saddle_is_not_homoclinic():
    assert boundaries(CIRCLE, "m", span(0.5, 1.6)) == [at("fold", 1)]


def test_stability_that_passes_between_orbits_of_one_regime():
    found = boundaries(classic("strong_allee"), "a", span(70, 130), initial={"N": 150})
    assert found == [at("transcritical", 100)]


def test_a_subcritical_pitchfork():
    quintic = model({"x": "m*x + x^3 - x^5"}, {"m": 0}, {"x": 0.1}, nonnegative=False)
    found = boundaries(quintic, "m", span(-0.5, 0.6))
    assert found == [at("basin_boundary", 0.1**4 - 0.1**2), at("pitchfork", 0)]


def test_several_between_two_neighbours():
    assert boundaries("ricker", "r", [1.5, 2.6], **UNFISHED) == RICKER_DOUBLINGS[:2]
    assert boundaries("ricker", "r", [1.5, 2.69], **UNFISHED) == RICKER_DOUBLINGS
    prey = 0.01046 / (0.00099 - 0.01046 * 0.00198)
    assert boundaries("holling2", "E1", [0, 10.5], parameters={"E2": 0.5}) == [
        at("hopf", 10 - (2 * prey + 1 / 0.00198) / 60),
        at("transcritical", 10 - prey / 60),
        at("transcritical", 10),
    ]


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-12, 1e-9, -1e-9, 1e-5, -1e-5])
def test_a_cell_on_a_fold(offset):
    assert boundaries("logistic_quota", "h", [20, 25 + offset, 30]) == [at("fold", 25)]


def test_an_undecided_cell_on_a_bifurcation_is_bridged():
    result = swept("ricker", {"r": [1.8, 2, 2.2]}, solver={"max_steps": 100_000}, **UNFISHED)
    assert words(result["attractor"]) == ["equilibrium", "undecided", "limit_cycle"]
    assert words(result["boundary_type"]) == ["period_doubling"]
    assert result["boundary_r"].item() == pytest.approx(2, rel=1e-7)


def test_a_cell_on_a_basin_boundary():
    assert boundaries(classic("strong_allee"), "a", [20, 30, 40]) == [at("basin_boundary", 30)]


def test_along_an_initial_value():
    smallest = 500 * (1 - math.sqrt(0.2))
    assert boundaries("logistic_quota", "x_initial", span(10, 1000)) == [at("basin_boundary", smallest)]


@pytest.mark.parametrize(
    "axis", [span(0.01, 1000, 6, scale="log"), span(31, 1), [30, 2, 24, 11, 27], [1e-3, 1e6]]
)
def test_log_descending_unsorted_and_wide_axes(axis):
    assert boundaries("logistic_quota", "h", axis) == [at("fold", 25)]


def test_chaos_has_named_windows_and_an_unknown_crisis():
    found = boundaries("logistic_map", "R", span(2.5, 4.2), **UNFISHED)
    assert found[:2] == [at("period_doubling", 3), at("period_doubling", 1 + math.sqrt(6))]
    assert at("fold", 1 + math.sqrt(8)) in found
    assert found[-1] == at("unknown", 4, rel=1e-4)


def test_the_first_pulse_is_no_boundary():
    result = swept("logistic_pulse", {"s": [0, 1, 2]}, parameters={"E": 0})
    assert result.sizes["boundary"] == 0
    assert boundaries("logistic_pulse", "E", span(0, 1)) == [at("transcritical", 1 - math.exp(-1))]
    assert boundaries("holling4_pulsed", "s", [0, 1, 2]) == []


def test_a_slow_cycle_under_pulses_begins_at_a_neimark_sacker_point():
    result = swept("holling4_pulsed", {"E1": [7.9, 8.3]}, parameters={"E2": 1.2, "delta": 0, "s": 0.05})
    continuous = boundaries("holling4", "E1", [7.9, 8.3], parameters={"E2": 1.2})
    assert words(result["attractor"]) == ["quasiperiodic", "limit_cycle"]
    assert words(result["boundary_type"]) == ["neimark_sacker"]
    assert continuous == [at("hopf", result["boundary_E1"].item(), rel=1e-4)]


def test_a_species_that_starts_at_zero_does_not_invade():
    assert boundaries("holling2", "E2", span(5, 12), parameters={"E1": 5}, initial={"y": 0}) == []


def test_an_extinction_threshold_is_no_bifurcation():
    found = boundaries("logistic_effort", "E", span(1000, 40000), solver={"extinction_threshold": 1000})
    assert found == [at("unknown", 1.25 / 3.85e-5 * (1 - 1000 / 250000))]


def test_a_conserved_total():
    found = boundaries(SIRS, "b", [0.3, 0.8], solver={"max_steps": 20_000})
    assert found == [at("transcritical", 0.5)]


@pytest.mark.parametrize(("stock", "time"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1e6, 1e-6)])
def test_units_do_not_matter(stock, time):
    parameters = {"r": 0.5 * time, "K": 0.1 * stock, "a": 5 * time / stock, "h": 3 / time}
    found = boundaries(
        classic("rosenzweig_macarthur"),
        "mu",
        span(0.02 * time, 0.12 * time),
        parameters=parameters,
        initial={"R": 0.05 * stock, "C": 0.1 * stock},
    )
    assert found == [at("hopf", time / 30), at("transcritical", time / 10)]


def test_the_far_end_of_a_hysteresis_loop_between_two_neighbours():
    result = sweep.run(DATA / "faults" / "fold_dropped.toml", workers=1)
    assert words(result["boundary_type"]) == ["basin_boundary", "fold"]
    assert result["boundary_h"].values[1] == pytest.approx(25 / 72, rel=1e-9)
    assert words(result["boundary_orbit"]) == ["none", "equilibrium"]

    result = sweep.run(DATA / "faults" / "fold_of_cycles_dropped.toml", workers=1)
    found = rows(result, "boundary", "be")
    assert ("fold", "cycle", "none", pytest.approx(0.09896446, rel=1e-6)) in found
    assert ("hopf", "equilibrium", "subcritical") in [row[:3] for row in found]


@pytest.mark.parametrize("name", ["prey_quota_near_cycle", "pest_control", "seasonal_effort_folds"])
def test_published_boundaries(name):
    study, points = SYSTEMS[name]["study"], SYSTEMS[name]["points"]
    (axis,) = study["grid"]
    result = sweep.run(study | {"boundaries": {}, "solver": {"max_steps": 100_000}}, workers=1)
    assert missing(points, rows(result, "boundary", axis), axis) == []


def test_a_cycle_with_a_triggered_pulse():
    assert boundaries("logistic_threshold", "E", span(0.05, 0.95, 5)) == []
    assert boundaries("logistic_threshold", "K", [60, 120]) == [at("unknown", 80, rel=1e-4)]
