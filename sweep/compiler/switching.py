"""Surfaces on which the rates jump, as a harvest does that is allowed only above a threshold.

Where both sides push an orbit onto such a surface, it slides along it, under the mixture of the two sides
that keeps it there (Filippov's rule). The catch is mixed in the same shares.
"""

from functools import cached_property

import sympy as sp
from sympy.core.relational import Relational

from sweep.compiler.coordinates import Coordinates
from sweep.compiler.functions import Expr, absolute, floor, only_if, surface, where

_MOST_SLIDING_SURFACES = 4  # each multiplies the work of compiling
_LAYER = 1e-6
"""An orbit this near a surface, relative to the quantities compared, is on it."""
_PULL = 3
"""How hard it is drawn from the layer onto the surface itself, relative to the push from the sides."""
_NEARLY_WHOLE = 1e-12
"""Relative. A state that starts at a whole number must count as whole, even after a logarithm."""


class Switch:
    def __init__(self, coordinates: Coordinates, field: list[Expr], guard: Expr, may_slide: bool) -> None:
        self._coordinates, self._field, self.guard, self._may_slide = coordinates, field, guard, may_slide

    def on_side(self, expression: Expr, above: bool) -> Expr:
        """As if the guard were above 0, or below it."""
        tests = {test: surface(test) for test in _tests(self._coordinates, [expression])}
        return expression.xreplace(
            {test: sp.S(holds == above) for test, (guard, holds) in tests.items() if guard == self.guard}
        )

    @cached_property
    def discontinuity(self) -> list[Expr]:
        """Of each rate, from below the surface to above it."""
        return [self.on_side(rate, True) - self.on_side(rate, False) for rate in self._field]

    @cached_property
    def _sliding(self) -> tuple[Expr, Expr]:
        """Where the orbit slides, and the share of the upper side in its rates there."""
        sides = ([self.on_side(rate, above) for rate in self._field] for above in (False, True))
        below, above = (self._coordinates.lie_derivative(side, self.guard) for side in sides)
        if not self._may_slide or below == above:
            return sp.false, sp.S.Zero
        scale, is_on_it = _size(self.guard), is_on_surface(self.guard)
        pushed = sp.Gt(below, 0, evaluate=False), sp.Lt(above, 0, evaluate=False)
        return sp.And(is_on_it, *pushed, evaluate=False), below / (below - above) + _PULL * self.guard / scale

    @property
    def slides(self) -> Expr:
        return self._sliding[0]

    @property
    def share_above(self) -> Expr:
        return where(*self._sliding, only_if(self.guard >= 0, 1))

    def mixed(self, expression: Expr, elsewhere: Expr) -> Expr:
        below, above = self.on_side(expression, False), self.on_side(expression, True)
        slides, share = self._sliding
        return elsewhere if below == above else where(slides, below + share * (above - below), elsewhere)


def _size(guard: Expr) -> Expr:
    return sum(absolute(term) for term in sp.Add.make_args(guard))


def is_on_surface(guard: Expr) -> Expr:
    return sp.Lt(absolute(guard), _LAYER * _size(guard), evaluate=False)


def floors_as_switches(expression: Expr, states: list[Expr]) -> Expr:
    """Write each floor of states as a choice between the nearest even and odd value, under one guard.

    The guard is a triangle wave that passes 0 at every whole number, and each branch is constant there.
    """

    def as_switch(whole: Expr) -> Expr:
        value = whole.args[0]
        even, odd = 2 * floor((2 * value + 1) / 4), 2 * floor((2 * value - 1) / 4) + 1
        offset = value - even - sp.S.Half + _NEARLY_WHOLE * (1 + absolute(even))
        return where(sp.Lt(absolute(offset), sp.S.Half, evaluate=False), even, odd)

    return expression.replace(lambda part: isinstance(part, floor) and part.has(*states), as_switch)


def find_switches(coordinates: Coordinates, field: list[Expr]) -> list[Switch]:
    guards = dict.fromkeys(surface(test)[0] for test in _tests(coordinates, field))
    return [Switch(coordinates, field, guard, len(guards) <= _MOST_SLIDING_SURFACES) for guard in guards]


def with_sliding(switches: list[Switch], expression: Expr) -> Expr:
    result = expression
    for switch in switches:
        result = switch.mixed(expression, result)
    return result


def _tests(coordinates: Coordinates, expressions: list[Expr]) -> list[Expr]:
    tests = sorted(sp.Tuple(*expressions).atoms(Relational), key=str)
    return [
        test for test in tests if coordinates.depends_on_states(test) and not isinstance(test, sp.Eq | sp.Ne)
    ]
