"""Systems from the literature, chosen to mislead a classifier, as users' own models with default settings."""

import functools

import numpy as np
import pytest

from sweep import engine
from sweep.study.load import load_study
from tests.oracles.fate import Fate, disagreements, labels_of
from tests.oracles.published import SYSTEMS
from tests.oracles.record import recorded

CELLS = [
    pytest.param(name, i, id=f"{name}-{','.join(f'{key}={value}' for key, value in cell['at'].items())}")
    for name, system in SYSTEMS.items()
    for i, cell in enumerate(system["cells"])
]


@functools.cache
def evaluated(name):
    model, cells = SYSTEMS[name]["model"], SYSTEMS[name]["cells"]
    defaults = model["parameters"] | {f"{state}_initial": value for state, value in model["initial"].items()}
    points = {
        key: np.array([cell["at"].get(key, value) for cell in cells], float)
        for key, value in defaults.items()
    }
    return engine.evaluate(load_study({"model": model}).problem, points)


def expected(name, cell):
    if "values" in cell:
        return Fate(cell["attractor"], cell.get("survivors"), cell["values"])
    (fate,) = (fate for at, fate in recorded(name) if at == cell["at"])
    return fate


@pytest.mark.parametrize(("name", "index"), CELLS)
def test_published_system(name, index):
    cell, columns = SYSTEMS[name]["cells"][index], evaluated(name)
    excused = cell.get("or_undecided") and labels_of(columns)[index] == "undecided"
    faults = [] if excused else disagreements(expected(name, cell), columns, index)
    assert not faults
