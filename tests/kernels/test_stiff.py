import json

import numpy as np
import pytest
from scipy import integrate, special

import sweep
from sweep.engine.system import System
from tests.engine.cases import DATA, one_cell, problem_of, sweep_points

STIFF = json.loads((DATA / "stiff.json").read_text())
# A growth rate that rises with time, and a quota that does.
RAMP = {
    "parameters": {"r": 1, "rise": 0, "quota": 0},
    "initial": {"x": 1},
    "forcing_period": 1e30,
    "equations": {"x": "x*(r + rise*t - x) - quota*t"},
}
# The normal form of a Hopf point; with w = 0, of a pitchfork.
HOPF = {
    "nonnegative": False,
    "parameters": {"w": 1, "eps": 0},
    "initial": {"x": 0.1, "y": 0, "mu": -1},
    "equations": {"x": "mu*x - w*y - x*(x^2 + y^2)", "y": "w*x + mu*y - y*(x^2 + y^2)", "mu": "eps"},
}
EITHER = pytest.mark.parametrize("method", ["stiff", "auto"])
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def cells_of(model, points, method, **options):
    system = System(problem_of(model, solver={"method": method}))
    points = {name: np.asarray(values, float) for name, values in points.items()}
    cells = system.cells(system.constants(points), system.start(points), **options)
    cells.set(size=1e-6)
    return system, cells


def in_equal_steps(model, values, until, steps, **options):
    """With the integrals, and the tangent along the first state."""
    points = {name: [value] * len(steps) for name, value in values.items()}
    system, cells = cells_of(model, points, "stiff", observed=True, tangents=1, **options)
    cells.set(until=until, step=until / steps, max_step=until / steps, tolerance=1e10, size=1, per_size=1)
    cells.tangents[0] = 1
    system.advance(cells)
    assert list(cells.steps) == list(steps)
    return cells.state, cells.tangents * np.exp(cells.log_growth), system.observable("stock", cells.integrals)


def order_of(errors):
    return np.log2(abs(errors[0] / errors[-1])) / (len(errors) - 1)


def test_order_of_the_state_its_tangent_and_its_integral_when_rates_depend_on_time():
    start, until = 2.0, 2.0
    growth = until + until**2
    crowding = integrate.quad(lambda t: np.exp(t + t**2), 0, until, epsrel=1e-13)[0]
    x = np.exp(growth) / (1 / start + crowding)
    exact = x, (x / start) ** 2 * np.exp(-growth), growth - np.log(x / start)

    found = in_equal_steps(RAMP, {"rise": 2, "x_initial": start}, until, np.array([64, 128, 256]))
    for value, true in zip(found, exact, strict=True):
        assert order_of(value[0] - true) == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize(
    "options", [{}, {"tracks_range": True, "has_section": True}], ids=["normalised", "plain"]
)
def test_order_in_several_states(options):
    start, until = 0.1, 2.0
    radius = (1 + (start**-2 - 1) * np.exp(-2 * until)) ** -0.5
    direction = np.array([[np.cos(until)], [np.sin(until)]])
    state, tangent, _ = in_equal_steps(HOPF, {"mu_initial": 1}, until, np.array([64, 128, 256]), **options)
    for value, size in (state, radius), (tangent, (radius / start) ** 3 * np.exp(-2 * until)):
        assert order_of(np.hypot(*(value[:2] - size * direction))) == pytest.approx(5, abs=0.5)


@EITHER
def test_slow_passage_through_a_fold_lags_as_the_airy_function_says(method):
    rates = np.array([1e-4, 1e-6, 1e-8])
    lag = -special.ai_zeros(1)[1] * rates ** (2 / 3)
    system, cells = cells_of(RAMP, {"quota": rates}, method)
    cells.set(until=(0.25 + lag) / rates)
    system.advance(cells)
    assert np.all(np.abs(cells.state[0] - 0.5) < 1e-3 * rates ** (1 / 3))
    assert cells.steps.max() < 1000


@EITHER
def test_slow_exchange_of_stability_is_delayed_for_as_long_as_the_decline_lasted(method):
    rise, start = 0.002, 0.5
    until = 2 / rise
    crowding = 2 * np.sqrt(2 / rise) * special.dawsn(1 / np.sqrt(2 * rise))
    parameters, solver = {"r": -1, "rise": rise}, {"method": method, "until": until}
    cell = one_cell(RAMP, parameters=parameters, initial={"x": start}, solver=solver)
    assert cell["x_final"] == pytest.approx(1 / (1 / start + crowding), rel=1e-4)


@EITHER
@pytest.mark.parametrize("tolerance", [1e-8, 1e-4])
def test_a_mode_that_turns_unstable_grows_however_small_it_has_become(method, tolerance):
    """The exact orbit leaves the origin at mu = 1, and one with any error leaves it sooner."""
    solver = {"method": method, "until": 2200, "tolerance": tolerance}
    found = sweep_points(HOPF, {"w": [0, 1, 20], "eps": [1e-3] * 3}, solver=solver)
    np.testing.assert_allclose(np.hypot(found["x_final"], found["y_final"]), np.sqrt(1.2), rtol=1e-3)


@EITHER
@pytest.mark.parametrize("case", STIFF.values(), ids=STIFF)
def test_stiff_cycles_fit_in_a_small_budget(case, method):
    cell = one_cell(case["model"], solver={"method": method, "max_steps": 100_000})
    assert cell["attractor"] == case["attractor"]
    assert {name: cell[name] for name in case["values"]} == pytest.approx(case["values"], rel=case["rtol"])


def test_an_explicit_method_that_is_asked_for_is_kept():
    cell = one_cell(STIFF["slow_fast"]["model"], solver={"method": "rk45", "max_steps": 100_000})
    assert (cell["attractor"], cell["stop_reason"]) == ("undecided", "budget_spent")


def test_extremes_inside_long_steps():
    """The prey peaks as it is released, just short of its capacity; the predator, at the prey's fold."""
    cell = one_cell(STIFF["slow_fast"]["model"], parameters={"eps": 1e-8})
    assert cell["x_max"] <= 5.4 * (1 + 1e-7)
    assert cell["y_max"] == pytest.approx(3.2**2 / 6, rel=1e-4)


def test_a_trajectory_passes_through_stiff_stretches():
    case = STIFF["oregonator"]
    orbit = sweep.simulate({"model": case["model"], "solver": {"max_steps": 20_000}}, until=700)
    peaks = orbit["time"].values[1:][np.diff((orbit["x"].values > 1e4).astype(int)) > 0]
    assert peaks[-1] - peaks[-2] == pytest.approx(case["values"]["period"], rel=1e-4)


@EITHER
def test_rounding_in_the_rate_at_rest_ends_no_stock_however_long_the_run(method):
    quotas = np.linspace(1, 24, 40)
    found = sweep_points("logistic_quota", {"h": quotas}, solver={"method": method, "until": 1e40})
    np.testing.assert_allclose(found["x_final"], 500 + np.sqrt(500**2 - 1e4 * quotas), rtol=1e-9)


@EITHER
def test_pulses_however_far_apart(method):
    """Between the rarest, a disturbance shrinks by four million e-folds."""
    s, share = np.array([0.5, 3, 40, 400, 4e6]), 0.3
    found = sweep_points("logistic_pulse", {"s": s}, solver={"method": method, "max_steps": 5000})
    growth = s + np.log1p(-share)
    np.testing.assert_allclose(
        found["x_min"], 100 * (1 - share) * np.expm1(-growth) / np.expm1(-s), rtol=1e-6
    )
    np.testing.assert_allclose(found["x_mean"], 100 * growth / s, rtol=1e-6)
    np.testing.assert_allclose(found["lyapunov"], -growth / s, rtol=1e-5)


@EITHER
def test_a_fast_stock_follows_the_seasons_with_or_without_a_slow_competitor(method):
    """The competitor's mean growth is m - 2, and its own exponent the opposite once it has settled."""
    model = {
        "parameters": {"r": 1e6, "m": 1},
        "initial": {"x": 1, "y": 1},
        "forcing_period": 1,
        "equations": {"x": "r*x*(1 - x/(2 + sin(2*pi*t)))", "y": "y*(m - x - y)"},
    }
    found = sweep_points(
        model, {"m": [1, 1, 2.5], "y_initial": [0, 1, 1]}, solver={"method": method, "max_steps": 20_000}
    )
    np.testing.assert_allclose(found["x_mean"], 2, rtol=1e-6)
    np.testing.assert_allclose(found["y_mean"], [0, 0, 0.5], rtol=1e-6)
    np.testing.assert_allclose(found["lyapunov"], [-1e6, -1, -0.5], rtol=1e-5)


def test_tangents_may_take_far_more_steps_than_their_orbit():
    """The orbit follows a fast focus, whose turns only the tangents show. They decay at half the trace."""
    model = {
        "parameters": {"r": 1e4},
        "initial": {"x": 1, "y": 1},
        "forcing_period": 1,
        "equations": {"x": "r*x*(2 + 0.5*sin(2*pi*t) - 0.3*x - y)", "y": "r*y*(x - 1)"},
    }
    cell = one_cell(model, solver={"max_steps": 200_000})
    assert (cell["y_mean"], cell["lyapunov"]) == pytest.approx((1.7, -1500), rel=1e-5)


def test_implicit_steps_with_a_trigger():
    cell = one_cell("logistic_threshold", solver={"method": "stiff"})
    assert (cell["period"], cell["x_mean"]) == pytest.approx(
        (np.log(6), 100 * np.log(3) / np.log(6)), rel=1e-6
    )


def test_an_orbit_that_is_not_stiff_takes_the_very_steps_of_rk45():
    points = {"x_initial": np.linspace(3.5, 8, 5)}
    auto, explicit = (
        sweep_points("lotka_volterra", points, solver={"method": method, "until": 100})
        for method in ("auto", "rk45")
    )
    np.testing.assert_equal(auto, explicit)


def test_a_cell_changes_its_method_without_regard_to_its_neighbours():
    model, rates = STIFF["slow_fast"]["model"], np.geomspace(1e-5, 1, 45)
    together = sweep_points(model, {"eps": rates})
    for cell in 0, 20, 30, 44:
        alone = sweep_points(model, {"eps": rates[cell : cell + 1]})
        np.testing.assert_equal(alone, {name: values[cell : cell + 1] for name, values in together.items()})
