import numpy as np
import pytest

from sweep.compiler.dynamics import Dynamics
from sweep.engine.system import System
from tests.engine.cases import problem_of

PARAMETERS = {"a": 2, "b": 3, "T": 1}
CLOSED = {"x": "b*y - a*x*y", "y": "a*x*y - b*y"}
TOTALS = {
    "closed": ({"equations": CLOSED}, [[1, 1]]),
    "open": ({"equations": CLOSED | {"y": "a*x*y - 2*b*y"}}, []),
    "by frequency": ({"equations": {"x": "a*x*y/(x + y)", "y": "a*y*y/(x + y) - a*y"}}, [[1, 1]]),
    "powers": ({"equations": {"x": "x*(-y*x^(a - 1))", "y": "y*x^a"}}, [[1, 1]]),
    "fished above a threshold": ({"equations": CLOSED | {"x": "b*y - a*x*y - (x > 500)"}}, []),
    "a short season": ({"equations": CLOSED | {"x": "b*y - a*x*y - (t < 1e-6)"}, "forcing_period": 1}, []),
    "moved by a pulse": (
        {"equations": CLOSED, "pulse": {"every": "T", "jump": {"x": "max(x - a, 0)", "y": "y + min(a, x)"}}},
        [[1, 1]],
    ),
    "culled by a pulse": ({"equations": CLOSED, "pulse": {"every": "T", "jump": {"x": "x/2"}}}, []),
    "a map": ({"kind": "map", "equations": {"x": "x*exp(-y)", "y": "y + 2*x*(1 - exp(-y))"}}, [[2, 1]]),
}


@pytest.mark.parametrize(("model", "weights"), TOTALS.values(), ids=TOTALS)
def test_a_total_counts_if_it_holds_on_every_branch(model, weights):
    problem = problem_of(model | {"parameters": PARAMETERS, "initial": {"x": 1, "y": 1}}, solver={"until": 1})
    assert Dynamics(problem.model, False).conserved == weights


def test_weights_follow_the_parameters_of_each_cell():
    equations = {"s": "-s*x/(b + s)", "x": "exp(a)*s*x/(b + s)", "e": "-e*c", "c": "a*e*c"}
    system = System(
        problem_of({"parameters": PARAMETERS, "initial": dict.fromkeys("sxec", 1), "equations": equations})
    )
    weights = system.conserved_weights(system.constants({"a": np.array([0.0, 2.0])}))
    np.testing.assert_allclose(weights[..., 0], [[1, 1, 0, 0], [0, 0, 0, 1]])
    np.testing.assert_allclose(weights[..., 1], [[np.exp(2), 1, 0, 0], [0, 0, 2, 1]])
