"""Standard normal numbers that depend on a seed, a variable, a draw and a replicate, and on nothing else.

The generator is Philox4x32-10, which is counter-based: it scrambles those four numbers, and keeps no state.
So any worker can make any draw, and all cells get the same ones. The Box–Muller transform turns its four
words into four consecutive draws. With 32 bits to a word, none lies beyond 6.8 standard deviations.
"""

from math import factorial, pi
from typing import Any

import numpy as np
from numba import types

from kernels.compiling import inlined, kernel
from kernels.lanes import (
    ALIGNMENT,
    BITS,
    INT64,
    VECTOR,
    WIDTH,
    Lanes,
    Rows,
    lanes_type,
    primitive,
    read_lane,
    rows_at,
    rows_type,
    spread,
    sqrt,
    store,
)
from kernels.layout import Floats
from kernels.maths import log, polynomial

DRAWS_AT_ONCE = 4

_ROUNDS = 10
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_INCREMENTS = 0x9E3779B9, 0xBB67AE85
_WORD = 2**32
# Good to 1e-10, which is finer than a word.
_SINE, _COSINE = (tuple((-1) ** k / factorial(2 * k + odd) for k in range(8)) for odd in (1, 0))


@primitive(lanes_type)
def lane_numbers(_builder: Any) -> Any:
    return VECTOR([float(lane) for lane in range(WIDTH)])


@primitive(types.none, lanes_type, types.int64, types.int64, types.int64, rows_type)
def philox(builder: Any, replicate: Any, group: Any, seed: Any, variable: Any, out: Any) -> None:
    """Writes the four words of the counter (replicate, group, 0, 0) under the key (seed, variable)."""

    def constant(value: int) -> Any:
        return BITS([value] * WIDTH)

    def low(words: Any) -> Any:
        return builder.and_(words, constant(_WORD - 1))

    def mixed(product: Any, word: Any, key: Any) -> Any:
        return builder.xor(builder.xor(builder.lshr(product, constant(32)), word), key)

    # Only the low half of each number counts; the rest is cleared where it would matter.
    words = [builder.fptosi(replicate, BITS), spread(builder, group), constant(0), constant(0)]
    for turn in range(_ROUNDS):
        keys = [
            spread(builder, builder.add(key, INT64(turn * increment)))
            for key, increment in zip((seed, variable), _KEY_INCREMENTS, strict=True)
        ]
        first, second = (builder.mul(low(words[2 * k]), constant(_MULTIPLIERS[k])) for k in range(2))
        words = [mixed(second, words[1], keys[0]), second, mixed(first, words[3], keys[1]), first]
    for index, word in enumerate(words):
        store(builder, out, INT64(index), builder.sitofp(low(word), VECTOR))


@inlined
def draw_group(replicate: Lanes, group: int, seed: int, variable: int, out: Rows) -> None:
    """Writes `DRAWS_AT_ONCE` rows: the draws from `group` times that number on."""
    philox(replicate, group, seed, variable, out)
    for pair in range(0, DRAWS_AT_ONCE, 2):
        radius = sqrt(-2 * log((out[pair] + 0.5) * (1 / _WORD)))
        # Half the angle, less a quarter turn, is small enough for short series.
        half = (out[pair + 1] + 0.5) * (pi / _WORD) - pi / 2
        sine, cosine = half * polynomial(half * half, _SINE), polynomial(half * half, _COSINE)
        out[pair], out[pair + 1] = radius * (sine * sine - cosine * cosine), (-2 * radius) * (sine * cosine)


@kernel(types.int64, types.int64, types.int64, types.int64, types.float64[:, ::1], types.float64[::1])
def fill_group(
    first_replicate: int, group: int, seed: int, variable: int, out: Floats, memory: Floats
) -> None:
    rows = rows_at(memory.ctypes.data)
    for first in range(0, out.shape[1], WIDTH):
        draw_group(lane_numbers() + (first_replicate + first), group, seed, variable, rows)
        for row in range(DRAWS_AT_ONCE):
            for lane in range(min(WIDTH, out.shape[1] - first)):
                out[row, first + lane] = read_lane(rows, row, lane)


def normals(seed: int, variable: int, group: int, replicates: range) -> Floats:
    """(`DRAWS_AT_ONCE`, replicates): the draws from `group` times that number on."""
    out = np.empty((DRAWS_AT_ONCE, len(replicates)))
    fill_group(replicates.start, group, seed, variable, out, np.empty(DRAWS_AT_ONCE * WIDTH + ALIGNMENT))
    return out
