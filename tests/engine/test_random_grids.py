"""Random cells against answers that owe nothing to the engine: no wrong label, and values within 1e-4."""

import numpy as np
import pytest

from sweep import engine
from sweep.study.load import load_study
from tests.oracles import closed_forms
from tests.oracles.fate import disagreements, labels_of
from tests.oracles.random_cells import fate_of
from tests.oracles.record import recorded


def check(model, cells, fates):
    points = {name: np.array([cell[name] for cell in cells]) for name in cells[0]}
    columns = engine.evaluate(load_study({"model": model}).problem, points)
    decided = [i for i, label in enumerate(labels_of(columns)) if label != "undecided"]
    wrong = [(cells[i], faults) for i in decided if (faults := disagreements(fates[i], columns, i))]
    assert not wrong
    assert len(decided) >= 0.995 * len(cells)


def rows(**columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def test_holling2_agrees_with_its_closed_form():
    uniform, count = np.random.default_rng(2).uniform, 3000
    cells = rows(
        E1=uniform(0, 11, count),
        E2=10 ** uniform(-1.5, 1.2, count),
        beta=uniform(0.03, 0.2, count),
        x_initial=10 ** uniform(-1, 3, count),
        y_initial=10 ** uniform(-1, 1.5, count),
    )
    fates = [closed_forms.holling2(cell["E1"], cell["E2"], cell["beta"]) for cell in cells]
    assert len({(fate.attractor, *fate.survivors) for fate in fates}) == 4
    check("holling2", cells, fates)


def test_logistic_pulse_agrees_with_its_closed_form():
    uniform, count = np.random.default_rng(3).uniform, 3000
    cells = rows(
        r=10 ** uniform(-1, 0.5, count),
        K=10 ** uniform(-3, 6, count),
        E=uniform(0.001, 0.999, count),
        s=10 ** uniform(-1.5, 1.3, count),
    )
    fates = [closed_forms.logistic_pulse(**cell) for cell in cells]
    assert {fate.attractor for fate in fates} == {"extinction", "limit_cycle"}
    check("logistic_pulse", cells, fates)


@pytest.mark.parametrize("model", ["holling4", "holling4_pulsed"])
def test_holling4_agrees_with_scipy(model):
    answers = recorded(model)
    sure = [(cell, fate) for cell, fate in answers if fate]
    assert len(sure) >= 0.9 * len(answers)
    check(model, *zip(*sure, strict=True))


def test_the_record_is_what_scipy_finds():
    for cell, fate in recorded("holling4")[:6]:
        found = fate_of(cell)
        assert (found.attractor, found.survivors) == (fate.attractor, fate.survivors)
        assert found.values == pytest.approx(fate.values, rel=1e-5)
