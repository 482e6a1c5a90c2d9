"""Functions that sympy lacks, or handles too cleverly.

Choices are kept opaque: sympy takes time exponential in the nesting to rearrange a Piecewise.
"""

from typing import Any

import sympy as sp

Expr = Any
"""sympy ships no types."""

LARGEST_EXACT_EXPONENT = 64


class _Opaque(sp.Function):  # type: ignore[misc]
    is_number = False  # even of numbers, since sympy cannot evaluate it
    is_commutative = is_extended_real = True


def _function(name: str, slope: Expr = None) -> Expr:
    return type(name, (_Opaque,), {"fdiff": lambda self, _index=1: slope(self.args[0])} if slope else {})


exprel = _function("exprel", _function("exprel_slope"))
logrel = _function("logrel", _function("logrel_slope"))
finite = _function("finite", lambda _: sp.S.One)


def _floor_of_number(_cls: Expr, value: Expr) -> Expr:
    return sp.floor(value) if value.is_Rational else None


floor: Expr = type(
    "floor", (_Opaque,), {"eval": classmethod(_floor_of_number), "_eval_derivative": lambda *_: sp.S.Zero}
)


def _chosen(_cls: Expr, condition: Expr, chosen: Expr, otherwise: Expr) -> Expr:
    if condition == sp.true or chosen == otherwise:
        return chosen
    return otherwise if condition == sp.false else None


def _slope_of_choice(self: Expr, x: Expr) -> Expr:
    condition, chosen, otherwise = self.args
    return where(condition, chosen.diff(x), otherwise.diff(x))


where: Expr = type("where", (_Opaque,), {"eval": classmethod(_chosen), "_eval_derivative": _slope_of_choice})


def _extreme(name: str, of_numbers: Expr) -> Expr:
    def known(_cls: Expr, a: Expr, b: Expr) -> Expr:
        return of_numbers(a, b) if a.is_comparable and b.is_comparable else None

    def slope(self: Expr, x: Expr) -> Expr:
        a, b = self.args
        return where(second_wins(self), b.diff(x), a.diff(x))

    return type(name, (_Opaque,), {"eval": classmethod(known), "_eval_derivative": slope})


at_most, at_least = _extreme("at_most", sp.Min), _extreme("at_least", sp.Max)


def second_wins(extreme: Expr) -> Expr:
    first, second = extreme.args
    return (sp.Lt if isinstance(extreme, at_most) else sp.Gt)(second, first, evaluate=False)


def as_choice(choice: Expr) -> Expr:
    """A `where`, an `at_most` or an `at_least`, as a `where`."""
    if isinstance(choice, where):
        return choice
    return where(second_wins(choice), *choice.args[::-1], evaluate=False)


def surface(inequality: Expr) -> tuple[Expr, bool]:
    """One guard for all ways of writing it, and whether it holds where the guard is above 0."""
    excess = inequality.gts - inequality.lts
    return (-excess, False) if excess.could_extract_minus_sign() else (excess, True)


def only_if(condition: Expr, value: Expr) -> Expr:
    return where(condition, value, 0)


def absolute(value: Expr) -> Expr:
    return at_least(value, -value)


def power(base: Expr, exponent: Expr) -> Expr:
    # Exact powers of numbers can have millions of digits.
    if exponent.is_Number and abs(exponent) > LARGEST_EXACT_EXPONENT:
        exponent = sp.Float(exponent, 17)
    return (sp.Float(base, 17) if base.is_Number and exponent.is_Number else base) ** exponent


def exp(exponent: Expr) -> Expr:
    # sympy turns exp(n*log(a)) into the exact power a**n.
    large = [number for number in exponent.atoms(sp.Rational) if abs(number) > LARGEST_EXACT_EXPONENT]
    return sp.exp(exponent.xreplace({number: sp.Float(number, 17) for number in large}))
