"""A model in working coordinates, with its derivatives and the quantities to be integrated along it."""

from functools import cached_property
from itertools import chain
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from kernels.layout import ABSENT, LINEAR, LOG, LOG_VANISHING, SIGNED, TINY
from sweep.compiler.conservation import conserved_weights
from sweep.compiler.coordinates import Coordinates
from sweep.compiler.delays import Histories
from sweep.compiler.factoring import SMALLEST_DIVISOR, per_capita, split_log
from sweep.compiler.functions import Expr, at_least, at_most, floor, only_if, where
from sweep.compiler.observables import Observables
from sweep.compiler.seasons import find_margins
from sweep.compiler.switching import find_switches, floors_as_switches, is_on_surface, with_sliding
from sweep.compiler.tallies import feedbacks
from sweep.study.model import Model
from sweep.study.tree import Expression

Matrix = list[list[Expr]]
_DEEPEST_EXPONENT = -600  # so that a stock which dives is not taken for one fished to 0


class Linearised(NamedTuple):
    """New values or rates of the states, their derivatives by the states, and the observables."""

    values: list[Expr]
    jacobian: Matrix
    observables: Observables


class _Jump(NamedTuple):
    """Of one state."""

    value: Expr
    smooth_value: Expr
    """Without the floor at 0."""
    survives: Expr
    growth: Expr


class Dynamics:
    """A map is a system that jumps once in each unit of time, and does not flow in between."""

    def __init__(self, model: Model, present_value: bool) -> None:
        self.histories = histories = Histories(model)
        model = histories.model
        self.model, self.present_value, self.is_map = model, present_value, model.kind == "map"
        self.is_noisy_map = self.is_map and model.events is not None
        self.symbols = symbols = histories.symbols()
        self.states = list(symbols.states.values())
        equations, jumps = symbols.by_state(model.equations), model.pulse.jump if model.pulse else {}
        pulsed = [
            symbols.translate(jumps[name]) if name in jumps else x for name, x in symbols.states.items()
        ]
        self._rates = [sp.S.Zero] * len(equations) if self.is_map else [*map(self._flowing, equations)]
        self._balances = histories.balances or self._rates
        self._rates = histories.driven(self.states, self._rates)
        self._jumps = equations if self.is_map else pulsed

        growth: dict[Expr, Expr] = {}
        self._ratios: dict[Expr, Expr] = {}
        # Whole numbers would not stay whole on their way through a logarithm.
        rounded = sp.Tuple(*sp.Tuple(*self._jumps).atoms(floor))
        # A projection ends too soon for the logarithms to be worth their cost in a map.
        for i, x in enumerate(self.states if model.nonnegative and not self.is_noisy_map else []):
            rate, ratio = per_capita(self._rates[i], x), per_capita(self._jumps[i], x)
            if (
                rate is not None
                and ratio is not None
                and _has_a_logarithm(rate, ratio, x)
                and not rounded.has(x)
            ):
                growth[x], self._ratios[x] = rate, ratio
        self.space = Coordinates(self.states, list(growth), symbols.time, model.nonnegative)
        field = [
            self.space.express(growth.get(x, rate)) for x, rate in zip(self.states, self._rates, strict=True)
        ]
        self.switches = find_switches(self.space, self._velocity(field))
        self.field = [with_sliding(self.switches, rate) for rate in field]
        self.trigger = self._translate(model.pulse.when if model.pulse else None)

    def _velocity(self, field: list[Expr]) -> list[Expr]:
        """In the field, the row of a tap holds only what drives its history."""
        rates = self.histories.tap_rates
        return [rates.get(x, rate) for x, rate in zip(self.states, field, strict=True)]

    def crossing_time_gradient(self, guard: Expr) -> list[Expr]:
        return self.space.crossing_time_gradient(self._velocity(self.field), guard)

    def _flowing(self, expression: Expr) -> Expr:
        return expression if self.is_map else floors_as_switches(expression, self.states)

    def _translate(self, expression: Expression | None) -> Expr:
        return None if expression is None else self.space.express(self.symbols.translate(expression))

    @property
    def kinds(self) -> list[int]:
        def kind(x: Expr, rate: Expr) -> int:
            if x not in self.space.logs:
                return LINEAR if self.model.nonnegative and x not in self.histories.signed else SIGNED
            return LOG_VANISHING if rate.has(self.space.logs[x]) or rate.has(1 / x) else LOG

        return [kind(x, rate) for x, rate in zip(self.states, self.field, strict=True)]

    @property
    def clock(self) -> list[Expr]:
        """The interval between pulses, the forcing period and the discount rate; 0 for none."""
        pulse = self.model.pulse
        every = sp.S.One if self.is_map else self._translate(pulse.every if pulse else None)
        discount = self.symbols.parameters["discount"] if self.present_value else None
        given = every, self._translate(self.model.forcing_period), discount
        return [sp.S.Zero if value is None else value for value in given]

    @property
    def rates(self) -> list[Expr]:
        """As `flow.values`, but cheaper: a finite rate cannot move the logarithm of 0."""
        space = self.space
        return [
            rate
            if x in space.logs and not space.is_singular(rate)
            else only_if(space.can_move(x, rate), rate)
            for x, rate in zip(self.states, self.field, strict=True)
        ]

    @cached_property
    def flow(self) -> Linearised:
        space, values, jacobian, growth, divergence = self.space, [], [], [], sp.S.Zero
        for i, (x, rate) in enumerate(zip(self.states, self.field, strict=True)):
            moves, gradient = space.can_move(x, rate), space.gradient(rate)
            values.append(only_if(moves, rate))
            jacobian.append([only_if(moves, slope) for slope in gradient])
            growth.append(rate if x in space.logs else sp.S.Zero)
            divergence += jacobian[i][i]
        catches = self._catches(self.model.harvest)
        observables = Observables(
            self.states, catches, growth, self._profit(catches), divergence, self.derived
        )
        return Linearised(values, jacobian, self._discounted(observables))

    @cached_property
    def jump(self) -> Linearised:
        jumps = [
            self._logarithmic_jump(x)
            if x in self.space.logs
            else self._linear_jump(x, self.space.express(value))
            for x, value in zip(self.states, self._jumps, strict=True)
        ]
        jacobian = [
            [only_if(jump.survives, slope) for slope in self._jump_gradient(jump.smooth_value)]
            for jump in jumps
        ]
        if self.trigger is not None:
            jacobian.append(self._pulse_time_gradient)
        values = [jump.value for jump in jumps]
        observables = self._discounted(self._jump_observables([jump.growth for jump in jumps]))
        # An exponential that has a floor in a new value gets it everywhere, and so is computed once.
        used = sp.Tuple(*values).atoms(sp.exp)
        others = sp.Tuple(*chain(*jacobian), *observables.rows).atoms(sp.exp)
        floors = {power: _floored(power) for power in others if _floored(power) in used}
        jacobian = [list(sp.Tuple(*row).xreplace(floors)) for row in jacobian]
        return Linearised(values, jacobian, observables.substituted(floors))

    def _logarithmic_jump(self, x: Expr) -> _Jump:
        space = self.space
        exponent, rest = split_log(space.express(self._ratios[x]), space.logs)
        growth = exponent + sp.log(at_least(rest, 0))
        value = at_least(space.logs[x] + growth, ABSENT)
        survives = sp.And(space.is_present(x), sp.Gt(value, ABSENT / 2, evaluate=False))
        if space.is_singular(growth):
            value = where(space.is_present(x), value, ABSENT)
        return _Jump(value, space.logs[x] + exponent + sp.log(rest), survives, growth)

    def _linear_jump(self, x: Expr, value: Expr) -> _Jump:
        if not self.model.nonnegative or value == x:
            return _Jump(value, value, sp.true, sp.S.Zero)
        raw = _floored(value)
        floored = where(sp.Le(raw, 0, evaluate=False), 0, at_least(raw, TINY))
        return _Jump(floored, value, sp.Ge(raw, 0, evaluate=False), sp.S.Zero)

    @cached_property
    def _pulse_time_gradient(self) -> list[Expr]:
        gradient = self.crossing_time_gradient(self.trigger)
        if not self.margins:
            return gradient
        # A trigger that jumps through 0 as a season begins does so for all neighbouring orbits at once.
        return [only_if(is_on_surface(self.trigger), shift) for shift in gradient]

    def _jump_gradient(self, value: Expr) -> list[Expr]:
        gradient = self.space.gradient(value)
        if self.trigger is None:
            return gradient
        drift, shifts = self.space.lie_derivative(self.field, value), self._pulse_time_gradient
        return [slope + drift * shift for slope, shift in zip(gradient, shifts, strict=True)]

    def _jump_observables(self, growth: list[Expr]) -> Observables:
        steady = self._catches(self.model.harvest)
        if self.model.pulse is None:
            return Observables(self.states, steady, growth, self._profit(steady), derived=self.derived)
        # A pulse earns what its catch would earn if it were landed evenly over the interval.
        interval = self.clock[0] if self.model.pulse.every else sp.S.One
        caught = self._catches(self.model.pulse.harvest)
        both = [rate + catch / interval for rate, catch in zip(steady, caught, strict=True)]
        profit = interval * (self._profit(both) - self._profit(steady))
        return Observables(
            [sp.S.Zero] * len(caught), caught, growth, profit, derived=[sp.S.Zero] * len(self.derived)
        )

    @cached_property
    def derived(self) -> list[Expr]:
        """The definitions that are outputs."""
        return [self.at_a_moment(self.model.definitions[name]) for name in self.model.outputs]

    def at_a_moment(self, expression: Expression) -> Expr:
        """With the current catch for each `<state>_yield`."""
        catches = zip(self.symbols.yields.values(), self._catches(self.model.harvest), strict=True)
        return self._mixed(self.symbols.translate(expression)).xreplace(dict(catches))

    def _mixed(self, expression: Expr) -> Expr:
        """In working coordinates, and where an orbit slides, mixed as its rates are."""
        return with_sliding(self.switches, self.space.express(self._flowing(expression)))

    def _catches(self, table: dict[str, Expression]) -> list[Expr]:
        return [
            only_if(self._can_be_caught(x, jump, catch), self._mixed(catch))
            for x, jump, catch in zip(self.states, self._jumps, self.symbols.by_state(table), strict=True)
        ]

    def _can_be_caught(self, x: Expr, jump: Expr, catch: Expr) -> Expr:
        """In a map, so can those who join an empty class from another in the same step."""
        if not self.is_map or x in self.space.logs or not catch.has(*(set(self.states) - {x})):
            return self.space.is_present(x)
        return sp.Or(self.space.is_present(x), sp.Gt(self.space.express(jump + catch), 0, evaluate=False))

    def _profit(self, catches: list[Expr]) -> Expr:
        if self.model.economics is None:
            return sp.S.Zero
        yields, total = list(self.symbols.yields.values()), sp.S.Zero
        for term in sp.Add.make_args(self._mixed(self.symbols.translate(self.model.economics.profit))):
            # With no catch there is no cost of catching, even where that is divided by a stock of 0.
            factors = [y for y in yields if term.has(y) and term.xreplace({y: sp.S.Zero}) == 0]
            if factors and self.space.is_singular(term):
                term = only_if(sp.And(*(sp.Ne(y, 0) for y in factors)), term)
            total += term
        return total.xreplace(dict(zip(yields, catches, strict=True)))

    def _discounted(self, observables: Observables) -> Observables:
        if not self.present_value:
            return observables
        rate = sp.log(1 + self.clock[2]) if self.is_map else self.clock[2]
        return observables._replace(present_value=observables.profit * sp.exp(-rate * self.symbols.time))

    @property
    def is_smooth(self) -> bool:
        choices = sp.Tuple(*self._rates, *self._jumps).atoms(Relational, at_most, at_least, floor)
        return self.trigger is None and not any(choice.has(*self.states) for choice in choices)

    @property
    def _along_the_flow(self) -> list[Expr]:
        events = map(self.at_a_moment, (self.model.events or {}).values())
        triggers = [] if self.trigger is None else [self.trigger]
        return [*self.field, *self.flow.observables.rows, *triggers, *events]

    @property
    def depends_on_time(self) -> bool:
        return bool(sp.Tuple(*self._along_the_flow).has(self.symbols.time))

    @cached_property
    def margins(self) -> list[Expr]:
        """Of the switches in time."""
        parameters = list(self.symbols.parameters.values())
        return [] if self.is_map else find_margins(self._along_the_flow, self.symbols.time, parameters)

    @property
    def has_moving_switch(self) -> bool:
        """Whether a switch that depends on a state also moves with the time."""
        return any(
            self.space.depends_on_states(choice)
            and any(side.diff(self.symbols.time) != 0 for side in choice.args)
            for choice in sp.Tuple(*self._along_the_flow).atoms(Relational, at_most, at_least)
        )

    @cached_property
    def conserved(self) -> Matrix:
        """The weights of each conserved total."""
        changes = [self._balances, [jump - x for jump, x in zip(self._jumps, self.states, strict=True)]]
        return conserved_weights(changes, [*self.states, self.symbols.time])

    @cached_property
    def feedbacks(self) -> list[Expr]:
        """0 for a running tally. One that is followed in its logarithm overflows or dies out by itself."""
        if len(self.space.logs) == len(self.states):
            return [sp.S.One] * len(self.states)
        rules = zip(self.states, self._balances, self._jumps, strict=True)
        when = self.model.pulse.when if self.model.pulse else None
        trigger = sp.S.Zero if when is None else self.symbols.translate(when)
        sizes = feedbacks({x: [rate, jump - x] for x, rate, jump in rules}, trigger, self.symbols.time)
        return [
            sp.S.One if x in self.space.logs else size for x, size in zip(self.states, sizes, strict=True)
        ]


def _floored(value: Expr) -> Expr:
    return value.replace(sp.exp, lambda power: sp.exp(at_least(power, _DEEPEST_EXPONENT)))


def _has_a_logarithm(growth: Expr, ratio: Expr, x: Expr) -> bool:
    """Not where a jump is to 0, or is a catch that may take all there is: it would miss 0 by rounding.

    Nor where a fixed amount is added above a limit, since with a limit below 0 it would revive the stock.
    """

    def has_quota(expression: Expr) -> bool:
        return bool(sp.Tuple(*expression.atoms(where)).has(1 / x))

    if ratio.is_nonpositive or ratio.has(at_least(x, SMALLEST_DIVISOR)) or has_quota(ratio):
        return False
    return all(term.could_extract_minus_sign() for term in sp.Add.make_args(growth) if has_quota(term))
