"""Delay equations, against closed forms and the method of steps."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import lambertw

import sweep
from sweep import engine
from sweep.analysis.equilibria import roots
from sweep.analysis.equilibria.linearisation import EquilibriumType, linearise
from sweep.compiler.delays import Histories
from sweep.engine.delays import resolution
from sweep.labels import BoundaryType, StopReason
from tests.engine.cases import DATA, labels, one_cell, problem_of, sweep_points

CASES = json.loads((DATA / "delayed.json").read_text())
HUTCHINSON, GESTATION = (CASES[name]["model"] for name in ("hutchinson", "gestation"))
DELAYED_MAP = {
    "kind": "map",
    "parameters": {"r": 2, "k": 1},
    "initial": {"x": 0.3},
    "equations": {"x": "r*x*(1 - delayed(x, k))"},
}


def method_of_steps(rate, start, lag, lags):
    """The solution over the last of so many lags, one ordinary equation after another."""
    past, state = (lambda _: np.array(start, float)), start
    for _ in range(lags):
        solved = solve_ivp(
            lambda t, x, past=past: rate(x, past(t)),
            (0, lag),
            state,
            "DOP853",
            None,
            True,
            rtol=1e-9,
            atol=1e-12,
        )
        past, state = solved.sol, solved.y[:, -1]
    return past


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_reference_cycles(case):
    found = one_cell(case["model"], parameters=case["parameters"])
    assert found["attractor"] == case["attractor"]
    assert {name: found[name] for name in case["values"]} == pytest.approx(case["values"], rel=1e-5)


def test_the_lag_as_an_axis_from_0():
    lags = np.array([0, 1e-6, 0.3, 1.7, 1.75, 5])
    found = sweep_points(HUTCHINSON, {"tau": lags})
    assert labels(found) == ["equilibrium"] * 4 + ["limit_cycle"] * 2
    assert found["x_mean"] == pytest.approx(90, rel=1e-5)
    exponents = [-0.9, *(lambertw(-0.9 * lags[1:4]) / lags[1:4]).real]
    assert found["lyapunov"][:4] == pytest.approx(exponents, rel=1e-6)
    assert 0 < found["x_min"][-1] < 1e-30
    alone = sweep_points(HUTCHINSON, {"tau": lags[4:5]})
    np.testing.assert_equal({name: values[4:5] for name, values in found.items()}, alone)


def test_a_lag_of_0_is_the_ordinary_model():
    points = {"E1": [1, 8, 8], "E2": [8, 0.6, 9]}
    delayed, plain = (
        sweep_points("holling2_gestation", points, parameters={"tau": 0}),
        sweep_points("holling2", points),
    )
    assert labels(delayed) == labels(plain)
    for name, values in plain.items():
        np.testing.assert_allclose(delayed[name], values, rtol=1e-7, err_msg=name)


def test_a_predator_is_lost_at_the_rate_of_the_delay_equation():
    lags = np.array([3.0, 20.0])
    found = sweep_points(GESTATION, {"K": [0.5, 0.5], "tau": lags})
    assert labels(found) == ["equilibrium"] * 2
    assert not found["y_survives"].any()
    # λ + m = exp(-λ tau)/3
    assert found["lyapunov"] == pytest.approx(lambertw(lags / 3 * np.exp(0.4 * lags)).real / lags - 0.4)


def test_the_hopf_curve():
    grid = {"tau": [0, 1, 2.2, 3.4], "E": [0.05, 0.3, 0.5]}
    study = {"model": HUTCHINSON, "grid": grid, "boundaries": {}, "curves": {"plane": list(grid)}}
    found = sweep.run(study, workers=1, progress=False)
    assert found.boundary_type.values.tolist() == [BoundaryType.HOPF] * 4
    assert set(found.curve_type.values.tolist()) == {BoundaryType.HOPF}
    for kind in "boundary", "curve":
        assert ((1 - found[f"{kind}_E"]) * found[f"{kind}_tau"]).values == pytest.approx(np.pi / 2, rel=1e-6)


def test_the_delayed_logistic_map():
    grid = {"k": [0, 1, 2], "r": [1.5, 1.7, 2.1]}
    found = sweep.run({"model": DELAYED_MAP, "grid": grid, "boundaries": {}}, workers=1, progress=False)
    assert labels({"attractor": found.attractor.sel(r=2.1, k=[0, 1]).values}) == [
        "equilibrium",
        "quasiperiodic",
    ]
    turning = found.boundary_type == BoundaryType.NEIMARK_SACKER
    points = dict(zip(found.boundary_k.values[turning], found.boundary_r.values[turning], strict=True))
    assert points == pytest.approx({k: 1 + 2 * np.cos(k * np.pi / (2 * k + 1)) for k in (1, 2)}, rel=1e-6)


def test_a_trajectory_of_a_map_is_exact():
    course, x = sweep.simulate({"model": DELAYED_MAP}, at={"r": 1.4, "k": 3}, until=30), [0.3] * 4
    while len(x) < 34:
        x.append(1.4 * x[-1] * (1 - x[-4]))
    assert list(course) == ["x"]
    np.testing.assert_allclose(course.x, x[3:], rtol=1e-13)


def test_a_trajectory_of_a_flow():
    def rate(now, past):
        (x, y), (u, v) = now, past
        return [x * (1 - x / 2) - x * y / (1 + x), u * v / (1 + u) - 0.4 * y]

    course = sweep.simulate({"model": GESTATION}, until=30)
    assert (list(course), course.stop_reason) == (["x", "y"], "finished")
    assert course.isel(time=-1).to_array().values == pytest.approx(
        method_of_steps(rate, [1, 0.5], 3, 10)(3), 1e-5
    )


def test_a_catch_that_follows_an_old_survey():
    """The stock has no logarithm, the rates jump, and the history holds the values themselves."""
    catch = "where(delayed(x, tau) > 0.6, h, 0.02)"
    model = {"parameters": {"tau": 1, "h": 0.35}, "initial": {"x": 0.5}, "harvest": {"x": catch}}
    model["equations"] = {"x": f"x*(1 - x) - {catch}"}
    found = sweep_points(model, {"tau": [1, 0, 9], "h": [0.35, 0.35, 0.9]})
    assert labels(found) == ["limit_cycle", "equilibrium", "extinction"]
    # One lag after it passes 0.6 upwards, the stock turns.
    peak = solve_ivp(lambda _, x: x * (1 - x) - 0.02, (0, 1), [0.6], rtol=1e-10).y[0, -1]
    assert found["x_max"][:2] == pytest.approx([peak, 0.6], rel=3e-4)


def test_a_total_that_includes_the_history_is_conserved():
    equations = {"S": "-3*S*I + delayed(I, w)", "I": "3*S*I - I", "R": "I - delayed(I, w)"}
    model = {"parameters": {"w": 2}, "initial": {"S": 0.7, "I": 0.01, "R": 0.29}, "equations": equations}
    found = sweep_points(model, {"w": [2, 10]})
    assert labels(found) == ["equilibrium", "limit_cycle"]
    # Both S + I + R and R less the integral of I are constant, and S has the mean 1/3.
    assert found["I_mean"] == pytest.approx([(2 / 3 - 0.29 + 0.01 * w) / (1 + w) for w in (2, 10)], rel=1e-5)


def test_several_lags():
    model = {"nonnegative": False, "parameters": {"s": 1}, "initial": {"x": 1}}
    model["equations"] = {"x": "-delayed(x + delayed(x, s), 1)/2"}
    found = sweep_points(model, {"s": [0, 1]}, solver={"until": 3})
    assert found["x_final"] == pytest.approx([-1 / 6, -19 / 24], rel=1e-4)  # polynomials, lag by lag


def test_a_history_that_is_too_rough_is_not_believed():
    model = {
        "nonnegative": False,
        "forcing_period": "2*pi/w",
        "parameters": {"w": 1},
        "initial": {"x": 0, "u": 0},
    }
    model["equations"] = {"x": "w*(delayed(u, 1) - x)", "u": "w*(cos(w*t) - u)"}
    found = sweep_points(model, {"w": [8, 150]})
    assert labels(found) == ["limit_cycle", "undecided"]
    assert found["stop_reason"][1] == StopReason.HISTORY_UNRESOLVED
    np.testing.assert_allclose(found["x_max"], [0.5, np.nan], rtol=1e-5)


def test_equilibria_have_the_leading_eigenvalues_of_the_delay_equation():
    found = sweep.equilibria({"model": HUTCHINSON})
    assert found.x.values == pytest.approx([0, 90])
    assert not found.stable.any()
    problem = problem_of(HUTCHINSON)
    spectrum = engine.refine(problem, {}, engine.orbits_at(problem, {}, np.array([[80.0]]))).spectrum[:, 0]
    roots = np.array([lambertw(-1.8, k) / 2 for k in range(-4, 4)])
    known = spectrum[~np.isnan(spectrum)]
    assert len(known) >= 2
    assert np.abs(known[:, None] - roots).min(axis=1).max() < 1e-4


@pytest.mark.parametrize(
    ("births", "histories"),
    [
        ("delayed(x*y, tau)", 1),
        ("delayed(y, tau)*delayed(x, tau)^2/(m + delayed(x, tau)^2)", 1),
        ("delayed(x*y/(1 + x + y), tau)", 2),
        ("delayed(y*exp(-x), tau)", 2),
        ("delayed(x*y, tau) + y*delayed(x, tau)", 2),
        ("delayed(x, 1)*delayed(y, tau)", 2),
    ],
)
def test_one_history_holds_a_product_that_stands_alone(births, histories):
    equations = GESTATION["equations"] | {"y": f"{births} - m*y"}
    assert len(Histories(problem_of(GESTATION | {"equations": equations}).model).held) == histories


def test_mackey_glass_doubles_its_period():
    """Against the classical Runge–Kutta method, with steps of 0.05 and the past by Hermite interpolation."""
    model = {"parameters": {"tau": 17}, "initial": {"x": 1.2}}
    model["equations"] = {"x": "0.2*delayed(x/(1 + x^10), tau) - 0.1*x"}
    found = sweep_points(model, {"tau": [4, 5, 13, 14]})
    assert labels(found) == ["equilibrium"] + ["limit_cycle"] * 3
    assert found["period"][1:] == pytest.approx([17.10857, 38.62115, 83.34927], rel=1e-5)
    assert found["x_min"][1:] == pytest.approx([0.920059, 0.611566, 0.532088], rel=1e-5)


def test_the_finer_history_has_to_reach_the_attractor_too():
    """A crash from 3.892 or more ends below the Allee threshold. With 4 nodes it takes 3.896."""
    model = {"initial": {"x": 1}, "equations": {"x": "x*(1 - delayed(x, 1) - 0.24/(0.2 + x))"}}
    starts = [3.89, 3.895]
    ends = [method_of_steps(lambda x, u: x * (1 - u - 0.24 / (0.2 + x)), [x], 1, 30)(1)[0] for x in starts]
    assert ends[1] < 0.4 - np.sqrt(0.12) < ends[0]
    assert labels(sweep_points(model, {"x_initial": starts})) == ["equilibrium", "extinction"]
    # The history of a stock that is lost has to come to rest too, at any resolution.
    finer = replace(problem_of(model, solver={"max_steps": 5000}), history_nodes=(14,))
    assert not engine.evaluate(finer, {"x_initial": np.linspace(5, 30, 16)})["stop_reason"].any()


def test_a_fast_mode_is_not_hidden_by_a_slow_one():
    """Coarse histories damp the oscillation, and agree on the exponent of z."""
    model = {"nonnegative": False, "parameters": {"tau": 1}, "initial": {"x": 1, "v": 0, "z": 1}}
    model["equations"] = {"x": "v", "v": "-x - 0.1*v - 0.105*delayed(v, tau)", "z": "-0.001*z"}
    problem, points = problem_of(model), {"tau": np.pi * np.array([7, 8, 31])}
    found = linearise(problem, points, engine.orbits_at(problem, points, np.zeros((3, 3))))
    growth = brentq(lambda rate: 2 * rate + 0.1 - 0.105 * np.exp(-7 * np.pi * rate), 0, 1)
    assert found.eigenvalues[0].real == pytest.approx([growth, -0.001, np.nan], rel=1e-3, nan_ok=True)
    assert (found.exists[2], found.kind[2]) == (True, EquilibriumType.UNDECIDED)


def test_continuation_refines_its_history_or_says_that_it_cannot(monkeypatch):
    """The third Hopf point has a frequency of 14/lag."""
    monkeypatch.setattr(roots, "CRITERIA", replace(roots.CRITERIA, starts_per_state=4))
    study = {"model": HUTCHINSON, "grid": {"tau": [15.7, 15.71]}}
    found = sweep.equilibria(study)
    assert found.bifurcation_tau.values == pytest.approx([5 * np.pi], rel=1e-8)
    assert "history_unresolved" not in found.attrs
    monkeypatch.setattr(resolution, "_MOST_NODES", 14)
    assert "history_unresolved" in sweep.equilibria(study).attrs


def test_a_fit_finds_the_lag():
    def stock(lags):
        return method_of_steps(lambda x, past: x * (0.9 - past / 100), [50], 1.5, lags)(1.5)[0]

    data = {"year": 1.5 * np.arange(5), "cpue": np.array([50, *map(stock, range(1, 5))]) / 7}
    fit = {"data": data, "time": "year", "indices": {"cpue": "x"}, "estimate": {"tau": [1, 2]}}
    assert sweep.fit({"model": HUTCHINSON, "fit": fit}).tau == pytest.approx(1.5, rel=1e-3)
