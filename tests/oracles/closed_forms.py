"""The fates of `holling2` and `logistic_pulse`, from theory."""

import math

import numpy as np

from tests.oracles.fate import Fate

FAMILY = {
    "alpha": 2,
    "K": 600,
    "beta": 0.099,
    "b": 0.00198,
    "gamma": 0.00046,
    "c": 0.01,
    "q1": 0.2,
    "q2": 0.02,
}
"""The defaults of the predator–prey family, restated so that the catalogue is checked too."""


def holling2(E1, E2, beta):
    """A Rosenzweig–MacArthur system has one attractor, so the start does not matter."""
    alpha, K, b, c = (FAMILY[name] for name in ("alpha", "K", "b", "c"))
    prey_fishing, predator_fishing = FAMILY["q1"] * E1, FAMILY["q2"] * E2
    growth, death = alpha - prey_fishing, FAMILY["gamma"] + predator_fishing

    def at_rest(attractor, x, y, exponent):
        catch = {"x_yield": prey_fishing * x, "y_yield": predator_fishing * y}
        profit = catch["x_yield"] - 5 * E1 + 6 * catch["y_yield"] - 6 * E2
        values = {"x_mean": x, "y_mean": y, **catch, "profit": profit, "lyapunov": exponent}
        return Fate(attractor, [name for name, stock in (("x", x), ("y", y)) if stock], values)

    if growth < 0:
        return at_rest("extinction", 0, 0, max(growth, -death))
    alone = K * growth / alpha
    invasion = c * beta * alone / (1 + b * alone) - death
    if invasion < 0:
        return at_rest("equilibrium", alone, 0, max(-growth, invasion))
    x = death / (c * beta - b * death)
    y = (growth - alpha * x / K) * (1 + b * x) / beta
    trace = x * (b * beta * y / (1 + b * x) ** 2 - alpha / K)
    if trace > 0:
        return Fate("limit_cycle", ["x", "y"])
    determinant = c * beta**2 * x * y / (1 + b * x) ** 3
    return at_rest("equilibrium", x, y, np.roots([1, -trace, determinant]).real.max())


def logistic_pulse(r, K, E, s):
    growth = r + math.log1p(-E) / s
    if growth < 0:
        return Fate("extinction", [], {"x_mean": 0, "x_yield": 0, "lyapunov": growth})
    after = K * math.expm1(growth * s) / math.expm1(r * s)
    before = after / (1 - E)
    values = {"x_min": after, "x_max": before, "x_mean": K * growth / r, "x_yield": (before - after) / s}
    return Fate("limit_cycle", ["x"], values | {"period": s, "lyapunov": -growth})
