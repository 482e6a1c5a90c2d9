"""One orbit at one place, as plain Python numbers."""

from collections.abc import Iterable
from typing import NamedTuple

from sweep.analysis.orbits.criteria import CRITERIA
from sweep.labels import Attractor


class Orbit(NamedTuple):
    """One cell of the engine's `Orbits`."""

    position: list[float]
    present: list[bool]
    returns: int
    section_state: int
    steps: float
    spent: float

    @property
    def is_free_cycle(self) -> bool:
        """A cycle of an autonomous flow, whose period no clock dictates."""
        return self.section_state >= 0


class Sample(NamedTuple):
    t: float
    orbit: Orbit
    extent: list[float]
    """The least of each state, then the greatest of each."""
    size: list[float]
    """What a change in each entry of `extent` is measured against."""
    means: list[float]
    period: float
    """0 off cycles."""
    may_invade: list[bool]
    """Not a species that the initial state lacks, or that an extinction threshold would hold at 0."""
    is_singular: bool = False
    """Whether it is known to have a neutral real mode, as on a line of equilibria or exactly at a fold."""


class Fate(NamedTuple):
    """Where the initial state goes."""

    t: float
    regime: int
    """As encoded by `sweep.results.regimes`."""
    attractor: Attractor
    sample: Sample | None = None
    """For an equilibrium or a limit cycle."""
    spent: float = 0.0
    """The solver's steps."""


def distance(first: Iterable[float], second: Iterable[float], sizes: Iterable[float]) -> float:
    """The greatest relative difference between two extents."""
    return max(abs(a - b) / size for a, b, size in zip(first, second, sizes, strict=True))


def is_same(first: Sample, second: Sample, tolerance: float = CRITERIA.same_extent) -> bool:
    periods = sorted([first.period, second.period])
    if first.orbit.present != second.orbit.present or 0 < periods[0] * CRITERIA.same_period < periods[1]:
        return False
    return distance(first.extent, second.extent, map(max, first.size, second.size)) <= tolerance
