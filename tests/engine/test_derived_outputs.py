"""Definitions as outputs, against closed forms and SciPy."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import sweep
from sweep.errors import StudyError
from sweep.study.load import load_study, parse_study
from sweep.study.write import study_text

PULSED = {
    "parameters": {"E": 0.3, "B_min": 1},
    "initial": {"x": 50},
    "definitions": {
        "B": {"value": "2*x", "units": "t", "long_name": "biomass"},
        "growth": "x*(1 - x/100)",
        "scarce": "x < 50",
        "F": "x_yield/x",
        "clock": "t",
    },
    "equations": {"x": "growth"},
    "pulse": {"every": 1, "jump": {"x": "(1 - E)*x"}, "harvest": {"x": "E*x"}},
}
PREDATION = {
    "parameters": {"K": 4},
    "initial": {"x": 1, "y": 1},
    "definitions": {"eaten": "x*y/(1 + x)", "F": "y_yield/y"},
    "equations": {"x": "x*(1 - x/K) - eaten", "y": "eaten - 0.5*y"},
    "harvest": {"y": "0.1*y"},
}


def ages(count=15):
    """Beverton-Holt recruitment, with logistic maturity and selectivity and a plus group."""
    definitions, each = {}, range(1, count + 1)
    for a in each:
        definitions |= {
            f"w{a}": f"5*(1 - exp(-0.2*({a} + 0.5)))^3",
            f"f{a}": f"w{a}/(1 + exp(-log(19)*({a} - 5)/2))",
            f"F{a}": f"F/(1 + exp(-log(19)*({a} - 4)/1.5))",
            f"S{a}": f"exp(-M - F{a})",
        }
    unfished = {a: f"1000*exp(-M*{a - 1})" + ("/(1 - exp(-M))" if a == count else "") for a in each}
    definitions |= {
        "SSB": " + ".join(f"N{a}*f{a}" for a in each),
        "SSB0": " + ".join(f"{unfished[a]}*f{a}" for a in each),
        "depletion": "SSB/SSB0",
    }
    equations = {"N1": "2800*SSB/(0.3*SSB0 + 2.5*SSB)"} | {f"N{a + 1}": f"N{a}*S{a}" for a in each[:-1]}
    equations[f"N{count}"] += f" + N{count}*S{count}"
    return {
        "kind": "map",
        "parameters": {"M": 0.2, "F": 0.2},
        "initial": {f"N{a}": unfished[a] for a in each},
        "definitions": definitions,
        "equations": equations,
        "harvest": {f"N{a}": f"w{a}*N{a}*F{a}/(M + F{a})*(1 - S{a})" for a in each},
    }


def test_an_age_structured_stock_has_the_optima_of_per_recruit_algebra():
    msy = {"maximize": "total_yield", "over": ["F"]}
    optima = {"msy": msy, "safe": msy | {"require": "depletion_mean >= 0.4"}}
    result = sweep.run({"model": ages(), "grid": {"F": np.linspace(0.01, 0.61, 7)}, "optimize": optima})
    np.testing.assert_allclose([result.msy, result.safe], [398.3267219, 382.9696227], rtol=1e-7)
    np.testing.assert_allclose([result.msy_F, result.safe_F], [0.1996769, 0.1437742], rtol=1e-4)


def test_on_a_pulsed_cycle_they_match_the_closed_forms():
    result = sweep.run({"model": PULSED, "outputs": ["B", "growth", "scarce"], "grid": {"E": [0.35, 0.9]}})
    cell, after = result.isel(E=0), 100 * (0.65 * np.e - 1) / (np.e - 1)
    np.testing.assert_allclose([cell.B_min, cell.B_max], [2 * after, 2 * after / 0.65], rtol=1e-7)
    np.testing.assert_allclose([cell.B_mean, cell.growth_mean], [2 * cell.x_mean, cell.x_yield], rtol=1e-7)
    np.testing.assert_allclose(cell.growth_max, 25, rtol=1e-7)  # inside a step, at x = 50
    np.testing.assert_allclose(cell.scarce_mean, np.log(100 / after - 1), rtol=1e-4)
    assert (cell.scarce_min, cell.scarce_max) == (0, 1)
    assert result.isel(E=1)[["B_max", "scarce_min"]].to_array().values.tolist() == [0, 1]
    assert result.B_min.attrs == {"long_name": "least biomass", "units": "t"}


def test_on_a_free_cycle_they_match_scipy_and_change_no_other_number():
    study = {"model": PREDATION, "grid": {"K": [2, 4]}}
    plain, result = sweep.run(study), sweep.run(study | {"outputs": ["eaten", "F"]})
    xr.testing.assert_allclose(result[list(plain)], plain, rtol=1e-12)
    np.testing.assert_allclose(result[["F_min", "F_mean", "F_max"]].to_array(), 0.1)
    np.testing.assert_allclose(result.eaten_mean, 0.5 * result.y_mean, rtol=1e-6)
    assert result.eaten_min[0] == result.eaten_max[0]

    def rates(_, state):
        x, y = state
        return x * (1 - x / 4 - y / (1 + x)), y * (x / (1 + x) - 0.5)

    times = np.linspace(450, 500, 100_000)
    x, y = solve_ivp(rates, (0, 500), (1, 1), "DOP853", times, rtol=1e-11, atol=1e-13).y
    eaten = x * y / (1 + x)
    np.testing.assert_allclose(
        [result.eaten_min[1], result.eaten_max[1]], [min(eaten), max(eaten)], rtol=1e-5
    )


def test_in_chaos_they_come_from_the_same_orbit_as_the_states():
    model = {"kind": "map", "initial": {"x": 0.3}, "definitions": {"next": "3.9*x*(1 - x)", "B": "2*x"}}
    result = sweep.run({"model": model | {"equations": {"x": "next"}}, "outputs": ["B", "next"]})
    np.testing.assert_allclose(result.B_mean, 2 * result.x_mean, rtol=1e-12)
    np.testing.assert_allclose(result.next_max, 3.9 / 4, rtol=1e-4)


def test_a_horizon_and_a_trajectory_have_them_too():
    study = {"model": PULSED, "outputs": ["B", "growth", "scarce"], "solver": {"until": 2.5}}
    final, orbit = sweep.run(study), sweep.simulate(study)
    np.testing.assert_allclose(final.B_final, 2 * final.x_final)
    np.testing.assert_allclose(orbit.B, 2 * orbit.x)
    assert orbit.B.attrs == {"long_name": "biomass", "units": "t"}
    landed = np.where(np.diff(orbit.time) == 0, -np.diff(orbit.x), 0)
    np.testing.assert_allclose(orbit.x_cumulative_catch[1:], np.cumsum(landed), atol=1e-12)


def test_a_trajectory_carries_the_catch():
    flow = sweep.simulate({"model": "logistic_quota"}, until=10)
    np.testing.assert_allclose(flow.total_yield, 20)
    np.testing.assert_allclose(flow.x_cumulative_catch, 20 * flow.time)
    steps = sweep.simulate({"model": "quadratic_fraction"}, until=3)
    np.testing.assert_allclose(steps.x_yield, 0.25 * steps.x)
    np.testing.assert_allclose(np.diff(steps.x_cumulative_catch), steps.x_yield[:-1])


def test_an_optimum_asks_for_a_definition_but_takes_no_name_from_a_parameter():
    def asked(require):
        optimum = {"maximize": "x_yield", "over": ["E"], "require": require}
        return load_study({"model": PULSED, "grid": {"E": [0, 1]}, "optimize": {"best": optimum}})

    assert asked("x_min >= B_min").model.outputs == ()
    study = asked("B_mean >= 1")
    assert study.model.outputs == ("B",)
    assert parse_study(study_text(study), "stored").model == study.model


@pytest.mark.parametrize(
    ("name", "message"),
    [("grwoth", "did you mean 'growth'"), ("F", "caught in pulses"), ("clock", "needs a forcing_period")],
)
def test_an_output_that_cannot_be_had_is_refused(name, message):
    with pytest.raises(StudyError, match=message):
        load_study({"model": PULSED, "outputs": [name]})
