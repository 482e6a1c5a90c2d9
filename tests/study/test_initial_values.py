"""Initial values that follow the parameters."""

import numpy as np
import pytest

import sweep
from sweep.errors import StudyError
from sweep.study.load import load_study, parse_study
from sweep.study.write import study_text

MODEL = {
    "parameters": {"r": 1, "K": 100},
    "initial": {"x": {"value": "half", "units": "t"}},
    "definitions": {"half": "K/2", "room": "K - x"},
    "equations": {"x": "r*x*room/K"},
}
HALF_FULL = {"model": "logistic_effort", "parameters": {"E": 0}, "initial": {"x": "K/2"}}


def test_the_start_follows_an_axis():
    result = sweep.run(HALF_FULL | {"grid": {"K": [10, 1000]}, "solver": {"until": 1}})
    np.testing.assert_allclose(result.x_final, result.K / (1 + np.exp(-1.25)), rtol=1e-7)


def test_the_start_follows_a_setting_until_it_is_set_itself():
    assert load_study({"model": MODEL}, {"K": 30}).model.states["x"].value == 15
    assert load_study({"model": MODEL}, {"x": 7, "K": 30}).model.states["x"].value == 7
    assert load_study({"model": MODEL, "initial": {"x": 7}}, {"K": 30}).model.states["x"].value == 7
    assert load_study({"model": MODEL}, {"x": "K/3", "K": 30}).model.states["x"].value == 10


def test_the_expression_is_stored():
    study = load_study({"model": MODEL})
    assert parse_study(study_text(study), "stored").model == study.model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("room", "initial.x: an initial value may depend on parameters alone, not on 'x'"),
        ("k/2", "did you mean 'K'"),
        ("K - 50", "initial x must be 0 or more, but is -40 at K = 10"),
        ("1/(K - 10)", "initial x must be a finite number"),
    ],
)
def test_a_start_that_makes_no_sense_is_refused(text, message):
    with pytest.raises(StudyError, match=message):
        load_study({"model": MODEL, "initial": {"x": text}, "grid": {"K": [10, 100]}})
