import numpy as np
import pytest

from kernels.steppers import dormand_prince_5, dormand_prince_8
from sweep.engine.system import System
from tests.engine.cases import problem_of


@pytest.mark.parametrize("module", [dormand_prince_5, dormand_prince_8])
def test_tableaux_keep_their_identities(module):
    method, order = module.TABLEAU, module.STEPPER.order
    np.testing.assert_allclose(method.coupling.sum(axis=1), method.nodes, atol=1e-14)
    np.testing.assert_allclose(module.ERROR_WEIGHTS.sum(), 0, atol=1e-14)
    integrals = [method.coupling[-1] @ method.nodes**power for power in range(order)]
    np.testing.assert_allclose(integrals, 1 / np.arange(1, order + 1), atol=1e-14)


@pytest.mark.parametrize(
    ("name", "order", "until", "steps"), [("rk45", 5, 6, [128, 256, 512]), ("dop853", 8, 3, [2, 4, 8])]
)
@np.errstate(all="ignore")
def test_order_of_convergence(name, order, until, steps):
    tables = {"parameters": {"r": 1, "K": 1, "E": 0}, "initial": {"x": 0.01}, "solver": {"method": name}}
    system = System(problem_of("logistic_effort", **tables))
    points = {"r": np.ones(len(steps))}
    cells = system.cells(system.constants(points), system.start(points))
    step = until / np.array(steps)
    cells.set(until=until, step=step, max_step=step, tolerance=1e10)  # so that every step is taken as it is
    system.advance(cells)

    assert list(cells.steps) == steps
    errors = np.abs(system.natural(cells.state)[0] - 1 / (1 + 99 * np.exp(-until)))
    assert np.log2(errors[0] / errors[-1]) / 2 == pytest.approx(order, abs=0.5)
