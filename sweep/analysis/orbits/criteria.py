"""The thresholds by which orbits are told apart."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    same_extent: float = 1e-3
    """Of the size of each state. Extremes are interpolated within the solver's steps, and known no better."""
    same_period: float = 1.2
    """As a ratio. A period is ill-conditioned near a saddle, and need only not be a multiple."""
    share_of_start: float = 1e-3
    """A signed state at 0 has only rounding errors for a size, so it borrows this much of its start,"""
    share_of_largest: float = 1e-8
    """or this much of the largest state."""
    real_enough: float = 1e-7
    """A relative imaginary part below this is rounding, as of a double eigenvalue."""
    most_unknowns: int = 1024
    """States times steps, of a cycle that is continued. Its dense solves grow as the cube."""


CRITERIA = Criteria()
