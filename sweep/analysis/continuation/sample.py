"""One orbit at one place, as plain Python numbers."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from sweep.analysis.continuation.criteria import CRITERIA
from sweep.labels import Attractor


class Mode(IntEnum):
    """What an exponent belongs to."""

    REAL = 0
    """A real eigenvalue, or a positive multiplier."""
    FLIP = 1
    """A negative multiplier."""
    PAIR = 2
    INVASION = 3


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

    def halved(self) -> "Orbit":
        return self._replace(returns=self.returns // 2)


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
    is_nonnegative: bool
    """Whether the model's states are."""
    exponents: Sequence[float] = ()
    """How fast disturbances grow, invasions among them, greatest first. A multiplier μ counts as |μ| − 1."""
    modes: Sequence[int] = ()
    noise: float = 0.0
    """An exponent within this of 0 has no known sign."""

    @property
    def is_attracting(self) -> bool:
        return self.exponents[0] < -self.noise

    @property
    def is_singular(self) -> bool:
        """As on a line of equilibria, or exactly at a fold."""
        modes = zip(self.exponents, self.modes, strict=True)
        return any(mode == Mode.REAL and abs(exponent) <= self.noise for exponent, mode in modes)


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


def common_size(first: Sample, second: Sample) -> list[float]:
    return list(map(max, first.size, second.size))


def is_same(first: Sample, second: Sample, tolerance: float = CRITERIA.same_extent) -> bool:
    periods = sorted([first.period, second.period])
    if first.orbit.present != second.orbit.present or 0 < periods[0] * CRITERIA.same_period < periods[1]:
        return False
    return distance(first.extent, second.extent, common_size(first, second)) <= tolerance


def predict(near: Sample, far: Sample, t: float) -> Sample:
    """The orbit at `t` on the straight line through two samples. Its exponents are still those of `near`."""
    if near.t == far.t:
        return near
    share = (t - near.t) / (far.t - near.t)

    def blend(firsts: list[float], seconds: list[float]) -> list[float]:
        # The logarithm of an absent state is infinite.
        return [a if a == b else a + share * (b - a) for a, b in zip(firsts, seconds, strict=True)]

    orbit, other = near.orbit, far.orbit
    # Points of a cycle correspond only if they lie on the same section.
    if not orbit.is_free_cycle or orbit.position[orbit.section_state] == other.position[other.section_state]:
        orbit = Orbit(blend(orbit.position, other.position), *orbit[1:])
    return Sample(t, orbit, blend(near.extent, far.extent), *near[3:])
