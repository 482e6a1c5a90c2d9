"""The working coordinates of a model: the logarithm of each state that allows it, and otherwise the state."""

import sympy as sp

from kernels.layout import ABSENT
from sweep.compiler.factoring import merge_powers, use_logs
from sweep.compiler.functions import Expr, finite, only_if


class Coordinates:
    """An expression may use both a state and its logarithm, whichever is the more exact."""

    def __init__(self, states: list[Expr], logged: list[Expr], time: Expr, nonnegative: bool) -> None:
        self.states, self.time, self.nonnegative = states, time, nonnegative
        self.logs = {x: sp.Symbol(f"u{i}", real=True) for i, x in enumerate(states) if x in logged}

    def express(self, expression: Expr) -> Expr:
        return use_logs(merge_powers(expression, self.states), self.logs)

    def depends_on_states(self, expression: Expr) -> bool:
        return bool(expression.has(*self.states, *self.logs.values()))

    def is_present(self, x: Expr) -> Expr:
        if x in self.logs:
            return self.logs[x] > ABSENT / 2
        return sp.Ne(x, 0) if self.nonnegative else sp.true

    def can_move(self, x: Expr, rate: Expr) -> Expr:
        """A stock at 0 stays there unless its rate is positive."""
        if x in self.logs or not self.nonnegative:
            return self.is_present(x)
        return sp.Or(sp.Ne(x, 0), sp.Ge(rate, 0, evaluate=False))

    def is_singular(self, expression: Expr) -> bool:
        """Whether it may be infinite or undefined where states are 0."""
        zeros = dict.fromkeys(self.states, sp.S.Zero)
        return expression.has(*self.logs.values()) or any(
            part.args[0].xreplace(zeros) in (0, sp.nan, sp.zoo)
            for part in expression.atoms(sp.Pow, sp.log)
            if isinstance(part, sp.log) or not (part.exp.is_Integer and part.exp > 0)
        )

    def gradient(self, expression: Expr) -> list[Expr]:
        slopes = [
            x * expression.diff(x) + expression.diff(self.logs[x])
            if x in self.logs
            else merge_powers(expression.diff(x), [x])
            for x in self.states
        ]
        return [finite(slope) if self.is_singular(slope) else slope for slope in slopes]

    def lie_derivative(self, field: list[Expr], expression: Expr) -> Expr:
        """Its rate of change on an orbit of that field."""
        change = expression.diff(self.time)
        for x, slope, rate in zip(self.states, self.gradient(expression), field, strict=True):
            change += slope * only_if(self.is_present(x), rate)
        return change

    def crossing_time_gradient(self, field: list[Expr], guard: Expr) -> list[Expr]:
        """How much later an orbit that is displaced in each state meets the surface `guard = 0`."""
        speed = self.lie_derivative(field, guard)
        return [-slope / speed for slope in self.gradient(guard)]
