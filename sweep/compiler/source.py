"""Write the module of a model: the small functions that the kernels call.

All have the signature `kernels.lanes.MODEL_FUNCTION`, and read each row before they write it, so that `out`
may be `state`. Only numbers and generated names enter the text.
"""

from collections.abc import Sequence
from itertools import chain

import sympy as sp

from kernels.layout import LINEAR, LOG
from kernels.seasons import EARLIEST, LATEST, SEASON
from sweep.compiler import projected
from sweep.compiler.dynamics import Dynamics, Linearised, Matrix
from sweep.compiler.functions import Expr, only_if, where
from sweep.compiler.seasons import search_lines
from sweep.compiler.statements import Constants, Statements
from sweep.study.model import Model

_HEADER = """\
from math import inf, nan
from kernels import history, intervals, seasons
from kernels.lanes import any_lane, at_least, at_most, lanes, no_lane, sqrt, where
from kernels.maths import *
"""


def module_source(model: Model, present_value: bool) -> str:
    dynamics = Dynamics(model, present_value)
    writer = _Writer(dynamics)
    functions = writer.noisy_map() if dynamics.is_noisy_map else _functions(writer)
    if model.outputs:
        functions.append(writer.plain("definitions", dynamics.derived))
    functions.append(writer.derive_constants())
    observables = (dynamics.jump if dynamics.is_map else dynamics.flow).observables
    facts = {
        "kinds": dynamics.kinds,
        "constants": len(writer.constants.rows),
        "integrals": len(observables.rows),
        "observables": observables.places,
        "conserved": len(dynamics.conserved),
        "is_smooth": dynamics.is_smooth,
        "has_moving_switch": not dynamics.is_map and dynamics.has_moving_switch,
        "depends_on_time": not dynamics.is_map and dynamics.depends_on_time,
        **writer.facts,
    }
    return "\n\n".join([_HEADER, f"FACTS = {facts!r}", *functions])


def _functions(writer: "_Writer") -> list[str]:
    dynamics, model = writer.dynamics, writer.dynamics.model
    functions = []
    if not dynamics.is_map:
        functions += [writer.plain("rates", dynamics.rates), writer.observed("observed_rates", dynamics.flow)]
    if dynamics.is_map or model.pulse:
        functions += [
            writer.plain("jump", dynamics.jump.values),
            writer.observed("observed_jump", dynamics.jump, accumulates=True),
        ]
    if dynamics.trigger is not None:
        functions.append(writer.plain("trigger", [dynamics.trigger]))
    if dynamics.switches:
        functions.append(writer.switch())
    if dynamics.margins:
        functions.append(writer.next_switch())
    if dynamics.conserved:
        functions.append(writer.plain("conserved_weights", [*chain(*dynamics.conserved)]))
    if any(feedback.is_zero is not False for feedback in dynamics.feedbacks):
        functions.append(writer.plain("feedbacks", dynamics.feedbacks))
    if dynamics.histories.held and not dynamics.is_map:
        gradients = dynamics.histories.gradients(list(dynamics.space.logs))
        functions.append(writer.plain("history_gradients", [*map(dynamics.space.express, gradients)]))
    if model.events:
        functions.append(writer.plain("events", [*projected.events(dynamics), *projected.margins(dynamics)]))
    return functions


class _Writer:
    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.n = len(dynamics.states)
        self.parameters = list(dynamics.symbols.parameters.values())
        season = [-sp.oo, sp.oo] if dynamics.margins else []
        leading, lags = [*dynamics.clock, *season], dynamics.histories.lags
        self.facts: dict[str, object] = (
            {"history_row": len(leading), "held": dynamics.histories.held} if lags else {}
        )
        self.stride = f"history.whole(constants, {len(leading)})" if lags else str(self.n)
        """From the state to its first tangent."""
        self.histories: dict[int, str] = {}
        """The constants of each, by the row of its tap. The engine fills in all but the lag."""
        leading += [sp.S.Zero] * bool(lags)
        for tap, lag in enumerate(lags, self.n - len(lags)):
            self.histories[tap] = f"constants + {len(leading)}"
            leading += [sp.S.Zero, sp.S.Zero, lag]
        self.constants = Constants(self.parameters, leading)
        self.inputs = self._inputs("state", 0)

    def _inputs(self, rows: str, moment: int) -> dict[Expr, Expr]:
        time = f"time[{moment}]"
        if self.dynamics.margins:
            time = _in_season(time)
        inputs: dict[Expr, Expr] = {self.dynamics.symbols.time: time}
        for i, x in enumerate(self.dynamics.states):
            logarithm = self.dynamics.space.logs.get(x)
            inputs |= (
                {x: f"{rows}[{i}]"}
                if logarithm is None
                else {logarithm: f"{rows}[{i}]", x: sp.exp(logarithm)}
            )
        histories = self.dynamics.histories
        for (row, constants), (tap, x) in zip(self.histories.items(), histories.owners.items(), strict=True):
            owner = f"{rows}[{self.dynamics.states.index(x)}]"
            now = f"exp({owner})" if x in self.dynamics.space.logs else owner
            inputs[histories.tap_rates[tap]] = f"history.tap_rate({rows}, {constants}, {row}, {now})"
        return inputs

    def _moving_histories(self, name: str, tangents: str) -> list[str]:
        """The last lines of the functions that advance the states."""
        lines = []
        for tap, constants in self.histories.items() if name.endswith(("rates", "jump")) else ():
            arguments = f"state, {constants}, out, {tangents}, {self.stride}, {tap}"
            kind = LOG if self.dynamics.kinds[tap] < LINEAR else self.dynamics.kinds[tap]
            call = f"shift({arguments})" if self.dynamics.is_map else f"transport({arguments}, {kind})"
            lines.append(f"history.{call}")
        return lines

    def _body(self, name: str) -> Statements:
        """A jump sees its exact time, and a trigger the season that begins then."""
        time = {"jump": "time[0]", "observed_jump": "time[0]"}
        if self.dynamics.margins:
            time["trigger"] = _in_season("seasons.just_after(time[0])")
        symbol = self.dynamics.symbols.time
        return Statements(self.inputs | {symbol: time.get(name, self.inputs[symbol])}, self.constants)

    def plain(self, name: str, values: Sequence[Expr]) -> str:
        body = self._body(name)
        return _function(name, body, _stores(body, values) + self._moving_histories(name, "0"))

    def noisy_map(self) -> list[str]:
        noisy = projected.NoisyMap(self.dynamics, self.inputs, self.constants)
        self.inputs, self.facts = noisy.inputs, noisy.facts
        return [_function(name, Statements({}, None), body) for name, body in noisy.bodies.items()]

    def observed(self, name: str, rule: Linearised, accumulates: bool = False) -> str:
        """Writes the state, the tangents, the integrals, and then any further row of `jacobian`."""
        body = self._body(name)
        tail = [*_stores(body, rule.values), f"first = {self.stride} * (1 + tangents)"]
        for q, integral in enumerate(rule.observables.rows):
            terms = [f"state[first + {q}]"] * accumulates + [body.value(integral)] * (integral != 0)
            tail.append(f"out[first + {q}] = {' + '.join(terms) or '0.0'}")
        targets = [f"at + {i}" for i in range(self.n)] + [f"first + {len(rule.observables.rows)} + m"]
        tail += self._tangent_loop(body, rule.jacobian, "state", targets)
        return _function(name, body, tail + self._moving_histories(name, "tangents"))

    def switch(self) -> str:
        """Applies the saltation matrix to the tangents in `out`, the end of a step, for what it crossed."""
        after = {symbol: sp.Symbol(f"next_{symbol}", real=True) for symbol in self.inputs}
        inputs_after = {
            after[symbol]: source if isinstance(source, str) else source.xreplace(after)
            for symbol, source in self._inputs("out", 1).items()
        }
        matrix = sp.eye(self.n)
        for switch in self.dynamics.switches:
            crossing = where(switch.slides, 0, switch.share_above.xreplace(after) - switch.share_above)
            for j, shift in enumerate(self.dynamics.crossing_time_gradient(switch.guard)):
                for i, jump in enumerate(switch.discontinuity):
                    matrix[i, j] -= only_if(sp.Ne(crossing, 0), crossing * jump * shift)
        body = Statements(self.inputs | inputs_after, self.constants)
        targets = [f"at + {i}" for i in range(self.n)]
        return _function("switch", body, self._tangent_loop(body, matrix.tolist(), "out", targets))

    def next_switch(self) -> str:
        lines = search_lines(self.dynamics.margins, self.dynamics.symbols.time, self.constants)
        return _function("next_switch", Statements({}, None), lines)

    def _tangent_loop(self, body: Statements, jacobian: Matrix, source: str, targets: list[str]) -> list[str]:
        loop = [f"at = {self.stride} * (1 + m)", *(f"d{j} = {source}[at + {j}]" for j in range(self.n))]
        for target, row in zip(targets, jacobian, strict=False):
            terms = [f"{body.value(slope)} * d{j}" for j, slope in enumerate(row) if slope != 0]
            loop.append(f"out[{target}] = {' + '.join(terms) or '0.0'}")
        return ["for m in range(tangents):", *(f"    {line}" for line in loop)]

    def derive_constants(self) -> str:
        """Takes the parameters where the others take the constants. It comes last, when all are known."""
        body = Statements({p: f"constants[{i}]" for i, p in enumerate(self.parameters)}, None)
        return _function("derive_constants", body, _stores(body, self.constants.rows))


def _in_season(time: str) -> str:
    return f"at_most(at_least({time}, constants[{SEASON + EARLIEST}]), constants[{SEASON + LATEST}])"


def _stores(body: Statements, values: Sequence[Expr]) -> list[str]:
    return [f"out[{i}] = {body.value(value)}" for i, value in enumerate(values)]


def _function(name: str, body: Statements, tail: list[str]) -> str:
    lines = [f"def {name}(state, constants, time, out, tangents):", *body.lines, *tail]
    return "\n    ".join(lines)
