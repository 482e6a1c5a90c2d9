"""Elementary functions on lanes. They are polynomials, since the C library takes one number at a time."""

from math import factorial, inf, nan, pi
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from kernels.compiling import inlined
from kernels.lanes import (
    BITS,
    HAS_AVX512,
    INT64,
    MOST_LANES,
    VECTOR,
    Lanes,
    at_least,
    at_most,
    bits_xor,
    lanes_type,
    llvm_function,
    primitive,
    shift_left,
    shift_right,
    where,
)

_WHOLE_TOLERANCE = 1e-15  # a few roundings
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LOG2_E = 1.4426950408889634
# Constants in parts, the leading ones short enough for their multiples to be exact.
_LN2 = (0.6931471804855391, 7.440617110012397e-11)
_PI = (3.141592502593994, 1.5099578831723193e-07, 1.0780605716316238e-14)

# (exp(r) - 1 - r) / r² for |r| ≤ ln(2)/2, interpolated at Chebyshev points.
_EXP_TAIL = (
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
)
# The same for |r| ≤ ln(2)/32.
_SHORT_EXP_TAIL = (
    0.5,
    0.16666666665301144,
    0.041666666664959766,
    0.008333449724528355,
    0.0013889034377693012,
)
# AVX-512 looks up one of 16 roots of 2 in a single instruction, which saves five terms of the polynomial.
_ROOT_BITS = 4 if HAS_AVX512 else 0
_ROOTS = 2**_ROOT_BITS
# Without them the nearest power of 2 may overflow before the result does, so half of it is used.
_HALVINGS = 0 if HAS_AVX512 else 1
_EXP_BIAS = _ROUNDER + (1023 - _HALVINGS) * _ROOTS
_EXP = tuple(2.0**_HALVINGS * term for term in (1, 1, *(_SHORT_EXP_TAIL if HAS_AVX512 else _EXP_TAIL)))
_LEAST_EXPONENT = (_HALVINGS - 1023) / _LOG2_E
_TWICE_ATANH = tuple(2 / (2 * k + 1) for k in range(11))
_SINE = tuple((-1) ** k / factorial(2 * k + 1) for k in range(11))
_EXPREL_SLOPE = tuple((k + 1) / factorial(k + 2) for k in range(5))
_LOGREL_SLOPE = tuple((-1) ** (k + 1) * (k + 1) / (k + 2) for k in range(6))


@intrinsic  # type: ignore[untyped-decorator]
def polynomial(_typing: Any, _x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled; the constant term comes first."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        x, table = values
        *rest, total = (
            context.cast(builder, builder.extract_value(table, k), types.float64, lanes_type)
            for k in range(len(coefficients))
        )
        for term in reversed(rest):
            total = builder.fadd(builder.fmul(total, x), term)
        return total

    return lanes_type(lanes_type, coefficients), emit


@inlined
def nearest_integer(x: Lanes) -> Lanes:
    """For |x| < 2⁵¹."""
    return (x + _ROUNDER) - _ROUNDER


@inlined
def floor(x: Lanes) -> Lanes:
    """A value that is short of a whole number by rounding alone, as 49 × (1/49) is, counts as that number."""
    whole = nearest_integer(x)
    is_short = whole - x > _WHOLE_TOLERANCE * abs(whole)
    return where(abs(x) < 2.0**51, where(is_short, whole - 1, whole), x)


@primitive(lanes_type, lanes_type)
def _root_correction(builder: Any, index: Any) -> Any:
    """For j in the low bits of `index`: the bits in which 2^(j/16) differs from 1 + j/16."""
    if not HAS_AVX512:
        return VECTOR(None)
    steps = np.arange(16) / 16
    corrections = (np.exp2(steps).view(np.int64) ^ (1 + steps).view(np.int64)).tolist()
    register, widest = ir.VectorType(INT64, 8), ir.VectorType(INT64, MOST_LANES)

    def part(kind: Any, start: int) -> Any:
        name = f"vector.extract.v{kind.count}i64.v{MOST_LANES}i64"
        return llvm_function(builder, name, kind, bits, INT64(start))

    def with_part(whole: Any, new: Any, start: int) -> Any:
        name = f"vector.insert.v{MOST_LANES}i64.v{new.type.count}i64"
        return llvm_function(builder, name, widest, whole, new, INT64(start))

    # Written for the most lanes that there can be. LLVM drops the registers that are not needed.
    bits = with_part(widest(None), builder.bitcast(index, BITS), 0)
    for start in range(0, MOST_LANES, register.count):
        operands = register(corrections[:8]), part(register, start), register(corrections[8:])
        bits = with_part(
            bits, llvm_function(builder, "x86.avx512.vpermi2var.q.512", register, *operands), start
        )
    return builder.bitcast(part(BITS, 0), VECTOR)


@inlined
def exp(x: Lanes) -> Lanes:
    """Results below 4e-308 are inexact, and those below 1e-308 are 0."""
    x = at_most(at_least(x, _LEAST_EXPONENT), 709.79)  # these give the bits of 0, and infinity
    biased = x * (_LOG2_E * _ROOTS) + _EXP_BIAS
    steps = biased - _EXP_BIAS
    r = x - steps * (_LN2[0] / _ROOTS) - steps * (_LN2[1] / _ROOTS)
    return polynomial(r, _EXP) * bits_xor(shift_left(biased, 52 - _ROOT_BITS), _root_correction(biased))


@inlined
def log(x: Lanes) -> Lanes:
    subnormal, large = x < 2.0**-1022, x > 2.0**1000
    scaled = x * where(subnormal, 2.0**54, where(large, 2.0**-54, 1.0))
    exponent = bits_xor(shift_right(scaled * 2.0**0.5, 52), 2.0**52) - 2.0**52
    mantissa = scaled * shift_left((_ROUNDER + 2046) - exponent, 52)  # within a factor √2 of 1
    twos = exponent - where(subnormal, 1023 + 54, where(large, 1023 - 54, 1023))
    s = (mantissa - 1) / (mantissa + 1)
    value = twos * _LN2[0] + (s * polynomial(s * s, _TWICE_ATANH) + twos * _LN2[1])
    return where(x > 0, where(x < inf, value, inf), where(x == 0, -inf, nan))


@inlined
def rough_log2(x: Lanes) -> Lanes:
    """Continuous and within 0.09: the bits of a float, read as a number."""
    return (bits_xor(shift_right(abs(x), 12), 2.0**52) - 2.0**52) * 2.0**-40 - 1023


@inlined
def rough_exp2(x: Lanes) -> Lanes:
    """The inverse of `rough_log2`."""
    return shift_left((x + 1023) * 2.0**40 + 2.0**52, 12)


@inlined
def power(base: Lanes, exponent: Lanes) -> Lanes:
    size = where(exponent == 0, 1.0, exp(exponent * log(abs(base))))
    is_whole = nearest_integer(exponent) == exponent
    signed = bits_xor(size, shift_left(exponent + _ROUNDER, 63))
    return where(base < 0, where(is_whole, signed, nan), size)


@inlined
def _sine_after(x: Lanes, half_turns: Lanes, parity: Lanes) -> Lanes:
    r = x - half_turns * _PI[0] - half_turns * _PI[1] - half_turns * _PI[2]
    value = bits_xor(at_most(at_least(r * polynomial(r * r, _SINE), -1.0), 1.0), shift_left(parity, 63))
    return where(abs(x) < 1e15, value, nan)


@inlined
def sin(x: Lanes) -> Lanes:
    rounded = x * (1 / pi) + _ROUNDER
    return _sine_after(x, rounded - _ROUNDER, rounded)


@inlined
def cos(x: Lanes) -> Lanes:
    rounded = (x * (1 / pi) + 0.5) + _ROUNDER
    return _sine_after(x, (rounded - _ROUNDER) - 0.5, rounded)


@inlined
def exprel(x: Lanes) -> Lanes:
    """(exp(x) - 1) / x, without cancellation near 0."""
    return where(abs(x) < 0.34, 1 + x * polynomial(x, _EXP_TAIL), (exp(x) - 1) / x)


@inlined
def exprel_slope(x: Lanes) -> Lanes:
    return where(abs(x) < 0.01, polynomial(x, _EXPREL_SLOPE), (exp(x) - exprel(x)) / x)


@inlined
def logrel(x: Lanes) -> Lanes:
    """log(1 + x) / x, without cancellation near 0."""
    rounded = 1 + x
    return where(rounded == 1, 1.0, log(rounded) / (rounded - 1))


@inlined
def logrel_slope(x: Lanes) -> Lanes:
    return where(abs(x) < 0.01, polynomial(x, _LOGREL_SLOPE), (1 / (1 + x) - logrel(x)) / x)


@inlined
def tanh(x: Lanes) -> Lanes:
    doubled = 2 * at_most(at_least(x, -20.0), 20.0)
    grown = doubled * exprel(doubled)
    return grown / (grown + 2)


@inlined
def finite(x: Lanes) -> Lanes:
    """For a slope that may be infinite or undefined where it is multiplied by 0."""
    return where(x == x, at_most(at_least(x, -1e150), 1e150), 0.0)
