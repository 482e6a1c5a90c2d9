"""What a projection needs of a model beyond its dynamics: its events, and a map's step under noise."""

import re

import sympy as sp

from sweep.compiler.dynamics import Dynamics
from sweep.compiler.functions import Expr, at_least, at_most, where
from sweep.compiler.statements import Constants, Statements


def events(dynamics: Dynamics) -> list[Expr]:
    """Each is 1 where it holds, and else 0."""
    values = map(dynamics.at_a_moment, (dynamics.model.events or {}).values())
    return [value if _is_truth(value) else where(sp.Ne(value, 0), 1, 0) for value in values]


def margins(dynamics: Dynamics) -> list[Expr]:
    """Each peaks where its event comes nearest to holding, which shows where in a step to look for it."""
    return [_margin(truth.args[0]) if _is_truth(truth) else truth for truth in events(dynamics)]


def _is_truth(value: Expr) -> bool:
    return isinstance(value, where) and value.args[1:] == (1, 0)


def _margin(condition: Expr) -> Expr:
    if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return condition.gts - condition.lts
    if not isinstance(condition, sp.And | sp.Or):
        return where(condition, 1, 0)
    margin, *others = map(_margin, condition.args)
    for other in others:
        margin = (at_most if isinstance(condition, sp.And) else at_least)(margin, other)
    return margin


class _Terms(Constants):
    """Sends the parts that depend on the noise, and not on the states, to the forcing."""

    def __init__(self, constants: Constants, noise: list[Expr]) -> None:
        super().__init__([*constants.parameters, *noise], noise)
        self.constants, self.noise = constants, noise

    def reference(self, expression: Expr) -> str:
        if not expression.has(*self.noise):
            return self.constants.reference(expression)
        super().reference(expression)
        return f"time[{1 + self.rows.index(expression)}]"


class NoisyMap:
    """The bodies of the functions that `kernels.noisy_maps` calls, with the forcing in place of the time.

    A replicate's rows are the states, their catches so far, the profit so far, the events and the noise.
    """

    def __init__(self, dynamics: Dynamics, inputs: dict[Expr, Expr], constants: Constants) -> None:
        noise = [dynamics.symbols.parameters[name] for name in dynamics.model.noise]
        constants.parameters -= set(noise)
        jump, truths, n = dynamics.jump, events(dynamics), len(dynamics.states)
        gains = [*jump.observables.catch, jump.observables.profit]
        totals = sp.symbols(f"total:{len(gains)}", real=True, seq=True)
        flags = sp.symbols(f"flag:{len(truths)}", real=True, seq=True)
        self.inputs = inputs | {x: f"state[{row}]" for row, x in enumerate([*totals, *flags, *noise], n)}
        raised = [at_least(flag, truth) for flag, truth in zip(flags, truths, strict=True)]
        step = [*jump.values, *(total + gain for total, gain in zip(totals, gains, strict=True)), *raised]

        terms = _Terms(constants, noise)
        carried = {x: f"row{row}" for row, x in enumerate([*dynamics.states, *totals, *flags])}
        loop = Statements(inputs | carried, terms)
        values = [loop.value(value) for value in step]
        self.bodies = {"note_events": _body(Statements(self.inputs, terms), raised, len(step) - len(raised))}
        self.bodies["noisy_steps"] = _repeated(loop, values, 1 + len(terms.rows))
        forced = Statements({z: f"time[{1 + j}]" for j, z in enumerate(noise)}, constants)
        self.bodies["noise_terms"] = _body(forced, terms.rows[len(noise) :])
        used = re.findall(r"constants\[(\d+)", "\n".join(self.bodies["noise_terms"]))
        self.facts = {"forcing_rows": 1 + len(terms.rows), "noise_constants": tuple(map(int, used))}


def _repeated(statements: Statements, values: list[str], forcing_rows: int) -> list[str]:
    """The rows stay in registers from one step to the next."""
    updates = [f"row{row} = lanes({value})" for row, value in enumerate(values)]
    return [
        *(f"row{row} = state[{row}]" for row in range(len(values))),
        "for _ in range(tangents):",
        *(f"    {line}" for line in (*statements.lines, *updates, f"time = time + {forcing_rows}")),
        *(f"out[{row}] = row{row}" for row in range(len(values))),
    ]


def _body(statements: Statements, values: list[Expr], first: int = 0) -> list[str]:
    stores = [f"out[{row}] = {statements.value(value)}" for row, value in enumerate(values, first)]
    return [*statements.lines, *stores] or ["pass"]
