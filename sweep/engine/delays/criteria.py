"""Every threshold by which the resolution of a history is chosen, with its meaning and its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class _Criteria:
    # Steps

    ratio_slack: float = 10
    tangent_slack: float = 100
    """A shot may err this many times more at a node than in the model's own states. Such errors are mostly in
    fast modes, which die within a lag. An orbit that is followed gets none, as it has to come to rest."""
    explicit_steps: int = 50
    """For each node, before `auto` tries an implicit method. A history always holds the explicit step a
    little, so a trial in each short shot would be wasted."""

    # When two resolutions agree

    agreement: float = 3e-4
    """Relative, of states, periods and eigenvalues. The finer result is usually a hundred times better."""
    transient_agreement: float = 1e-5
    """Sought for a run to a fixed time, while finer resolutions are left. The kink at time 0 makes those
    converge slowly, and they cost little."""
    aperiodic_agreement: float = 0.05
    """Of the means on a torus or in chaos, which are themselves good to about 1%."""
    exponent_agreement: float = 0.02
    """Relative. The leading exponent shows whether a finer history finds a less stable mode."""
    fastest_decay: float = 3.0
    """In e-folds a lag. The collocation has modes of its own from 4 on, so faster decay is not compared."""
    least_multiplier: float = 1e-3
    """Nor is that of a cycle whose multiplier is below this, and lost in the error of the solver."""
    least_nodes_without_root: int = 14
    """A result that has no exact measures to compare is believed only from this resolution on."""
    least_nodes_without_attractor: int = 32
    """An escape or a failed step is believed only from this one on, as a coarse history can cause either."""
    share_of_start: float = 1e-3
    """A state is judged against at least this share of its initial value, as it has no scale at 0."""

    # The two-grid method

    slack: float = 100
    loosest_tolerance: float = 1e-5
    """An orbit that only has to find its attractor is followed this many times more loosely, up to this.
    One that only has to arrive gets the latter, as the kink at time 0 costs it more."""
    corrections: int = 5
    """Shots. A root that needs more is not near the coarse one, or has several slow modes."""
    corrected_in_tolerances: float = 100
    """A cycle is corrected to this. The error of its history is seldom less."""
    mode_misfit: float = 1e-3
    """A tangent is the leading mode if a period turns it by less than this: about the exponent's error."""
    kinship: float = 0.05
    exponent_kinship: float = 0.25
    """A root that a correction moves by more than these may be another, or lie near a bifurcation."""
    arrival_steps: float = 3
    spare_arrival_steps: float = 2000
    """The finer orbit may take this many times the steps of the coarse one, which can skip a slow drift, and
    so many more. They cost about as much as classifying it anew."""

    # Frequencies

    visible_phase: float = 1e-2
    """A mode whose phase over one lag is this right shows in the exponent, if not yet exactly."""
    frequencies: int = 12
    """At which the gain of the delayed feedback is sampled, besides its resonances."""

    # Continuation

    continued_phase: float = 1e-6
    """The error in a mode's phase over one lag, and so about that in the place of a Hopf point."""
    continued_tail: float = 1e-3
    """Of a history's Legendre series. It leaves about 1e-5 in a period, and 5e-4 in a multiplier."""
    most_continued_nodes: int = 21
    greatest_tail: float = 2e-2
    """A cycle is not worth more nodes than these. With so many, this tail leaves about those errors."""


CRITERIA = _Criteria()
