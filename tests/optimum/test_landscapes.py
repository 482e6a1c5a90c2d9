"""The search itself, on objectives whose maxima are known exactly."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.optimum import budgets, stages, tasks
from sweep.analysis.optimum.status import Status
from sweep.study.load import load_study
from tests.optimum.landscapes import LANDSCAPES, MODEL, UNIT, Landscape


@pytest.mark.parametrize("name", LANDSCAPES)
def test_the_maximum_is_found_and_named(name):
    landscape = LANDSCAPES[name]
    result = sweep.run(landscape.study(), workers=1)
    # Beside a square root, the last bits of the control are worth this much.
    precision = 1e-6 if "square-root" in name else 2e-8
    assert float(result["best"]) == pytest.approx(landscape.value, rel=precision, abs=0)
    for control, place in landscape.at.items():
        if place is not None:
            assert float(result[f"best_{control}"]) == pytest.approx(place, rel=1e-4, abs=0)
    if landscape.status:
        assert Status(int(result["best_status"])).name.lower() == landscape.status
    if landscape.status == "interior":
        assert all(result[axis].min() < result[f"best_{axis}"] < result[axis].max() for axis in landscape.at)


def test_the_search_stays_frugal(monkeypatch):
    """Most criteria set the cost and not the answer, so this is what depends on them."""
    sizes, answer = [], budgets.answer
    monkeypatch.setattr(
        budgets, "answer", lambda questions: sizes.append(len(questions)) or answer(questions)
    )
    for name in (
        "kink",
        "slanting valley",
        "curved constraint",
        "steep cliff",
        "tip of a wedge",
        "flat ridge",
    ):
        sweep.run(LANDSCAPES[name].study(), workers=1)
    assert (len(sizes), sum(sizes)) == pytest.approx((151, 2637), rel=0.01)


def turning(maximize, require=None):
    """A landscape that is turned about (0.513, 0.478) by the angle c, which is not optimised."""
    along, across = "((a - 0.513)*cos(c) + (b - 0.478)*sin(c))", "((b - 0.478)*cos(c) - (a - 0.513)*sin(c))"
    texts = (text and text.replace("U", along).replace("V", across) for text in (maximize, require))
    angles = {"c": {"start": 0.1, "stop": 6.1, "num": 11}}
    return Landscape(next(texts), 1, {"a": None, "b": None}, None, next(texts), angles).study()


@pytest.mark.parametrize(
    ("maximize", "require"),
    [
        ("where(U + 8*V^2 < 0, 1 + U, 0.5 + 0.3*b)", None),
        ("where(U + 2*abs(V) < 0, 1 + U, 0.2*a)", None),
        ("1 - U^2 - 3000*(V - U^2)^2", None),
        ("1 + U", "U + 5*abs(V) < 0"),
        ("1 - U^2 + V", "V < 0 and V > -0.003"),
    ],
)
def test_the_direction_of_a_cliff_or_ridge_does_not_matter(maximize, require):
    np.testing.assert_allclose(sweep.run(turning(maximize, require), workers=1)["best"], 1, rtol=1e-7)


def test_an_infeasible_cell_holds_no_optimum():
    study = Landscape("a", 0, {"a": None}, None, "a + b < 0.5", {"b": [0.1, 0.7]}).study()
    result = sweep.run(study, workers=1)
    np.testing.assert_allclose(result["best"], [0.4, np.nan])
    assert list(result["best_status"]) == [Status.CONSTRAINT, Status.INFEASIBLE]
    assert result["best_a"][1].isnull() and result["best_x_mean"][1].isnull()


def test_tasks_and_boxes_of_any_size_give_the_same_optima(monkeypatch):
    study = {
        "model": MODEL,
        "grid": {"b": [0.9, 0.2, 0.5], "a": UNIT, "c": [1, 2]},
        "optimize": {"best": {"maximize": "c - (a - b^c)^2", "over": ["a"]}},
    }
    whole = sweep.run(study, workers=1)
    np.testing.assert_allclose(whole["best_a"], whole["b"] ** whole["c"], rtol=1e-6)
    monkeypatch.setattr(tasks, "_MOST_CELLS_READ", 5)
    (stage,) = stages(load_study(study), whole.chunk(2))
    assert stage.size == 6
    parts = stage.assemble(stage.task(index)() for index in range(stage.size))
    xr.testing.assert_equal(parts, whole[list(parts)].drop_vars(["b", "c"]))
    xr.testing.assert_identical(parts, stage.assemble([stage.task(0, 1, 2, 3)(), stage.task(4, 5)()]))


def test_each_optimum_of_a_small_study_is_a_task():
    study = load_study("configs/atlas.toml", {"grid.E1.num": 2, "grid.E2.num": 2})
    (stage,) = stages(study, xr.Dataset())
    assert stage.size == 108 <= stage.most_together
