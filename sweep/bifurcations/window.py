"""The part of parameter space in which a continuation runs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.criteria import CRITERIA

OFF_ROUND_NUMBERS = 0.381966
"""A share of an interval. Bifurcations are often at round numbers, and an orbit on one cannot be followed."""


class Range(NamedTuple):
    axis: int
    low: float
    high: float
    log: bool


@dataclass(frozen=True)
class Window:
    """A line or a rectangle. A *place* in it has one coordinate for each range: 0 at `low`, 1 at `high`."""

    cell: tuple[float, ...]
    """A value for every axis of the study. Those that have a range are ignored."""
    ranges: tuple[Range, ...]

    @cached_property
    def table(self) -> Floats:
        """By range: the axis, whether it is logarithmic, and its ends on its own scale."""
        return np.array([[x.axis, x.log, *(np.log(x[1:3]) if x.log else x[1:3])] for x in self.ranges]).T

    def values(self, place: Floats) -> Floats:
        """Of all the axes."""
        return values_at(np.array(self.cell), self.table, place)

    def place(self, values: Floats) -> Floats:
        axes, log, low, high = self.table
        own = values[..., axes.astype(int)]
        scaled: Floats = (np.log(own, where=log > 0, out=own.astype(float)) - low) / (high - low)
        return scaled

    def line(self, along: int, place: Floats) -> "Window":
        """Through that place, along one of the ranges."""
        start = np.where(np.arange(len(place)) == along, 0.0, place)
        return Window(tuple(self.values(start).tolist()), (self.ranges[along],))

    def unit(self, place: Floats) -> Floats:
        """What precisions are relative to: the value's own size, or the range if that is less."""
        origin, least, most = self._units
        return np.minimum(np.maximum(np.abs(place - origin), least), most)

    @cached_property
    def _units(self) -> tuple[Floats, Floats, Floats]:
        """The place of the value 0, and the bounds of the unit. On a logarithmic range they are equal."""
        _, log, low, high = self.table
        origin = low / (low - high)
        least = np.minimum(own_size(self.table, origin), 1.0)
        return origin, least, np.where(log > 0, least, 1.0)


def values_at(cells: Floats, tables: Floats, places: Floats) -> Floats:
    """`Window.values` for many windows at once. The rows of their tables are on the first axis."""
    axes, log, low, high = tables
    own = (1 - places) * low + places * high
    own = np.exp(own, where=log > 0, out=own)
    is_own = axes[..., None] == np.arange(cells.shape[-1])
    values: Floats = cells
    for along in range(own.shape[-1]):
        values = np.where(is_own[..., along, :], own[..., along, None], values)
    return values


def own_size(tables: Floats, places: Floats, least: float = CRITERIA.smallest_value) -> Floats:
    """The distance over which each value changes by its own size."""
    _, log, low, high = tables
    linear = np.maximum(np.abs(places + low / (high - low)), least)
    size: Floats = np.where(log > 0, 1 / (high - low), linear)
    return size
