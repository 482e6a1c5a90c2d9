"""A model in sympy's terms, built node by node: no text of the user's is parsed or printed."""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy as sp

from sweep.compiler.functions import Expr, at_least, at_most, where
from sweep.study.model import TIME, Model
from sweep.study.tree import Expression, Name, Node, Number

_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_CONNECTIVES = {"and": sp.And, "or": sp.Or}
_LARGEST_EXACT_EXPONENT = 64


def _power(base: Expr, exponent: Expr) -> Expr:
    # Exact powers of numbers can have millions of digits.
    if exponent.is_Number and abs(exponent) > _LARGEST_EXACT_EXPONENT:
        exponent = sp.Float(exponent, 17)
    return (sp.Float(base, 17) if base.is_Number and exponent.is_Number else base) ** exponent


def _exp(exponent: Expr) -> Expr:
    # sympy turns exp(n*log(a)) into the exact power a**n.
    large = [number for number in exponent.atoms(sp.Rational) if abs(number) > _LARGEST_EXACT_EXPONENT]
    return sp.exp(exponent.xreplace({number: sp.Float(number, 17) for number in large}))


_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "neg": operator.neg,
    "exp": _exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": lambda a: at_least(a, -a),
    "min": at_most,
    "max": at_least,
}


class SymbolicModel:
    """The symbols of a model, under generated names, and the translation of its expressions."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.time = sp.Symbol("t", real=True)
        self.states = {name: sp.Symbol(f"x{i}", real=True) for i, name in enumerate(model.states)}
        self.parameters = {name: sp.Symbol(f"p{i}", real=True) for i, name in enumerate(model.parameters)}
        self.yields = {name: sp.Symbol(f"y{i}", real=True) for i, name in enumerate(model.states)}
        self._scope: dict[str, Expr] = {f"{name}_yield": symbol for name, symbol in self.yields.items()}
        self._scope |= {TIME: self.time, **self.states, **self.parameters}
        for name, definition in model.definitions.items():
            self._scope[name] = self.translate(definition)

    def translate(self, expression: Expression) -> Expr:
        """With the definitions written out."""
        return self._value(expression.tree)

    def by_state(self, table: Mapping[str, Expression]) -> list[Expr]:
        """One expression for each state, in order; 0 for those that the table leaves out."""
        return [self.translate(table[name]) if name in table else sp.S.Zero for name in self.states]

    def _value(self, node: Node) -> Expr:
        if isinstance(node, Number):
            return sp.Rational(Fraction(repr(float(node.value))))
        if isinstance(node, Name):
            return self._scope[node.name]
        if node.operator == "where":
            condition, chosen, otherwise = node.operands
            return where(self._truth(condition), self._value(chosen), self._value(otherwise))
        if node.operator in _FUNCTIONS:
            return _FUNCTIONS[node.operator](*map(self._value, node.operands))
        return where(self._truth(node), 1, 0)

    def _truth(self, node: Node) -> Expr:
        if not isinstance(node, Number | Name):
            if node.operator in _COMPARISONS:
                return _COMPARISONS[node.operator](*map(self._value, node.operands))
            if node.operator in _CONNECTIVES:
                return _CONNECTIVES[node.operator](*map(self._truth, node.operands))
        return sp.Ne(self._value(node), 0)
