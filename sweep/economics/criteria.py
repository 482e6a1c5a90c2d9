"""Every threshold of reference equilibria and optimal paths. All are relative, so units change nothing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # The search for reference equilibria
    starts: tuple[int, ...] = (32, 128, 384, 768)
    """By the number of present states, as the basin of each root shrinks with it."""
    all_communities_up_to: int = 5
    """With more species only one is left out at a time, or all but one: the cases double with each."""
    ridge: float = 1e-14
    """In the least squares for the first efforts and prices, so that one without effect stays at 0."""
    most_iterations: int = 36
    """Enough to cross `furthest` in steps of `longest_step`, and then converge."""
    patience: int = 9
    """After these iterations a start must be closing in. Unfished stocks, which set the scale, get all."""
    closing_in: float = 0.3
    """A step below this is within the reach of Newton's method."""
    longest_step: float = 1.5
    """In the logarithm of a stock. Longer steps jump over roots."""
    furthest: float = 1e13
    """A stock this many times more or less than usual is on its way to infinity or to 0."""
    converged: float = 1e-9
    """Of both step and residual. One more step follows, which reaches rounding."""
    same_root: float = 1e-6
    """Newton's method locates a double root only to the square root of rounding."""
    most_roots: int = 12
    """Of one case in one cell. A periodic rate has infinitely many."""
    worst_condition: float = 1e11
    """Beyond it, rounding alone would move the root: it lies on a continuum."""

    # Verdicts
    trace: float = 1e-60
    """Stands for an absent stock or an idle fleet, so that derivatives such as that of x^0.8 have a value."""
    nothing: float = 1e-40
    """What such traces can amount to in a price or a rent."""
    rounding: float = 1e-11
    """A marginal rent below this share of the terms that make it up has no known sign."""
    flat: float = 1e-13
    """Nor has a curvature below this share."""
    tie: float = 1e-9
    """Two solutions whose values differ by less are both the best: they are one, found in two cases."""

    # The optimal path
    intervals: tuple[int, ...] = (100, 400)
    """The second mesh is for a path that fails its replay on the first."""
    guesses: tuple[float, ...] = (0.02, 0.3, 0.8)
    """Constant controls to start from, as shares of their range, since IPOPT finds a local optimum."""
    remeshings: int = 3
    """The mesh follows the path, and the path the mesh; both have settled by then."""
    least_movement: float = 0.01
    """States that move less than this in all draw fewer nodes, or the mesh would follow rounding."""
    switch_passes: int = 2
    """Of freeing the switch times. Each moves a switch by one interval at most."""
    shortest_interval: float = 1e-3
    """The share of an interval that a moving switch must leave."""
    sharpening_loss: float = 1e-7
    """Exact switches are kept if they lose less than this, IPOPT's acceptable tolerance."""
    at_bound: float = 2e-3
    """An interior-point method keeps a control about this far from its bound…"""
    least_control: float = 1e-3
    """…relative, at the lower one, to its mean, but to no less than this share of its range."""
    look_ahead: float = 16
    """A window, in units of 1/discount. Profits beyond it weigh under 1e-7, which IPOPT cannot resolve."""
    kept: float = 8
    """The part of it that is kept. The fishing down at its end does not reach back so far…"""
    last_window: float = 1.25
    """…and all is kept if no more than this many such parts remain."""
    replay_drift: float = 1e-5
    """A replay that strays this far goes on from the path, as it must on an unstable stock."""
    state_error: float = 1e-3
    value_error: float = 1e-4
    """A path is verified if its replay is this close. A mesh that misses a switch is further off."""
    turnpike: float = 0.05
    """A path visits a golden rule if it comes this close, about what a figure can show."""


CRITERIA = Criteria()
