"""Every threshold of a fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # The likelihood
    tolerance: float = 1e-10
    """Of the integrator, at most, so that differences of the likelihood are not its noise."""
    least_sigma: float = 1e-6
    """Added to each sigma in quadrature. Data without error would have no maximum otherwise."""
    sensitivity_step: float = 1e-8
    """For Fisher's information, as a share of each range: the square root of rounding."""
    least_nodes: int = 6
    history_error: float = 1e-3
    """A delay has these nodes at first. They do if more would move no fitted index by more than this, a tenth
    of the error of the best surveys."""
    least_information: float = 0.1
    """Keeps the prior above 0, and flat, along a parameter of which the data say nothing."""

    # The sampler
    fewest_particles: int = 1000
    """However few draws are wanted. With fewer, a narrow mode may hold none."""
    effective_share: float = 0.3
    """Each temperature keeps this share of the particles, in effective number. Fewer would lose modes."""
    most_temperatures: int = 100
    """Each narrows the cloud threefold, so this is reached only with exact data and many parameters."""
    moves: int = 4
    """At each temperature. A third or more are accepted, so most copies have parted by then."""
    final_moves: int = 20
    """At the last, so that hardly two draws are the same."""
    jump_range: float = 10
    """Jumps are up to this much shorter than is best for a normal law, to follow a curved ridge."""

    # The optimiser. Distances are in standard errors.
    confidence: float = 0.95
    """The level of the intervals."""
    difference_step: float = 1e-4
    """Of central differences, whose error is its square."""
    range_information: float = 12
    """That of a uniform law between the bounds, so that no standard error is longer than they are."""
    precision: float = 1e-9
    """The change in the objective at which SLSQP stops. It locates a minimum to the square root."""
    most_iterations: int = 15
    """A run takes about eight. One that has not ended by then is in a curved valley, and needs new axes."""
    most_runs: int = 12
    """Each starts from the best point of the last."""
    least_gain: float = 1e-5
    """A run that gains less is the last. The next would gain far less again."""
    slack: float = 1e-6
    """The log-likelihood at an end of an interval may be this far out, as SLSQP comes from outside."""
    on_bound: float = 1e-6
    """An estimate within this share of its range from a bound lies on it."""
    impossible: float = 1e4
    """Stands in for the infinite misfit of a stock that dies out; a line search backs off from it."""


CRITERIA = Criteria()
