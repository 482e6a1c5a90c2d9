"""Every threshold of the kernels, with its meaning and its reason. They are compiled in as constants."""

from typing import NamedTuple


class _Control(NamedTuple):
    safety: float = 0.9
    """The share taken of the step that would just meet the tolerance, since a refusal wastes a whole step."""
    least_factor: float = 0.2
    greatest_factor: float = 5.0
    """Bounds on the change of the step, as the error follows its power law only nearby."""
    present_gain: float = 0.9
    past_gain: float = 0.2
    """The exponents of this error and of the last, times the order. The second damps the swings of the step
    where stability limits it."""
    least_error: float = 2.0**-20
    """In tolerances. An error of 0 must still ask for a finite step."""
    least_past_error: float = 2.0**-5
    """In tolerances. One very accurate step must not hold back the next."""
    variational_slack: float = 100.0
    """Tangents and integrals may err by this many tolerances. They follow the state, so they need control
    only where it barely moves. An integral with a floor of 0 is wanted for itself, and has no slack."""
    growth_per_step: float = 1.0
    """The most that h |λ| may be for a mode that grows. Up to there, Rodas5P has its growth right to 1e-4."""
    first_change: float = 0.02
    """The share by which the first step changes the fastest state. Control corrects it in a step or two."""
    first_step_at_rest: float = 1e-6
    """Where nothing moves there is no scale of time, and growing is cheaper than shrinking."""


class _Stiffness(NamedTuple):
    stability_bound: float = 3.3
    """The greatest h ρ at which RK45 is stable, for a real eigenvalue."""
    onset: float = 1.5
    """The h ρ from which an implicit step is tried. An orbit that accuracy holds back stays under 1, and in a
    stiff stretch RK45 loses order well before it loses stability."""
    at_rest: float = 2.0
    """Steps this many times beyond the bound cannot be held by it."""
    tangent_onset: float = 0.02
    tangent_lead: float = 30.0
    """Tangents that lose this many e-folds in a step, and change this many times faster than the state, set
    the step. RK45 gives them 0.25 at a tolerance of 1e-8, and 0.04 at 1e-12."""
    implicit_cost: float = 2.5
    implicit_cost_of_a_state: float = 0.6
    """Of an implicit step, in explicit ones: the greater of the two. From 5 to 32 states it grows about in
    proportion."""
    steps_between_tests: int = 32
    steps_for_a_state: int = 4
    """A test costs a Jacobian. At these intervals that is a hundredth or two of the steps between."""
    implicit_trial: int = 16
    """Steps after which the implicit method must have paid: enough for the step to grow by any factor."""
    least_growth: float = 1e-6
    """E-folds in a step below which a mode does not count as growing: rounding gives a neutral one a sign."""
    state_increment: float = 2.0**-26
    """Of a forward difference, relative: the root of the precision balances rounding and truncation."""
    time_increment: float = 2.0**-10
    """Of a second-order difference, in steps. It stays far above the rounding of a time of a million
    steps."""


class _Events(NamedTuple):
    overshoot: float = 1e-10
    """The share of a step by which it may pass a section or a trigger: far under any tolerance in use."""
    overshoot_growth: float = 4.0
    """Its factor at each miss, since rounding may keep the event function from ever coming that close."""
    same_time: float = 1e-14
    """Relative. Three pulses at intervals of 0.1 end at 0.3."""
    instant: float = 1e-10
    """A state that would reach 0 within this share of the time so far is there: no step is that short."""
    longest_step_to_vanish: float = 1e-6
    """Of the time so far. Steps shrink as a state nears 0. After long ones its rate may be mere rounding."""
    approach_to_zero: float = 0.99
    """The share of the way to 0 that a step is aimed at, after one that went below it."""


class _Seasons(NamedTuple):
    resolution: float = 4e-15
    """Relative. A switch this soon after the start of a step is already past: a few dozen roundings."""
    least_time: float = 1e-30
    """The same at time 0, where nothing is relative. Its tenth power does not yet underflow."""
    rounding: float = 2e-15
    """The error of a margin, as a share of its magnitude. It must exceed the tolerance of `floor`."""
    width_factor: float = 8.0
    """By which a window may grow or shrink in one round, so that one poor bound does not end the advance."""
    most_rounds: int = 64
    """A simple zero takes about six. After these the step ends where the front is, which is safe."""


class _Stopping(NamedTuple):
    least_relative_step: float = 1e-13
    """Of the time so far, which a shorter step would hardly change."""
    least_change: float = 1e-7
    """A short step that still changes a state by this share is in a blow-up or a collapse, and goes on."""
    least_step: float = 1e-250
    """Near the end of the range of numbers."""
    overflowing_rate: float = 1e200
    """With this rate, the least step is a sign of a blow-up and not of a singularity."""


class _Averaging(NamedTuple):
    early_end: float = 0.8
    late_start: float = 0.1
    """Two averages share a pass. Unlike in length and in centre, they agree only on a steady oscillation."""
    kaiser_shape: float = 15.0
    """β of Kaiser's weight. Over five periods or more, it averages a cycle to about 1e-6."""


class _Specialising(NamedTuple):
    """These change no result."""

    after_bursts: int = 2**15
    """Generic bursts of a job in one process. They take about half as long as specialising, which the cache
    spares all later runs."""
    bursts_in_a_call: int = 2**12
    """Then the driver chooses the code again. Leaving the lanes and entering costs a few bursts."""
    most_rows: int = 600
    """Of a block. Longer unrolled code takes many seconds to compile, and outgrows the processor's cache."""


SPECIALISING = _Specialising()
CONTROL, STIFFNESS, EVENTS = _Control(), _Stiffness(), _Events()
SEASONS, STOPPING, AVERAGING = _Seasons(), _Stopping(), _Averaging()
