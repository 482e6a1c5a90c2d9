"""Orbits that keep oscillating without a repeat: quasiperiodic, or chaotic."""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.batches import put, take
from sweep.engine.cohort import (
    Cohort,
    LastWindow,
    absorb,
    approach,
    depth,
    is_driven,
    magnitude,
    swing,
    units,
)
from sweep.engine.findings import Findings, Orbits, measured
from sweep.engine.laps import Kind
from sweep.engine.newton import shortcut
from sweep.engine.periodic import try_roots
from sweep.engine.scouting import came_back, longest_period, scout
from sweep.engine.system import System
from sweep.engine.windows import Window, read_window, window_cells
from sweep.labels import Attractor

_FEWEST_STEPS = 8192
_FEWEST_LAPS_DRIVEN, _FEWEST_LAPS_FREE, _FEWEST_STROBES = 7, 48, 64
_SMALLEST_SWING = 1e-5
_AGREEMENT, _AGREEMENT_WITH_JITTER = 3e-5, 3e-4
_LOCKED = -0.5  # e-folds in a window
_SHEAR = 3.0  # neighbouring orbits on a torus part linearly, which looks like this many e-folds in a window
_E_FOLDS, _E_FOLDS_ON_A_SPENT_BUDGET = 1000, 50
_NEAR_A_CYCLE = 0.05


def looks_sustained(system: System, cohort: Cohort, fading: Mask) -> Mask:
    """Whether the last two rounds covered the same ground, in a space with room for more than a cycle."""
    recent, before = cohort.recent, cohort.before
    staying = system.is_present(recent.high) & ~fading
    roomy = is_driven(cohort, fading) | (staying.sum(axis=0) + system.has_trigger > 2)
    shift = np.maximum(np.abs(recent.high - before.high), np.abs(recent.low - before.low)) / units(
        system, cohort
    )
    steady = (~staying | (shift <= 0.05 * swing(system, cohort, recent) + 1e-6)).all(axis=0)
    turns = _turns(cohort, staying)
    oscillating = np.isfinite(turns) & (steady | (turns >= 256))
    sustained: Mask = (roomy & oscillating | ~cohort.drive.repeats & steady) & (
        recent.steps >= _FEWEST_STEPS / 8
    )
    return sustained


def _turns(cohort: Cohort, staying: Mask) -> Floats:
    """Of the state that turns least often, among those that do turn; inf if none does."""
    turns = cohort.recent.turns
    fewest: Floats = np.where(staying & (turns >= 2), turns, np.inf).min(axis=0)
    return fewest


def try_windows(system: System, cohort: Cohort, fading: Mask) -> tuple[Mask, Findings]:
    """Average over a long window without the fading species. Orbits that have none are moved along it."""
    position = np.where(fading, system.zero, cohort.position)
    lap = 2 * cohort.recent.duration / (_turns(cohort, system.is_present(cohort.recent.high) & ~fading) - 0.5)
    duration, is_last = _duration(system, cohort, fading, lap)
    strobe = np.where(is_driven(cohort, fading), cohort.drive.strobe, np.inf)
    cells = window_cells(
        system, cohort.constants, position, magnitude(system, cohort), duration, cohort.time, strobe
    )
    cells.set(
        step=cohort.step, last_change=cohort.last_change, give_up_after=system.solver.max_steps - cohort.spent
    )
    system.advance(cells)
    window = read_window(system, cells)

    present = system.is_present(window.high)
    centre = position + window.late.centre * window.unit
    possible = window.completed & _cannot_invade(system, cohort, window, fading)
    possible &= (present == (system.is_present(cohort.recent.high) & ~fading)).all(axis=0)
    chaotic = possible & _is_chaotic(window, duration, is_last, cohort.window, centre)
    e_folds = window.late.exponent * duration
    # In a lap longer than the longest period sought, where the pulses fall is below the resolution. That
    # jitter may lock, or be faintly chaotic, and still the orbit is a torus to within one strobe a lap.
    longest = longest_period(system) * strobe
    jitters = (lap > longest) & (np.abs(window.late.exponent) * longest < 1) & (not system.is_map)
    is_locked = (e_folds < _LOCKED) & ~jitters
    jitter = np.where(
        jitters & (np.abs(e_folds) > -_LOCKED), np.minimum(strobe / lap, _AGREEMENT_WITH_JITTER), 0.0
    )
    # Two drives without a common period make even a contracting system quasiperiodic.
    neutral = ((e_folds < _SHEAR) | jitters) & ~(is_locked & cohort.drive.repeats)
    regular = possible & neutral & _is_steady(system, window, present, e_folds, jitter)
    still = possible & ~cohort.drive.repeats & (window.late.exponent < 0) & ~_swings(window.late.variance)
    put(
        cohort.window, np.arange(len(duration)), LastWindow(duration, window.late.exponent, centre, is_locked)
    )

    whole = ~fading.any(axis=0)
    followed = take(cohort, whole)
    absorb(system, followed, cells.take(whole))
    put(cohort, whole, followed)
    cohort.spent[~whole] += cells.steps[~whole]

    suspects = np.flatnonzero(regular & cohort.drive.repeats)
    if len(suspects):
        regular[suspects] = ~_is_near_a_cycle(system, *take((cohort, fading, cells.steps), suspects))
    attractor = np.select([chaotic, still], [Attractor.CHAOS, Attractor.EQUILIBRIUM], Attractor.QUASIPERIODIC)
    neither = np.full(len(duration), -1)
    orbits = Orbits(cells.state, present, neither, neither, cells.steps, cohort.spent)
    findings = measured(
        system, attractor, orbits, window.late.averages, window.low, window.high, window.late.exponent
    )
    return chaotic | regular | still, findings


def _duration(system: System, cohort: Cohort, fading: Mask, lap: Floats) -> tuple[Floats, Mask]:
    """A whole number of strobes; and whether it is all that the budget still allows."""
    recent, last, strobe = cohort.recent, cohort.window, cohort.drive.strobe
    time_per_step = recent.duration / recent.steps
    laps = np.where(is_driven(cohort, fading), _FEWEST_LAPS_DRIVEN, _FEWEST_LAPS_FREE)
    e_folds = last.exponent * last.duration
    growth = np.where(e_folds > 10, np.clip(1.2 * _E_FOLDS / e_folds, 2, 16), 2)
    wanted = np.maximum.reduce([laps * lap, growth * last.duration, _FEWEST_STEPS * time_per_step])
    allowed = 0.7 * (system.solver.max_steps - cohort.spent) * time_per_step
    duration = np.minimum(wanted, allowed)
    in_strobes = np.maximum(np.ceil(duration / strobe), _FEWEST_STROBES) * strobe
    return np.where(np.isfinite(strobe), in_strobes, duration), wanted > allowed


def _swings(variance: Floats) -> Mask:
    swings: Mask = variance.max(axis=0) > _SMALLEST_SWING**2
    return swings


def _cannot_invade(system: System, cohort: Cohort, window: Window, fading: Mask) -> Mask:
    early, late = (system.split(estimate.averages).growth for estimate in (window.early, window.late))
    declines = (late < 0) & (np.abs(late - early) <= -0.3 * late)
    # The orbit's own record must agree, and for a linear state it is the only evidence.
    fallen = depth(system, cohort.recent.high) < depth(system, cohort.peak) - np.where(system.linear, 100, 20)
    cannot: Mask = (~fading | (fallen & (declines | system.linear) & ~system.is_present(window.high))).all(
        axis=0
    )
    return cannot


def _is_steady(system: System, window: Window, present: Mask, e_folds: Floats, jitter: Floats) -> Mask:
    """Both windows agree closely on a sustained oscillation."""
    early, late = window.early, window.late
    strict = max(_AGREEMENT, 10 * system.solver.tolerance)
    of_means = np.maximum(strict, np.minimum(strict * np.abs(e_folds), jitter))
    of_shape = np.maximum(strict, 10 * jitter)
    variance = np.maximum(late.variance, 1e-6 * late.variance.max(axis=0))
    stocks = [system.split(estimate.averages).stock for estimate in (early, late)]
    scale = np.abs(stocks[1]) + system.signed * np.sqrt(variance) * window.unit
    agrees = np.abs(stocks[1] - stocks[0]) <= of_means * scale
    agrees &= np.abs(late.variance - early.variance) <= of_shape * variance
    agrees &= np.abs(late.centre - early.centre) <= of_shape * np.sqrt(variance)
    steady: Mask = (agrees | ~present).all(axis=0) & _swings(late.variance)
    return steady


def _is_chaotic(window: Window, duration: Floats, is_last: Mask, last: LastWindow, centre: Floats) -> Mask:
    """Neighbouring orbits have parted steadily for long, while no state has drifted."""
    early, late = window.early, window.late
    parts = late.exponent * duration > np.where(is_last, _E_FOLDS_ON_A_SPENT_BUDGET, _E_FOLDS)
    parts &= (np.abs(late.exponent - early.exponent) < 0.2 * late.exponent) & (
        last.exponent > 0.3 * late.exponent
    )
    spread = np.sqrt(late.variance) + 1e-7
    stays = (np.abs(late.centre - early.centre) <= 0.2 * spread) & (
        np.abs(centre - last.centre) <= spread * window.unit
    )
    stays &= np.abs(np.sqrt(early.variance) + 1e-7 - spread) <= 0.2 * spread
    chaotic: Mask = parts & stays.all(axis=0) & _swings(late.variance)
    return chaotic


def _is_near_a_cycle(system: System, cohort: Cohort, fading: Mask, steps: Floats) -> Mask:
    """Whether it repeats, or circles a stable cycle so faintly that the averages would not show a decay."""
    near = np.zeros(len(steps), bool)
    driven = is_driven(cohort, fading)
    for kind, chosen in (Kind.STROBE, driven), (Kind.SECTION, ~driven):
        if not chosen.any():
            continue
        group, lost = take((cohort, fading), chosen)
        cells = np.flatnonzero(chosen)
        repeated, candidate = scout(
            system, kind, group, group.recent, lost, shortcut(system), steps[chosen] / 2
        )
        near[cells] = came_back(repeated) & ((candidate.returns > 1) | (kind is Kind.SECTION))
        passed, candidate = scout(system, kind, group, group.recent, lost, _NEAR_A_CYCLE, steps[chosen] / 2)
        if (back := came_back(passed)).any():
            trial = try_roots(system, kind, take(approach(system, group, candidate, lost), back))
            near[cells[back]] |= trial.attracts & ~trial.is_neutral
    return near
