"""A listed equilibrium is one: its rates vanish in the orbit's own terms, and it keeps its totals."""

import numpy as np
import pytest

import sweep
from tests.analysis.lines import words
from tests.engine.cases import fault, ode
from tests.oracles.random_models.generator import cases

pytestmark = pytest.mark.filterwarnings("error")


def listed(study, **options):
    found = sweep.equilibria(study, **options)
    return found[list(study["model"]["initial"])].to_dataarray().T.values, words(found["equilibrium_type"])


def with_economics(study, control):
    model = study["model"]
    return {"model": model | {"economics": {"profit": f"-({control} - 1)^2", "controls": [control]}}}


@pytest.mark.parametrize("start", [0.4, 1e-3, 30])
def test_a_huge_jacobian_makes_no_root(start):
    states, _ = listed(fault("false_equilibria") | {"initial": {"x2": start}})
    np.testing.assert_allclose(states, [[0.78114613, 3.169478]], rtol=1e-7)


def test_nor_does_it_in_a_policy():
    result = sweep.policy(with_economics(fault("false_equilibria"), "beta"))
    x1, x2, beta = (result[name].values for name in ("x1", "x2", "beta"))
    reaction = 0.15 * (1 - x1) * np.exp(x2)
    np.testing.assert_allclose(reaction, x1, rtol=1e-8)
    np.testing.assert_allclose(7.06 * reaction, (1 + beta) * x2, rtol=1e-8)
    assert beta[result["best"]] == pytest.approx([1])


@pytest.mark.parametrize("nutrient", [4, 40])
def test_equilibria_keep_the_total_of_the_start(nutrient):
    states, types = listed(fault("line_of_equilibria") | {"initial": {"N": nutrient}})
    np.testing.assert_allclose(states.sum(axis=1), [0, *[nutrient + 3] * 3])
    assert types == ["nonhyperbolic"] * 4
    assert states[-1, 1] == pytest.approx(3.4657359)
    assert nutrient != 4 or states[-1] == pytest.approx([2.9349248, 3.4657359, 0.5993393])


@pytest.mark.parametrize("nonnegative", [True, False])
def test_a_steady_gain_along_a_neutral_direction_is_no_rest(nonnegative):
    study = {
        "model": ode({"x": "g + y - x", "y": "x - y"}, {"x": 1, "y": 2}, {"g": 1e-3}, nonnegative=nonnegative)
    }
    assert listed(study)[1] == []
    result = sweep.policy(with_economics(study, "g"))
    assert not result["exists"].any()


def test_a_tally_rests_only_where_nothing_is_caught():
    states, _ = listed(fault("tally_under_pulses"))
    assert len(states) and (states[:, 0] == 0).all()


def test_stages_that_dwindle_together_have_no_roots_beside_the_origin():
    equations = {"young": "2*adults*exp(-adults) - young", "adults": "0.5*young - 0.25*adults"}
    states, _ = listed({"model": ode(equations, {"young": 0.4, "adults": 2})})
    np.testing.assert_allclose(states, [[0, 0], [np.log(2), np.log(4)]])


def test_an_inflow_leaves_no_root_where_another_term_is_zero_over_zero():
    infected = "0.1*(1 + 0.1*sin(2*pi*t/90))*S*I/(S + I)"
    equations = {"S": f"5 - {infected} + 0.14*I - 0.01*S", "I": f"{infected} - 0.15*I"}
    states, _ = listed({"model": ode(equations, {"S": 200, "I": 1}, forcing_period=90)})
    np.testing.assert_allclose(states, [[500, 0]])


def test_a_signed_state_that_rests_at_zero_hides_no_root():
    states, _ = listed(fault("branches_twice"), at={"nu": -0.6})
    x = np.sqrt(0.1 / (0.328578 + 0.933578))
    np.testing.assert_allclose(states[:, :2], [[-x, 0], [0, 0], [x, 0]], atol=1e-12)


def test_a_tally_is_not_raised_until_its_gain_looks_like_nothing():
    states, _ = listed({"model": cases(44)[0].model})
    assert len(states) and not states[:, :2].any()  # It rests only where both species are gone.
