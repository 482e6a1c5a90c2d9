"""A model in sympy's terms, built node by node: no text of the user's is parsed or printed."""

from collections.abc import Mapping
from fractions import Fraction

import sympy as sp

from sweep.compiler import functions
from sweep.compiler.functions import Expr, where
from sweep.study.model import TIME, Model
from sweep.study.operators import Backend, Operator
from sweep.study.tree import Expression


def _call(operator: Operator, operands: tuple[Expr, ...]) -> Expr:
    """sympy keeps truths apart from numbers, and an expression's value is always a number."""
    function = getattr(functions, operator.sympy, None) or getattr(sp, operator.sympy)
    result = function(*map(_truth, operands[: operator.conditions]), *operands[operator.conditions :])
    return where(result, 1, 0) if operator.is_condition else result


def _truth(value: Expr) -> Expr:
    return value.args[0] if isinstance(value, where) and value.args[1:] == (1, 0) else sp.Ne(value, 0)


_SYMPY = Backend(lambda number: sp.Rational(Fraction(repr(float(number)))), _call)


class SymbolicModel:
    """The symbols of a model, under generated names, and the translation of its expressions."""

    def __init__(self, model: Model, meanings: Mapping[str, Expr] | None = None) -> None:
        """`meanings` are for names that stand for more than their symbols."""
        self.model = model
        self.time = sp.Symbol("t", real=True)
        self.states = {name: sp.Symbol(f"x{i}", real=True) for i, name in enumerate(model.states)}
        self.parameters = {name: sp.Symbol(f"p{i}", real=True) for i, name in enumerate(model.parameters)}
        self.yields = {name: sp.Symbol(f"y{i}", real=True) for i, name in enumerate(model.states)}
        self._scope: dict[str, Expr] = {f"{name}_yield": symbol for name, symbol in self.yields.items()}
        self._scope |= {TIME: self.time, **self.states, **self.parameters, **(meanings or {})}
        for name, definition in model.definitions.items():
            self._scope[name] = self.translate(definition)

    def translate(self, expression: Expression) -> Expr:
        """With the definitions written out."""
        return _SYMPY.evaluate(expression.tree, self._scope)

    def by_state(self, table: Mapping[str, Expression]) -> list[Expr]:
        """One expression for each state, in order; 0 for those that the table leaves out."""
        return [self.translate(table[name]) if name in table else sp.S.Zero for name in self.states]
