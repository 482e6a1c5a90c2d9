"""Seeded random cells of `holling4` and `holling4_pulsed`, and SciPy's answer for each."""

import numpy as np

from tests.oracles.closed_forms import FAMILY
from tests.oracles.long_run import long_run
from tests.oracles.system import System

_COMMON = {
    "kind": "ode",
    "parameters": FAMILY | {"a": 0.000198, "delta": 0, "E1": 8, "E2": 0.6, "s": 1},
    "initial": {"x": 20, "y": 0.8},
    "definitions": {"eaten": "beta*x*y/(1 + b*x + a*x^2)"},
}
CONTINUOUS = _COMMON | {
    "equations": {"x": "alpha*x*(1 - x/K) - eaten - q1*E1*x", "y": "c*eaten - (gamma + delta*y + q2*E2)*y"},
    "harvest": {"x": "q1*E1*x", "y": "q2*E2*y"},
}
PULSED = _COMMON | {
    "equations": {"x": "alpha*x*(1 - x/K) - eaten", "y": "c*eaten - (gamma + delta*y)*y"},
    "pulse": {
        "every": "s",
        "jump": {"x": "x*exp(-q1*E1*s)", "y": "y*exp(-q2*E2*s)"},
        "harvest": {"x": "x*(1 - exp(-q1*E1*s))", "y": "y*(1 - exp(-q2*E2*s))"},
    },
}


def random_cells(model, count, seed):
    random = np.random.default_rng(seed)
    for _ in range(count):
        cell = {
            "E1": random.uniform(0, 10.5),
            "E2": random.uniform(0, 1.8),
            "beta": random.uniform(0.04, 0.2),
            "x_initial": 10 ** random.uniform(0, 2.5),
            "y_initial": 10 ** random.uniform(-0.5, 1.3),
        }
        if model == "holling4_pulsed":
            cell["E2"] = random.uniform(0.15, 1.8)  # below, a window holds too many pulses
            cell["delta"] = 10 ** random.uniform(-5, -2)
            cell["s"] = 0.0 if random.random() < 0.1 else 10 ** random.uniform(0, 1)
        yield {name: float(f"{value:.5g}") for name, value in cell.items()}


def fate_of(cell):
    """The predator's death rate sets the slowest time scale."""
    system = System(PULSED if cell.get("s") else CONTINUOUS, cell)
    return long_run(
        system, window=40 / (FAMILY["gamma"] + FAMILY["q2"] * cell["E2"]), doublings=4 if cell.get("s") else 6
    )
