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
    only where it barely moves."""
    first_change: float = 0.02
    """The share by which the first step changes the fastest state. Control corrects it in a step or two."""
    first_step_at_rest: float = 1e-6
    """Where nothing moves there is no scale of time, and growing is cheaper than shrinking."""


class _Events(NamedTuple):
    overshoot: float = 1e-10
    """The share of a step by which it may pass a section or a trigger: far under any tolerance in use."""
    overshoot_growth: float = 4.0
    """Its factor at each miss, since rounding may keep the event function from ever coming that close."""
    same_time: float = 1e-14
    """Relative. Three pulses at intervals of 0.1 end at 0.3."""
    instant: float = 1e-10
    """A state that would reach 0 within this share of the time so far is there: no step is that short."""
    approach_to_zero: float = 0.99
    """The share of the way to 0 that a step is aimed at, after one that went below it."""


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


CONTROL, EVENTS, STOPPING, AVERAGING = _Control(), _Events(), _Stopping(), _Averaging()
