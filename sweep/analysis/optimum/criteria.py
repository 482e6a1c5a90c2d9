"""Every threshold of the search for optima.

Distances are in grid cells. Merits and their errors are relative to the best value on the grid.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # Starts
    most_starts: int = 5
    """Feasible local maxima of the grid that are refined. A slanting cliff makes many, which are all one."""
    most_nearly_feasible: int = 2
    """Further starts where `require` is nearly met at a better value, as it may be met between cells."""
    most_aperiodic: int = 2
    """Further starts on tori or chaos. They are few because each trial there is slow."""
    most_plateaus: int = 64
    """Local maxima that are kept from one block of the grid. It bounds the work on a noisy objective."""
    tie: float = 1e-7
    """Cells of the grid that differ by less are level: ten times the integrator's default tolerance."""
    likely_rise: float = 1 / 4
    """The share of its change over a cell that a postponed start is expected to gain, as a parabola would."""

    # Noise
    rounding_noise: float = 2e-15
    """Of an output that needs no integration: ten roundings."""
    below_tolerance: float = 1000
    """Other outputs jitter this much less than the tolerance: neighbours share most of their error."""
    torus_noise: float = 1e-7
    """Weighted averages over a torus converge fast, but end when the label is sure."""
    chaos_noise: float = 1e-4
    """Averages over chaos converge only as the square root of time."""

    # The line search
    single_control_gain: float = 1000
    """One control needs so few trials that it is refined this much beyond the tolerance."""
    inner_accuracy: float = 8
    """How many times more accurate a merit must be than the answer that is built on it."""
    first_accuracy: float = 1e-2
    """No line is searched more roughly, or it could not tell one branch from another."""
    feasibility_accuracy: float = 1e-9
    """How closely the margin is maximised while it is open whether `require` can be met."""
    undecided_accuracy: float = 3e-5
    """Beside undecided cells, more accuracy than this would be slow, and spurious."""
    undecided_distance: float = 0.1
    """How near an undecided trial must be for that."""
    narrowest_gap: float = 1e-11
    """At a fold the objective goes as a square root, so this gap still leaves 3e-6."""
    most_iterations: int = 60
    """Of one line. Subdividing reaches the narrowest gap in half as many."""
    safety: float = 4
    """An estimated gain or error is multiplied by this before a search is given up on its account."""
    subdivisions: tuple[int, int] = (8, 4)
    """Trials a round for the innermost control, and for the others. A round costs as much as 1,000 trials."""
    expansion: tuple[float, float] = (2, 8)
    """Steps beyond the last sample, in units of the step that led to it."""
    lesser_side: float = 1 / 8
    """The side with less to gain waits while it has under this share of the other's gain."""
    credible_error: float = 1 / 8
    """An interpolated optimum is tried if its estimated error is at most this share of the bracket."""
    least_progress: float = 4
    """Interpolation goes on while each step divides the gain by this, as a subdivision would."""
    twin_distance: float = 1 / 8
    """Trials keep this share of their spacing from the best sample: the slope between twins is noise."""
    barrier_drop: float = 1000
    """A cliff is a drop of this many tolerances."""

    # Warm starts of inner searches
    least_offset: float = 1e-4
    """The first trials beside a predicted optimum, as a share of the outer step. Closer ones are noise."""
    widest_offset: float = 3
    """A search that may have missed its branch looks this many cells to either side."""
    offset_rungs: int = 5
    """Offsets up to there, in geometric steps, since the width of the branch is unknown."""
    plateau_offset: float = 4
    """On a plateau, the further trials are this many outer steps away, to find its rim."""
    restart_nearer: tuple[float, float] = (16, 3)
    """An inner search is repeated once its warm start can come from this much nearer; the second holds if
    it ended in another regime, which suggests that it missed the branch."""

    # Pruning
    pruning_tolerances: tuple[float, ...] = (3e-2, 1e-3, 1e-6)
    """Starts are compared at each. Most lose at the first, which costs a round or two."""
    same_peak: float = 1 / 2
    """Searches that end closer than this have found one peak: the grid cannot show two there."""

    # Budgets
    first_steps: int = 3000
    """The least budget of a nested search. It decides a quiet cell; more makes every round slower."""
    budgets: tuple[float, ...] = (1 / 64, 1 / 16, 1 / 4)
    """The next, as shares of `max_steps`. A search makes hundreds of trials, so none may take it all."""
    single_rechecks: tuple[tuple[float, float], ...] = ((1 / 4, 1e-7), (1, 1))
    """With one control: budgets for the undecided cells beside an optimum, and what must be at stake."""
    nested_rechecks: tuple[tuple[float, float], ...] = ((1 / 16, 5e-5), (1 / 4, 1e-3), (1, 1))
    """The same with more controls, whose searches take ten times the trials."""
    most_wasted: float = 24
    """A nested search ends once undecided trials have cost this many budgets, as amid tori and chaos."""

    # Status
    distances: tuple[float, ...] = (1e-4, 1e-3, 1e-2, 1e-1, 1)
    """Of the cells that are compared with an optimum. The nearest is beyond the error of its place."""
    least_jump: float = 0.01
    """A collapse changes the objective or a stock by this share. Less would be no risk to a fishery."""
    least_slope: float = 1e-9
    """An optimum stays on an edge only if it is this much above the next cell, and not on a plateau."""

    # Other initial states
    other_states: int = 16
    """Scattered ones that are screened for each optimum: a twentieth of the trials that it has cost."""
    least_gain: float = 1e-3
    """Another attractor is better if it gains this much, which is above the error of any optimum."""
    most_restarts: int = 4
    """From the attractor last found. One is enough unless the attractor moves faster than its basin."""


CRITERIA = Criteria()
