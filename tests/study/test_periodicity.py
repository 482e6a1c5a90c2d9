"""Equations must repeat with their forcing period, in every cell."""

import pytest

from sweep.errors import StudyError
from sweep.study.load import load_study
from tests.engine.cases import DATA

REPEAT = [
    "sin(2*pi*t/P)",
    "sin(6.2831853*t/P)",
    "1 + cos(6*pi*t/P + a)",
    "abs(sin(pi*t/P))",
    "x*sin(pi*t/P)^2",
    "mod(t, P) < 1e-9",
    "t - P*floor(t/P) < a",
    "mod(floor(t), 2) == 0",
    "t >= 0",
    "abs(t/P - round(t/P)) < 1e-7",
    "cos(pi*t/P)^2 > 1 - 1e-9",
    "where(a > 5, t, 1)",
]
DO_NOT = [
    "t",
    "sin(t)",
    "sin(pi*t/P)",
    "sin(6.28*t/P)",
    "mod(t, 3) < 1",
    "t < 5",
    "t > 12345",
    "1 < t < 1.00001",
    "501 < t < 501.001",
    "cos(2*pi*(t - 1)/7) > 1 - 1e-10",
    "exp(-1e8*(t - 3)^2)",
    "sin(2*pi*t/P) + 1e-6*t",
    "where(x > 20, t, 0)",
]


def study(term, place="equations", **tables):
    model = {"forcing_period": "P", "parameters": {"P": 10, "a": 1}, "initial": {"x": 10}}
    model |= {"definitions": {"term": term}, "equations": {"x": "-x"}} | tables.pop("model", {})
    return {"model": model | {place: {"profit" if place == "economics" else "x": "2*term"}}, **tables}


@pytest.mark.parametrize("term", REPEAT)
def test_what_repeats_is_accepted(term):
    assert load_study(study(term, grid={"P": [2, 10, 366]})).shape == (3,)


@pytest.mark.parametrize("term", DO_NOT)
def test_what_does_not_is_refused_unless_the_time_is_fixed(term):
    with pytest.raises(StudyError, match="does not repeat with forcing_period = P"):
        load_study(study(term))
    assert load_study(study(term), {"until": 5}).problem.solver.until == 5


def test_the_refusal_names_the_place_and_the_cure():
    with pytest.raises(StudyError, match=r"line 7: model\.equations\.x: .* Write mod\(t, 10\) for t"):
        load_study(DATA / "faults" / "closure_that_does_not_repeat.toml")


@pytest.mark.parametrize("place", ["equations", "harvest", "economics"])
def test_one_cell_of_the_grid_is_enough(place):
    with pytest.raises(StudyError, match=rf"model\.{place}.* at a = 2\.5"):
        load_study(study("sin(2*pi*a*t/P)", place, grid={"a": [*range(1000), 2.5]}))


def test_a_map_counts_whole_steps():
    assert load_study(study("cos(pi*t^2)", model={"kind": "map"})).model.kind == "map"
    with pytest.raises(StudyError, match="between t = 500 and t = 510"):
        load_study(study("t == 500", model={"kind": "map"}))
