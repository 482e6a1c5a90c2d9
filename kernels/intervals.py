"""Interval arithmetic on lanes: bounds on all the values that an expression takes over a range.

Rounding is not directed, so the bounds are good to a few units in the last place. They are too wide where
one quantity enters twice, but less so the narrower the range.
"""

from math import inf
from typing import TypeAlias

from kernels import maths
from kernels.compiling import inlined
from kernels.lanes import Lanes, Mask, at_least, at_most, where

Interval: TypeAlias = tuple[Lanes, Lanes]


@inlined
def point(value: Lanes) -> Interval:
    return value, value


@inlined
def between(a: Lanes, b: Lanes) -> Interval:
    """An end that is undefined bounds nothing."""
    known = (a == a) & (b == b)
    return where(known, at_most(a, b), -inf), where(known, at_least(a, b), inf)


@inlined
def choice(condition: Mask, chosen: Interval, otherwise: Interval) -> Interval:
    return where(condition, chosen[0], otherwise[0]), where(condition, chosen[1], otherwise[1])


@inlined
def add(a: Interval, b: Interval) -> Interval:
    return between(a[0] + b[0], a[1] + b[1])


@inlined
def _product(a: Lanes, b: Lanes) -> Lanes:
    return where((a == 0) | (b == 0), 0.0, a * b)


@inlined
def multiply(a: Interval, b: Interval) -> Interval:
    first = between(_product(a[0], b[0]), _product(a[0], b[1]))
    second = between(_product(a[1], b[0]), _product(a[1], b[1]))
    return at_most(first[0], second[0]), at_least(first[1], second[1])


@inlined
def power(base: Interval, exponent: Lanes) -> Interval:
    low, high = between(maths.power(base[0], exponent), maths.power(base[1], exponent))
    spans_zero = (base[0] < 0) & (base[1] > 0)
    pole = spans_zero & (exponent < 0)
    return where(pole, -inf, where(spans_zero, at_most(low, 0.0), low)), where(pole, inf, high)


@inlined
def _sinusoid(value: Lanes, slope: Lanes, radius: Lanes) -> Interval:
    """By Taylor's theorem about the middle."""
    spread = radius * (abs(slope) + 0.5 * radius)
    low, high = between(value - spread, value + spread)
    return at_least(low, -1.0), at_most(high, 1.0)


@inlined
def sin(angle: Interval) -> Interval:
    middle = 0.5 * (angle[0] + angle[1])
    return _sinusoid(maths.sin(middle), maths.cos(middle), angle[1] - middle)


@inlined
def cos(angle: Interval) -> Interval:
    middle = 0.5 * (angle[0] + angle[1])
    return _sinusoid(maths.cos(middle), maths.sin(middle), angle[1] - middle)
