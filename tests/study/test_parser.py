import math
import pickle

import numpy as np
import pytest

from sweep.errors import StudyError
from sweep.study import limits
from sweep.study.evaluation import evaluate_tree, names_in
from sweep.study.names import canonical, greek
from sweep.study.parser import parse_expression

VALUES = {
    "x": 2.0,
    "y": 3.0,
    "K": 8.0,
    "beta": 0.5,
    "E1": 7.0,
    "lambda": 4.0,
    "é": 5.0,
    "mu": 0.25,
    "in": 6.0,
}


def parse(text):
    return parse_expression(text, VALUES)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3", 7),
        ("K - y - x", 3),
        ("K/x/x", 2),
        ("-x^2", -4),
        ("x^y^x", 512),
        ("x**-1*y", 1.5),
        ("x^-y^2", 2**-9),
        ("x - -y", 5),
        ("+x*-y", -6),
        (".5 + 5. + 1e-1 + 2E+1 + 1_000", 1025.6),
        ("lambda*in + é", 29),
        ("(x < y) + (x >= y) + (x == 2) + (x != 2)", 2),
        ("1 < y < x", 0),
        ("1 < x < y <= 3", 1),
        ("x > 1 or x > 5 and y > 5", 1),
        ("where(x - 2, 10, 20)", 20),
        ("min(K, y, x) + max(x, y)", 5),
        ("exp(log(y)) + sqrt(K*x) + abs(-x) + tanh(0)", 9),
        ("sin(pi/2) + cos(π)", 0),
        ("x +\n\ty", 5),
    ],
)
def test_meaning(text, value):
    assert evaluate_tree(parse(text).tree, VALUES) == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("β·x×(1 − x∕K)", "beta*x*(1 - x/K)"),
        ("x² + 10²", "x^2 + 10^2"),
        ("1.5×10⁻³", "1.5*10^-3"),
        ("x¹²", "x^12"),
        ("xʸ", "x^y"),
        ("(x + y)²·K", "(x + y)^2*K"),
        ("1e−3", "0.001"),
        ("E₁ – λ", "E1 - lambda"),
        ("µ*μ", "mu*mu"),
        ("𝛽⋅𝑥", "beta*x"),
        ("e\u0301", "é"),
        ("x\u00a0≥\u2009y\u200b", "x >= y"),
        ("√(x) ÷ y", "sqrt(x)/y"),
        ("((x))**2.0", "x^2"),
    ],
)
def test_pasted_text_is_the_clean_text(pasted, clean):
    assert parse(pasted) == parse(clean)
    assert parse(pasted).text == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "empty"),
        ("x +", "missing at the end"),
        ("x * / y", "missing before '/'"),
        ("(x", "a ')' is missing"),
        ("x)", "')' too many"),
        ("2x", "missing between '2' and 'x'"),
        ("x(1 - x)", "a * is missing"),
        ("bta*x", "did you mean 'beta'"),
        ("k", "did you mean 'K'"),
        ("βx", "did you mean 'beta*x'"),
        ("ln(x)", "write log(x)"),
        ("e^x", "exp(x)"),
        ("exp", "needs brackets"),
        ("exp(x, y)", "takes 1 argument, not 2"),
        ("0,5*x", "decimal comma; write '0.5'"),
        ("min(x, 0,5)", "decimal comma"),
        ("x = y", "right-hand side"),
        ("[x]", "round brackets"),
        ("x.real", "'.' cannot be part"),
        ("__import__('os')", "cannot be part"),
        ("open(x)", "unknown function 'open'"),
        ("x if y else K", "missing between"),
        ("1e999", "too large"),
        ("x/(1 - 1)", "divides by zero"),
        ("x*log(0)", "not a finite number"),
        ("9**9**9", "exponent"),
        ("((2*x)^100)^100", "exponent of 10000"),
        ("(" * 4000 + "x" + ")" * 4000, "nested"),
        ("-" * 9000 + "x", "nested"),
        ("exp(" * 51 + "x" + ")" * 51, "nested"),
        ("+".join("x" * 3000), "chains"),
        ("(0 < " * 30 + "x" + " < 1)" * 30, "limit"),
        ("x" + " " * limits.TEXT_CHARACTERS, "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes(text, cause):
    with pytest.raises(StudyError) as error:
        parse(text)
    assert cause in str(error.value)
    assert len(str(error.value)) < 300


@pytest.mark.parametrize(
    "text",
    [
        "+".join("x" * (limits.CHAIN + 1)),
        "sin(" * limits.NESTING + "x" + ")" * limits.NESTING,
        "x/(" * limits.NESTING + "x" + ")" * limits.NESTING,
        f"x^{limits.EXPONENT}",
    ],
    ids=["chain", "functions", "brackets", "exponent"],
)
def test_an_expression_at_a_limit_can_be_used_and_sent_to_a_worker(text):
    expression = parse(text)
    assert pickle.loads(pickle.dumps(expression)) == expression == parse(expression.text)
    assert math.isfinite(evaluate_tree(expression.tree, VALUES))


def test_evaluation_broadcasts_and_is_silent_where_undefined():
    tree = parse("where(x > 0, log(x), y)").tree
    assert names_in(tree) == {"x", "y"}
    with np.errstate(all="raise"):
        assert evaluate_tree(tree, {"x": [-1, 0, 1], "y": 7}).tolist() == [7, 7, 0]


@pytest.mark.parametrize(
    ("shown", "name"), [("β", "beta"), ("Δ", "Delta"), ("λ_1", "lambda_1"), ("ε2", "epsilon2")]
)
def test_greek_letters_both_ways(shown, name):
    assert canonical(shown) == name
    assert greek(name) == shown


def test_a_word_that_only_contains_a_letter_is_not_greek():
    assert greek("number_of_pigs") == "number_of_pigs"
