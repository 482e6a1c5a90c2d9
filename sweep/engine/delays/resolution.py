"""Choose the resolution of each cell's history, by successive refinement.

A cell is computed with more and more nodes, until two results in a row agree; the finer is kept. Its error
is then far below their difference if the history is smooth, and about that difference if the rates jump.
A map, and a lag of 0, are exact at once.

Two resolutions can agree and both be wrong: an orbit may be unstable only at frequencies that neither has,
while a slower mode sets the exponent that is compared. At equilibria `frequencies` rules that out.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from kernels.history import NODE_COUNTS
from sweep.arrays import Columns, Ints, Mask, Points
from sweep.labels import Attractor, StopReason
from sweep.study.delays import lags_at
from sweep.study.model import Model
from sweep.study.study import Problem

Result = TypeVar("Result")
"""Arrays whose last axis is the cell, nested in tuples and dicts."""

FROM_4, FROM_6, FROM_9 = NODE_COUNTS, NODE_COUNTS[1:], NODE_COUNTS[2:]
"""Just after the kink at time 0, coarse histories can agree by chance. So transients begin with 9 nodes."""
_MOST_NODES = 168
"""In all histories together, since the cost of a cycle grows as their cube."""
_BATCH_ENTRIES = 2**22
"""Of the Jacobians in one batch, which bounds the memory."""


def until_agreed(
    problem: Problem,
    points: Points,
    count: int,
    compute: Callable[[Problem, Ints, Result | None], Result],
    agree: Callable[[Problem, Ints, Result, Result], Mask],
    node_counts: Sequence[int],
) -> tuple[Result, Mask]:
    """The results of all cells, and the cells that no resolution was enough for.

    Both functions take a problem with its resolution, some cells, and their coarser results. `agree` also
    takes what `compute` made of them.
    """
    results: Any = None
    failed = np.zeros(count, bool)
    for cells, in_turn in by_lags(problem, points, count, node_counts):
        coarse: Any = None
        for resolved in in_turn:
            size = max(1, _BATCH_ENTRIES // (len(problem.model.states) + sum(resolved.history_nodes)) ** 2)
            batches = np.split(np.arange(len(cells)), range(size, len(cells), size))
            parts = [
                compute(resolved, cells[x], None if coarse is None else take(coarse, x)) for x in batches
            ]
            fine = _each(lambda *arrays: np.concatenate(arrays, axis=-1), *parts)
            if results is None:
                results = _each(lambda part: np.empty((*part.shape[:-1], count), part.dtype), fine)
            put(results, cells, fine)
            if coarse is not None:
                failed[cells] = differ = ~agree(resolved, cells, coarse, fine)
                cells, fine = cells[differ], take(fine, differ)
            if not len(cells):
                break
            coarse = fine
    return results, failed


def by_lags(
    problem: Problem, points: Points, count: int, node_counts: Sequence[int]
) -> list[tuple[Ints, list[Problem]]]:
    """The cells whose histories are laid out alike, each with the problem at its resolutions in turn."""
    lags, is_map = lags_at(problem.model, points, count), problem.model.kind == "map"
    lengths = np.where(lags > 0, np.rint(lags) if is_map else 1, 0).astype(np.int64)
    patterns, groups = np.unique(lengths, axis=1, return_inverse=True)
    found = []
    for group, pattern in enumerate(patterns.T if count else np.zeros((1, len(lags)), np.int64)):
        affordable = [nodes for nodes in node_counts if nodes * pattern.sum() <= _MOST_NODES]
        factors = [1] if is_map or not pattern.any() else affordable
        in_turn = [replace(problem, history_nodes=tuple((n * pattern).tolist())) for n in factors]
        found.append((np.flatnonzero(groups.ravel() == group), in_turn))
    return found


def most_nodes(model: Model) -> int:
    """In each history, when none of the lags is 0."""
    return max(nodes for nodes in NODE_COUNTS if nodes * len(model.delays) <= _MOST_NODES)


def resolutions(problem: Problem, least_nodes: int = FROM_9[0]) -> list[Problem]:
    """Ever finer ones, each for all cells alike: for continuation and fits, which compare nearby cells."""
    model = problem.model
    if problem.history_nodes or not model.delays:
        return [problem]
    if model.kind == "map":
        lags = np.maximum(lags_at(model, {}, 1)[:, 0], problem.longest_lags or 0)
        return [replace(problem, history_nodes=tuple(max(round(lag), 1) for lag in lags))]
    affordable = (nodes for nodes in NODE_COUNTS if least_nodes <= nodes <= most_nodes(model))
    return [replace(problem, history_nodes=(nodes,) * len(model.delays)) for nodes in affordable]


def for_all_cells(problem: Problem) -> Problem:
    return resolutions(problem)[0]


def abandoned(columns: Columns, failed: Mask) -> Columns:
    flags = {"attractor": Attractor.UNDECIDED, "stop_reason": StopReason.HISTORY_UNRESOLVED}
    for name, values in columns.items():
        values[failed] = flags.get(name, False if values.dtype == bool else np.nan)
    return columns


def count_of(points: Points) -> int:
    return max((len(values) for values in points.values()), default=1)


def among(points: Points, cells: Ints) -> Points:
    """One point stands for all cells."""
    return {name: values[cells % len(values)] for name, values in points.items()}


def take(result: Result, cells: Ints | Mask) -> Result:
    chosen: Result = _each(lambda part: part[..., cells], result)
    return chosen


def put(result: Result, cells: Ints, values: Result) -> None:
    _each(lambda whole, part: whole.__setitem__((..., cells), part), result, values)


def _each(function: Callable[..., Any], *results: Any) -> Any:
    first = results[0]
    if isinstance(first, dict):
        return {name: _each(function, *(result[name] for result in results)) for name in first}
    if isinstance(first, tuple):
        return tuple.__new__(type(first), [_each(function, *parts) for parts in zip(*results, strict=True)])
    return function(*results)
