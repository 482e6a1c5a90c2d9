"""How the history of each delayed state is held. `kernels.history` moves it.

A stock that is followed in its logarithm has its history as the logarithm of a ratio to its present value.
That stays smooth through a deep dive, and has a meaning even where the stock is absent, so that its rate of
invasion is that of the delay equation. Any other history holds the values themselves.

Where such stocks are looked back at only in one product, as in the births `y f(x)` of a predator, one history
holds the ratio of that product. It is then read as `y f(x)` of the present, times the ratio.
"""

from dataclasses import replace
from typing import TypeVar

import sympy as sp
from sympy.core.relational import Relational

from sweep.compiler.conservation import conserved_weights
from sweep.compiler.factoring import per_capita, use_logs
from sweep.compiler.functions import Expr, floor, where
from sweep.compiler.symbolic import SymbolicModel
from sweep.study.delays import negative, opened
from sweep.study.model import Model
from sweep.study.tree import Expression

Value = TypeVar("Value")


class Histories:
    """For a model without delays, all of this is empty."""

    def __init__(self, model: Model) -> None:
        self._delays = {str(delay): delay for delay in model.delays}
        self._ratios: dict[str, Expr] = {}
        """By the name of its tap: what the ratio is of, in the present states."""
        self._lay_out(opened(model))
        if not self.owners or model.kind != "ode" or not model.nonnegative:
            return
        self._ratios = {name: self._owner(name) for name in self._choose_ratios()}
        # The stock that is born of the product keeps the history, which means nothing once that is absent.
        for name in sorted(self._ratios, key=lambda tap: not self._feeds_its_owner(tap)):
            if name in self._ratios:
                self._take_in_factors(name)

    def _lay_out(self, model: Model) -> None:
        self.model, self._plain = model, SymbolicModel(model)
        self.held = tuple(i for i, name in enumerate(self._delays) if name in model.states)
        """The delays that have a history, by their place among the model's."""
        self._taps = {name: self._plain.states[name] for name in self._delays if name in model.states}
        self.owners = {tap: self._owner(name) for name, tap in self._taps.items()}
        """The state that feeds each tap."""
        self.lags = [self._plain.translate(Expression("", self._delays[name].lag)) for name in self._taps]
        self.tap_rates = {tap: sp.Symbol(f"rate_{tap}", real=True) for tap in self.owners}
        """Their true rates, which depend on the other nodes. A switch on a delayed state needs them."""
        self.balances: list[Expr] = []
        """The rates of a flow, where that of a tap stands for the integral of its history."""
        self.signed: list[Expr] = []
        """The taps in a conserved total. It holds exactly only for values that are free to dip below 0."""
        if self.owners and model.kind == "ode":
            states, rates = list(self._plain.states.values()), self._symbols({}).by_state(model.equations)
            self.balances = [
                rate - x if x in self.owners else rate for x, rate in zip(states, rates, strict=True)
            ]
            totals = conserved_weights([self.balances], [*states, self._plain.time])
            self.signed = [tap for tap in self.owners if any(row[states.index(tap)] != 0 for row in totals)]

    def symbols(self) -> SymbolicModel:
        """In which a tap's name stands for the delayed value: at a lag of 0, the state itself."""
        return self._symbols(self._ratios)

    def driven(self, states: list[Expr], rates: list[Expr]) -> list[Expr]:
        """The rates, with that of each ratio: it falls as fast as its product grows."""
        by_state = dict(zip(states, rates, strict=True))
        for name, product in self._ratios.items():
            slopes = {x: _elasticity(product, x) for x in states if product.has(x)}
            growth = sum(slope * per_capita(by_state[x], x) for x, slope in slopes.items())
            by_state[self._taps[name]] = -self._taps[name] * growth
        return list(by_state.values())

    def gradients(self, logarithmic: list[Expr]) -> list[Expr]:
        """Of what feeds each history, a logarithm or a value, in the working coordinate of each own state."""
        return [
            _elasticity(self._ratios[name], x)
            if name in self._ratios
            else (x if x in logarithmic else sp.S.One) * int(x == self._owner(name))
            for name in self._taps
            for x in self._plain.states.values()
            if x not in self.owners
        ]

    def _owner(self, name: str) -> Expr:
        return self._plain.states[self._delays[name].state]

    def _feeds_its_owner(self, name: str) -> bool:
        return bool(
            self._plain.translate(self.model.equations[self._delays[name].state]).has(self._taps[name])
        )

    def _symbols(self, ratios: dict[str, Expr]) -> SymbolicModel:
        values = {name: self._owner(name) for name in self._delays}
        for (name, tap), lag in zip(self._taps.items(), self.lags, strict=True):
            x = values[name]
            values[name] = x * where(lag > 0, tap, 1) if name in ratios else where(lag > 0, tap, x)
        return SymbolicModel(self.model, values)

    def _positive_parameters(self) -> list[Expr]:
        return [symbol for name, symbol in self._plain.parameters.items() if name not in negative(self.model)]

    def _choose_ratios(self) -> list[str]:
        states = list(self._plain.states.values())
        rates = dict(zip(states, self._plain.by_state(self.model.equations), strict=True))
        # A jump in a growth rate would be one in the rate of every node.
        if any(part.has(*states) for part in sp.Tuple(*rates.values()).atoms(Relational, floor)):
            return []
        in_totals, positive = [self.owners[tap] for tap in self.signed], states + self._positive_parameters()
        return [
            name
            for name, x in zip(self._taps, self.owners.values(), strict=True)
            if x not in in_totals
            and _stays_positive(rates[x], x, [tap for tap in self.owners if self.owners[tap] == x], positive)
        ]

    def _take_in_factors(self, name: str) -> None:
        """Drop the other ratios of its lag, if they appear only in one factor that always comes with it."""
        model, tap, lag = self.model, self._taps[name], self._delays[name].lag
        partners = {
            self._taps[other]: other
            for other, held in self._ratios.items()
            if other != name and self._delays[other].lag == lag and held == self._owner(other)
        }
        trees = [*model.expressions.values(), *model.definitions.values()]
        uses = sp.Tuple(*map(self._plain.translate, trees))
        for product in sorted(
            (each for each in uses.atoms(sp.Mul) if tap in each.args), key=sp.default_sort_key
        ):
            factor = sp.Mul(*(part for part in product.args if part.has(*partners)))
            inside = [other for other in partners if factor.has(other)]
            if (
                inside
                and factor.free_symbols <= {*inside, *self._plain.parameters.values()}
                and _has_a_tame_logarithm(factor, inside, self._positive_parameters())
                and not uses.xreplace({tap: tap / factor}).has(*inside)
            ):
                self._ratios[name] *= factor.xreplace(self.owners)
                dropped = [partners[other] for other in inside]
                self._ratios = _without(self._ratios, dropped)
                states, equations = _without(model.states, dropped), _without(model.equations, dropped)
                self._lay_out(replace(model, states=states, equations=equations))
                return


def _without(table: dict[str, Value], names: list[str]) -> dict[str, Value]:
    return {name: value for name, value in table.items() if name not in names}


def _stays_positive(rate: Expr, x: Expr, taps: list[Expr], positive: list[Expr]) -> bool:
    """Whether its growth rate is bounded near 0, and its past can only add to it there."""
    growth, log = per_capita(rate.xreplace({tap: x * tap for tap in taps}), x), sp.Dummy(real=True)
    if growth is None or use_logs(growth, {x: log}).has(log, 1 / x):
        return False
    if per_capita(rate, x) is not None:
        return True
    signs = {symbol: sp.Dummy(positive=True) for symbol in positive}
    return bool(rate.xreplace(signs | {x: sp.S.Zero}).is_nonnegative)


def _has_a_tame_logarithm(factor: Expr, stocks: list[Expr], positive: list[Expr]) -> bool:
    """Whether it is made of powers of the stocks, and of polynomials that stay positive without them."""
    signs = {x: sp.Dummy(nonnegative=True) for x in stocks} | {p: sp.Dummy(positive=True) for p in positive}
    return all(
        not power.has(*stocks)
        and (base in stocks or (not base.has(sp.Function) and base.xreplace(signs).is_positive))
        for base, power in (part.as_base_exp() for part in sp.Mul.make_args(factor))
    )


def _elasticity(product: Expr, x: Expr) -> Expr:
    powers = (part.as_base_exp() for part in sp.Mul.make_args(product))
    return sp.Add(*(power * sp.powsimp(sp.expand_mul(x * base.diff(x))) / base for base, power in powers))
