"""Is this orbit falling into a rest point or a cycle? Newton's method names a root, and it is tried here.

The root must be stable, lost species must be unable to invade it, and the orbit must be very near it. Any
doubt refuses the root, and the orbit is simply followed further.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Ints, Mask
from sweep.engine.attraction import NEAR, Stability, is_falling_in, safe_distance, stability
from sweep.engine.describing import describe
from sweep.engine.findings import Findings, unmeasured
from sweep.engine.invasion import Decline, are_dying, heading_for_zero
from sweep.engine.laps import Candidate, Kind, extent, run_lap, stays_absent
from sweep.engine.newton import Root, free_states, is_noise, jacobian, newton_step, polish, sharpen, shortcut
from sweep.engine.spectra import invasion_rates
from sweep.engine.system import System
from sweep.labels import Attractor
from sweep.numerics.batches import all_states, any_state, largest, put, take
from sweep.numerics.stability import leading

_SMALLEST_CYCLE, _SMALLEST_SPLITTING = 1e-5, 1e-3


class Approach(NamedTuple):
    """An orbit that may be about to settle."""

    start: Candidate
    fading: Mask
    """Species to be taken as lost from the outset."""
    faint: Mask
    """Species that have dwindled so far that the others no longer feel them."""
    is_forced: Mask
    pace: Floats


class Trial(NamedTuple):
    accepted: Mask
    findings: Findings
    """Of the root, wherever it was accepted."""
    attracts: Mask
    """There is a root nearby, with the species that were not fading, and it does not repel."""
    is_neutral: Mask
    distance: Floats
    """From the orbit to the root; inf if there is none."""
    repulsion: Floats
    """The root's leading exponent among the survivors."""


def try_roots(system: System, kind: Kind, approach: Approach, *, is_initial: bool = False) -> Trial:
    """An initial state that is itself a root needs no stability."""
    count = len(approach.pace)
    accepted, attracts, is_neutral = np.zeros((3, count), bool)
    findings = unmeasured(system, approach.start.position)
    trial = Trial(accepted, findings, attracts, is_neutral, np.full(count, np.inf), np.zeros(count))
    if nearby := _nearby_roots(system, kind, approach):
        cells, root, lost = nearby
        put(trial, cells, _judge(system, kind, take(approach, cells), root, lost, is_initial))
    return trial


def _nearby_roots(system: System, kind: Kind, approach: Approach) -> tuple[Ints, Root, Mask] | None:
    """The cells that have one, their roots, and the species that are lost on the way there."""
    start, close, leash = approach.start, shortcut(system), 2 * NEAR[kind]
    guess = start._replace(position=np.where(approach.fading, system.zero, start.position))
    lap = run_lap(system, kind, guess, shortcut=close)
    step = newton_step(system, kind, lap, free_states(system, guess, lap), natural=True)
    leaving = heading_for_zero(system, guess.position, lap, step)
    hopeful = lap.completed & all_states(leaving | (np.abs(step) <= leash * start.reach))
    if kind is Kind.SECTION and not system.has_trigger:
        hopeful &= (~leaving & ~stays_absent(system, lap)).sum(axis=0) > 1
    if not hopeful.any():
        return None
    were_present = ~stays_absent(system, lap) | approach.fading

    cells, guess, lap, leaving = take((np.arange(len(hopeful)), guess, lap, leaving), hopeful)
    guess.position[:] = np.where(leaving, system.zero, guess.position)
    if (changed := any_state(leaving)).any():
        put(lap, changed, run_lap(system, kind, take(guess, changed), shortcut=close))
    sharpen(system, kind, guess, lap, close)
    root = polish(system, kind, guess, lap, leash=leash, iterations=10, close=close)
    if not root.converged.any():
        return None
    cells, root = take((cells, root), root.converged)
    return cells, root, take(were_present, cells) & stays_absent(system, root.lap)


def _judge(system: System, kind: Kind, approach: Approach, root: Root, lost: Mask, is_initial: bool) -> Trial:
    start, lap = approach.start, root.lap
    # A stage of life that is exactly 0 whenever the orbit comes round stays so, stable or not.
    pinned = system.linear & (start.position == 0) & (root.candidate.position == 0) & (lap.residual == 0)
    free = free_states(system, root.candidate, lap) & ~pinned
    offset = np.where(free, (start.position - root.candidate.position) / lap.unit, 0.0)
    distance = largest(np.abs(offset) / start.reach)
    held = stability(system, kind, lap, free, approach.pace)
    attracts = held.is_neutral | (held.exponent < 0)
    # Where a slope is infinite, as at the edge of a square root, Newton's steps vanish without a root.
    attracts &= (kind is not Kind.REST) | (largest(np.abs(free * lap.residual)) <= 1e-3 * approach.pace)
    if kind is Kind.SECTION:
        attracts &= largest(extent(system, lap)) > _SMALLEST_CYCLE

    accepted = attracts & is_falling_in(
        system, kind, start, jacobian(kind, lap, free), offset, root.first_step, held
    )
    if (in_a_family := accepted & (held.damping == 0)).any():
        # Nothing pulls an orbit back along a family, so all that could still move it must have ceased.
        at_rest = is_noise(system, kind, lap, free, margin=100) & all_states(approach.faint | ~lost)
        accepted &= at_rest | ~in_a_family
    if system.has_trigger:
        accepted &= ~_crosses_trigger(system, start, root) | ((kind is Kind.SECTION) & ~any_state(lost))
    if is_initial:
        accepted |= (distance <= 1e-13) & ~any_state(lost)

    findings = unmeasured(system, start.position)
    if len(cells := np.flatnonzero(accepted)):
        accepted[cells], described = _confirm(system, kind, *take((approach, root, lost, held), cells))
        put(findings, cells, described)
    attracts &= all_states(lost == approach.fading)
    return Trial(accepted, findings, attracts, held.is_neutral, distance, held.exponent)


def _crosses_trigger(system: System, start: Candidate, root: Root) -> Mask:
    before, after = (
        system.apply("trigger", at.position, at.constants, 1)[0] for at in (start, root.candidate)
    )
    crosses: Mask = (before < 0) & ~(after < 0)
    return crosses


def _confirm(
    system: System, kind: Kind, approach: Approach, root: Root, lost: Mask, held: Stability
) -> tuple[Mask, Findings]:
    """The costlier tests, and the measures, of roots that have passed the rest."""
    findings, lap = describe(system, kind, root, held.exponent, held.is_neutral)
    invasion = invasion_rates(system, kind, lap, lost)
    findings.lyapunov[:] = np.fmax(findings.lyapunov, leading(invasion))
    decline = Decline(
        approach.start, root, lost, approach.faint, approach.pace, safe_distance(system, kind, held)
    )
    confirmed = are_dying(system, kind, decline, invasion)
    if kind is not Kind.REST and not system.is_map:
        confirmed &= ~_is_a_shorter_cycle_twice(system, kind, approach, root, held)
    if kind is Kind.STROBE and not system.is_map:
        # A free-running cycle that happens to fit the strobe has a period of its own.
        is_driven = approach.is_forced | any_state(lap.kick > 0)
        confirmed &= is_driven | (findings.attractor <= Attractor.EQUILIBRIUM)
    return confirmed, findings


def _is_a_shorter_cycle_twice(
    system: System, kind: Kind, approach: Approach, root: Root, held: Stability
) -> Mask:
    """Just before a period doubling, the errors of a double lap can pass for the splitting of the cycle."""
    twice = np.zeros(len(approach.pace), bool)
    weak = held.exponent * root.lap.duration > -1
    if len(cells := np.flatnonzero(weak & (root.lap.returns % 2 == 0))):
        half = take(approach._replace(start=root.candidate._replace(returns=root.lap.returns // 2)), cells)
        trial = try_roots(system, kind, half)
        twice[cells] = trial.attracts & (trial.distance < _SMALLEST_SPLITTING)
    return twice
