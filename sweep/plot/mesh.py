"""The quadrilaterals that a map fills, bent so that regions end at their located boundaries.

This is marching squares for many labels. Each square between four neighbouring grid points is cut into four
quadrilaterals, one for each corner, which meet at a point on each side and at a junction inside. A side's
point is where a boundary crosses it, or else its middle. The junction is the mean of the points on the sides
along which the regime changes. A region too thin to hold a grid point has no colour of its own.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray

from sweep.arrays import Floats, Ints, Mask
from sweep.labels import Attractor

_ON_LINE = 1e-4
"""In cells: a point this near to a line of the grid is on it."""
_MOST_BENT = 300
"""Along an axis: the steps of more cells than this are hidden by the line of the boundary."""


class Mesh(NamedTuple):
    """The edges of the cells along each axis; or if it is bent, the corners of their quarters by (y, x)."""

    x: Floats
    y: Floats

    def spread(self, cells: NDArray[Any]) -> NDArray[Any]:
        """From a value for each cell to one for each quadrilateral."""
        return cells if self.x.ndim == 1 else cells.repeat(2, axis=0).repeat(2, axis=1)[1:-1, 1:-1]

    def outline(self, chosen: Mask) -> Path:
        """Of the chosen cells."""
        if self.x.ndim == 1:
            steps = np.diff(chosen.astype(np.int8), axis=1, prepend=0, append=0)
            (rows, first), (_, last) = np.nonzero(steps > 0), np.nonzero(steps < 0)
            left, right, bottom, top = self.x[first], self.x[last], self.y[rows], self.y[rows + 1]
            corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
        else:
            rows, cols = np.nonzero(self.spread(chosen))
            around = [(rows, cols), (rows, cols + 1), (rows + 1, cols + 1), (rows + 1, cols)]
            corners = np.array([[self.x[corner], self.y[corner]] for corner in around])
        return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


class Grid(NamedTuple):
    """The ascending values of two axes, and their scales."""

    values: Sequence[Floats]
    scales: Sequence[str]

    def in_cells(self, points: Floats) -> Floats:
        """Points (n, 2) as fractional indices."""
        columns = [
            np.interp(_straightened(column, scale), _straightened(values, scale), np.arange(len(values)))
            for column, values, scale in zip(points.T, self.values, self.scales, strict=True)
        ]
        return snapped(np.column_stack(columns))

    def at(self, axis: int, cells: Floats) -> Floats:
        values, scale = self.values[axis], self.scales[axis]
        straight = np.interp(cells, np.arange(len(values)), _straightened(values, scale))
        return np.asarray(np.exp(straight) if scale == "log" else straight)


def snapped(cells: Floats) -> Floats:
    return np.where(np.abs(cells - cells.round()) < _ON_LINE, cells.round(), cells)


def cell_edges(values: Floats, scale: str = "linear") -> Floats:
    """Halfway between ascending values, as the eye sees them on this scale."""
    between = np.sqrt(values[1:] * values[:-1]) if scale == "log" else (values[1:] + values[:-1]) / 2
    return np.concatenate([values[:1], between, values[-1:]])


def mesh_of(grid: Grid, regimes: Ints, sure: Sequence[Floats] = (), possible: Sequence[Floats] = ()) -> Mesh:
    """For `regimes` by (y, x), and lines (n, 2) across which the outcome surely, or possibly, changes."""
    if not (sure or possible) or max(regimes.shape) > _MOST_BENT:
        return Mesh(*map(cell_edges, grid.values, grid.scales))
    lines = [[grid.in_cells(line) for line in group] for group in (sure, possible)]
    across, changes_across = _cuts(regimes, *lines)
    up, changes_up = (
        part.T for part in _cuts(regimes.T, *([line[:, ::-1] for line in each] for each in lines))
    )
    x, y = np.meshgrid(*(np.arange(2 * len(values) - 1) / 2 for values in grid.values))
    x[::2, 1::2], y[1::2, ::2] = across, up
    changes = np.zeros(x.shape)
    changes[::2, 1::2], changes[1::2, ::2] = changes_across, changes_up
    count = _sum_of_sides(changes)
    # Undecided cells keep their corners, so that smoothing never makes them look fewer.
    undecided = regimes == Attractor.UNDECIDED
    bent = (count > 1) & ~(undecided[1:, 1:] | undecided[1:, :-1] | undecided[:-1, 1:] | undecided[:-1, :-1])
    for coordinate in (x, y):
        coordinate[1::2, 1::2][bent] = _sum_of_sides(changes * coordinate)[bent] / count[bent]
    return Mesh(grid.at(0, x), grid.at(1, y))


def _straightened(values: Floats, scale: str) -> Floats:
    return np.log(values) if scale == "log" else values


def _sum_of_sides(values: Floats) -> Floats:
    return values[:-1:2, 1::2] + values[2::2, 1::2] + values[1::2, :-1:2] + values[1::2, 2::2]


def _cuts(regimes: Ints, sure: Iterable[Floats], possible: Iterable[Floats]) -> tuple[Floats, Mask]:
    """Where each side between neighbours in a row is cut, and whether the outcome changes there."""
    differ = regimes[:, 1:] != regimes[:, :-1]
    cuts = np.broadcast_to(np.arange(differ.shape[1]) + 0.5, differ.shape)
    likely, certain = (_mean_crossings(lines, differ.shape) for lines in (possible, sure))
    cuts = np.where(differ & np.isfinite(likely), likely, cuts)
    # A jump within one regime counts too, unless it is on a grid point, whose side of it is not known.
    located = np.isfinite(certain) & (differ | (certain != certain.round()))
    return np.where(located, certain, cuts), differ | located


def _mean_crossings(lines: Iterable[Floats], shape: tuple[int, ...]) -> Floats:
    """Of each side between neighbours in a row; NaN where there is none."""
    total, count = np.zeros(shape), np.zeros(shape)
    for line in lines:
        rows, places = _row_crossings(line)
        for sides in (np.ceil(places) - 1, np.floor(places)):  # two, for a crossing on a grid point
            inside = (sides >= 0) & (sides < shape[1])
            index = rows[inside].astype(int), sides[inside].astype(int)
            np.add.at(total, index, places[inside])
            np.add.at(count, index, 1)
    return total / np.where(count > 0, count, np.nan)


def _row_crossings(line: Floats) -> tuple[Floats, Floats]:
    """The rows of the grid that a line meets, and where."""
    x, y = line.T
    first, last = np.floor(np.minimum(y[:-1], y[1:])) + 1, np.ceil(np.maximum(y[:-1], y[1:]))
    passed = (last - first).clip(0).astype(int)
    segment = np.arange(len(passed)).repeat(passed)
    rows = first[segment] + np.arange(len(segment)) - (passed.cumsum() - passed)[segment]
    places = x[segment] + (rows - y[segment]) * np.diff(x)[segment] / np.diff(y)[segment]
    on_row = y == y.round()
    return np.append(y[on_row], rows), np.append(x[on_row], places)
