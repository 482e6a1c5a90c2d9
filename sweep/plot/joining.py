"""Joins the boundary points of one type into curves.

The points lie on the lines of a grid, and are given in units of cells. A curve that enters a square of the
grid must leave it, so the points on each square's sides are paired, as in marching squares. If only one axis
was searched, the points of neighbouring lines are paired instead. Then loose ends close together are tied.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product
from math import ceil, floor

import numpy as np

from sweep.arrays import Floats, Ints
from sweep.plot.mesh import snapped

_Link = tuple[int, int]
_Regimes = Callable[[int], Ints]
"""The regimes along the searched axis on one line of the grid, if only one axis was searched."""

_WIDEST_GAP = 2.3
"""In cells: enough to pass one line on which the point was not found."""
_MOST_IN_SQUARE = 10


def join(points: Floats, searched: tuple[bool, bool], regimes: _Regimes) -> list[list[int]]:
    """Chains of indices into `points` (n, 2); a loop ends where it began."""
    points = snapped(points)
    distinct = sorted(np.unique(points, axis=0, return_index=True)[1].tolist())
    points = points[distinct]
    if all(searched):
        links = _across_squares(points)
    else:
        links = _between_lines(points if searched[0] else points[:, ::-1], regimes)
    neighbours: list[list[int]] = [[] for _ in points]
    for first, second in sorted(set(links), key=lambda link: _length(points, link)):
        _connect(neighbours, first, second)
    _tie_ends(points, neighbours)
    return [[distinct[index] for index in chain] for chain in _chains(neighbours)]


def _length(points: Floats, link: _Link) -> float:
    return float(np.hypot(*(points[link[0]] - points[link[1]])))


def _across_squares(points: Floats) -> Iterator[_Link]:
    squares: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, point in enumerate(points):
        for square in product(*(range(ceil(value) - 1, floor(value) + 1) for value in point)):
            squares[square].append(index)

    def cost(link: _Link) -> float:
        first, second = points[link[0]], points[link[1]]
        on_lines = first % 1 == 0
        same_side = np.any(on_lines & (first == second))
        corners = on_lines.all() and np.all(second % 1 == 0)
        return np.inf if same_side and not corners else _length(points, link)

    for members in squares.values():
        if len(members) <= _MOST_IN_SQUARE:
            yield from _cheapest_pairs(members, cost)[1]


def _cheapest_pairs(members: list[int], cost: Callable[[_Link], float]) -> tuple[float, list[_Link]]:
    """The shortest pairing never crosses itself. Leaving a point out costs more than any link in a square."""
    if len(members) < 2:
        return 2.0 * len(members), []
    first, *rest = members
    total, links = _cheapest_pairs(rest, cost)
    options = [(total + 2, links)]
    for second in rest:
        if (length := cost((first, second))) < np.inf:
            total, links = _cheapest_pairs([other for other in rest if other != second], cost)
            options.append((total + length, [(first, second), *links]))
    return min(options)


def _between_lines(points: Floats, regimes: _Regimes) -> Iterator[_Link]:
    """For points found along x alone. A long link must run between cells that differ."""
    from scipy.optimize import linear_sum_assignment

    for line in range(int(points[:, 1].max())):
        below, above = (np.flatnonzero(points[:, 1] == y) for y in (line, line + 1))
        distance = points[below, :1] - points[above, 0]
        for lower, upper in zip(*linear_sum_assignment(distance**2), strict=True):
            link = int(below[lower]), int(above[upper])
            left, right = np.sort(points[link, 0])
            passed = slice(ceil(left), floor(right) + 1)
            if right - left < 3 or np.mean(regimes(line)[passed] != regimes(line + 1)[passed]) > 0.7:
                yield link


def _connect(neighbours: list[list[int]], first: int, second: int) -> None:
    ends = len(neighbours[first]) < 2 and len(neighbours[second]) < 2
    if ends and second not in neighbours[first] and not set(neighbours[first]) & set(neighbours[second]):
        neighbours[first].append(second)
        neighbours[second].append(first)


def _tie_ends(points: Floats, neighbours: list[list[int]]) -> None:
    """Only where the link carries each curve straight on."""

    def leads_to(end: int, other: int) -> bool:
        ahead = points[other] - points[end]
        headings = [points[end] - points[previous] for previous in neighbours[end]]
        return all(ahead @ heading > 0.7 * np.hypot(*ahead) * np.hypot(*heading) for heading in headings)

    ends = [index for index, linked in enumerate(neighbours) if len(linked) < 2]
    for first, second in sorted(_near_pairs(points, ends), key=lambda link: _length(points, link)):
        if (neighbours[first] or neighbours[second]) and leads_to(first, second) and leads_to(second, first):
            _connect(neighbours, first, second)


def _near_pairs(points: Floats, among: Iterable[int]) -> set[_Link]:
    buckets: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index in among:
        column, row = (points[index] // _WIDEST_GAP).astype(int)
        for bucket in product((column, column + 1), (row, row + 1)):
            buckets[bucket].append(index)
    pairs = {pair for members in buckets.values() for pair in combinations(members, 2)}
    return {pair for pair in pairs if _length(points, pair) <= _WIDEST_GAP}


def _chains(neighbours: list[list[int]]) -> Iterator[list[int]]:
    seen: set[int] = set()
    for start in sorted(range(len(neighbours)), key=lambda index: len(neighbours[index])):
        if start in seen:
            continue
        chain = [start]
        seen.add(start)
        while onward := [other for other in neighbours[chain[-1]] if other not in seen]:
            chain.append(onward[0])
            seen.add(onward[0])
        yield [*chain, start] if len(neighbours[start]) == 2 else chain
