from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from scipy.stats import chi2

import sweep
from sweep.fitting import dataset
from sweep.fitting.report import report
from tests.fitting.series import CATCHES, TRUTH, covered, misfit, simulated, stocks, study

DATA = simulated(0)


@pytest.fixture(scope="module")
def result():
    return sweep.fit(study(DATA))


@pytest.fixture
def few_particles(monkeypatch):
    monkeypatch.setattr(dataset, "CRITERIA", replace(dataset.CRITERIA, fewest_particles=100))


def least(function, *start):
    options = {"xatol": 1e-8, "fatol": 1e-10}
    return minimize(lambda z: function(*np.exp(z)), np.log(start), method="Nelder-Mead", options=options)


def test_the_estimate_is_the_maximum_of_the_likelihood(result):
    best = least(lambda r, K: misfit(DATA, r, K), 0.4, 1000)
    r, K = np.exp(best.x)
    assert [result["r"], result["K"], result["msy"]] == pytest.approx([r, K, r * K / 4], rel=1e-5)
    assert float(result["negative_log_likelihood"]) == pytest.approx(best.fun, abs=1e-8)
    np.testing.assert_allclose([*result["x"], result["x_final"]], stocks(r, K), rtol=1e-5)
    np.testing.assert_allclose(result["cpue_fitted"], result["cpue_q"] * result["x"])
    np.testing.assert_allclose(result["cpue_residual"].std(), result["cpue_sigma"], rtol=1e-5)


@pytest.mark.parametrize("end", ["lower", "upper"])
def test_each_end_is_where_the_profile_crosses_the_limit(result, end):
    at = {name: float(result[f"{name}_{end}"]) for name in TRUTH}
    profiles = [
        least(lambda K: misfit(DATA, at["r"], K), 1500),
        least(lambda r: misfit(DATA, r, at["K"]), 0.6),
        least(lambda r: misfit(DATA, r, 4 * at["msy"] / r), 0.3),
        least(lambda r, K: misfit(DATA, r, K, q=at["cpue_q"]), 0.4, 1000),
        least(lambda r, K: misfit(DATA, r, K, sigma=at["cpue_sigma"]), 0.4, 1000),
    ]
    limit = float(result["negative_log_likelihood"]) + chi2.ppf(0.95, 1) / 2
    assert [profile.fun for profile in profiles] == pytest.approx([limit] * 5, abs=1e-4)
    assert all((value < result[name]) == (end == "lower") for name, value in at.items())


def test_the_intervals_cover_the_truth_about_95_times_in_100(few_particles):
    # The intervals of one series mostly miss together, so the standard error is about 0.035.
    hits = [list(covered(sweep.fit(study(simulated(seed), draws=1))).values()) for seed in range(20)]
    assert 0.88 <= np.mean(hits) < 0.99


def test_the_draws_carry_the_uncertainty_and_the_last_stock(result):
    r, K = result["draw_r"].values, result["draw_K"].values
    assert len(set(r)) > 990
    np.testing.assert_allclose(
        result["draw_x_initial"][:20], [stocks(*each)[-1] for each in zip(r[:20], K[:20], strict=True)]
    )
    # Independent draws of r and K would have these margins too, but a far wider MSY.
    for name, values in {"r": r, "K": K, "msy": r * K / 4}.items():
        within = (result[f"{name}_lower"].item() < values) & (values < result[f"{name}_upper"].item())
        assert 0.90 < within.mean() < 0.97, name


def test_the_seed_sets_the_draws_and_not_the_estimates(few_particles):
    first, again, other = (sweep.fit(study(DATA, draws=50, seed=seed)) for seed in (1, 1, 2))
    assert first.identical(again) and first.sizes["draw"] == 50
    assert not set(first["draw_r"].values) & set(other["draw_r"].values)
    assert float(other["K_upper"]) == pytest.approx(float(first["K_upper"]), rel=1e-6)


@pytest.mark.filterwarnings("ignore:the estimate of r")
@pytest.mark.parametrize("least_r", [0, 1e-8, 0.01])
def test_a_steady_decline_leaves_the_growth_rate_open(least_r, few_particles):
    data = simulated(3, np.linspace(20, 150, 12))
    result = sweep.fit(study(data, estimate={"r": [least_r, 2], "K": [100, 20000]}, draws=1))
    assert result["r_lower"].isnull() and result["msy_lower"].isnull()
    assert "open to" in report(result)
    # The upper end of K has a limit as r goes to 0, which a bound of 1e-8 no longer moves.
    assert least_r == 1e-8 or f"{float(result['K_upper']):.6g} (with r on a bound)" in report(result)


def test_an_estimate_on_its_bound_is_warned_of(few_particles):
    with pytest.warns(UserWarning, match="estimate of r lies on its upper bound, 0.3,"):
        result = sweep.fit(study(DATA, estimate={"r": [0.01, 0.3], "K": [100, 20000]}, draws=1))
    assert result["r"] == 0.3 and result["r_upper"].isnull() and result["r_lower"] < 0.3
    best = least(lambda K: misfit(DATA, 0.3, K), 1500)
    assert float(result["K"]) == pytest.approx(np.exp(best.x[0]), rel=1e-5)


def test_a_parameter_that_is_set_is_no_longer_estimated(few_particles):
    result = sweep.fit(study(DATA, draws=1), overrides={"r": 0.3})
    assert "r" not in result
    assert float(result["msy"]) == pytest.approx(
        0.3 * np.exp(least(lambda K: misfit(DATA, 0.3, K), 1500).x[0]) / 4, rel=1e-5
    )


def test_a_flow_with_uneven_times_two_indices_and_an_unknown_start(few_particles):
    times, stock = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 21)), [700.0]
    for length, catch in zip(np.diff(times), CATCHES, strict=False):
        run = solve_ivp(
            lambda _, x, h=catch: 0.8 * x * (1 - (x / 1000) ** 0.5) - h,
            [0, length],
            stock[-1:],
            rtol=1e-12,
            atol=0,
        )
        stock.append(run.y[0, -1])
    survey = np.where(np.arange(20) % 3, np.nan, np.sqrt(stock[:-1]))
    data = {
        "when": times[:-1],
        "catch": CATCHES[:20],
        "cpue": 0.01 * np.array(stock[:-1]),
        "survey (t)": survey,
    }
    bounds = {"r": [0.05, 2], "K": [200, 9000], "x_initial": [100, 5000]}
    changes = {
        "time": "when",
        "indices": {"cpue": "x", "survey (t)": "sqrt(x)"},
        "report": {"start": "x_initial/K"},
    }
    result = sweep.fit(study(data, estimate=bounds, draws=1, **changes) | {"model": "pella_tomlinson"})
    names = ["r", "K", "x_initial", "start", "cpue_q", "survey_t_q"]
    assert [result[name] for name in names] == pytest.approx([0.4, 1000, 700, 0.7, 0.01, 1], rel=1e-5)
    assert result["survey_t_residual"].count() == 7


def test_pulses_and_time_run_on_from_row_to_row(few_particles):
    model = {
        "parameters": {"g": 0.1, "E": 0},
        "initial": {"x": 1},
        "equations": {"x": "g*t*x"},
        "pulse": {"every": 2, "jump": {"x": "(1 - E)*x"}},
    }
    t, taken = np.arange(8), np.linspace(0.1, 0.8, 8)
    left = np.cumprod(np.where((t % 2 == 0) & (t > 0), 1 - np.roll(taken, 1), 1))
    data = {"year": 2000 + t, "taken": taken, "cpue": left * np.exp(0.05 * t**2 / 2)}
    table = {
        "data": data,
        "inputs": {"E": "taken"},
        "indices": {"cpue": "x"},
        "estimate": {"g": [-1, 1]},
        "draws": 1,
    }
    result = sweep.fit({"model": model, "fit": table})
    assert float(result["g"]) == pytest.approx(0.05, rel=1e-6)
    assert len(sweep.plot.overview(result).axes) == 3


def test_catches_that_no_stock_within_the_bounds_can_bear(few_particles):
    with pytest.raises(sweep.SweepError, match="the catches may empty the stock"):
        sweep.fit(study(DATA, estimate={"r": [0.01, 0.5], "K": [1, 100]}, draws=1))
