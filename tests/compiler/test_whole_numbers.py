"""`floor`, `round` and `mod`."""

import numpy as np
import pytest

from sweep import engine
from sweep.study.evaluation import evaluate_tree
from sweep.study.load import load_study
from sweep.study.parser import parse_expression
from tests.engine.cases import DATA, labels, one_cell, problem_of, sweep_points


def test_whole_animals():
    found = engine.evaluate(load_study(DATA / "faults" / "whole_animals.toml").problem, {})
    assert labels(found) == ["limit_cycle"]
    assert [found[name].item() for name in ("period", "L_mean", "P_mean", "A_mean")] == [2, 172, 84, 112]


def test_they_are_exact_on_whole_numbers_and_halves():
    x = np.arange(-700, 700) / 2
    right = {"floor(x/49)": x // 49, "mod(x, 49)": x % 49, "mod(x, -3)": x % -3, "round(x)": np.round(x)}
    model = {"kind": "map", "nonnegative": False, "initial": dict.fromkeys("xyzw", 0)}
    problem = problem_of(model | {"equations": dict(zip("xyzw", right, strict=True))})
    np.testing.assert_array_equal(engine.field(problem, {}, np.array([x] * 4)), list(right.values()))
    for text, values in right.items():
        np.testing.assert_array_equal(evaluate_tree(parse_expression(text, "x").tree, {"x": x}), values)


def test_their_names_stay_free():
    expression = parse_expression("floor(floor) + mod*round(round)", ["floor", "mod", "round"])
    assert evaluate_tree(expression.tree, {"floor": 1.5, "mod": 3, "round": 1.7}) == 7


def test_a_map_of_whole_numbers_ends_as_plain_iteration_does():
    model = {"kind": "map", "parameters": {"r": 1}, "initial": {"x": 37}}
    rates = np.linspace(0.51, 3.51, 31)
    found = sweep_points(model | {"equations": {"x": "floor(x*exp(r*(1 - x/1000.5)))"}}, {"r": rates})
    for cell, r in enumerate(rates):
        seen, x = [], 37
        while x not in seen:
            seen.append(x)
            x = int(x * np.exp(r * (1 - x / 1000.5)))
        cycle = seen[seen.index(x) :]
        label = "limit_cycle" if len(cycle) > 1 else "equilibrium" if x else "extinction"
        assert (labels(found)[cell], found["x_mean"][cell]) == (label, pytest.approx(np.mean(cycle)))


def test_a_flow_slides_where_a_floor_of_its_state_steps():
    model = {"initial": {"x": 1}, "equations": {"x": "2.25 - floor(x)"}, "harvest": {"x": "floor(x)"}}
    found = one_cell(model)
    assert found["attractor"] == "equilibrium"
    assert (found["x_mean"], found["x_yield"]) == pytest.approx((3, 2.25))
