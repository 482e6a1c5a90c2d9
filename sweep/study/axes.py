"""The values of an axis. Each is the float nearest to its exact decimal value, so `.sel(E=0.3)` finds it."""

import math
from collections.abc import Callable, Mapping
from decimal import Context, Decimal
from fractions import Fraction
from itertools import accumulate, repeat
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.study import limits
from sweep.study.grammar import spell_number
from sweep.study.mistakes import Mistake, inside
from sweep.study.model import ParameterSets
from sweep.study.schema import AxisTable
from sweep.study.study import Axis

_EXACT_INTEGERS = 2**53
_STEP_SLACK = Fraction(1, 10**9)
"""A step such as 1/3 cannot be typed exactly, and should still reach `stop`."""


class _Plan(NamedTuple):
    size: int
    values: Callable[[], Floats]


def read_axes(tables: Mapping[str, AxisTable], sets: Mapping[str, ParameterSets]) -> tuple[Axis, ...]:
    """Sizes are checked before any axis is made."""
    if len(tables) > limits.AXES:
        raise Mistake(f"the grid has {len(tables)} axes, and the limit is {limits.AXES}")
    plans = {}
    for name, table in tables.items():
        with inside(name):
            plans[name] = _plan_rows(len(sets[name])) if name in sets else _plan(table)
    cells = math.prod(plan.size for plan in plans.values())
    if cells > limits.CELLS:
        raise Mistake(f"the grid has {cells:.3g} cells, and the limit is {limits.CELLS:.0e}")
    return tuple(
        Axis(name, _distinct(name, plan.values()), tables[name].scale) for name, plan in plans.items()
    )


def spaced(start: float, stop: float, num: int, scale: str) -> Floats:
    """Both ends included."""
    if num == 1:
        return np.array([start])
    return _geometric(start, stop, num) if scale == "log" else _linear(_exact(start), _exact(stop), num)


def _plan(table: AxisTable) -> _Plan:
    plan = _plan_range(table) if table.values is None else _plan_list(table)
    if plan.size > limits.AXIS_POINTS:
        raise Mistake(f"the axis has more points than the limit of {limits.AXIS_POINTS:,}; use fewer cells")
    return plan


def _plan_rows(rows: int) -> _Plan:
    return _Plan(rows, lambda: np.arange(rows, dtype=np.float64))


def _plan_list(table: AxisTable) -> _Plan:
    if any(key is not None for key in (table.start, table.stop, table.num, table.step)):
        raise Mistake("give either 'values' or a range, not both")
    if not len(table.values):
        raise Mistake("the axis is empty")
    if table.scale == "log" and table.values.min() <= 0:
        raise Mistake("on a log scale every value must be above 0")
    return _Plan(len(table.values), lambda: table.values)


def _plan_range(table: AxisTable) -> _Plan:
    start, stop, num = table.start, table.stop, table.num
    if start is None or stop is None:
        raise Mistake(f"'{'start' if start is None else 'stop'}' is missing")
    if table.scale == "log" and min(start, stop) <= 0:
        raise Mistake("on a log scale, start and stop must be above 0")
    if table.step is not None and num is None:
        if table.scale == "log":
            raise Mistake("a log scale takes 'num', not 'step'")
        return _plan_steps(_exact(start), _exact(stop), _exact(table.step))
    if num is None or table.step is not None:
        raise Mistake("give exactly one of 'num' and 'step'")
    if num == 1 and start != stop:
        raise Mistake("one point cannot include both ends; raise num, or list the one value in [ ]")
    return _Plan(num, lambda: spaced(start, stop, num, table.scale))


def _plan_steps(start: Fraction, stop: Fraction, step: Fraction) -> _Plan:
    if step == 0 or (stop - start) / step < 0:
        raise Mistake(f"a step of {spell_number(float(step))} never leads from start to stop")
    steps = math.floor((stop - start) / step + _STEP_SLACK)
    last = stop if (stop - start) / step - steps < _STEP_SLACK else start + steps * step
    return _Plan(steps + 1, lambda: _linear(start, last, steps + 1))


def _exact(value: float) -> Fraction:
    return Fraction(spell_number(value))


def _linear(start: Fraction, stop: Fraction, num: int) -> Floats:
    step = (stop - start) / max(num - 1, 1)
    denominator = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * denominator), int(step * denominator)
    # One division of exact integers rounds once, in numpy as in Python.
    if max(denominator, abs(first) + num * abs(stride)) < _EXACT_INTEGERS:
        return (first + stride * np.arange(num, dtype=np.float64)) / denominator
    return np.fromiter(((first + stride * i) / denominator for i in range(num)), np.float64, num)


def _geometric(start: float, stop: float, num: int) -> Floats:
    # Decimal arithmetic hits the decades exactly, and gives the same axis on every machine.
    context = Context(prec=40)
    first, last = Decimal(spell_number(start)), Decimal(spell_number(stop))
    ratio = context.power(context.divide(last, first), context.divide(1, num - 1))
    return np.fromiter(accumulate(repeat(ratio, num - 1), context.multiply, initial=first), np.float64, num)


def _distinct(name: str, values: Floats) -> Floats:
    ordered = values if (values[1:] > values[:-1]).all() else np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise Mistake(f"the value {spell_number(repeated[0])} is repeated", (name,))
    return values
