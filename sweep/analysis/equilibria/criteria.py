"""Every threshold of the search for all equilibria."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    starts_per_state: int = 128
    """In each round, for each cell and community. Basins of saddles shrink as states are added."""
    starts_in_all: int = 1 << 14
    """A round has about this many at most, shared among cells and communities, and so takes a second."""
    cost_of_shooting: int = 16
    """Under pulses or seasons each iteration needs an integration, so the starts are this much fewer."""
    rounds: int = 4
    """The second, among the known roots, finds the saddles; later ones rarely add any."""
    jitter: tuple[float, ...] = (0.003, 0.03, 0.3, 1.0)
    """In decades, around known roots. The least finds the twin of a root that is near a fold."""
    least_size: float = 1e-3
    """Signed roots are compared as if they were at least this share of the initial state."""
    same_root: float = 1e-5
    """Relative. Newton's method locates a double root only to the square root of rounding."""
    most_roots: int = 256
    """With the same species in one cell. A periodic rate has infinitely many."""
    most_communities: int = 1 << 16
    """Sets of species that can live without the others; more would take minutes to list."""
    presence_trials: int = 8
    """A species appears by itself if it does so at this many scattered states."""
    trace: float = 1e-150
    """Stands for an absent species, so that a rate which has 0/0 in it shows its limit."""
    least_inflow: float = 1e-15
    """Less than this share of the usual size can be a small power of that trace."""
    zero: float = 1e-9
    """A signed state below this share of its usual size is rounding error, and is written as 0."""
    seed_places: int = 32
    """Equilibria are sought afresh once in each of this many parts of an axis, however many values it has,"""
    beside_the_ends: float = 1e-3
    """and this share of a part from each end, where a branch that has just come in would be missed."""
    on_the_grid: float = 1e-7
    """Of the value: a bifurcation this near to a value of the axis is listed at it."""


CRITERIA = Criteria()
