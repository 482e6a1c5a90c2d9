"""Switches in time: where an expression of `t` and parameters alone jumps, or has a kink.

Every comparison, `min`, `max` and `floor` of such an expression keeps its branch for as long as some margin
stays positive. With all branches held as they are at the start of a step, the margins are smooth. Here
they are written out, with bounds on their slopes; `kernels.seasons` finds the first time that one runs out.
"""

import sympy as sp
from sympy.core.relational import Relational

from sweep.compiler.functions import (
    Expr,
    absolute,
    as_choice,
    at_least,
    at_most,
    finite,
    floor,
    only_if,
    second_wins,
    where,
)
from sweep.compiler.statements import Constants, Statements, call_code

_START = sp.Symbol("start", real=True)


def find_margins(expressions: list[Expr], time: Expr, parameters: list[Expr]) -> list[Expr]:
    """Functions of the time, each 0 or more at `_START`. Until one goes below 0, nothing switches."""
    allowed = {time, *parameters}

    def of_time(*kinds: Expr, within: list[Expr]) -> list[Expr]:
        parts = sp.Tuple(*within).replace(sp.Abs, absolute).atoms(*kinds)
        return sorted((part for part in parts if time in part.free_symbols <= allowed), key=str)

    switches = of_time(Relational, at_most, at_least, floor, within=expressions)
    # A comparison also changes where its operand has a pole, or begins to have a value.
    edges = [
        part.args[0]
        for part in of_time(sp.Pow, sp.log, within=switches)
        if isinstance(part, sp.log) or not (part.exp.is_Integer and part.exp > 0)
    ]
    margins = [margin for switch in switches for margin in _margins(switch, time)]
    margins += [where(sp.Ge(edge.xreplace({time: _START}), 0), 1, -1) * _held(edge, time) for edge in edges]
    return [margin for margin in dict.fromkeys(margins) if margin.has(time)]


def _margins(switch: Expr, time: Expr) -> list[Expr]:
    if isinstance(switch, floor):
        value, whole = _held(switch.args[0], time), _held(switch, time)
        return [value - whole, whole + 1 - value]
    first, second = switch.args
    excess = _held(first, time) - _held(second, time)
    if isinstance(switch, sp.Eq | sp.Ne):
        # An equality that fails can come to hold for an instant only, which has no effect on a flow.
        holds = only_if(sp.Eq(first, second).xreplace({time: _START}), 1)
        return [holds * excess, -holds * excess]
    test = switch if isinstance(switch, Relational) else second_wins(switch)
    side = 1 if test.gts == first else -1
    return [where(test.xreplace({time: _START}), side, -side) * excess]


def _held(expression: Expr, time: Expr) -> Expr:
    """With every switch on the branch that it has at `_START`."""
    if not expression.has(time) or expression == time:
        return expression
    if isinstance(expression, floor):
        return expression.xreplace({time: _START})
    if isinstance(expression, at_most | at_least):
        return _held(as_choice(expression), time)
    if isinstance(expression, where):
        condition, *branches = expression.args
        return where(condition.xreplace({time: _START}), *(_held(branch, time) for branch in branches))
    return expression.func(*(_held(operand, time) for operand in expression.args))


def _magnitude(expression: Expr, time: Expr) -> Expr:
    """Times the unit roundoff, this bounds the error of computing it (a running error bound)."""
    if expression == time or not expression.has(time):
        return absolute(expression)
    if isinstance(expression, where):
        condition, *branches = expression.args
        return where(condition, *(_magnitude(branch, time) for branch in branches))
    if isinstance(expression, sp.Add | sp.Mul):
        return expression.func(*(_magnitude(operand, time) for operand in expression.args))
    total, stand_in = absolute(expression), sp.Dummy(real=True)
    for i, operand in enumerate(expression.args):
        if operand.has(time):
            varied = expression.func(*expression.args[:i], stand_in, *expression.args[i + 1 :])
            slope = varied.diff(stand_in).xreplace({stand_in: operand})
            total += finite(absolute(slope) * _magnitude(operand, time))
    return total


class _Enclosures:
    """Prints interval arithmetic: bounds on an expression over the window of a search."""

    def __init__(self, body: Statements, time: Expr) -> None:
        self._body, self._time = body, time
        self._names: dict[Expr, str] = {time: "window"}

    def of(self, expression: Expr) -> str:
        if expression not in self._names:
            self._names[expression] = self._body.assign(self._code(expression))
        return self._names[expression]

    def _code(self, expression: Expr) -> str:
        if not expression.has(self._time):
            return f"intervals.point(lanes({self._body.value(expression)}))"
        if isinstance(expression, where):
            condition, chosen, otherwise = expression.args
            return f"intervals.choice({self._body.value(condition)}, {self.of(chosen)}, {self.of(otherwise)})"
        if isinstance(expression, sp.Add | sp.Mul):
            fixed, varying = expression.as_independent(self._time)
            parts = expression.as_two_terms() if varying == expression else (fixed, varying)
            return f"intervals.{'add' if expression.is_Add else 'multiply'}({', '.join(map(self.of, parts))})"
        if isinstance(expression, sp.Pow):
            base, exponent = expression.args
            if exponent.has(self._time):
                return self.of(sp.exp(exponent * sp.log(base), evaluate=False))
            return f"intervals.power({self.of(base)}, lanes({self._body.value(exponent)}))"
        operand = self.of(expression.args[0])
        if isinstance(expression, sp.sin | sp.cos):
            return f"intervals.{type(expression).__name__}({operand})"
        # All other functions are monotonic, and so have their bounds at the ends.
        ends = (call_code(expression, [f"{operand}[{end}]"]) for end in (0, 1))
        return f"intervals.between({', '.join(ends)})"


def search_lines(margins: list[Expr], time: Expr, constants: Constants) -> list[str]:
    """The body of `next_switch`, which takes the longest step in place of a state."""
    inputs = {_START: "start", time: "far"}
    body = Statements(inputs, constants)
    distant = [body.value(absolute(margin) / _magnitude(margin, time)) for margin in margins]
    before = ["search = seasons.begin(time[0], state[0])", "start, far = search.start, seasons.far(search)"]
    before += [*body.lines, *(f"distant{i} = lanes({value})" for i, value in enumerate(distant))]

    body = Statements(inputs | {time: "search.front"}, constants, prefix="w")
    enclosures = _Enclosures(body, time)
    for i, margin in enumerate(margins):
        value, size = body.value(margin), body.value(_magnitude(margin, time))
        slope = enclosures.of(margin.diff(time))
        body.lines.append(f"reach = seasons.limit(reach, lanes({value}), lanes({size}), distant{i}, {slope})")
    loop = ["window, reach = seasons.window(search), seasons.unlimited()", *body.lines]
    loop.append("search = seasons.advance(search, reach)")
    return [
        *before,
        "while any_lane(search.is_open):",
        *(f"    {line}" for line in loop),
        "seasons.finish(search, out)",
    ]
