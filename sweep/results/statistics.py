"""What the summary needs to know of a variable, in a form that adds up over consecutive blocks of cells."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

TIE = 1e-9
"""A quota gives one yield wherever it can be taken; rounding should not pick among those cells."""


@dataclass(frozen=True)
class Statistics:
    size: int = 0
    low: float = math.nan
    high: float = math.nan
    peak: float = -math.inf
    """The greatest finite value."""
    peak_cell: int | None = None
    """The first cell that ties with it."""
    counts: Counter[int] = field(default_factory=Counter)
    """Of each value, if the variable is discrete."""

    @classmethod
    def of(cls, values: NDArray[Any], discrete: bool) -> Statistics:
        """Of a flat block that is not empty."""
        finite = np.isfinite(values)
        if discrete:
            found, times = np.unique(values[finite], return_counts=True)
            return cls(values.size, counts=Counter(dict(zip(map(int, found), times.tolist(), strict=True))))
        candidates = np.where(finite, values, -math.inf)
        peak = float(candidates.max())
        cell = int((candidates >= _tied(peak)).argmax()) if finite.any() else None
        return cls(values.size, float(np.fmin.reduce(values)), float(np.fmax.reduce(values)), peak, cell)

    def __add__(self, later: Statistics) -> Statistics:
        peak, cell = self.peak, self.peak_cell
        if later.peak_cell is not None and _tied(later.peak) > peak:
            peak, cell = later.peak, self.size + later.peak_cell
        low = later.low if math.isnan(self.low) or later.low < self.low else self.low
        high = later.high if math.isnan(self.high) or later.high > self.high else self.high
        return Statistics(self.size + later.size, low, high, peak, cell, self.counts + later.counts)

    def as_list(self) -> list[Any]:
        """For JSON."""
        return [self.size, self.low, self.high, self.peak, self.peak_cell, list(self.counts.items())]

    @classmethod
    def from_list(cls, items: list[Any]) -> Statistics:
        size, low, high, peak, cell, counts = items
        return cls(size, low, high, peak, cell, Counter(dict(counts)))


def _tied(peak: float) -> float:
    return peak - TIE * abs(peak)
