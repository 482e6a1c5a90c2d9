"""How the history of each delayed state is held. `kernels.history` moves it.

A stock that is followed in its logarithm has its history as the logarithm of a ratio to its present value.
That stays smooth through a deep dive, and has a meaning even where the stock is absent, so that its rate of
invasion is that of the delay equation. Any other history holds the values themselves.
"""

import sympy as sp
from sympy.core.relational import Relational

from sweep.compiler.conservation import conserved_weights
from sweep.compiler.factoring import per_capita, use_logs
from sweep.compiler.functions import Expr, floor, where
from sweep.compiler.symbolic import SymbolicModel
from sweep.study.delays import negative, opened
from sweep.study.model import Model
from sweep.study.tree import Expression


class Histories:
    """For a model without delays, all of this is empty."""

    def __init__(self, model: Model) -> None:
        self.model = opened(model)
        self._delays = {str(delay): delay for delay in model.delays}
        plain = SymbolicModel(self.model)
        self.owners = {plain.states[name]: plain.states[delay.state] for name, delay in self._delays.items()}
        """The state that feeds each tap."""
        self.lags = [plain.translate(Expression("", delay.lag)) for delay in model.delays]
        self.tap_rates = {tap: sp.Symbol(f"rate_{tap}", real=True) for tap in self.owners}
        """Their true rates, which depend on the other nodes. A switch on a delayed state needs them."""
        self.ratios: list[Expr] = []
        """The taps that hold a ratio."""
        self.signed: list[Expr] = []
        """Those in a conserved total. It holds exactly only for values that are free to dip below 0."""
        self.balances: list[Expr] = []
        """The rates of a flow, where that of a tap stands for the integral of its history."""
        if self.owners and model.kind == "ode":
            rates = self.symbols().by_state(self.model.equations)
            self.balances = [
                rate - x if x in self.owners else rate
                for x, rate in zip(plain.states.values(), rates, strict=True)
            ]
            states = list(plain.states.values())
            totals = conserved_weights([self.balances], [*states, plain.time])
            self.signed = [tap for tap in self.owners if any(row[states.index(tap)] != 0 for row in totals)]
            self.ratios = self._choose_ratios(plain) if model.nonnegative else []

    def symbols(self) -> SymbolicModel:
        """In which a tap's name stands for the delayed value: at a lag of 0, the state itself."""

        taps = zip(self._delays, self.owners.items(), self.lags, strict=True)
        values = {
            name: x * where(lag > 0, tap, 1) if tap in self.ratios else where(lag > 0, tap, x)
            for name, (tap, x), lag in taps
        }
        return SymbolicModel(self.model, values)

    def driven(self, states: list[Expr], rates: list[Expr]) -> list[Expr]:
        """The rates, with that of each ratio: it falls as fast as its state grows."""
        by_state = dict(zip(states, rates, strict=True))
        for tap in self.ratios:
            by_state[tap] = -tap * per_capita(by_state[self.owners[tap]], self.owners[tap])
        return list(by_state.values())

    def _choose_ratios(self, plain: SymbolicModel) -> list[Expr]:
        states = list(plain.states.values())
        rates = dict(zip(states, plain.by_state(self.model.equations), strict=True))
        # A jump in a growth rate would be one in the rate of every node.
        if any(part.has(*states) for part in sp.Tuple(*rates.values()).atoms(Relational, floor)):
            return []
        positive = [symbol for name, symbol in plain.parameters.items() if name not in negative(self.model)]
        in_totals = [self.owners[tap] for tap in self.signed]
        return [
            tap
            for tap, x in self.owners.items()
            if x not in in_totals
            and _stays_positive(
                rates[x], x, [own for own, owner in self.owners.items() if owner == x], [*states, *positive]
            )
        ]


def _stays_positive(rate: Expr, x: Expr, taps: list[Expr], positive: list[Expr]) -> bool:
    """Whether its growth rate is bounded near 0, and its past can only add to it there."""
    growth, log = per_capita(rate.xreplace({tap: x * tap for tap in taps}), x), sp.Dummy(real=True)
    if growth is None or use_logs(growth, {x: log}).has(log, 1 / x):
        return False
    if per_capita(rate, x) is not None:
        return True
    signs = {symbol: sp.Dummy(positive=True) for symbol in positive}
    return bool(rate.xreplace(signs | {x: sp.S.Zero}).is_nonnegative)
