"""Is this orbit falling into a rest point or a cycle? Newton's method names a root, and the tests here try it.

The root must be stable, absent species must be unable to invade it, and the orbit must be so near that the
linearisation speaks for it. Any doubt refuses the root, and the orbit is simply followed further.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.batches import put, take
from sweep.engine.describing import describe
from sweep.engine.findings import Findings, unmeasured
from sweep.engine.invasion import are_dying, heading_for_zero
from sweep.engine.laps import Candidate, Kind, extent, run_lap, stays_absent
from sweep.engine.newton import Root, free_states, jacobian, newton_step, polish, sharpen, shortcut
from sweep.engine.spectra import Spectrum, invasion_rates, leading, spectrum, strength
from sweep.engine.system import System

# How near the orbit must be, as a share of its reach. A kink may hide anywhere, so it allows much less.
_NEAR = {Kind.REST: 0.03, Kind.STROBE: 0.03, Kind.SECTION: 0.1}
_NEAR_A_KINK = {Kind.REST: 0.0, Kind.STROBE: 1e-4, Kind.SECTION: 1e-4}
_ON_IT = 1e-6
_MOST_CURVATURE = 0.2
_SMALLEST_CYCLE = 1e-5
_NEUTRAL_AT_REST, _NEUTRAL_ON_A_CYCLE = 1e-9, 1e-6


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


class Stability(NamedTuple):
    exponent: Floats
    is_neutral: Mask
    damping: Floats
    """The least ratio of decay to change among the modes: 1 for a node, and near 0 for a slow spiral."""
    speed: Floats
    """The greatest change among the modes."""


def try_roots(
    system: System,
    kind: Kind,
    start: Candidate,
    fading: Mask,
    pace: Floats,
    *,
    leash: float | None = None,
    is_initial: bool = False,
) -> Trial:
    """`fading` species are taken as lost from the outset. An initial state that is a root needs no stability."""
    count, close = len(pace), shortcut(system)
    accepted, attracts, is_neutral = np.zeros((3, count), bool)
    trial = Trial(
        accepted,
        unmeasured(system, start.position),
        attracts,
        is_neutral,
        np.full(count, np.inf),
        np.zeros(count),
    )
    leash = leash or 2 * _NEAR[kind]

    guess = take(start._replace(position=np.where(fading, system.zero, start.position)), np.arange(count))
    lap = run_lap(system, kind, guess, shortcut=close)
    step = newton_step(system, kind, lap, free_states(system, guess, lap), natural=True)
    lost = heading_for_zero(system, guess.position, lap, step)
    hopeful = lap.completed & (lost | (np.abs(step) <= leash * start.reach)).all(axis=0)
    if kind is Kind.SECTION and not system.has_trigger:
        hopeful &= (~lost & ~stays_absent(system, lap)).sum(axis=0) > 1
    cells = np.flatnonzero(hopeful)
    if not len(cells):
        return trial

    guess, lap, lost = take((guess, lap, lost), cells)
    guess.position[:] = np.where(lost, system.zero, guess.position)
    if (changed := lost.any(axis=0)).any():
        put(lap, changed, run_lap(system, kind, take(guess, changed), shortcut=close))
    sharpen(system, kind, guess, lap, close)
    root = polish(system, kind, guess, lap, leash=leash, iterations=10, close=close)
    cells, root, lost = take((cells, root, lost | take(fading, cells)), root.converged)
    if len(cells):
        put(trial, cells, _judge(system, kind, take(start, cells), root, lost, pace[cells], is_initial))
        trial.attracts[cells] &= (lost == take(fading, cells)).all(axis=0)
    return trial


def _judge(
    system: System, kind: Kind, start: Candidate, root: Root, lost: Mask, pace: Floats, is_initial: bool
) -> Trial:
    lap, free = root.lap, free_states(system, root.candidate, root.lap)
    offset = np.where(free, (start.position - root.candidate.position) / lap.unit, 0.0)
    distance = (np.abs(offset) / start.reach).max(axis=0)
    stability = _stability(system, kind, root, free, pace)
    attracts = stability.is_neutral | (stability.exponent < 0)
    if kind is Kind.SECTION:
        attracts &= extent(system, lap).max(axis=0) > _SMALLEST_CYCLE

    accepted = attracts & _is_falling_in(system, kind, start, root, offset, stability)
    accepted &= (stays_absent(system, lap) | ~lost).all(axis=0)
    if system.has_trigger:
        before, after = (
            system.apply("trigger", at.position, at.constants, 1)[0] for at in (start, root.candidate)
        )
        accepted &= (kind is Kind.SECTION and ~lost.any(axis=0)) | (before >= 0) | (after < 0)
    if is_initial:
        accepted |= (distance <= 1e-13) & ~lost.any(axis=0)

    findings = unmeasured(system, start.position)
    cells = np.flatnonzero(accepted)
    if len(cells):
        start, root, lost, pace, held = take((start, root, lost, pace, stability), cells)
        described, lap = describe(system, kind, root, held.exponent, held.is_neutral)
        invasion = invasion_rates(system, kind, lap, lost)
        described.lyapunov[:] = np.fmax(described.lyapunov, leading(invasion))
        accepted[cells] = are_dying(system, kind, start, root, lost, invasion, pace)
        put(findings, cells, described)
    return Trial(accepted, findings, attracts, stability.is_neutral, distance, stability.exponent)


def _stability(system: System, kind: Kind, root: Root, free: Mask, pace: Floats) -> Stability:
    lap = root.lap
    modes = spectrum(kind, lap, free)
    scale = strength(jacobian(kind, lap, free))
    if kind is Kind.REST:
        resolution = _NEUTRAL_AT_REST * np.maximum(scale, 1e-4 * pace)
        change, decay = np.abs(modes.values), -modes.exponents
    else:
        resolution = (
            _NEUTRAL_ON_A_CYCLE * (1.0 if kind is Kind.SECTION else np.minimum(scale, 1)) + 1e-12
        ) / lap.duration
        resolution *= 1e-3 if system.is_map else 1
        change, decay = np.abs(modes.values - 1), 1 - np.abs(modes.values)
    neutral = np.abs(modes.exponents) <= resolution
    exponents = _without_conserved(system, modes, neutral & (change < 1e-3 * np.maximum(scale, 1)))
    exponent = leading(exponents)
    # A neutral mode allows no distance at all, even a conserved one, as Newton's method may drift along it.
    damping = np.fmin.reduce(np.where(neutral, 0.0, decay / change), axis=0, initial=1.0)
    speed = np.fmax.reduce(change, axis=0, initial=0.0)
    return Stability(exponent, np.abs(exponent) <= resolution, np.maximum(damping, 0), speed)


def _without_conserved(system: System, modes: Spectrum, still: Mask) -> Floats:
    """A conserved total adds a neutral mode that says nothing about the attractor."""
    return np.where(still & (np.cumsum(still, axis=0) <= system.compiled.conserved), np.nan, modes.exponents)


def _is_falling_in(
    system: System, kind: Kind, start: Candidate, root: Root, offset: Floats, stability: Stability
) -> Mask:
    """Quadratic terms average out around a spiral, so the safe distance goes as the root of the damping."""
    matrix = jacobian(kind, root.lap, free_states(system, root.candidate, root.lap))
    # A small offset in a slow state can swing a fast one far, a quarter of a turn later.
    swing = np.zeros_like(offset)
    for column, along in zip(matrix.transpose(1, 0, 2), offset, strict=True):
        swing += column * along
    swing /= np.maximum(stability.speed, 1e-300)
    distance = (np.abs(offset) / start.reach).max(axis=0)
    farthest = np.maximum(distance, (np.abs(swing) / start.reach).max(axis=0))
    missed = (np.abs(offset + root.first_step) / start.reach).max(axis=0)
    margin = np.sqrt(stability.damping)
    near = (_NEAR if system.is_smooth else _NEAR_A_KINK)[kind]
    linear = (farthest <= near * margin) & (missed <= _MOST_CURVATURE * margin * distance)
    on_it = np.abs(offset).max(axis=0) <= (
        _ON_IT if system.is_map else max(_ON_IT, 100 * system.solver.tolerance)
    )
    falling: Mask = linear | (on_it & (distance <= 1e-3))
    return falling
