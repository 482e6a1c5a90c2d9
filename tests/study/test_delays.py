"""What a delay may not be, and how that is said."""

import pytest

import sweep
from sweep.errors import StudyError
from sweep.study.load import load_study

MODEL = {"parameters": {"tau": 1, "r": 1}, "initial": {"x": 1}, "equations": {"x": "r - delayed(x, tau)"}}
MAP = {"kind": "map"}
LAGS = {"grid": {"tau": [1, 2], "r": [1, 2]}}
FIT = {"data": {"year": [0, 1, 2], "cpue": [1, 2, 3]}, "time": "year", "estimate": {"r": [0.1, 2]}}
REFUSED = [
    ({}, {"fit": FIT | {"indices": {"cpue": "delayed(x, 1)"}}}, "only as they are"),
    ({"equations": {"x": "-x(t - tau)"}}, {}, r"write delayed\(x, tau\) for x at an earlier time"),
    ({"equations": {"x": "-x(t - 2*tau)"}}, {}, r"write delayed\(x, lag\)"),
    ({"equations": {"x": "-x(t)"}}, {}, "write x alone"),
    (
        {"equations": {"x": "-delayed(x, x)"}},
        {},
        "equations.x: a lag may depend on parameters alone, not on 'x'",
    ),
    ({"definitions": {"a": "delayed(x, b)", "b": "t/2"}}, {}, "definitions.a: a lag may .* not on 't'"),
    ({"economics": {"profit": "delayed(x_yield, 1)"}}, {}, "'x_yield' cannot be delayed"),
    (
        {"pulse": {"every": 1, "jump": {"x": "x/2"}}},
        {},
        r"a pulse.* cannot go with a delay.*delayed\(x, tau\)",
    ),
    ({}, {"grid": {"tau": [1, -1]}}, "lag 'tau' must be 0 or more, but is -1"),
    (MAP, {"grid": {"tau": [1, 1.5]}}, "a whole number of steps"),
    (MAP, {"parameters": {"tau": 101}}, "at most the limit of 100"),
    (MAP, LAGS | {"boundaries": {"along": ["tau"]}}, "nothing between its steps"),
    ({"equations": {"x": "+".join(f"delayed(x, {k})" for k in range(1, 14))}}, {}, "the limit is 12"),
    ({"noise": {"z": {"every": 1}}}, {"projection": {"horizon": 5}}, "a projection cannot go with a delay"),
]


@pytest.mark.parametrize(("changes", "tables", "message"), REFUSED, ids=[each[2] for each in REFUSED])
def test_refused_by_name(changes, tables, message):
    with pytest.raises(StudyError, match=message):
        load_study({"model": MODEL | changes, **tables})


def test_a_policy_is_refused():
    with pytest.raises(StudyError, match="cannot go with a delay"):
        sweep.policy({"model": "holling2_gestation"})


def test_the_delay_of_an_expression_is_that_of_its_parts():
    model = {"parameters": {"delayed": 1, "s": 2}, "initial": {"x": 1, "y": 1}, "forcing_period": 1}
    model["definitions"] = {"eaten": "x*delayed(y, s)*cos(2*pi*t)", "unused": "delayed(x, 7)"}
    model["equations"] = {"x": "-delayed(eaten, delayed)", "y": "delayed(x, delayed)"}
    delays = load_study({"model": model}).model.delays
    assert list(map(str, delays)) == ["delayed(x, delayed)", "delayed(y, delayed + s)"]
