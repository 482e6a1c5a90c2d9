"""Optima of harvested populations, against closed forms and fine grids."""

import numpy as np
import pytest

import sweep
from sweep import engine
from sweep.analysis.optimum.status import Status
from sweep.labels import Attractor
from tests.engine.cases import REFERENCE

QUOTAS = ("h", "b")


def optimised(model, spans, maximize="total_yield", require=None, num=20, others=None, **tables):
    grid = {name: {"start": low, "stop": high, "num": num} for name, (low, high) in spans.items()}
    goal = {"maximize": maximize, "over": list(spans)} | ({"require": require} if require else {})
    study = {"model": model, "grid": grid | (others or {}), "optimize": {"best": goal}, **tables}
    return sweep.run(study, workers=1)


@pytest.mark.parametrize("case", REFERENCE["optima"], ids=lambda case: f"{case['model']}-{case['maximize']}")
def test_reference_optima(case):
    result = optimised(
        case["model"], case["spans"], case["maximize"], case.get("require"), parameters=case["parameters"]
    )
    on_fold = case["maximize"] == "total_yield" and any(name in QUOTAS for name in case["spans"])
    assert float(result["best"]) == pytest.approx(case["value"], rel=min(case["rtol"], 1e-6))
    for name, place in case["at"].items():
        assert float(result[f"best_{name}"]) == pytest.approx(place, rel=1e-6 if on_fold else 1e-3)
    status = Status.COLLAPSE if on_fold else Status.CONSTRAINT if "require" in case else Status.INTERIOR
    assert result["best_status"] == status


def test_the_pulsed_optimum_follows_its_closed_form():
    seasons = {"s": {"start": 0.1, "stop": 7, "num": 24}}
    result = optimised("logistic_pulse", {"E": (0.02, 0.98)}, others=seasons)
    s = result["s"]
    np.testing.assert_allclose(result["best"], 100 * np.tanh(s / 4) / s, rtol=1e-6)
    np.testing.assert_allclose(result["best_E"], 1 - np.exp(-s / 2), rtol=1e-3)
    assert (result["best_attractor"] == Attractor.LIMIT_CYCLE).all()
    assert (result["best_status"] == Status.INTERIOR).all()


@pytest.mark.parametrize("seed", range(2))
def test_no_cell_of_a_grid_ten_times_finer_is_better(seed):
    random = np.random.default_rng(seed)
    parameters = {"beta": random.uniform(0.05, 0.15), "K": random.uniform(400, 700)}
    spans = {"E1": (random.uniform(2, 5), 9.7), "E2": (random.uniform(0.3, 0.6), random.uniform(1.5, 2))}
    floor = random.uniform(1, 4)
    goals = {
        "msy": {"maximize": "total_yield"},
        "mey": {"maximize": "profit"},
        "kept": {"maximize": "total_yield", "require": f"y_min >= {floor}"},
    }

    def run(num, **tables):
        grid = {name: {"start": low, "stop": high, "num": num} for name, (low, high) in spans.items()}
        return sweep.run({"model": "holling4", "parameters": parameters, "grid": grid, **tables}, workers=1)

    coarse = run(8, optimize={name: goal | {"over": list(spans)} for name, goal in goals.items()})
    fine = run(80)
    rivals = {
        "msy": fine.total_yield,
        "mey": fine.profit,
        "kept": fine.total_yield.where(fine.y_min >= floor),
    }
    for name, cells in rivals.items():
        assert float(coarse[name]) >= float(cells.max()) * (1 - 1e-9), name
    assert coarse["kept_y_min"] >= floor


def test_the_best_quota_slides_along_a_fold():
    # The growth rate peaks at u = 0.6, so the largest quota is K/4 there.
    model = {
        "parameters": {"h": 1, "u": 0.5, "K": 100},
        "initial": {"x": 100},
        "equations": {"x": "(1 - 2*(u - 0.6)^2)*x*(1 - x/K) - h"},
        "harvest": {"x": "h"},
    }
    result = optimised(model, {"h": (1, 31), "u": (0, 1)}, num=12)
    assert float(result["best"]) == pytest.approx(25, rel=1e-6)
    assert float(result["best_u"]) == pytest.approx(0.6, rel=1e-3)
    assert result["best_status"] == Status.COLLAPSE


def test_undecided_cells_never_win():
    # The objective has a value in every cell, but one step decides only those that start near their rest.
    starts = {"x_initial": [1000, 1e6]}
    result = optimised("logistic_quota", {"h": (0, 24)}, "h", others=starts, solver={"max_steps": 1})
    assert (result["attractor"].sel(h=24) == Attractor.UNDECIDED).all()
    assert result["best"][0] < 24 and result["best_attractor"][0] == Attractor.EQUILIBRIUM
    assert result["best"][1].isnull()
    assert (result["best_status"] == Status.UNDECIDED).all()


def test_the_optimum_does_not_depend_on_units():
    scaled = {"K": 0.25, "q": 3.85e-11, "p": 6e-4, "c": 2.5e-15}
    result = optimised(
        "logistic_effort", {"E": (1e9, 4e10)}, "profit", parameters=scaled, initial={"x": 0.25}
    )
    assert float(result["best"]) == pytest.approx(15075089.95e-12, rel=1e-8)
    assert float(result["best_E"]) == pytest.approx(9206.161804e6, rel=1e-5)


def test_a_fixed_horizon_can_be_optimised():
    # Without growth, the catch by time T is x0 (1 - exp(-qET)), at a cost of cET.
    parameters = {"r": 0, "q": 1, "p": 1, "c": 0.2, "discount": 0}
    tables = {
        "parameters": parameters,
        "initial": {"x": 1},
        "solver": {"until": 2},
        "outputs": ["present_value"],
    }
    result = optimised("logistic_effort", {"E": (0, 3)}, "present_value", **tables)
    assert float(result["best"]) == pytest.approx(0.8 - 0.2 * np.log(5), rel=1e-7)
    assert float(result["best_x_final"]) == pytest.approx(0.2, rel=1e-3)


def test_chaos_on_top_of_the_grid_does_not_hide_a_thin_wedge_of_better_cycles():
    study = {
        "model": "holling4_pulsed",
        "parameters": {"beta": 0.099, "delta": 1e-4, "s": 3},
        "grid": {
            "E1": {"start": 2.52, "stop": 4.28, "num": 12},
            "E2": {"start": 0.5, "stop": 0.86, "num": 7},
        },
        "solver": {"max_steps": 400_000},
        "optimize": {"safe": {"maximize": "total_yield", "over": ["E1", "E2"], "require": "y_min >= 5"}},
    }
    result = sweep.run(study, workers=1)
    best_cell = result.isel(result.total_yield.where(result.y_min >= 5).argmax(...))
    assert best_cell.attractor == Attractor.CHAOS
    assert result.safe_attractor == Attractor.LIMIT_CYCLE
    assert float(result.safe) > 1.02 * float(best_cell.total_yield)


def test_a_search_among_undecided_cells_ends_early(monkeypatch):
    study = {
        "model": "holling4_pulsed",
        "parameters": {"beta": 0.17, "delta": 1e-4, "s": 3},
        "grid": {"E1": [3.96, 4.12, 4.28], "E2": [1.34, 1.4, 1.46]},
        "solver": {"max_steps": 200_000},
        "optimize": {"safe": {"maximize": "total_yield", "over": ["E1", "E2"], "require": "y_min >= 1"}},
    }
    evaluate, wasted_steps = engine.evaluate, []

    def counted(problem, points):
        columns = evaluate(problem, points)
        wasted_steps.append(problem.solver.max_steps * np.sum(columns["attractor"] == Attractor.UNDECIDED))
        return columns

    monkeypatch.setattr(engine, "evaluate", counted)
    result = sweep.run(study, workers=1)
    assert 24 < sum(wasted_steps) / 200_000 < 100  # 578 if it goes on
    assert result.safe >= result.total_yield.where(result.y_min >= 1).max()
