"""Linear first integrals: weighted totals of the states that never change, as in a closed epidemic.

The weights are the null space of the changes of the states, sampled at random points in exact arithmetic.
Each transcendental part and each condition is sampled as a variable of its own, so a total counts only if
it holds on every branch. One that holds only by an identity such as sin² + cos² = 1, or only at special
values of the parameters, is not found.
"""

import random

import sympy as sp
from sympy.core.relational import Relational
from sympy.polys.matrices import DomainMatrix

from sweep.compiler.functions import (
    LARGEST_EXACT_EXPONENT,
    Expr,
    as_choice,
    at_least,
    at_most,
    only_if,
    surface,
    where,
)

_SAMPLES = range(1, 2**20)
"""So many that a chance relation among the samples is out of the question."""


def conserved_weights(changes: list[list[Expr]], variables: list[Expr]) -> list[list[Expr]]:
    """For each total, the weight of each state. A row of `changes` is the rates, or the jumps at a pulse."""
    stand_ins: dict[Expr, Expr] = {}
    table = sp.Matrix([[_rational(change, stand_ins) for change in row] for row in changes])
    meanings = {symbol: part for part, symbol in stand_ins.items()}
    symbols = sorted(table.free_symbols, key=str)
    parameters = [symbol for symbol in symbols if not meanings.get(symbol, symbol).has(*variables)]
    draw = random.Random(0)
    usual = {symbol: sp.Integer(draw.choice(_SAMPLES)) for symbol in parameters}

    def null_space(fixed: dict[Expr, Expr]) -> Expr:
        points = [
            {symbol: sp.Integer(draw.choice(_SAMPLES)) for symbol in symbols if symbol not in parameters}
            for _ in range(table.cols)
        ]
        samples = sp.Matrix.vstack(*(table.xreplace(fixed | point) for point in points))
        return DomainMatrix.from_Matrix(samples).to_field().nullspace().rref()[0].to_Matrix()

    weights = null_space(usual)
    if not weights.rows:
        return []
    # Elimination with symbols is dear, so only the parameters that the weights depend on stay symbols.
    idle = {p: value for p, value in usual.items() if null_space(usual | {p: value + 1}) == weights}
    weights = null_space(idle)
    # Without denominators, the weights stay finite where a parameter is 0.
    rows = [[sp.cancel(weight * sp.lcm([*map(sp.denom, row)])) for weight in row] for row in weights.tolist()]
    return [[weight.xreplace(meanings) for weight in row] for row in rows]


def _rational(expression: Expr, stand_ins: dict[Expr, Expr]) -> Expr:
    """As a rational function, with a new symbol for each part that is none."""

    def stand_in(part: Expr) -> Expr:
        return stand_ins.setdefault(part, sp.Symbol(f"s{len(stand_ins)}"))

    if expression.is_Symbol or expression.is_Rational:
        return expression
    if expression.is_Float:
        return sp.Rational(f"{float(expression):.15g}")
    if isinstance(expression, sp.Add | sp.Mul):
        return expression.func(*(_rational(operand, stand_ins) for operand in expression.args))
    if isinstance(expression, sp.Pow):
        whole = sp.floor(expression.exp.as_coeff_Add()[0])
        whole = whole if abs(whole) <= LARGEST_EXACT_EXPONENT else 0
        rest = 1 if expression.exp == whole else stand_in(expression.base ** (expression.exp - whole))
        return _rational(expression.base, stand_ins) ** whole * rest
    if not isinstance(expression, where | at_most | at_least):
        return stand_in(expression)
    condition, *branches = as_choice(expression).args
    chosen, otherwise = (_rational(branch, stand_ins) for branch in branches)
    if isinstance(condition, Relational) and not isinstance(condition, sp.Eq | sp.Ne):
        guard, holds_above = surface(condition)
        condition = sp.Gt(guard, 0, evaluate=False)
        chosen, otherwise = (chosen, otherwise) if holds_above else (otherwise, chosen)
    return otherwise + stand_in(only_if(condition, 1)) * (chosen - otherwise)
