"""Seeded searches for input that crashes a parser, or is read as something else."""

import contextlib
import math
import tomllib

from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import StudyError
from sweep.study.evaluation import evaluate_tree
from sweep.study.files import decode
from sweep.study.grammar import spell
from sweep.study.load import load_study, parse_study
from sweep.study.operators import OPERATORS
from sweep.study.parser import parse_expression
from sweep.study.tree import Call, Name, Number
from sweep.study.write import study_text
from tests.study.test_load import EVERYTHING, assert_round_trip

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

NAMES = ["x", "lambda", "é"]
ARITY = {name: operator.arity for name, operator in OPERATORS.items()}
PIECES = [*NAMES, *ARITY, *"()(),.²⁻−·πλ9 ", "**", "1e308", "0", "pi"]
INLINE = study_text(parse_study(EVERYTHING, "everything.toml"))


def calls(operands):
    return st.sampled_from(sorted(ARITY)).flatmap(
        lambda operator: st.builds(Call, st.just(operator), st.tuples(*[operands] * ARITY[operator]))
    )


trees = st.recursive(st.builds(Name, st.sampled_from(NAMES)), calls, max_leaves=12)
scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-3, 40),
    st.sampled_from([10**400, 1e308, -1e308, 5e-324, 0.5, math.nan, math.inf]),
    st.dates(),
    st.text(max_size=5),
    st.sampled_from(["x", "t", "E1", "s", "x_mean", "1/s", "map", "log"]),
)
keys = (
    st.text(max_size=3) | st.integers() | st.sampled_from(["x", "t", "E1", "value", "start", "step", "when"])
)
anything = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=4,
)


def read_or_refuse(read):
    """Whatever is accepted can be stored and read again; whatever is not gets one printable line."""
    try:
        study = read()
    except StudyError as error:
        assert str(error).isprintable()
    else:
        assert_round_trip(study)


@seeded
@given(trees)
def test_the_normal_spelling_parses_to_the_same_tree(tree):
    assert parse_expression(spell(tree), NAMES).tree == tree


@seeded
@given(st.floats(min_value=0, allow_infinity=False))
def test_numbers_keep_every_digit(value):
    assert parse_expression(spell(Number(value)), ()).tree == Number(value)


@seeded
@given(
    st.lists(
        st.tuples(st.sampled_from(["+", "-", "*", "/", "**", "*-", "**-"]), st.sampled_from("xy")), max_size=4
    )
)
def test_precedence_is_that_of_python(steps):
    text = "-x" + "".join(operator + name for operator, name in steps)
    values = {"x": 1.25, "y": 0.75}
    found = evaluate_tree(parse_expression(text, values).tree, values)
    assert math.isclose(found, eval(text, {}, values), rel_tol=1e-13, abs_tol=1e-13)


@seeded
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join))
def test_any_text_is_an_expression_or_a_mistake(text):
    try:
        expression = parse_expression(text, NAMES)
    except StudyError as error:
        assert str(error).isprintable()
    else:
        assert parse_expression(expression.text, NAMES) == expression


@seeded
@given(st.sampled_from([EVERYTHING, INLINE]), st.randoms(use_true_random=False), st.text(max_size=3))
def test_a_slip_of_the_hand_never_crashes(text, random, typed):
    start = random.randrange(len(text))
    edited = text[:start] + typed + text[start + random.randrange(4) :]
    read_or_refuse(lambda: parse_study(edited, "edited.toml"))


@seeded
@given(st.sampled_from([EVERYTHING, INLINE]), st.data())
def test_any_value_in_any_place_never_crashes(text, data):
    table = tables = tomllib.loads(text)
    key = data.draw(st.sampled_from(list(table)))
    while isinstance(table[key], dict) and data.draw(st.integers(0, 4)):
        table = table[key]
        key = data.draw(st.sampled_from(list(table)))
    table[data.draw(st.just(key) | keys)] = data.draw(anything)
    read_or_refuse(lambda: load_study(tables))


@seeded
@given(st.sampled_from(["E1", "x", "until", "grid.E1.num", "grid.s", "basins.box.x", "."]) | keys, anything)
def test_any_override_never_crashes(key, value):
    read_or_refuse(lambda: load_study(tomllib.loads(EVERYTHING), {key: value}))


@seeded
@given(st.binary(max_size=40))
def test_any_bytes_are_text_or_a_mistake(data):
    with contextlib.suppress(StudyError):
        assert not {"\0", "\r"} & set(decode(data))
