"""A straight line through the grid."""

import math
from dataclasses import dataclass

from sweep.analysis.boundaries.criteria import CRITERIA
from sweep.bifurcations.window import Range, Window


@dataclass(frozen=True, slots=True)
class Segment:
    """Places on it are given by `t`, in steps: 0 at `start` and 1 at `stop`, and beyond them if need be."""

    cell: tuple[float, ...]
    """A value for each axis of the study."""
    axis: int
    """The one that varies."""
    start: float
    stop: float
    span: tuple[float, float]
    """The range of the axis, outside which the model may have no meaning."""
    log: bool
    moves_start: bool = False
    """Whether the axis is an initial value."""

    @property
    def window(self) -> Window:
        return Window(self.cell, (Range(self.axis, *self.span, self.log),))

    def share(self, t: float) -> float:
        """The place in the window."""
        low, high = map(self.place, self.span)
        return (t - low) / (high - low)

    def at_share(self, share: float) -> float:
        """The reverse."""
        low, high = map(self.place, self.span)
        return low + share * (high - low)

    def value(self, t: float) -> float:
        if t == 1:
            return self.stop
        if self.log:
            value = self.start * math.pow(self.stop / self.start, t)
        else:
            value = self.start + t * (self.stop - self.start)
        return min(max(value, self.span[0]), self.span[1])

    def place(self, value: float) -> float:
        if self.log:
            return math.log(value / self.start) / math.log(self.stop / self.start)
        return (value - self.start) / (self.stop - self.start)

    def width(self, t: float, steps: float) -> float:
        """A short distance at `t`, in the units of the axis."""
        return steps * (self.value(t) / self.scale(t) if self.log else self.stop - self.start)

    def point(self, t: float) -> tuple[float, ...]:
        return (*self.cell[: self.axis], self.value(t), *self.cell[self.axis + 1 :])

    def within_span(self, t: float) -> float:
        return min(max(t, self.place(self.span[0])), self.place(self.span[1]))

    def scale(self, t: float) -> float:
        """The steps in which the value changes by its own size: relative precisions are multiples of it."""
        if self.log:
            return 1 / math.log(self.stop / self.start)
        return max(abs(t + self.start / (self.stop - self.start)), CRITERIA.smallest_value)

    def slack(self, t: float, uncertainty: float) -> float:
        """How far from `t` another estimate of the same place may lie."""
        return uncertainty + CRITERIA.bisected * self.scale(t)

    def stretch(self, t: float) -> float:
        """One step, or less where a step is longer than the value itself."""
        return min(1.0, self.scale(t))
