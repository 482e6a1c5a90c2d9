"""Multistart search for all the roots of many systems of equations at once.

A local solver is run from many starts, and its results are merged by leader clustering. Further rounds, whose
starts may use the roots that are known, follow until one adds nothing. That is thorough but no proof: a root
whose basin of attraction holds no start is missed.
"""

from collections.abc import Callable
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats, Ints, Mask
from sweep.numerics.batches import take
from sweep.numerics.coroutines import Batched, Question, drive

SPREAD = 1.6
"""The scale of the starts' logarithms: half lie within a factor of four of the typical size."""
TAIL = 0.94
"""The share of the Cauchy law that is used, which reaches seven decades."""


class Roots(NamedTuple):
    """Roots lie along the last axis."""

    group: Ints
    """Only roots of one group, such as those of one system, can be the same."""
    point: Floats
    size: Floats
    """What a difference in each entry of `point` is measured against."""
    isolated: Mask
    """One root of a group stands for all that are not, as on a line of roots."""
    detail: NDArray[Any]
    """Whatever else the solver knows of each."""


Solver = Callable[[Ints, Ints, Roots | None], Roots]
"""(the system of each start, its number within that system, the roots of earlier rounds) -> roots"""


def find_roots(
    solve: Solver, systems: int, starts: int, *, rounds: int, at_once: int, tolerance: float, most: int
) -> Roots:
    """From that many `starts` for each system in each round; `tolerance` and `most` are as in `distinct`."""
    search = search_roots(
        solve, systems, starts, rounds=rounds, at_once=at_once, tolerance=tolerance, most=most
    )
    return drive(search, list)


def search_roots(
    ask: Callable[[Ints, Ints, Roots | None], Question],
    systems: int,
    starts: int,
    *,
    rounds: int,
    at_once: int,
    tolerance: float,
    most: int,
) -> Batched[Question, Roots, Roots]:
    """`find_roots` as a coroutine, for searches that share a solver. `ask` is given what a `Solver` is."""
    known = None
    for turn in range(rounds):
        parts = [known] if known else []
        for first in range(0, systems * starts, at_once):
            system, start = np.divmod(np.arange(first, min(first + at_once, systems * starts)), starts)
            (found,) = yield [ask(system, turn * starts + start, known)]
            parts.append(distinct(found, tolerance, most))
        joined = Roots(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
        before, known = known, distinct(joined, tolerance, most)
        if before and len(before.group) == len(known.group):
            break
    assert known
    return known


def even_sequence(numbers: Ints, dimensions: int) -> Floats:
    """(number, dimension): Kronecker's sequence on the square roots of primes, which fills the unit cube."""
    primes = (n for n in count(2) if all(n % factor for factor in range(2, n)))
    return np.asarray((0.5 + (numbers[:, None] + 1) * np.sqrt(list(islice(primes, dimensions)))) % 1)


def scattered(typical: Floats, shares: Floats, signed: bool) -> Floats:
    """Starts around `typical`, from shares of a truncated Cauchy law: most are near, and some very far."""
    spread = np.tan(TAIL * np.pi * (shares - 0.5))
    return np.asarray(typical * (np.sinh(spread) if signed else np.exp(SPREAD * spread)))


def distinct(roots: Roots, tolerance: float, most: int) -> Roots:
    """In their order, those that differ from all earlier ones by `tolerance`; at `most` so many a group."""
    left, kept = np.arange(len(roots.group)), np.zeros(len(roots.group), dtype=bool)
    for _ in range(most):
        if not len(left):
            break
        _, first, group = np.unique(roots.group[left], return_index=True, return_inverse=True)
        leader = left[first][group]
        kept[leader] = True
        apart = np.abs(roots.point[:, left] - roots.point[:, leader]) > tolerance * roots.size[:, leader]
        left = left[apart.any(axis=0) & (roots.isolated[left] | roots.isolated[leader])]
    return take(roots, kept)
