"""Print sympy expressions as straight-line code on lanes, computing each part once."""

import math

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean, BooleanAtom

from sweep.compiler.functions import Expr, only_if
from sweep.study.operators import OPERATORS

_LONGEST_PRODUCT = 64
_SPELLINGS = {operator.sympy: operator.kernel for operator in OPERATORS.values()}
_INTERNAL = {
    "Not": "~{0}",
    "Abs": "abs({0})",
    "sign": "where({0} < 0, -1.0, 1.0)",
    "re": "{0}",
    "im": "lanes(0.0)",
}
"""What sympy brings in by itself. The compiler's own functions have the same names in `kernels.maths`."""


class Constants:
    """The parts that depend on parameters alone. They are computed once for a cell, and not at each step."""

    def __init__(self, parameters: list[Expr], leading: list[Expr]) -> None:
        self.parameters = set(parameters)
        self.rows = list(leading)

    def covers(self, expression: Expr) -> bool:
        return bool(expression.free_symbols <= self.parameters)

    def reference(self, expression: Expr) -> str:
        if expression not in self.rows:
            self.rows.append(expression)
        return f"constants[{self.rows.index(expression)}]"


class Statements:
    """The body of one function. `inputs` says how to get each symbol: as code, or as another expression."""

    def __init__(self, inputs: dict[Expr, Expr], constants: Constants | None, prefix: str = "v") -> None:
        self.lines: list[str] = []
        self._inputs, self._constants, self._prefix = inputs, constants, prefix
        self._names: dict[Expr, str] = {}

    def value(self, expression: Expr) -> str:
        """A name or a literal that holds it, after whatever statements that needs."""
        if expression.is_number:
            return _literal(expression)
        if expression not in self._names:
            self._names[expression] = self.assign(self._code(expression))
        return self._names[expression]

    def assign(self, code: str) -> str:
        """Adds a statement, and returns the name of its value."""
        name = f"{self._prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {code}")
        return name

    def _code(self, expression: Expr) -> str:
        if isinstance(expression, BooleanAtom):
            return "~no_lane()" if expression else "no_lane()"
        if self._constants and self._constants.covers(expression):
            if isinstance(expression, Boolean) and not expression.is_Symbol:
                return self._constants.reference(only_if(expression, 1)) + " != 0"
            return self._constants.reference(expression)
        if expression.is_Symbol:
            source = self._inputs[expression]
            return source if isinstance(source, str) else self.value(source)
        if isinstance(expression, sp.Add | sp.Mul):
            return (" + " if expression.is_Add else " * ").join(map(self.value, self._operands(expression)))
        if isinstance(expression, sp.Pow):
            return self._power(*expression.args)
        return call_code(expression, [self.value(operand) for operand in expression.args])

    def _operands(self, expression: Expr) -> list[Expr]:
        """With the constant ones gathered into one."""
        if self._constants is None:
            return list(expression.args)
        varying = [operand for operand in expression.args if not self._constants.covers(operand)]
        fixed = [operand for operand in expression.args if self._constants.covers(operand)]
        return [expression.func(*fixed), *varying] if fixed else varying

    def _power(self, base: Expr, exponent: Expr) -> str:
        if exponent == -1:
            return f"1.0 / {self.value(base)}"
        if exponent == sp.S.Half:
            return f"sqrt({self.value(base)})"
        if exponent.is_Integer and abs(exponent) <= _LONGEST_PRODUCT:
            factor = self.value(base if exponent > 0 else sp.Pow(base, -1, evaluate=False))
            return " * ".join([factor] * abs(int(exponent)))
        return f"power(lanes({self.value(base)}), lanes({self.value(exponent)}))"


def call_code(expression: Expr, operands: list[str]) -> str:
    """The function at the top of the expression, applied to these operands."""
    name = type(expression).__name__
    if name in _INTERNAL:
        return _INTERNAL[name].format(*operands)
    spelling = _SPELLINGS.get(name, name)
    if isinstance(expression, sp.And | sp.Or):
        return f" {spelling} ".join(operands)
    if isinstance(expression, Relational):
        return f"lanes({operands[0]}) {spelling} {operands[1]}"
    # A literal becomes lanes; a condition is a mask already.
    arguments = (
        operand if isinstance(part, Boolean) and not part.is_Symbol else f"lanes({operand})"
        for part, operand in zip(expression.args, operands, strict=True)
    )
    return f"{spelling}({', '.join(arguments)})"


def _literal(number: Expr) -> str:
    try:
        value = float(number)
    except TypeError:  # complex, as the root of a negative number is
        value = math.nan
    return f"({value!r})" if value < 0 else repr(value)
