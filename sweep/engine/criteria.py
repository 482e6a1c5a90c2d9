"""Every threshold by which an orbit is classified, with its meaning and its reason.

None depends on the user's units. A distance is relative to each state's `scale` (the stock itself, or the
recent size of a signed state) and, where it says "of the amplitude", also to the state's swing on the cycle.
A depth is in e-folds. A rate is relative to the model's fastest rate.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Criteria:
    # Following an orbit

    first_round: int = 128
    """Steps. Rounds then double, so the tests cost a fixed share and at most half the steps are spare."""
    rounding: float = 1e-13
    """A relative change this small is no change: a few hundred units in the last place."""
    signed_scale_floor: float = 1e-3
    """A signed state that dies away keeps this share of its peak as its scale, since it has none at 0."""
    decline_per_round: float = 1
    decline_from_peak: float = 5
    """A species that has fallen this far in a round, and from its peak, is left out of the next search."""
    negligible_depth: float = 25
    """This far below its peak, a species moves the others by less than any tolerance."""
    time_growth: float = 30
    """A round multiplies the elapsed time by no more, or rounding could carry an orbit over a fold."""
    old_age: float = 1e12
    """Past this many of its fastest time scales an orbit is beyond any fold, and time may run freely."""
    pulses_in_common_period: int = 4096
    """Pulses and forcing that need more to repeat together count as incommensurate."""

    # One evaluation of a return map

    stock_error_floor: float = 1e-3
    """The integral of a stock is error-controlled down to this share of its size; less adds nothing."""
    spare_steps: float = 500
    step_allowance: float = 12
    """A return is given up after the spare steps and this many times its expected cost."""
    period_allowance: float = 4
    """A return to a section is also given up after this many periods: the orbit has spiralled away."""
    least_amplitude: float = 1e-3
    """A state that hardly takes part in a cycle is judged by this share of the largest swing."""
    repeat_distance_exact: float = 1e-7
    repeat_distance: float = 1e-5
    """A return that comes this close, in a map and in a flow, is a repeat and gives the least period."""
    error_per_tolerance: float = 30
    """How far the global error of a short integration may exceed the tolerance of one step."""

    # Newton's method

    regularisation: float = 1e-7
    """Relative shift of the Jacobian that makes it invertible on a line of equilibria or cycles."""
    section_jacobian_scale: float = 10
    """Stands for the size of a Poincaré map's Jacobian, which in a family of cycles is all error."""
    rate_noise: float = 1e-14
    iteration_noise: float = 4e-15
    """The rounding error of a rate, relative to the Jacobian, and of one iteration of a map."""
    steps_per_error: float = 5
    """Local errors partly cancel: an integration gains one tolerance in about this many steps."""
    tightening: float = 3
    """The tolerance shrinks with this many times a multiplier's gap from 1, which magnifies its error."""
    most_tightening: float = 1e-4
    tightest_tolerance: float = 1e-13
    """Bounds on that, relative and absolute. Rounding defeats anything tighter."""
    exact_precision: float = 1e-12
    """Newton's method has converged at a step this small, where no integration limits it."""
    stagnation_exact: float = 1e-7
    stagnation_in_tolerances: float = 1e3
    stagnation_ratio: float = 0.4
    """It has also converged at a step below these that shrinks no faster: at noise, or at a double root."""
    largest_residual: float = 1e-4
    """Of a root, whatever Newton's step: in scales, or for a rate in units of the slowest that acts there."""
    contraction: float = 0.7
    """From an orbit, each step must be this much shorter than the last. A double root gives a half."""
    boundary_fraction: float = 0.1
    """A step leaves a non-negative state at least this share of itself."""
    iterations: int = 10
    """From an orbit. One that needs more is not near enough to be accepted anyway."""
    guess_iterations: int = 60
    cycle_guess_iterations: int = 12
    """From a guess. Each step towards a free-running cycle costs a whole period."""
    guess_steps: float = 200
    """The expected cost of a return, when nothing is known of it."""

    # Stability and measures

    slowest_scale: float = 1e-4
    """An eigenvalue is resolved relative to its Jacobian, but to no less than this rate."""
    multiplier_resolution: float = 1e-6
    multiplier_error: float = 1e4
    """An integrated multiplier is this exact, or under a stroboscope this many tolerances if that is less."""
    least_multiplier: float = 1e-3
    """A smaller one drowns in the error of the trivial multiplier, and is computed across the flow."""
    least_motion: float = 1e-7
    least_pulse: float = 1e-12
    """A root that swings by less, and jumps by less at a pulse, is an equilibrium."""
    least_cycle: float = 1e-5
    """A smaller free-running cycle is the equilibrium inside it."""
    periods_to_average: int = 16
    """Over this many, pulses or prices that do not keep step with a cycle average out."""
    off_centre: float = 0.3
    """A section this far from the middle of a cycle is moved, or it would miss the cycle as it shrinks."""

    # Accepting a root

    neighbourhood: float = 0.03
    cycle_neighbourhood: float = 0.1
    """The linearisation speaks for an orbit this near a fixed point, or a cycle (of the amplitude)."""
    nonsmooth_neighbourhood: float = 1e-4
    """The same for a cycle of a model with kinks, which may hide anywhere. An equilibrium gets none."""
    trust_radius: float = 2
    """Newton's method is abandoned beyond this many neighbourhoods, where its root would be refused."""
    nonlinearity: float = 0.2
    """The share of the way to the root by which Newton's first step may miss it."""
    coincidence: float = 1e-6
    coincidence_in_tolerances: float = 100
    """Nearer than the larger of these, the integrator's errors decide the distance to a root."""
    coincidence_of_amplitude: float = 1e-3
    """Even so the orbit must be this near, or it could be spiralling past a tiny cycle."""
    family_noise: float = 100
    """In a family of roots nothing pulls an orbit back, so its residual must be within this many errors."""
    family_drift: float = 1e-3
    """Nor may that residual, or its error, amount to more than this over the age of the orbit."""
    least_gain: float = 1e-6
    """A tally gains if it does by this share of its swing, or of its response to the other states."""
    least_splitting: float = 1e-3
    """A doubled cycle whose halves lie closer, to a stable single one, is that one with its errors."""

    # Invasion

    extinction_step: float = 0.55
    extinction_overshoot: float = 0.25
    """Newton's step takes a lost species to 0, or half way at a double root: it may leave this much."""
    clear_decline: float = 1e-9
    """States with no logarithm must fall at least this fast, as they may be sharing a conserved total."""
    decline_samples: tuple[float, ...] = (0.5, 0.125, 1 / 64)
    decline_nonlinearity: float = 0.25
    """At these shares of its stock, a lost species' growth must be this near a line: no refuge between."""
    trace_stock: float = 1e-8
    """At this share of its peak a linear state is rare, and yet well above the rounding of its rate."""
    held_rate: float = 1e4
    """If it then falls this many times faster than anything else, a negative rate holds it at 0."""
    collapse_depth: float = 600
    collapse_history: float = 300
    collapse_steadiness: float = 1e-3
    """Stocks this deep, whose rates have been this steady for this far, fall into a 0/0 origin."""

    # Close returns

    return_radius: float = 0.02
    section_return_radius: float = 0.1
    """A stroboscopic return, or one to a section, that comes this close is worth Newton's method."""
    planar_return_radius: float = 0.2
    """In a plane no orbit crosses itself, so the first return is the only one to try."""
    radius_shrinking: float = 4
    radius_regrowth: float = 1.5
    """After a false return only one this much closer is tried; the radius recovers by this each round."""
    least_return_radius: float = 0.1
    """In repeat distances. Closer returns are lost in the integrator's error."""
    longest_period: int = 64
    longest_map_period: int = 1024
    """In strobes. Longer repeats are sought only where the exponent shows that there is one."""

    # Pseudo-transient continuation

    drift_round: int = 512
    """It is tried from rounds of this many steps on. Before that, following the orbit is cheaper."""
    drift_steps: int = 24
    """In one attempt. The orbit is then followed for a round, which checks the result."""
    drift_step: float = 0.5
    cycle_drift_step: float = 0.15
    """The longest step, in amplitudes. A free-running cycle changes shape sooner than a fixed point."""
    drift_separation: float = 10
    """The other modes must decay this many times faster than the step, so that the orbit stays on a curve."""
    drift_share: float = 0.25
    """The slow mode must make up this much of the motion before the first step."""
    steps_saved: float = 60
    returns_saved: float = 4
    """A step must replace this many steps of the integrator, and this many returns, to pay for itself."""
    drift_arrival: float = 1e-3
    drift_noise: float = 10
    """It stops this near a root, or at a residual of this many errors, and leaves the rest to Newton."""
    drift_tightening: float = 300
    """As `tightening`, but looser, since a drift only has to end near a root."""
    drift_off_centre: float = 0.01
    """As `off_centre`, but closer, since a drift may shrink a cycle to nothing."""
    predictor_error: float = 0.3
    """A step is refused if it misses its linear forecast, or slows the fast modes, by this share."""
    linear_error: float = 1e-6
    linear_step_growth: float = 10
    """Where the forecast is this exact, as in a steady decline, steps may be this much longer."""
    drift_fall: float = 0.6
    """A state with no logarithm may lose this share in a step. More could skip its last moments."""

    # Slow spirals

    spiral_amplitudes: tuple[float, ...] = (0.35, 0.7, 1, 1.2)
    spiral_nonlinearity: float = 0.25
    """At these shares of the orbit's amplitude, each growth rate must be this near its neighbours' line."""
    spiral_e_folds: float = 2
    """An orbit is simply followed if its focus gains or loses so many in the time that measuring takes."""
    spiral_settling: float = 16
    """E-folds by which all other modes decay before that, and within two revolutions."""
    spiral_strobes: int = 16
    """The least in a revolution. Resonances of so high an order are too narrow to hold an orbit."""

    # Averaging

    averaging_slack: float = 30
    averaging_tolerance: float = 3e-7
    """Averages are promised to 1e-4, so their tolerance is this many times looser, up to this."""
    steps_before_averaging: int = 1024
    """A round must be this long to show that an oscillation is sustained."""
    range_shift: float = 0.05
    range_noise: float = 1e-6
    """It is sustained if its range moved by less than this share between rounds, or this much in all."""
    many_turns: int = 256
    """Or if it turned this often, since the range of a chaotic orbit never holds still."""
    longest_wait: float = 20
    """A window longer than this many rounds waits for a later one, so as not to run on alone in the lanes."""
    budget_share: float = 0.7
    """A window may take this much of the steps that are left. Its steps are shorter than plain ones."""
    driven_revolutions: float = 7
    free_revolutions: float = 48
    least_strobes: int = 64
    """A window covers at least this many. The turns of a free-running orbit can hide a slower beat."""
    first_look_steps: int = 2048
    """Enough to tell the sign of an exponent."""
    torus_steps: int = 32768
    slow_torus_steps: int = 8192
    """Faint chaos in many bands passes for a torus unless it is watched this long. Slow cycles have none."""
    window_shortfall: float = 0.9
    """A window may fall this far short of those steps, as they are only estimated."""
    least_oscillation: float = 1e-5
    """An orbit whose standard deviation is less stands still."""
    lost_depth: float = 20
    linear_lost_depth: float = 100
    """A species left out of a window must have fallen this far; with no logarithm, that is all we know."""
    invasion_agreement: float = 0.3
    """Both halves of a window must give its invasion rate to this share."""

    # Tori

    agreement: float = 3e-5
    agreement_in_tolerances: float = 10
    """Two weighted averages that agree this well have converged, as they do fast only on a torus."""
    least_variance: float = 1e-6
    """A state that hardly moves is judged by this share of the largest variance."""
    locking: float = 0.5
    """Neighbouring orbits that merge by this many e-folds in a window show that there is a cycle."""
    shear: float = 3
    """On a torus they part linearly, which looks like up to this many e-folds."""
    cycle_distance: float = 0.05
    """A stable cycle this near a torus may be drawing it in, too slowly for the averages to show."""

    # Slow cycles as invariant circles

    circle_attempts: int = 3
    """So many sections are tried. One may lie in a fast phase, or on the way to the circle."""
    revolution_allowance: float = 2
    """A revolution is given up after this many times the age of the orbit."""
    first_revolutions: int = 3
    """Most circles need no more. The others go on later, together, so as not to run alone in the lanes."""
    circle_agreement: float = 9e-5
    """Twice the standard error of the means. It rises to this by one `agreement` in each revolution."""
    faint_chaos: float = 0.25
    """E-folds in a revolution. Jitter that diverges more slowly is not followed until it counts as chaos."""
    circle_thickness: float = 1e-4
    circle_drift: float = 3e-6
    """Returns must stay this near the curve, of the amplitude, and leave it by no more in a revolution."""
    arc_legs: int = 24
    """A slow arc is sought at so many places in a revolution."""
    arc_error: float = 0.01
    """Along it the tangent keeps its direction and length to this share, so a neighbour keeps its phase."""
    longest_arc: float = 0.9
    """Of a revolution, so that it ends before it begins again."""
    strobes_to_leave: int = 8
    """After this many, an orbit has left the place where its revolution began."""

    # Chaos

    suspected_chaos: float = 10
    """A window with this many e-folds of divergence is followed by one that is long enough to confirm it."""
    chaos_e_folds: float = 1000
    """Chaos may yet end, so it is watched for long."""
    costly_chaos_e_folds: float = 50
    costly_chaos_steps: int = 200_000
    """This many must do, where more would take more than these steps."""
    chaotic_map_steps: int = 20_000
    """The least for a map, whose steps are cheap."""
    chaos_margin: float = 1.2
    """A window is planned this much longer, as the exponent is only estimated."""
    window_growth: float = 16
    """A window is at most this many times the last, whose exponent may have been a transient's."""
    exponent_persistence: float = 0.3
    """The window before must have shown this share of the exponent."""
    chaos_agreement: float = 0.2
    """Both halves must agree this well on the exponent, and on the centre and spread."""
    ensemble_size: int = 8
    ensemble_width: float = 1e-6
    """So many neighbours, this near, must stay chaotic too. They part within 14 e-folds."""
    ensemble_steps: int = 60_000
    ensemble_tolerance: float = 1e-6
    """Each is followed for `chaos_e_folds`, or this many steps. Its path is lost anyway, so they are long."""
    escape_share: float = 0.1
    """Then its exponent is measured for this share of that time, which outlasts most laminar phases."""

    # Giving up

    heteroclinic_depth: float = 3000
    heteroclinic_growth: float = 2
    heteroclinic_dives: int = 5
    """So many dives, each this deep and this many times the last, show an approach to a cycle of saddles."""
    chattering_step: float = 1e-5
    chattering_pulse_share: float = 1e-3
    chattering_steps: int = 8192
    """So many steps this short, in time scales and in pulse intervals, only cross a switch to and fro."""
    saddle_e_folds: float = 200
    """An orbit that has not left a repelling root in this many e-folds is held there by a symmetry."""
    saddle_distance: float = 1e-6
    saddle_swing: float = 1e-5
    """It must be this near the root, and swing by less than this."""

    # To a fixed time, and present values

    horizon_scale_floor: float = 1e-6
    """A signed state that passes through 0 is error-controlled down to this share of its start."""
    discounted_away: float = 40
    """After this many e-folds of discount, a bounded profit adds less than rounding."""
    longest_discounting: float = 800
    """After this many, the discount factor underflows."""
    present_value_change: float = 0.1
    """A present value has converged when three rounds agree to this share of the tolerance."""


CRITERIA = Criteria()
