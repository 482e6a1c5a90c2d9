"""Is this orbit converging to an equilibrium or a cycle? Shooting finds a root, and it is tested here.

The root must not be unstable, the orbit must lie in its linear neighbourhood, and lost species must be unable
to invade it. Any doubt refuses the root, and the orbit is simply followed further.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Ints, Mask
from sweep.engine.attractors.history import ActiveBatch, negligible_species
from sweep.engine.attractors.invasion import (
    Decline,
    decay_at_zero,
    die_out,
    heading_for_zero,
    rounding_residues,
)
from sweep.engine.attractors.neighbourhood import greatest_radius, is_in_neighbourhood, neighbourhood_radius
from sweep.engine.classification import Classification, remove_species, undecided
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import Linearisation, invasion_rates, jacobian, linearise
from sweep.engine.periodic.measures import measure
from sweep.engine.periodic.return_map import (
    Candidate,
    Kind,
    amplitude_of,
    extent,
    repeat_distance,
    shoot,
    stays_absent,
)
from sweep.engine.periodic.shooting import (
    Root,
    damped_newton,
    is_exact,
    is_noise,
    newton_step,
    residual_error,
)
from sweep.engine.periodic.tallies import gain_on_root, have_stopped, mark_unbounded
from sweep.engine.system import System
from sweep.labels import Attractor
from sweep.numerics.batches import all_states, any_state, largest, put, take
from sweep.numerics.stability import Stability, leading, verdict


class Approach(NamedTuple):
    """An orbit that may be about to settle."""

    start: Candidate
    declining: Mask
    """Species to be taken as lost from the outset."""
    negligible: Mask
    peak: Floats
    is_forced: Mask
    age: Floats

    @classmethod
    def of(cls, system: System, batch: ActiveBatch, start: Candidate, declining: Mask) -> "Approach":
        negligible, is_forced = negligible_species(system, batch), any_state(batch.drive.forced)
        return cls(start, declining, negligible, batch.peak, is_forced, batch.elapsed)


class Trial(NamedTuple):
    accepted: Mask
    found: Classification
    """Of the root, wherever it was accepted."""
    attracts: Mask
    """There is a root nearby, with the species that were not declining, and it does not repel."""
    is_neutral: Mask
    distance: Floats
    """From the orbit to the root; inf if there is none."""
    exponent: Floats
    """The root's leading one among the survivors."""


def try_roots(system: System, kind: Kind, approach: Approach, *, is_initial: bool = False) -> Trial:
    """An initial state that is itself a root needs no stability."""
    count = len(approach.age)
    accepted, attracts, is_neutral = np.zeros((3, count), bool)
    found = undecided(system, approach.start.position)
    trial = Trial(accepted, found, attracts, is_neutral, np.full(count, np.inf), np.zeros(count))
    if nearby := _nearby_roots(system, kind, approach):
        cells, root, lost = nearby
        put(trial, cells, _judge(system, kind, take(approach, cells), root, lost, is_initial))
    return trial


def _nearby_roots(system: System, kind: Kind, approach: Approach) -> tuple[Ints, Root, Mask] | None:
    """The cells that have one, their roots, and the species that are lost on the way there."""
    start, repeat = approach.start, repeat_distance(system)
    radius = CRITERIA.trust_radius * greatest_radius(kind)
    guess = start._replace(position=np.where(approach.declining, system.zero, start.position))
    shot = shoot(system, kind, guess, repeat=repeat)
    step = newton_step(system, kind, shot, natural=True)
    leaving = heading_for_zero(system, guess.position, shot, step)
    amplitude = start.amplitude
    if kind is Kind.POINCARE:  # A spiral has shrunk since then, and would lead Newton's method to its centre.
        amplitude = np.minimum(amplitude, amplitude_of(extent(system, shot)))
    hopeful = shot.completed & all_states(leaving | (np.abs(step) <= radius * amplitude))
    if kind is Kind.POINCARE and not system.has_trigger:
        hopeful &= (~leaving & ~stays_absent(system, shot) & ~start.tallies).sum(axis=0) > 1
    if not hopeful.any():
        return None
    were_present = ~stays_absent(system, shot) | approach.declining

    cells, guess, shot, leaving = take((np.arange(len(hopeful)), guess, shot, leaving), hopeful)
    guess.position[:] = np.where(leaving, system.zero, guess.position)
    if (changed := any_state(leaving)).any():
        put(shot, changed, shoot(system, kind, take(guess, changed), repeat=repeat))
    root = damped_newton(
        system, kind, guess, shot, iterations=CRITERIA.iterations, trust_radius=radius, repeat=repeat
    )
    if not root.converged.any():
        return None
    cells, root = take((cells, root), root.converged)
    return cells, root, take(were_present, cells) & stays_absent(system, root.shot)


def _judge(system: System, kind: Kind, approach: Approach, root: Root, lost: Mask, is_initial: bool) -> Trial:
    start, shot = approach.start, root.shot
    # A stage of life that is exactly 0 whenever the orbit comes round stays so, stable or not.
    pinned = system.linear & (start.position == 0) & (root.candidate.position == 0) & (shot.residual == 0)
    free = shot.free & ~pinned
    offset = np.where(free, (start.position - root.candidate.position) / shot.scale, 0.0)
    distance = largest(np.abs(offset) / start.amplitude)
    linear = linearise(system, kind, shot, free, start.fastest_rate)
    attracts = verdict(linear.exponent, linear.resolution) != Stability.UNSTABLE
    if kind is Kind.POINCARE:
        attracts &= largest(extent(system, shot) * ~start.tallies) > CRITERIA.least_cycle

    matrix = jacobian(kind, shot, free)
    accepted = attracts & is_in_neighbourhood(system, kind, start, matrix, offset, root.first_step, linear)
    if len(cells := np.flatnonzero(accepted & (linear.damping == 0))):
        accepted[cells] = _has_stopped(system, kind, *take((approach, root, lost), cells))
    if system.has_trigger:
        accepted &= ~_crosses_trigger(system, start, root) | ((kind is Kind.POINCARE) & ~any_state(lost))
    if is_initial:
        accepted |= (distance <= CRITERIA.rounding) & ~any_state(lost)

    found = undecided(system, start.position)
    if len(cells := np.flatnonzero(accepted)):
        accepted[cells], measures = _confirm(system, kind, *take((approach, root, lost, linear), cells))
        put(found, cells, measures)
    attracts &= all_states(lost == approach.declining)
    return Trial(accepted, found, attracts, linear.is_neutral, distance, linear.exponent)


def _has_stopped(system: System, kind: Kind, approach: Approach, root: Root, lost: Mask) -> Mask:
    """Nothing pulls an orbit back along a family of roots, so all that could still move it must have ceased.

    A steady gain looks ever smaller beside the stock that it builds up, but not over the orbit's whole age.
    """
    shot = root.shot
    actual = shoot(system, kind, root.candidate._replace(position=approach.start.position), linearise=False)
    residual = np.where(lost.any(axis=0), actual.residual, shot.residual)
    change = np.where(shot.free, np.maximum(np.abs(residual), residual_error(system, kind, shot)), 0.0)
    stopped = largest(change) * approach.age <= CRITERIA.family_drift * shot.duration
    return (
        stopped
        & is_noise(system, kind, shot, CRITERIA.family_noise)
        & all_states(approach.negligible | ~lost)
    )


def _crosses_trigger(system: System, start: Candidate, root: Root) -> Mask:
    before, after = (
        system.apply("trigger", at.position, at.constants, 1)[0] for at in (start, root.candidate)
    )
    crosses: Mask = (before < 0) & ~(after < 0)
    return crosses


def _confirm(
    system: System, kind: Kind, approach: Approach, root: Root, lost: Mask, linear: Linearisation
) -> tuple[Mask, Classification]:
    """The costlier tests, and the measures, of roots that have passed the rest."""
    found, shot = measure(system, kind, root, linear.exponent, linear.is_neutral)
    radius = neighbourhood_radius(system, kind, linear)
    decline = Decline(approach.start, root, lost, approach.negligible, approach.peak, radius)
    invasion, decay = invasion_rates(system, kind, shot, lost), decay_at_zero(system, kind, decline)
    # A rate that rounding makes negative at 0 has no slopes there.
    invasion = np.where(system.linear & (invasion == 0) & np.isfinite(decay), decay, invasion)
    found.lyapunov[:] = leading(np.vstack([found.lyapunov, invasion, decay]))
    confirmed = die_out(system, kind, decline, invasion)
    if not is_exact(system, kind):
        confirmed &= ~_is_a_shorter_cycle_twice(system, kind, approach, root, linear)
    if kind is Kind.STROBOSCOPIC and not system.is_map:
        # A free-running cycle that happens to fit the strobe has a period of its own.
        is_driven = approach.is_forced | any_state(shot.jump > 0)
        confirmed &= is_driven | (found.attractor <= Attractor.EQUILIBRIUM)
    if (negligible := system.linear & approach.negligible & (linear.damping > 0)).any():
        remove_species(system, found, rounding_residues(system, kind, shot, negligible))
    if approach.start.tallies.any():
        mark_unbounded(system, found, gain_on_root(system, kind, root.shot, approach.start.tallies))
        stopped = have_stopped(system, kind, root, approach.start.position, approach.age)
        confirmed &= stopped | (found.attractor == Attractor.UNBOUNDED)
    return confirmed, found


def _is_a_shorter_cycle_twice(
    system: System, kind: Kind, approach: Approach, root: Root, linear: Linearisation
) -> Mask:
    """Just before a period doubling, the errors of two periods can pass for the splitting of the cycle."""
    twice = np.zeros(len(linear.exponent), bool)
    weak = linear.exponent * root.shot.duration > -1
    if len(cells := np.flatnonzero(weak & (root.shot.returns % 2 == 0))):
        half = take(approach._replace(start=root.candidate._replace(returns=root.shot.returns // 2)), cells)
        trial = try_roots(system, kind, half)
        twice[cells] = trial.attracts & (trial.distance < CRITERIA.least_splitting)
    return twice
