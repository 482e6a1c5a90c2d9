import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from sweep.errors import StudyError
from sweep.study.load import load_study, parse_study, pin
from sweep.study.study import Basins, Policy, Solver
from sweep.study.write import study_text

CLASSICS = json.loads((Path(__file__).parents[1] / "data" / "classic_models.json").read_text())
EVERYTHING = """
model = "holling4_pulsed"
outputs = ["present_value"]

[parameters]
"γ" = 0.0005

[initial]
x = 25

[grid]
E1 = { start = 0, stop = 10.5, num = 64 }
s = [5, 0, 1, 2]
"δ" = { start = 1e-5, stop = 1e-2, num = 7, scale = "log" }
E2 = { values = [0.1, 1], scale = "log" }
y_initial = { start = 1, stop = 2, step = 0.15 }

[solver]
tolerance = 1e-9
extinction_threshold = 1e-6
method = "DOP853"
max_steps = 1e6

[optimize.msy]
maximize = "total_yield - δ"
over = ["E1", "E2"]
require = "y_min ≥ 5"

[optimize.prey]
maximize = "x_yield"
over = "E1"

[boundaries]
along = ["E1", "δ"]

[basins]
samples = 16
seed = 3
box = { x = [1, 600], y = [0.1, 30] }

[policy]
horizon = 10
bounds = { E1 = [0, 2] }
"""


@pytest.fixture(scope="module")
def study():
    return parse_study(EVERYTHING, "everything.toml")


def test_every_table_is_read(study):
    assert study.model.parameters["gamma"].value == 0.0005
    assert study.model.states["x"].value == 25
    assert [axis.name for axis in study.axes] == ["E1", "s", "delta", "E2", "y_initial"]
    assert study.shape == (64, 4, 7, 2, 7)
    assert study.problem.present_value
    assert study.problem.solver == Solver(1e-9, 1e-6, None, "dop853", 1_000_000)
    assert study.optimize["msy"].require.text == "y_min >= 5"
    assert study.optimize["prey"].over == ("E1",)
    assert study.boundaries == ("E1", "delta")
    assert study.basins == Basins({"x": (1, 600), "y": (0.1, 30)}, 16, 3)
    assert study.policy == Policy(10, {"E1": (0, 2)})


def assert_round_trip(study):
    again = parse_study(study_text(study), "stored")
    assert study_text(again) == study_text(study)
    for part in ("problem", "optimize", "boundaries", "basins", "policy"):
        assert getattr(again, part) == getattr(study, part)
    for axis, copy in zip(study.axes, again.axes, strict=True):
        assert (axis.name, axis.scale, axis.values.tolist()) == (copy.name, copy.scale, copy.values.tolist())


def test_a_study_survives_writing_and_pickling(study):
    assert_round_trip(study)
    assert study_text(pickle.loads(pickle.dumps(study))) == study_text(study)


@pytest.mark.parametrize("classic", CLASSICS, ids=lambda classic: classic["name"])
def test_a_users_model_survives_writing(classic):
    name = next(iter(classic["model"]["parameters"]))
    assert_round_trip(load_study({"model": classic["model"], "grid": {name: np.linspace(0, 1, 11)}}))


def test_awkward_text_and_numbers_survive_writing():
    text = "a \"quote\", \\n, a\nbreak, ''' # [0,5, 1,2] \u00a0 $x$ 🐟 \u2028"
    parameters = {"big": 1e300, "é": {"value": 5e-324, "units": text, "min": 0}, "whole": 1e15 + 1}
    model = {"description": text, "parameters": parameters, "initial": {"x": 0}, "equations": {"x": -1e-7}}
    study = load_study({"model": model})
    assert study.model.description == text
    assert_round_trip(study)


def test_names_that_mean_something_to_python_or_sympy_are_plain_names():
    names = ["E", "I", "S", "N", "Q", "lambda", "gamma", "e", "None", "class", "self", "ñ", "生"]
    model = {
        "parameters": dict.fromkeys(names, 1),
        "initial": {"x": 1},
        "equations": {"x": " + ".join(names)},
    }
    assert load_study({"model": model}).model.equations["x"].text == " + ".join(names)


def test_definitions_come_in_any_order_and_equations_follow_the_states():
    model = {
        "initial": {"x": 1, "y": 2},
        "definitions": {"c": "a*b", "b": "a + 1", "a": "x"},
        "equations": {"y": "c", "x": 0},
    }
    study = load_study({"model": model})
    assert list(study.model.definitions) == ["a", "b", "c"]
    assert list(study.model.equations) == ["x", "y"]
    assert_round_trip(study)


def test_boundaries_default_to_every_axis_with_room():
    study = load_study({"model": "ricker", "grid": {"h": [1, 2], "K": [9], "r": [1, 2]}, "boundaries": {}})
    assert study.boundaries == ("h", "r")


def test_pinning_drops_axes_and_what_needs_them(study):
    pinned = pin(study, {"E1": 3, "δ": 0.5, "y_initial": 4, "K": 500})
    assert [axis.name for axis in pinned.axes] == ["s", "E2"]
    assert [pinned.model.parameters[name].value for name in ("E1", "delta", "K")] == [3, 0.5, 500]
    assert pinned.model.states["y"].value == 4
    assert {name: optimum.over for name, optimum in pinned.optimize.items()} == {"msy": ("E2",)}
    assert pinned.boundaries == ()
    assert_round_trip(pinned)


@pytest.mark.parametrize(
    ("at", "cause"), [({"bta": 1}, "'beta'"), ({"s": -1}, "minimum"), ({"s": np.nan}, "NaN")]
)
def test_pinning_checks_names_and_values(study, at, cause):
    with pytest.raises(StudyError, match=cause):
        pin(study, at)


def test_overrides_fix_sweep_and_set(study):
    overrides = {
        "β": "1/8",
        "s": 2,
        "x": "30",
        "initial.y": 3,
        "K": "[500, 600]",
        "grid.E1.num": "8",
        "tolerance": "1e-6",
        "solver.method": "rk45",
        "optimize.msy.require": "y_min > 1",
    }
    changed = load_study(study, overrides)
    assert {axis.name: len(axis.values) for axis in changed.axes} == {"E1": 8, "delta": 7, "E2": 2, "K": 2}
    assert [changed.model.parameters[name].value for name in ("beta", "s", "gamma")] == [0.125, 2, 0.0005]
    assert [state.value for state in changed.model.states.values()] == [30, 3]
    assert (changed.problem.solver.tolerance, changed.problem.solver.method) == (1e-6, "rk45")
    assert changed.optimize["msy"].require.text == "y_min > 1"


@pytest.mark.parametrize(
    "typed",
    [
        "[.5,1.,1.5]",
        " [ 1/2, min(1, 2), '3/2', ] ",
        "{start=.5, stop=1.5, num=3, scale=linear}",
        "{values=[.5,1,1.5]}",
    ],
)
def test_an_override_need_not_be_strict_toml(study, typed):
    assert [axis.values.tolist() for axis in load_study(study, {"s": typed}).axes if axis.name == "s"] == [
        [0.5, 1, 1.5]
    ]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"gama": 1}, "did you mean 'gamma'"),
        ({"s": "0,5"}, "decimal comma"),
        ({"s": "nan"}, "NaN"),
        ({"s": "[.5, 1"}, "do not pair up"),
        ({"s": "[.5], 1]"}, "do not pair up"),
        ({"s": "[.5, one]"}, "expected a finite number"),
        ({"s": "{start=.5, 1}"}, "write a table"),
        ({"s": -1}, "minimum is 0"),
        ({"solver.untill": 1}, "did you mean 'until'"),
        ({"until": 5}, "cannot go with"),
        ({"grid.s.num": 5}, "not a table"),
        ({"model": "ricker"}, "cannot be changed"),
    ],
)
def test_a_wrong_override_is_named_as_one(study, overrides, cause):
    with pytest.raises(StudyError, match=f"with --set: .*{cause}"):
        load_study(study, overrides)
