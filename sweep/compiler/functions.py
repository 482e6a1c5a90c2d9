"""Functions that the kernels have and sympy lacks. They print under their own names."""

import sympy as sp

from sweep.compiler.symbolic import Expr


def _function(name: str, slope: Expr = None) -> Expr:
    methods = {"fdiff": lambda self, _index=1: slope(self.args[0])} if slope else {}
    return type(name, (sp.Function,), methods | {"is_number": False})  # sympy cannot evaluate it


exprel = _function("exprel", _function("exprel_slope"))
logrel = _function("logrel", _function("logrel_slope"))
finite = _function("finite")
at_least = _function("at_least")


class Where(sp.Expr):  # type: ignore[misc]
    """A choice that is never differentiated. Unlike a Piecewise, sympy does not spend time rearranging it."""

    is_commutative = True


def where(condition: Expr, chosen: Expr, otherwise: Expr = 0) -> Expr:
    chosen, otherwise = sp.S(chosen), sp.S(otherwise)
    return chosen if chosen == otherwise or condition == sp.true else Where(condition, chosen, otherwise)
