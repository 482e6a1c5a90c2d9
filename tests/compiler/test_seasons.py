"""Switches in time are landed on, however short the season."""

import numpy as np
import pytest
from scipy.integrate import quad

import sweep
from sweep import engine
from sweep.errors import StudyError
from sweep.study.load import load_study
from tests.engine.cases import DATA, labels, one_cell, problem_of, sweep_points


def fault(name):
    return sweep.run(DATA / "faults" / f"{name}.toml", workers=1, progress=False)


def test_a_season_by_mod():
    found = fault("season_by_mod")
    assert labels({"attractor": [found.attractor.item()]}) == ["limit_cycle"]
    values = [found[name].item() for name in ("period", "P_mean", "P_min", "P_max")]
    assert values == pytest.approx([12, 8.539641034, 6.042252429, 9.470360794], rel=1e-7)


def test_a_season_of_any_length_is_felt():
    problem = load_study(DATA / "faults" / "short_season.toml").problem
    widths = np.array([0.05, 3, 1e-3, 1e-4, 9.999])
    found = engine.evaluate(problem, {"w": widths})
    assert labels(found) == ["limit_cycle"] * len(widths)
    assert found["period"] == pytest.approx(10)
    assert found["u_mean"] == pytest.approx(2 * widths, rel=1e-6)
    assert found["u_max"] == pytest.approx(20 * np.expm1(-widths) / np.expm1(-10), rel=1e-6)
    alone = engine.evaluate(problem, {"w": widths[2:3]})
    assert all(alone[name][0] == found[name][2] for name in found)


@pytest.mark.parametrize("name", ["switch_from_zero", "time_without_period"])
def test_a_fixed_horizon_needs_no_period(name):
    assert fault(name).u_final.item() == pytest.approx(20 * (np.exp(-0.95) - np.exp(-1)), rel=1e-8)


W = 1e-6
# Rates of time alone, and their integrals from 0 to 10, where w = W.
RATES = {
    "where(7 < t < 7 + w, 1/w, 0)": 1,
    "(mod(t - 0.3, 2.5) < w)/w": 4,
    "(abs(t - pi) < w)/w": 2,
    "max(0, w - abs(t - 4))/w^2": 1,
    "round(t/4) + floor(-t)": 12 - 55,
    "(exp(-(t - 6)^2/w^2) > 0.5)/w": 2 * np.sqrt(np.log(2)),
    "(1/(t - 3) > 1/w)/w": 1,
    "where(t < 2, sqrt(2 - t), 0)": 2 / 3 * 2**1.5,
    "(cos(t) < 1) + (t > 0) + (t == 5) + (sin(a*t) > sin(t))": 20,
    "max(0, sin(t))^6": 2 * quad(lambda t: np.sin(t) ** 6, 0, np.pi)[0],
    "where(t > 4, log(t - 4) > 0, tanh(t) > 0.5)": 9 - np.arctanh(0.5),
}


def test_every_kind_of_switch_is_located():
    names = [f"u{i}" for i in range(len(RATES))]
    model = {
        "parameters": {"w": W, "a": 1},
        "initial": dict.fromkeys(names, 0),
        "equations": dict(zip(names, RATES, strict=True)),
        "nonnegative": False,
    }
    found = one_cell(model, solver={"until": 10, "max_steps": 5000})
    assert found["stop_reason"] == "finished"
    assert [found[f"{name}_final"] for name in names] == pytest.approx(list(RATES.values()), rel=1e-6)


def test_short_seasons_in_the_catch_the_profit_and_the_trigger():
    model = {
        "forcing_period": 1,
        "parameters": {"w": 1e-7, "trigger": 200, "opens": 0},
        "initial": {"x": 50},
        "equations": {"x": "x*(1 - x/100)"},
        "harvest": {"x": "where(0.3 < mod(t, 1) < 0.3 + w, 1/w, 0)"},
        "economics": {"profit": "x_yield - (0.7 < mod(t, 1) < 0.7 + w)*3/w"},
        "pulse": {"when": "x - where(opens <= mod(t, 1) < opens + w, trigger, 1000)", "jump": {"x": "x/2"}},
    }
    found = sweep_points(model, {"trigger": [200, 1, 1], "opens": [0.5, 0.5, 0]})
    assert labels(found) == ["equilibrium", "limit_cycle", "limit_cycle"]
    assert found["x_yield"] == pytest.approx(1, rel=1e-6)
    assert found["profit"] == pytest.approx(-2, rel=1e-6)
    assert found["x_min"][1:] == pytest.approx(100 * (np.e / 2 - 1) / (np.e - 1), rel=1e-6)


def test_one_day_of_a_year_in_a_map():
    model = {
        "kind": "map",
        "forcing_period": 343,
        "initial": {"x": 0},
        "equations": {"x": "mod(t, 343) == 0"},
    }
    found = one_cell(model)
    assert (found["attractor"], found["period"]) == ("limit_cycle", 343)
    assert found["x_mean"] == pytest.approx(1 / 343)


def test_a_trajectory_needs_no_period():
    model = {"initial": {"u": 0}, "equations": {"u": "-u + where(1 < t < 1.05, 20, 0)"}}
    assert sweep.simulate({"model": model}, until=2).u[-1] == pytest.approx(0.3772316457)
    course = sweep.simulate({"model": model})
    assert 2 < course.time[-1] < 30
    with pytest.raises(StudyError, match="needs a forcing_period"):
        sweep.equilibria({"model": model, "solver": {"until": 2}})


def test_a_smooth_event_is_not_stepped_over_from_rest():
    model = {"initial": {"u": 1}, "equations": {"u": "exp(-(t - 70)^2)"}}
    assert engine.evaluate(problem_of(model, solver={"until": 100}), {})["u_final"] == pytest.approx(
        1 + np.sqrt(np.pi)
    )
