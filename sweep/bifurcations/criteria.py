"""The thresholds of numerical bifurcation analysis.

Lengths are in the metric of continuation: a stock counts by its logarithm, and a parameter by its share of
the window. A distance *of the value* is relative to the parameter's value, or to the window if that is
narrower.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # The defining systems.
    tolerance: float = 1e-10
    """The solver's, at the loosest: a multiplier is less exact than its orbit."""
    resolution: float = 1e-7
    """Of an integrated multiplier, relative to the largest change that any mode makes."""
    difference: float = 1e-7
    """The step of a forward difference: near the root of the rounding error, as cycles are so nonlinear."""
    wide_difference: float = 1e-5
    """That for an orbit of one pulse or season, whose multipliers may differ very little from 1."""
    largest_response: float = 1e-5
    """Of a segment's end to the step of a parameter. After a long wait `difference` would give far more."""
    nested_difference: float = 1e-4
    """That of a difference of differences."""
    stray: float = 100
    """How far a critical multiplier may be from its value at a predicted point, and still lead back to it."""
    smallest_value: float = 1e-3
    """Of the window: what stands for the value of a parameter where that is 0."""
    most_solver_steps: int = 20_000
    """For one segment. More mean that the guess has left the orbit,"""
    cost_growth: float = 3.0
    """as do this many times the steps of the orbit beside it,"""
    spare_solver_steps: int = 200
    """and these."""

    # Newton's method.
    precision: float = 1e-8
    """A step this short ends the iteration. It is still taken, so the root is far more exact."""
    noisy_precision: float = 1e-6
    """One this short ends it if the steps have stopped shrinking, as beside a singular point."""
    loose_precision: float = 1e-4
    """One this short ends it, if it converges fast, where no test function is needed exactly."""
    residual: float = 1e-5
    """Relative to the orbit, or to the terms of the equation: a root with more is none."""
    most_iterations: int = 8
    """Quadratic convergence needs five from the worst guess that is accepted."""
    divergence: float = 1.5
    """The most by which a step may exceed the one before."""

    # Free cycles between their bifurcations, which need less than the full precision.
    fine_slack: float = 1e2
    """The factor on `tolerance` where the end of a branch is wanted, or a homoclinic curve,"""
    rough_slack: float = 1e4
    """and that where orbits only lead to the seeds of curves."""
    margin: float = 1e-3
    """An amplitude or a rate of growth that allows no slack. A greater one allows its ratio squared."""
    spare_slack: float = 10
    """A point that was found with this many times the slack that it allows is solved again."""

    # The length of a step.
    first_step: float = 0.1
    """Short enough to be accepted nearly always,"""
    step_growth: float = 3.0
    """and the most by which a step exceeds the last."""
    recovery: float = 1.4
    """After a failure the next step is no longer, and the bound on growth then rises by this each time."""
    overshoot: float = 2.0
    """Newton's method is given up at a step this many times what the predictor may have missed by."""
    small_step: float = 0.02
    """One over which a path is taken to be straight, where its tangent is not to be had."""
    longest_step: float = 2.0
    """A spline still follows an exponential approach over this length."""
    shortest_step: float = 1e-7
    """Below this the corrector's own error decides."""
    shortest_cycle_step: float = 1e-4
    """Likewise for a cycle, which is far more often degenerate than at a kink."""
    most_fine_steps: int = 60
    """Trials in a row that are shorter than `fine_step`. A kink takes 40; a path that needs more is stuck."""
    kink: float = 1e-6
    """A step this short may turn through any angle, as it must at a `min` or `max` in the equations."""
    fine_step: float = 1e-3
    """Features of a smooth path that are shorter than this are not looked for."""
    stride: float = 1 / 24
    """Of the window: the most that one step crosses, so that a short stretch of instability is seen."""
    stride_of_cycles: float = 1 / 10
    """Likewise, where each step is dear."""
    largest_angle: float = 0.4
    """In radians, between the tangents of a step; half of it is aimed at. More risks a jump of branches."""
    dip: float = 0.25
    """A slope that dips below this share of both ends' within a step may hide two folds."""
    easy_iterations: int = 5
    """A step that took more is not lengthened."""
    approach: float = 0.9
    """The share of the way that a step goes towards an end on which the system is singular."""
    still: float = 1e-9
    """A slope or a move below this is rounding."""

    # The end of a path.
    most_steps: int = 500
    """Trials on one path. A few dozen are usual."""
    dearest_cycle: int = 30_000
    """In the solver's steps for one period. Beyond it a path is left unfinished."""
    at_edge: float = 1e-7
    """Of the value: a path this near the edge of the window has reached it,"""
    near_edge: float = 1e-3
    """and so has one that can go no further within this share of the window."""
    asymptote: float = 1e-7
    """Of the value: a place that moves less than this has converged,"""
    curve_asymptote: float = 1e-3
    """or than this on a curve, whose test function vanishes with the species and which is extrapolated,"""
    degree: int = 3
    """by a polynomial of this degree, as the points nearest the end are the least exact,"""
    vanishing: float = 10.0
    """if a state changed by this factor meanwhile."""
    global_precision: float = 1e-5
    """Of the value: likewise, for the end of a cycle,"""
    period_growth: float = 1.2
    """if its period grew by this factor and its shape stands still."""
    least_amplitude: float = 1e-3
    """A cycle that shrinks below it is within its square of the Hopf point."""
    same_orbit: float = 1e-3
    """Extremes are interpolated within the solver's steps, and known not much better."""

    # Zeros of test functions.
    most_trials: int = 30
    """Enough to close in on a jump; a zero takes five."""
    most_failures: int = 3
    """Of the corrector, each of which moves the next trial towards the middle of the bracket."""
    vanished: float = 0.05
    """A test function that keeps more than this share of its size has jumped, or has a pole."""

    # The mesh of a free cycle.
    fewest_segments: int = 8
    """With their displaced copies they fill the lanes. Meshes grow by as many."""
    most_segments: int = 128
    """The dense solve grows as the cube."""
    expansion: float = 2.5
    """The logarithm of the factor by which one segment may magnify errors."""
    overload: float = 1.8
    """A segment that bears this many times its share calls for a new mesh."""
    period_wanting: float = 3e-5
    """Of the value: a homoclinic curve with a greater slope in the log period needs a longer period,"""
    period_hopeless: float = 1e-3
    """one that keeps this slope is not near enough to a loop to stand for it,"""
    period_needless: float = 3e-7
    """and one that moves less a shorter. Its error is about a tenth of that slope."""
    spare: float = 0.3
    """A period is lengthened until it has this share of the slope that is wanting, so as to last a while."""
    shape_wanting: float = 0.03
    """Of the swing: likewise for the slope of the cycle's shape. All canards have nearly the same place,"""
    shape_hopeless: float = 0.3
    """so one whose shape keeps this slope is no loop,"""
    shape_needless: float = 3e-3
    """and only one whose shape has all but stopped can spare some of its period."""
    lap: float = 0.5
    """A cycle whose `travel` grows by this in one step has gone round once more, within a long segment."""
    period_changes: int = 8
    """Between two steps."""
    period_change: float = 0.2
    """In the logarithm, at one time."""

    # Normal forms.
    taylor_steps: tuple[float, ...] = (3e-3, 3e-4)
    """Of the central differences. The second is for orbits that are nonlinear over the first."""
    taylor_share: float = 0.01
    """Of the amplitude of a free cycle: the most that they may be, as its return map ends at its centre."""
    taylor_noise: float = 1e-13
    """The error of a Jacobian, relative to its size. A coefficient must exceed what this would make."""
    pitchfork: float = 1e-3
    """A quadratic coefficient below this share of the other terms is 0, as by symmetry."""

    # New branches, and the ends of cycles.
    first_amplitudes: tuple[float, ...] = (1e-2, 2e-3)
    """Of a cycle just born: large enough for its multiplier to show, and else smaller."""
    doublings: int = 4
    """Of a cascade, that are followed along one axis. Each is a fifth as wide as the last."""
    merged: float = 1e-2
    """A cycle whose halves differ by less than this where its path turns has half its period."""
    at_the_saddle: float = 0.05
    """Of its swing: how near a node of a long cycle comes to the saddle that it waits at."""
    deepening: float = 0.3
    """A dive towards a saddle without that species deepens about as the period does; others do not at all."""
    rare: float = 1e-4
    """Of its typical size: the stock with which an invader starts."""
    most_levels: int = 100
    """Values of the grid at which a branch of cycles is listed: enough to draw it."""
    same_place: float = 1e-4
    """Of the value: bifurcations that two paths report within this are one. Of the window: a turn so near
    the end of a curve is noise, and no cusp."""
    departure: float = 0.02
    """How far from a saddle-node an orbit is started, to see whether it comes back,"""
    passages: float = 100
    """and how long it is given, in multiples of the time that it takes to leave."""
    loop_solver_steps: int = 5_000
    """One that takes more has gone to a cycle."""
    bisections: int = 10
    """Of a step, for the end of the part of a curve of folds that lies on a cycle."""

    # The search of a plane.
    lines: int = 5
    """Of the lattice, in each direction, besides those along the edges."""
    stride_of_lines: float = 1 / 16
    """Of the window: along them, a third of the gap between them."""
    effort: float = 0.4
    """Of the usual search for equilibria, as a line needs each of its branches at only one node."""
    foreseen: float = 1e-2
    """Of the window: how near its end a branch of cycles is stopped, to see if a known loop lies there."""
    generations: int = 3
    """Of curves that start at the special points of others. A cascade would give ever more."""
    beside: float = 0.03
    """How far from a special point the cycles born beside it are looked at: its normal form still holds."""
    cusp: float = 1e-3
    """A curve that keeps less of its speed in the plane as it turns has a cusp."""
    small_cycle: float = 0.5
    """A curve that stops at a cycle of less swing is joined to the point beside it where that vanishes."""
    longest_window: int = 8
    """In laps: the longest cycle whose curves are followed,"""
    longest_unstable: int = 2
    """the longest that is sought where it repels, or at special points, as chaos is full of longer ones."""
    most_curves: int = 6
    """Of free cycles with one type. Towards a loop at a saddle-focus they fold and double without end."""
    most_windows: int = 8
    """Of the sweep's windows of locked cycles, the largest first. Chaos has no end of them."""


CRITERIA = Criteria()
