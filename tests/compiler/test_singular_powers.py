"""A power that is infinite at 0, in a product that is not."""

import numpy as np
import pytest

from sweep import engine
from sweep.study.load import load_study
from tests.engine.cases import DATA, labels, problem_of


def test_an_epidemic_that_uses_up_its_susceptibles():
    problem = load_study(DATA / "faults" / "negative_power_at_zero.toml").problem
    found = engine.evaluate(problem, {"a1": np.array([-0.1, -0.8]), "a2": np.array([-0.3, -0.6])})
    assert labels(found) == ["equilibrium"] * 2
    assert not (found["S_survives"] | found["I_survives"]).any()
    assert found["R_mean"] == pytest.approx(100)
    assert (engine.snapshots(problem, np.array([946.10, 946.12]))[0] > 0).tolist() == [True, False]


def test_the_product_vanishes_with_the_state():
    equations = {
        "x": "1 - x*x^a",
        "y": "-y*y^a",
        "u": "1 + x*(2*x^a + 1) + y*(1 + 3*y^a*(1 + x))",
        "v": "1 + y^0.5*z^a*z + y/sqrt(z)",
        "z": "-z",
    }
    problem = problem_of(
        {"parameters": {"a": -0.5}, "initial": dict.fromkeys(equations, 1), "equations": equations}
    )
    rates = engine.field(problem, {}, np.array([[0.0, 4.0]] * 5))
    np.testing.assert_allclose(rates.T, [[1, 0, 1, 1, 0], [-1, -2, 43, 7, -4]])
