"""The operators and functions of expressions: one table for the parser and for every back end.

To add a function, add one entry. Give it a `formula` if it can be written with the others. Otherwise name it
in each back end; `kernels.maths` must then have it and, unless it is monotonic, `kernels.intervals` too.
The table holds names and not objects, so that reading a study imports neither sympy nor CasADi.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sweep.study.tree import Name, Node, Number


@dataclass(frozen=True)
class Operator:
    arity: int
    numpy: str = ""
    """In numpy, unless `sweep.study.evaluation` has its own."""
    sympy: str = ""
    """In `sweep.compiler.functions`, or else in sympy."""
    kernel: str = ""
    """How kernel code spells that function of sympy's."""
    casadi: str = ""
    formula: Callable[..., Any] | None = None
    """In place of the four names. It takes the back end's `apply`, and then the operands."""
    precedence: int | None = None
    """Of a sign, how tightly it holds its operands. A function has none."""
    is_condition: bool = False
    conditions: int = 0
    """So many leading operands are conditions. A condition is 1 or 0, and a number is true unless 0."""
    is_variadic: bool = False
    """It takes further operands, two at a time."""
    is_reserved: bool = True
    """Otherwise a model may use its name, which is the function only before `(`. So for any new one."""


def _connective(name: str, sign: str, precedence: int) -> Operator:
    names = f"logical_{name}", name.capitalize(), sign, f"logic_{name}"
    return Operator(2, *names, precedence=precedence, is_condition=True, conditions=2)


def _comparison(*names: str) -> Operator:
    numpy, sympy, kernel, casadi = names
    return Operator(2, numpy, sympy, kernel, casadi, precedence=3, is_condition=True)


def _elementary(name: str) -> Operator:
    return Operator(1, name, name, name, name)


OPERATORS = {
    "or": _connective("or", "|", precedence=1),
    "and": _connective("and", "&", precedence=2),
    "<": _comparison("less", "StrictLessThan", "<", "lt"),
    "<=": _comparison("less_equal", "LessThan", "<=", "le"),
    ">": _comparison("greater", "StrictGreaterThan", ">", "gt"),
    ">=": _comparison("greater_equal", "GreaterThan", ">=", "ge"),
    "==": _comparison("equal", "Equality", "==", "eq"),
    "!=": _comparison("not_equal", "Unequality", "!=", "ne"),
    "+": Operator(2, formula=lambda _, a, b: a + b, precedence=4),
    "-": Operator(2, formula=lambda _, a, b: a - b, precedence=4),
    "*": Operator(2, formula=lambda _, a, b: a * b, precedence=5),
    "/": Operator(2, formula=lambda _, a, b: a / b, precedence=5),
    "neg": Operator(1, formula=lambda _, a: -a, precedence=6),
    "^": Operator(2, "power", "power", "power", "power", precedence=7),
    "exp": _elementary("exp"),
    "log": _elementary("log"),
    "sqrt": _elementary("sqrt"),
    "sin": _elementary("sin"),
    "cos": _elementary("cos"),
    "tanh": _elementary("tanh"),
    "abs": Operator(1, "abs", "absolute", "abs", "fabs"),
    "min": Operator(2, "minimum", "at_most", "at_most", "fmin", is_variadic=True),
    "max": Operator(2, "maximum", "at_least", "at_least", "fmax", is_variadic=True),
    "where": Operator(3, "where", "where", "where", "if_else", conditions=1),
    "floor": replace(_elementary("floor"), is_reserved=False),
    "mod": Operator(2, formula=lambda f, a, b: a - b * f("floor", a / b), is_reserved=False),
    # As it is on a steady state. The compiler gives it its meaning in time.
    "delayed": Operator(2, formula=lambda _, value, _lag: value, is_reserved=False),
    # The steps at 1.5, 3.5, … take a half upwards, and those at 0.5, 2.5, … downwards: to the even number.
    "round": Operator(
        1, formula=lambda f, a: f("floor", (1 + 2 * a) / 4) - f("floor", (1 - 2 * a) / 4), is_reserved=False
    ),
}


@dataclass(frozen=True)
class Backend:
    """Gives a tree its meaning in one library: as arrays, or as that library's symbols."""

    number: Callable[[float], Any]
    call: Callable[[Operator, tuple[Any, ...]], Any]
    """Applies an operator that has no formula."""

    def apply(self, name: str, *operands: Any) -> Any:
        operator = OPERATORS[name]
        return operator.formula(self.apply, *operands) if operator.formula else self.call(operator, operands)

    def evaluate(self, node: Node, scope: Mapping[str, Any]) -> Any:
        if isinstance(node, Number):
            return self.number(node.value)
        if isinstance(node, Name):
            return scope[node.name]
        return self.apply(node.operator, *[self.evaluate(operand, scope) for operand in node.operands])
