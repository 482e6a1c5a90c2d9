"""Write the module of a model: the small functions that the kernels call.

All have the signature `kernels.lanes.MODEL_FUNCTION`, and read each row before they write it, so that `out`
may be `state`. Only numbers and generated names enter the text.
"""

from collections.abc import Sequence
from itertools import chain

import sympy as sp

from sweep.compiler import projected
from sweep.compiler.dynamics import Dynamics, Linearised, Matrix
from sweep.compiler.functions import Expr, only_if, where
from sweep.compiler.statements import Constants, Statements
from sweep.study.model import Model

_HEADER = """\
from math import inf, nan
from kernels.lanes import at_least, at_most, lanes, no_lane, sqrt, where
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
        "switches_in_time": not dynamics.is_map and dynamics.switches_in_time,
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
    if dynamics.conserved:
        functions.append(writer.plain("conserved_weights", [*chain(*dynamics.conserved)]))
    if model.events:
        functions.append(writer.plain("events", [*projected.events(dynamics), *projected.margins(dynamics)]))
    return functions


class _Writer:
    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.n = len(dynamics.states)
        self.parameters = list(dynamics.symbols.parameters.values())
        self.constants = Constants(self.parameters, dynamics.clock)
        self.inputs = self._inputs("state", 0)
        self.facts: dict[str, object] = {}

    def _inputs(self, rows: str, moment: int) -> dict[Expr, Expr]:
        inputs: dict[Expr, Expr] = {self.dynamics.symbols.time: f"time[{moment}]"}
        for i, x in enumerate(self.dynamics.states):
            logarithm = self.dynamics.space.logs.get(x)
            inputs |= (
                {x: f"{rows}[{i}]"}
                if logarithm is None
                else {logarithm: f"{rows}[{i}]", x: sp.exp(logarithm)}
            )
        return inputs

    def plain(self, name: str, values: Sequence[Expr]) -> str:
        body = Statements(self.inputs, self.constants)
        return _function(name, body, _stores(body, values))

    def noisy_map(self) -> list[str]:
        noisy = projected.NoisyMap(self.dynamics, self.inputs, self.constants)
        self.inputs, self.facts = noisy.inputs, noisy.facts
        return [_function(name, Statements({}, None), body) for name, body in noisy.bodies.items()]

    def observed(self, name: str, rule: Linearised, accumulates: bool = False) -> str:
        """Writes the state, the tangents, the integrals, and then any further row of `jacobian`."""
        body = Statements(self.inputs, self.constants)
        tail = [*_stores(body, rule.values), f"first = {self.n} * (1 + tangents)"]
        for q, integral in enumerate(rule.observables.rows):
            so_far = f"state[first + {q}] + " if accumulates else ""
            tail.append(f"out[first + {q}] = {so_far}{body.value(integral)}")
        targets = [f"at + {i}" for i in range(self.n)] + [f"first + {len(rule.observables.rows)} + m"]
        return _function(name, body, tail + self._tangent_loop(body, rule.jacobian, "state", targets))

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
            for j, shift in enumerate(
                self.dynamics.space.crossing_time_gradient(self.dynamics.field, switch.guard)
            ):
                for i, jump in enumerate(switch.discontinuity):
                    matrix[i, j] -= only_if(sp.Ne(crossing, 0), crossing * jump * shift)
        body = Statements(self.inputs | inputs_after, self.constants)
        targets = [f"at + {i}" for i in range(self.n)]
        return _function("switch", body, self._tangent_loop(body, matrix.tolist(), "out", targets))

    def _tangent_loop(self, body: Statements, jacobian: Matrix, source: str, targets: list[str]) -> list[str]:
        loop = [f"at = {self.n} * (1 + m)", *(f"d{j} = {source}[at + {j}]" for j in range(self.n))]
        for target, row in zip(targets, jacobian, strict=False):
            terms = [f"{body.value(slope)} * d{j}" for j, slope in enumerate(row) if slope != 0]
            loop.append(f"out[{target}] = {' + '.join(terms) or '0.0'}")
        return ["for m in range(tangents):", *(f"    {line}" for line in loop)]

    def derive_constants(self) -> str:
        """Takes the parameters where the others take the constants. It comes last, when all are known."""
        body = Statements({p: f"constants[{i}]" for i, p in enumerate(self.parameters)}, None)
        return _function("derive_constants", body, _stores(body, self.constants.rows))


def _stores(body: Statements, values: Sequence[Expr]) -> list[str]:
    return [f"out[{i}] = {body.value(value)}" for i, value in enumerate(values)]


def _function(name: str, body: Statements, tail: list[str]) -> str:
    lines = [f"def {name}(state, constants, time, out, tangents):", *body.lines, *tail]
    return "\n    ".join(lines)
