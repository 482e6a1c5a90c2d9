"""Choose the resolution of each cell's history, by successive refinement.

A cell is computed with more and more nodes, until two results in a row agree; the finer is kept. Its error
is then far below their difference if the history is smooth, and about that difference if the rates jump.
A map, and a lag of 0, are exact at once.

Two resolutions can agree and both be wrong: an equilibrium may be unstable only at frequencies above about
10/lag, while a slower mode sets the exponent that is compared.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from kernels.history import NODE_COUNTS
from sweep.arrays import Ints, Mask, Points
from sweep.study.delays import lags_at
from sweep.study.study import Problem

Result = TypeVar("Result")
"""Arrays whose last axis is the cell, nested in tuples and dicts."""

_MOST_NODES = 168
"""In all histories together, since the cost of a cycle grows as their cube."""
_CONTINUED_NODES = 14
"""They place a Hopf point to 1e-6 up to a frequency of 12/lag."""
_BATCH_ENTRIES = 2**22
"""Of the Jacobians in one batch, which bounds the memory."""


def until_agreed(
    problem: Problem,
    points: Points,
    count: int,
    compute: Callable[[Problem, Ints], Result],
    agree: Callable[[Result, Result, Ints, int], Mask],
    node_counts: Sequence[int] = NODE_COUNTS,
) -> tuple[Result, Mask]:
    """The results of all cells, and the cells that no resolution was enough for.

    `compute` takes a problem with its resolution, and some cells. `agree` takes their coarser and their finer
    results, the cells, and the finer number of nodes.
    """
    results: Any = None
    failed = np.zeros(count, bool)
    for cells, resolutions in by_lags(problem, points, count, node_counts):
        coarse = None
        for resolved in resolutions:
            size = max(1, _BATCH_ENTRIES // (len(problem.model.states) + sum(resolved.history_nodes)) ** 2)
            parts = [compute(resolved, batch) for batch in np.split(cells, range(size, len(cells), size))]
            fine = _each(lambda *arrays: np.concatenate(arrays, axis=-1), *parts)
            if results is None:
                results = _each(lambda part: np.empty((*part.shape[:-1], count), part.dtype), fine)
            _each(lambda whole, part, at=cells: whole.__setitem__((..., at), part), results, fine)
            if coarse is not None:
                failed[cells] = differ = ~agree(coarse, fine, cells, max(resolved.history_nodes))
                cells, fine = cells[differ], _each(lambda part, at=differ: part[..., at], fine)
            if not len(cells):
                break
            coarse = fine
    return results, failed


def by_lags(
    problem: Problem, points: Points, count: int, node_counts: Sequence[int] = NODE_COUNTS
) -> list[tuple[Ints, list[Problem]]]:
    """The cells whose histories are laid out alike, each with the problem at its resolutions in turn."""
    lags, is_map = lags_at(problem.model, points, count), problem.model.kind == "map"
    lengths = np.where(lags > 0, np.rint(lags) if is_map else 1, 0).astype(np.int64)
    patterns, groups = np.unique(lengths, axis=1, return_inverse=True)
    found = []
    for group, pattern in enumerate(patterns.T if count else np.zeros((1, len(lags)), np.int64)):
        affordable = [nodes for nodes in node_counts if nodes * pattern.sum() <= _MOST_NODES]
        factors = [1] if is_map or not pattern.any() else affordable
        resolutions = [replace(problem, history_nodes=tuple((n * pattern).tolist())) for n in factors]
        found.append((np.flatnonzero(groups.ravel() == group), resolutions))
    return found


def most_nodes(problem: Problem) -> int:
    """In each history, when none of the lags is 0."""
    return max(nodes for nodes in NODE_COUNTS if nodes * len(problem.model.delays) <= _MOST_NODES)


def for_all_cells(problem: Problem) -> Problem:
    """At one resolution, for continuation, which needs the same states all along its way."""
    if problem.model.kind != "map" or not problem.model.delays:
        return replace(problem, history_nodes=(_CONTINUED_NODES,) * len(problem.model.delays))
    lags = np.maximum(lags_at(problem.model, {}, 1)[:, 0], problem.longest_lags or 0)
    return replace(problem, history_nodes=tuple(max(round(lag), 1) for lag in lags))


def _each(function: Callable[..., Any], *results: Any) -> Any:
    first = results[0]
    if isinstance(first, dict):
        return {name: _each(function, *(result[name] for result in results)) for name in first}
    if isinstance(first, tuple):
        return tuple.__new__(type(first), [_each(function, *parts) for parts in zip(*results, strict=True)])
    return function(*results)
