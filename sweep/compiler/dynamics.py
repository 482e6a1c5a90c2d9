"""A model in working coordinates, with its derivatives and the quantities to be integrated along it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from kernels.layout import ABSENT, LINEAR, LOG, LOG_VANISHING, SIGNED, TINY
from sweep.compiler.factoring import SMALLEST_DIVISOR, per_capita, split_log, use_logs
from sweep.compiler.functions import Expr, at_least, at_most, finite, only_if, where
from sweep.compiler.symbolic import SymbolicModel
from sweep.study.model import Model

Matrix = list[list[Expr]]
_DEEPEST_EXPONENT = -600  # so that a stock which dives is not taken for one fished to 0


class Rule(NamedTuple):
    """New values or rates of the states, the same for their tangents, and what is added to the integrals."""

    values: list[Expr]
    slopes: Matrix
    integrals: list[Expr]


class Dynamics:
    def __init__(self, model: Model, present_value: bool) -> None:
        self.model, self.present_value = model, present_value
        self.symbols = symbols = SymbolicModel(model)
        self.states = list(symbols.states.values())
        self.is_map = model.kind == "map"
        equations = symbols.by_state(model.equations)
        self._rates = [sp.S.Zero] * len(equations) if self.is_map else equations
        jumps = model.pulse.jump if model.pulse else {}
        pulsed = [
            symbols.translate(jumps[name]) if name in jumps else x for name, x in symbols.states.items()
        ]
        self._jumps = equations if self.is_map else pulsed

        self.logs: dict[Expr, Expr] = {}
        growth: dict[Expr, Expr] = {}
        self._ratios: dict[Expr, Expr] = {}
        for i, x in enumerate(self.states if model.nonnegative else []):
            rate, ratio = per_capita(self._rates[i], x), per_capita(self._jumps[i], x)
            # A catch that takes all there is must leave exactly 0, which a ratio would miss by rounding.
            if rate is not None and ratio is not None and not ratio.has(at_least(x, SMALLEST_DIVISOR)):
                self.logs[x], growth[x], self._ratios[x] = sp.Symbol(f"u{i}", real=True), rate, ratio
        self.field = [
            self._working(growth[x] if x in self.logs else rate)
            for x, rate in zip(self.states, self._rates, strict=True)
        ]
        self.trigger = self._translate(model.pulse.when if model.pulse else None)

    def _working(self, expression: Expr) -> Expr:
        return use_logs(expression, self.logs)

    def _translate(self, expression: Expr) -> Expr:
        return None if expression is None else self._working(self.symbols.translate(expression))

    def _is_present(self, x: Expr) -> Expr:
        if x in self.logs:
            return self.logs[x] > ABSENT / 2
        return sp.Ne(x, 0) if self.model.nonnegative else sp.true

    def _is_singular(self, expression: Expr) -> bool:
        """Whether it may be infinite or undefined where states are 0."""
        zeros = dict.fromkeys(self.states, sp.S.Zero)
        return expression.has(*self.logs.values()) or any(
            part.args[0].xreplace(zeros) in (0, sp.nan, sp.zoo)
            for part in expression.atoms(sp.Pow, sp.log)
            if isinstance(part, sp.log) or not (part.exp.is_Integer and part.exp > 0)
        )

    def gradient(self, expression: Expr) -> list[Expr]:
        """With respect to the working coordinates."""
        slopes = [
            x * expression.diff(x) + expression.diff(self.logs[x]) if x in self.logs else expression.diff(x)
            for x in self.states
        ]
        return [finite(slope) if self._is_singular(slope) else slope for slope in slopes]

    @property
    def kinds(self) -> list[int]:
        def kind(x: Expr, rate: Expr) -> int:
            if x not in self.logs:
                return LINEAR if self.model.nonnegative else SIGNED
            return LOG_VANISHING if rate.has(self.logs[x]) or rate.has(1 / x) else LOG

        return [kind(x, rate) for x, rate in zip(self.states, self.field, strict=True)]

    @property
    def clock(self) -> list[Expr]:
        """The interval between pulses, the forcing period and the discount rate; 0 for none."""
        pulse = self.model.pulse
        every = sp.S.One if self.is_map else self._translate(pulse.every if pulse else None)
        discount = self.symbols.parameters["discount"] if self.present_value else None
        given = every, self._translate(self.model.forcing_period), discount
        return [sp.S.Zero if value is None else value for value in given]

    def _can_move(self, x: Expr, rate: Expr) -> Expr:
        if x in self.logs or not self.model.nonnegative:
            return self._is_present(x)
        return sp.Or(sp.Ne(x, 0), sp.Ge(rate, 0, evaluate=False))

    @property
    def rates(self) -> list[Expr]:
        """As `flow.values`, but cheaper: a finite rate cannot move the logarithm of 0."""
        return [
            rate if x in self.logs and not self._is_singular(rate) else only_if(self._can_move(x, rate), rate)
            for x, rate in zip(self.states, self.field, strict=True)
        ]

    @cached_property
    def flow(self) -> Rule:
        values, slopes, trace = [], [], sp.S.Zero
        for i, (x, rate) in enumerate(zip(self.states, self.field, strict=True)):
            moves, gradient = self._can_move(x, rate), self.gradient(rate)
            values.append(only_if(moves, rate))
            slopes.append([only_if(moves, slope) for slope in gradient])
            trace += only_if(self._is_present(x), gradient[i]) if x in self.logs else gradient[i]
        growth = [
            rate if x in self.logs else sp.S.Zero for x, rate in zip(self.states, self.field, strict=True)
        ]
        catches = self._catches(self.model.harvest)
        return Rule(
            values, slopes, self._integrals(self.states, catches, growth, self._profit(catches), trace)
        )

    @cached_property
    def jump(self) -> Rule:
        values, slopes, growth = [], [], []
        for i, x in enumerate(self.states):
            if x in self.logs:
                exponent, rest = split_log(self._working(self._ratios[x]), self.logs)
                change = exponent + (sp.log(at_least(rest, 0)) if rest != 1 else 0)
                raw, exact = self.logs[x] + change, self.logs[x] + exponent + sp.log(rest)
                moves = sp.And(self._is_present(x), sp.Gt(raw, ABSENT / 2, evaluate=False))
                value = at_least(raw, ABSENT)
                values.append(
                    where(self._is_present(x), value, ABSENT) if self._is_singular(change) else value
                )
            else:
                change, exact, moves = sp.S.Zero, self._working(self._jumps[i]), sp.true
                values.append(exact)
                if self.model.nonnegative and exact != x:
                    raw = exact.replace(sp.exp, lambda power: sp.exp(at_least(power, _DEEPEST_EXPONENT)))
                    moves = sp.Ge(raw, 0, evaluate=False)
                    values[-1] = where(sp.Le(raw, 0, evaluate=False), 0, at_least(raw, TINY))
            growth.append(change)
            slopes.append([only_if(moves, slope) for slope in self._jump_gradient(exact)])
        if self.trigger is not None:
            slopes.append(self.delay(self.trigger))
        return Rule(values, slopes, self._jump_integrals(growth))

    def _jump_gradient(self, value: Expr) -> list[Expr]:
        gradient = self.gradient(value)
        if self.trigger is None:
            return gradient
        drift = self._along_flow(value)
        return [
            slope + drift * delay for slope, delay in zip(gradient, self.delay(self.trigger), strict=True)
        ]

    def _along_flow(self, expression: Expr) -> Expr:
        change = expression.diff(self.symbols.time)
        for x, slope, rate in zip(self.states, self.gradient(expression), self.field, strict=True):
            if slope != 0:
                change += slope * only_if(self._is_present(x), rate)
        return change

    def delay(self, guard: Expr) -> list[Expr]:
        """How much later an orbit that is displaced in each state meets the surface `guard = 0`."""
        speed = self._along_flow(guard)
        return [-slope / speed for slope in self.gradient(guard)]

    def _jump_integrals(self, growth: list[Expr]) -> list[Expr]:
        if self.is_map or self.model.pulse is None:
            catches = self._catches(self.model.harvest)
            return self._integrals(self.states, catches, growth, self._profit(catches), sp.S.Zero)
        # A pulse earns what its catch would earn if it were landed evenly over the interval.
        interval = self.clock[0] if self.model.pulse.every else sp.S.One
        steady, caught = self._catches(self.model.harvest), self._catches(self.model.pulse.harvest)
        both = [rate + catch / interval for rate, catch in zip(steady, caught, strict=True)]
        profit = interval * (self._profit(both) - self._profit(steady))
        return self._integrals([sp.S.Zero] * len(caught), caught, growth, profit, sp.S.Zero)

    def _catches(self, table: Expr) -> list[Expr]:
        return [
            only_if(self._is_present(x), self._working(catch))
            for x, catch in zip(self.states, self.symbols.by_state(table), strict=True)
        ]

    def _profit(self, catches: list[Expr]) -> Expr:
        if self.model.economics is None:
            return sp.S.Zero
        yields, total = list(self.symbols.yields.values()), sp.S.Zero
        for term in sp.Add.make_args(self._translate(self.model.economics.profit)):
            # With no catch there is no cost of catching, even where that is divided by a stock of 0.
            factors = [y for y in yields if term.has(y) and term.xreplace({y: sp.S.Zero}) == 0]
            if factors and self._is_singular(term):
                term = only_if(sp.And(*(sp.Ne(y, 0) for y in factors)), term)
            total += term
        return total.xreplace(dict(zip(yields, catches, strict=True)))

    def _integrals(
        self, stocks: list[Expr], catches: list[Expr], growth: list[Expr], profit: Expr, trace: Expr
    ) -> list[Expr]:
        """In the order of `sweep.engine.system.Integrals`."""
        integrals = [*stocks, *catches, *growth, profit, trace]
        if self.present_value:
            discount = self.clock[2]
            integrals.append(
                profit * sp.exp(-(sp.log(1 + discount) if self.is_map else discount) * self.symbols.time)
            )
        return integrals

    @cached_property
    def switches(self) -> dict[Expr, tuple[list[Expr], list[Expr]]]:
        """For each surface on which the rates change form, the rates where its value is below and above 0."""
        sides: dict[Expr, dict[Expr, Expr]] = {}
        for test in sorted(sp.Tuple(*self.field).atoms(Relational), key=str):
            if test.has(*self.states, *self.logs.values()) and not isinstance(test, sp.Eq | sp.Ne):
                excess = test.gts - test.lts
                flipped = excess.could_extract_minus_sign()
                sides.setdefault(-excess if flipped else excess, {})[test] = sp.S(not flipped)
        return {
            guard: (
                [rate.xreplace({test: ~holds for test, holds in above.items()}) for rate in self.field],
                [rate.xreplace(above) for rate in self.field],
            )
            for guard, above in sides.items()
        }

    @property
    def is_smooth(self) -> bool:
        choices = sp.Tuple(*self._rates, *self._jumps).atoms(Relational, at_most, at_least)
        return self.trigger is None and not any(choice.has(*self.states) for choice in choices)

    @property
    def switches_in_time(self) -> bool:
        tests = sp.Tuple(*self.flow.integrals, *self.field).atoms(Relational, at_most, at_least)
        return any(test.has(self.symbols.time) for test in tests)

    @property
    def conserved(self) -> int:
        """How many weighted totals of the states never change, as in a closed epidemic."""
        n, random = len(self.states), np.random.default_rng(0)
        changes = [self._rates, [jump - x for jump, x in zip(self._jumps, self.states, strict=True)]]

        def draw(symbols: list[Expr]) -> dict[Expr, Expr]:
            return {symbol: sp.Float(random.uniform(0.1, 0.9)) for symbol in symbols}

        parameters, samples = draw(list(self.symbols.parameters.values())), []
        for _ in range(n + 2):
            values = parameters | draw([*self.states, self.symbols.time])
            try:
                samples += [[float(change.xreplace(values)) for change in row] for row in changes]
            except (TypeError, OverflowError):  # complex or undefined at a point that means nothing
                return 0
        table = np.array(samples)
        if not np.isfinite(table).all():
            return 0
        return n - int(
            np.linalg.matrix_rank(table / np.maximum(np.abs(table).max(axis=0), 1e-300), tol=1e-11)
        )
