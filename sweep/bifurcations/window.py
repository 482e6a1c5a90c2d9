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
        return np.minimum(own_size(self.table, place), 1.0)


def values_at(cells: Floats, tables: Floats, places: Floats) -> Floats:
    """`Window.values` for many windows at once. The rows of their tables are on the first axis."""
    axes, log, low, high = tables
    own = (1 - places) * low + places * high
    own = np.exp(own, where=log > 0, out=own)
    values = np.array(np.broadcast_to(cells, (*own.shape[:-1], cells.shape[-1])))
    np.put_along_axis(values, np.broadcast_to(axes.astype(int), own.shape), own, axis=-1)
    return values


def own_size(tables: Floats, places: Floats, least: float = CRITERIA.smallest_value) -> Floats:
    """The distance over which each value changes by its own size."""
    _, log, low, high = tables
    linear = np.maximum(np.abs(places + low / (high - low)), least)
    size: Floats = np.where(log > 0, 1 / (high - low), linear)
    return size
