"""The thresholds of the search for boundaries. Those of continuation itself are in `sweep.bifurcations`.

A *step* is one of the segment, usually the gap between two cells. A distance *of the value* is relative to
the value of the axis, and a change *of the orbit* is relative to the size of each state.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # Following an attractor.
    longest_step: float = 0.47
    """In steps, so that the stability is looked at between any two cells; and not a half, as a bifurcation
    often lies midway, where the corrector would be singular."""
    like_enough: float = 0.05
    """Of the orbit, where its regime or its place already tells it from the others."""
    closing_in: float = 0.1
    """The share of the way to a bifurcation that is left when an orbit is judged to be born there."""
    solved: float = 1e-7
    """Of the value: a bifurcation this near to a cell is on it."""
    bisected: float = 1e-6
    """Of the value: the precision of a boundary that is no bifurcation,"""
    rough: float = 5e-5
    """and that beside a dear cycle,"""
    dear_cycle: int = 1_000
    """which takes this many of the solver's steps for one period."""
    smallest_value: float = 1e-3
    """In steps: what stands for the value of an axis where that is 0."""

    # Equilibria inside oscillations.
    steps_in_a_run: int = 4
    """The equilibrium inside a run of oscillating cells is followed in at least this many steps,"""
    guesses_in_a_cycle: int = 12
    """after a search from this many points within the oscillation."""

    # Suspecting a boundary between two cells. A false alarm costs a few Newton steps, so these are generous.
    leap: float = 1 / 3
    """Of the orbit: a change that is suspect unless it goes straight on from a neighbour's."""
    out_of_line: float = 0.25
    """The share of a change that the slopes on either side must leave unexplained."""
    foresight: float = 2.5
    """In steps: an exponent on course to vanish within this is suspect. At a fold it falls as a root."""
    off_the_octave: float = 0.2
    """In octaves: a period that changes by a whole number of them, to within this, may have doubled."""
    period_range: float = 10
    """In octaves: the size against which a change of period is judged."""
    whole: float = 1e-6
    """A period within this of a number of pulses or seasons is locked to them."""

    # Trying the initial state between two cells.
    most_attractors: int = 8
    """Between two neighbours. A cascade, or the windows in chaos, would give ever more."""
    most_steps: int = 10_000_000
    """Of the solver, for all the trials between two neighbours. Chaos and undecided trials use it up."""
    beside: float = 1 / 64
    """In steps: how near a bifurcation the initial state is tried. Nearer, it is slow to settle."""
    fuzzy: float = 1 / 256
    """In steps: the precision of a boundary of chaos or quasiperiodicity, whose labels have a resolution."""
    coarse: float = 1 / 8
    """In steps: the precision beside a cycle that is too dear to follow."""
    shortly: float = 0.05
    """Of the value: how far an attractor is followed after the start has left it."""


CRITERIA = Criteria()
