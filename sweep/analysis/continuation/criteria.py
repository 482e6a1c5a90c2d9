"""The thresholds of continuation, and of the search for boundaries that rests on it.

A *step* is one of the segment, usually the gap between two cells. A distance *of the value* is relative to
the value of the axis, and a change *of the orbit* is relative to the size of each state.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # Telling orbits apart.
    same_extent: float = 1e-3
    """Of the orbit. Extremes are interpolated within the solver's steps, and known no better."""
    same_period: float = 1.2
    """As a ratio. A period is ill-conditioned near a saddle, and need only not be a multiple."""
    same_to_rounding: float = 1e-6
    """Of the orbit: a cycle this close to one of half its period is that one, taken twice."""
    like_enough: float = 0.05
    """Of the orbit, where its regime or its place already tells it from the others."""
    share_of_start: float = 1e-3
    """A signed state at 0 has only rounding errors for a size, so it borrows this much of its start,"""
    share_of_largest: float = 1e-8
    """or this much of the largest state."""

    # Newton's method.
    tolerance: float = 1e-9
    """The solver's, at the loosest: a multiplier is less exact than its orbit."""
    patience: float = 0.15
    """The engine waits twenty periods for a return. Past the end of a cycle none comes, so three must do."""
    real_enough: float = 1e-7
    """A relative imaginary part below this is rounding, as of a double eigenvalue."""

    # The length of a step.
    first_step: float = 1 / 64
    """In steps. Without a secant the predictor is of order 0."""
    longest_step: float = 0.5
    """In steps, so that the stability is looked at between any two cells."""
    step_growth: float = 64
    """The most by which a step exceeds the last: the secant is no more exact than its ends."""
    spare_trials: int = 120
    """Beyond those that the distance needs: enough to bisect an end twice over."""
    first_change: float = 0.02
    """Of the orbit: more than this in a very short step is a jump to another branch."""
    small_error: float = 2e-3
    """Of the orbit: a predictor error that is always accepted, being near that of the extremes."""
    worst_error: float = 0.1
    """Of the orbit: one that never is, as the corrector may have changed branches."""
    explained: float = 0.75
    """The share of a change that the predictor may miss, and of the margin that may remain near its zero."""
    nearest_approach: float = 1 / 64
    """The least share of the way to an expected bifurcation that a step leaves, so as not to pass it,"""
    furthest_approach: float = 1 / 5
    """and the most, so that the approach stays geometric."""

    # The end of a branch.
    solved: float = 1e-7
    """Of the value: the precision of a local bifurcation."""
    bisected: float = 1e-6
    """Of the value: that of any other end,"""
    rough: float = 5e-5
    """and that beside a dear cycle."""
    finest: float = 1e-11
    """Of the value: below this, bisection only meets the errors of Newton's method."""
    smallest_value: float = 1e-3
    """In steps: what stands for the value of an axis where that is 0."""
    last_gap: float = 1e-5
    """Of the value: two extrapolations from further than this may agree by chance."""
    close: float = 1 / 256
    """In steps: an extrapolation over more than this is never trusted,"""
    fallen: float = 1 / 8
    """nor one before the margin has fallen to this share of its widest."""
    meeting: float = 1e-3
    """In steps: bifurcations nearer than this to each other are one."""
    clear_of_noise: float = 100
    """A margin below this many times its error no longer improves an extrapolation."""
    much_nearer: float = 16
    """The ratio of two distances from an end over which a power or a logarithm shows."""
    dear_cycle: int = 1_000
    """In the solver's steps for one period."""
    dearest_cycle: int = 30_000
    """Likewise. A period may grow without bound, and then its end is located no better."""
    doubling: float = 4
    """A dearest cycle is given up if its period is on course to double within this many steps."""

    # The name of an end. Powers are of the distance from it, and lie midway between those of normal forms.
    fold_power: float = 0.75
    """The margin vanishes with power 1/2 at a fold, and 1 at a crossing."""
    vanishing_power: float = 0.25
    """A stock or an amplitude that vanishes does so with power 1/2 or more."""
    clear_of_the_end: float = 1e-4
    """In steps: nearer than this, the branches that meet at the end are too alike to tell apart."""
    ratio_tolerance: float = 0.1
    """Of the exponents of two such branches, whose ratios in normal forms are a factor of 2 apart."""
    at_the_saddle: float = 0.1
    """Of the orbit: how near to a saddle a cycle must spend the time by which its period grows."""

    # Curves of equilibria.
    most_branches: int = 64
    """Stretches of one stability on a curve. More come only from noise."""
    seed_places: int = 32
    """Equilibria are sought afresh once in each of this many parts of an axis, however many values it has."""
    steps_in_a_run: int = 4
    """The equilibrium inside a run of oscillating cells is traced in at least this many steps,"""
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
