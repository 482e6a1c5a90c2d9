import random

import numpy as np
import pytest

from kernels.layout import LINEAR, LOG, LOG_VANISHING
from sweep import engine
from sweep.engine.periodic.return_map import Candidate, Kind, shoot
from sweep.engine.system import System
from sweep.study.evaluation import evaluate_tree
from tests.engine.cases import one_cell, problem_of

STATES = [f"x{i}" for i in range(8)]
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in "+-**"),
    "({} / (1 + {}^2))",
    "-{}",
    "{}^3",
    "(1 + abs({}))^-2",
    "(0.5 + abs({}))^a",
    "exp(tanh({}))",
    "(1 - exp(-a*tanh({})))",
    "log(2 + sin({}))",
    "sqrt(2 + cos({}))",
    "min({}, {})",
    "max({}, {})",
    "where({} < {}, {}, {})",
    "where({} >= 1 and b > 1 or {} < 0.5, {}, {})",
    "({} > {})",
]


def expression(choose, depth):
    if depth == 0:
        return choose.choice([*STATES, *STATES, "a", "b", "pi", "0.3", "2"])
    form = choose.choice(FORMS)
    return (
        "("
        + form.format(*(expression(choose, choose.randrange(depth)) for _ in range(form.count("{}"))))
        + ")"
    )


@pytest.mark.parametrize(("seed", "nonnegative"), [(0, False), (1, True), (2, True)])
def test_compiled_expressions_and_their_slopes_agree_with_plain_evaluation(seed, nonnegative):
    choose, draw = random.Random(seed), np.random.default_rng(seed)
    equations = {x: choose.choice(["", f"{x}*"]) + expression(choose, 4) for x in STATES}
    model = {"parameters": {"a": 1, "b": 1}, "initial": dict.fromkeys(STATES, 1), "equations": equations}
    problem = problem_of(model | {"nonnegative": nonnegative})
    points = {"a": draw.uniform(0.2, 2, 300), "b": draw.uniform(0.2, 2, 300)}
    states = draw.uniform(0.1 if nonnegative else -2, 2, (len(STATES), 300))

    values = points | dict(zip(STATES, states, strict=True))
    plain = [evaluate_tree(problem.model.equations[x].tree, values) + np.zeros(300) for x in STATES]
    np.testing.assert_allclose(engine.field(problem, points, states), plain, rtol=1e-11, atol=1e-12)

    with np.errstate(all="ignore"):
        system = System(problem)
        constants, position, unused = system.constants(points), system.working(states), np.zeros(300, int)
        shot = shoot(
            system,
            Kind.EQUILIBRIUM,
            Candidate(constants, position, np.abs(states), *[unused] * 9, states != states),
        )
    for j in range(len(STATES)):
        nudge = 1e-7 * shot.scale * (np.arange(len(STATES)) == j)[:, None]
        change = system.rates(position + nudge, constants) - system.rates(position - nudge, constants)
        np.testing.assert_allclose(shot.matrix[:, j], change / (2e-7 * shot.scale), rtol=1e-4, atol=1e-5)


# Each rate, how its state is represented, and its rate per head at x = 1e-300 with a = 2.
RATES = [
    ("a*x - x^2", LOG, 2),
    ("1 - exp(-a*x)", LOG, 2),
    ("1 - (1 + a*x/3)^-3", LOG, 2),
    ("1 - 1/(1 + a*x)", LOG, 2),
    ("log(1 + a*x) - tanh(3*x)", LOG, -1),
    ("min(a*x, x^2)", LOG, 0),
    ("x - a*min(x, 5)", LOG, -1),
    ("x - a*x^0.5", LOG_VANISHING, -2e150),
    ("a*x - where(x > a, 5, 0)", LOG_VANISHING, 2),
    ("a*x + where(x > a, 5, 0)", LINEAR, 2),
    ("x - a", LINEAR, -2e300),
]


def test_rates_that_vanish_with_their_state_stay_exact_at_any_depth():
    names = [f"s{i}" for i in range(len(RATES))]
    equations = {
        name: rate.replace("exp", "E").replace("x", name).replace("E", "exp")
        for name, (rate, *_) in zip(names, RATES, strict=True)
    }
    problem = problem_of({"parameters": {"a": 2}, "initial": dict.fromkeys(names, 1), "equations": equations})
    assert list(System(problem).kinds) == [kind for _, kind, _ in RATES]
    per_head = engine.field(problem, {}, np.full((len(names), 1), 1e-300))[:, 0] / 1e-300
    assert per_head == pytest.approx([rate for *_, rate in RATES], rel=1e-12)


def test_huge_powers_compile_at_once():
    model = {"initial": {"x": 0.25}, "equations": {"x": "exp(1e12*log(x/2)) - x"}}
    assert one_cell(model, solver={"until": 1})["x_final"] == pytest.approx(0.25 / np.e)


def test_a_long_law_of_the_minimum_compiles():
    limits = ", ".join(f"{k + 2}/(1 + {k}*x)" for k in range(10))
    model = {"initial": {"x": 1}, "equations": {"x": f"x*(min({limits}) - 0.5)"}}
    assert one_cell(model)["x_mean"] == pytest.approx(21 / 9)
