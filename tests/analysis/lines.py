"""Short ways to sweep a line and to read what was found on it."""

import numpy as np
import pytest

import sweep
from sweep.results.metadata import flag_meanings
from tests.engine.cases import CLASSICS


def model(equations, parameters, initial, **more):
    return {"kind": "ode", "equations": equations, "parameters": parameters, "initial": initial} | more


def classic(name):
    return CLASSICS[name]["model"]


BUDWORM = model({"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"}, {"r": 0.5, "K": 10}, {"x": 10})
SIRS = model(
    {"S": "w*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - w*R"},
    {"b": 1, "g": 0.5, "w": 0.1},
    {"S": 0.9, "I": 0.1, "R": 0},
)


def words(flags):
    meanings = flag_meanings(flags.attrs)
    return [meanings[code] for code in flags.values.tolist()]


def span(start, stop, num=20, **more):
    return {"start": start, "stop": stop, "num": num, **more}


def swept(model, grid, **tables):
    return sweep.run({"model": model, "grid": grid, "boundaries": {}, **tables}, workers=1)


def boundaries(model, along, axis, **tables):
    """(type, value) of each boundary of one line, in rising order."""
    result = swept(model, {along: axis}, **tables)
    return list(zip(words(result["boundary_type"]), result[f"boundary_{along}"].values.tolist(), strict=True))


def at(kind, value, rel=1e-6):
    return kind, pytest.approx(value, rel=rel, abs=rel * (value == 0))


def budworm_folds(capacity):
    """The growth rates at which the lower and the upper state end: K = 2x³/(x² − 1), r = 2x³/(1 + x²)²."""
    stocks = sorted(x.real for x in np.roots([2, -capacity, 0, capacity]) if x.real > 1 and not x.imag)
    return [2 * x**3 / (1 + x**2) ** 2 for x in stocks]
