"""Orbits that keep oscillating without a repeat: quasiperiodic, or chaotic."""

import numpy as np

from kernels.layout import Cells
from sweep.arrays import Floats, Mask
from sweep.engine import evidence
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
from sweep.numerics.batches import all_states, any_state, put, take

_FEWEST_STEPS_SEEN = 1024
# Faint chaos in many bands passes for a torus unless it is watched for long; laps of many strobes have none.
_STEPS_FOR_A_TORUS, _STEPS_FOR_SLOW_LAPS, _STEPS_OF_A_FIRST_LOOK = 32768, 8192, 2048
_FEWEST_LAPS_DRIVEN, _FEWEST_LAPS_FREE, _FEWEST_STROBES = 7, 48, 64
# Chaos may yet end, so it is watched for long: for many e-folds, or where those are dear, for many steps.
_MANY_E_FOLDS, _FEW_E_FOLDS, _MANY_STEPS, _STEPS_OF_A_CHAOTIC_MAP = 1000, 50, 600_000, 20_000
_LOOKS_CHAOTIC = 10
_LONGEST_IN_ROUNDS = 20
_NEAR_A_CYCLE = 0.05


def is_due(system: System, cohort: Cohort, fading: Mask, round_steps: int) -> Mask:
    """A pass lasts as long as its longest window, so a long one waits for a round in which it has company."""
    due = _looks_sustained(system, cohort, fading)
    if due.any():
        duration, _ = _plan(system, cohort, fading)
        due &= duration <= _LONGEST_IN_ROUNDS * round_steps * cohort.recent.duration / cohort.recent.steps
    return due


def _looks_sustained(system: System, cohort: Cohort, fading: Mask) -> Mask:
    """Whether the last two rounds covered the same ground, in a space with room for more than a cycle."""
    recent, before = cohort.recent, cohort.before
    staying = system.is_present(recent.high) & ~fading
    dimensions = staying.sum(axis=0) + system.has_trigger - system.compiled.conserved
    shift = np.maximum(np.abs(recent.high - before.high), np.abs(recent.low - before.low))
    steady = all_states(
        ~staying | (shift / units(system, cohort) <= 0.05 * swing(system, cohort, recent) + 1e-6)
    )
    turns = _fewest_turns(recent.turns, staying)
    oscillating = (
        np.isfinite(turns) & (steady | (turns >= 256)) & (is_driven(cohort, fading) | (dimensions > 2))
    )
    sustained: Mask = (oscillating | (steady & ~cohort.drive.repeats)) & (recent.steps >= _FEWEST_STEPS_SEEN)
    return sustained


def is_coarse(system: System, cohort: Cohort) -> Mask:
    """Whether the next window is one that only has to measure an exponent: a map's first, or one of chaos."""
    coarse: Mask = (_looks_chaotic(cohort) | (cohort.window.duration == 0)) & system.is_map
    return coarse


def _looks_chaotic(cohort: Cohort) -> Mask:
    parted: Mask = cohort.window.exponent * cohort.window.duration > _LOOKS_CHAOTIC
    return parted


def _fewest_turns(turns: Floats, staying: Mask) -> Floats:
    """Of the state that turns least often, among those that do turn; inf if none does."""
    fewest: Floats = np.where(staying & (turns >= 2), turns, np.inf).min(axis=0)
    return fewest


def _lap(system: System, cohort: Cohort, fading: Mask) -> Floats:
    """Roughly how long the slowest oscillation takes, erring on the long side."""
    recent = cohort.recent
    return 2 * recent.duration / (_fewest_turns(recent.turns, system.is_present(recent.high) & ~fading) - 0.5)


def try_windows(system: System, cohort: Cohort, fading: Mask, coarse: bool) -> tuple[Mask, Findings]:
    """Average over a long window without the fading species. `coarse` weights do only for chaos."""
    duration, e_folds = _plan(system, cohort, fading)
    cells = _run(system, cohort, fading, duration, coarse)
    window, repeats = read_window(system, cells), cohort.drive.repeats
    # Erring on the short side, as long laps are allowed some jitter.
    lap = 2 * duration / (_fewest_turns(cells.turns, system.is_present(window.high)) + 1)

    possible = window.completed & _keeps_its_species(system, cohort, window, fading)
    chaotic = possible & evidence.is_chaotic(window, cohort.window, e_folds)
    regularity = evidence.regularity(system, window, lap, cells.strobe_interval, repeats)
    is_long = duration * cohort.recent.steps / cohort.recent.duration > 0.9 * _steps_for_a_torus(
        system, cohort, lap
    )
    torus = (
        possible
        & regularity.is_torus
        & is_long
        & _has_room_for_a_torus(system, cohort, window)
        & (not coarse)
    )
    still = possible & ~repeats & (window.late.exponent < 0) & ~evidence.swings(window)
    _follow(
        system,
        cohort,
        cells,
        fading,
        LastWindow(duration, window.late.exponent, window.centre, regularity.is_locked),
    )
    if len(suspects := np.flatnonzero(torus & repeats)):
        torus[suspects] = ~_is_near_a_cycle(system, *take((cohort, fading, cells.steps), suspects))

    attractor = np.select([chaotic, still], [Attractor.CHAOS, Attractor.EQUILIBRIUM], Attractor.QUASIPERIODIC)
    neither = np.full(len(duration), -1)
    orbits = Orbits(cells.state, system.is_present(window.high), neither, neither, cells.steps, cohort.spent)
    measures = window.late.averages, window.low, window.high, window.late.exponent
    return chaotic | torus | still, measured(system, attractor, orbits, *measures)


def _has_room_for_a_torus(system: System, cohort: Cohort, window: Window) -> Mask:
    """A smooth map of one variable has none."""
    several: Mask = system.is_present(window.high).sum(axis=0) > 1
    return several | ~cohort.drive.repeats | (not system.compiled.is_smooth)


def _steps_for_a_torus(system: System, cohort: Cohort, lap: Floats) -> Floats:
    is_slow = lap > longest_period(system) * cohort.drive.strobe
    return np.where(is_slow, _STEPS_FOR_SLOW_LAPS, _STEPS_FOR_A_TORUS)


def _plan(system: System, cohort: Cohort, fading: Mask) -> tuple[Floats, Floats]:
    """The window's duration, a whole number of strobes, and the e-folds in it that will count as chaos."""
    recent, last, strobe = cohort.recent, cohort.window, cohort.drive.strobe
    time_per_step, lap = recent.duration / recent.steps, _lap(system, cohort, fading)
    laps = np.where(is_driven(cohort, fading), _FEWEST_LAPS_DRIVEN, _FEWEST_LAPS_FREE)
    fewest_steps = _steps_for_a_torus(system, cohort, lap)
    fewest_steps[_looks_chaotic(cohort) | is_coarse(system, cohort)] = _STEPS_OF_A_FIRST_LOOK
    dear = np.maximum(_MANY_STEPS * time_per_step, 1.5 * _FEW_E_FOLDS / last.exponent)
    for_chaos = np.clip(1.2 * _MANY_E_FOLDS / last.exponent, _STEPS_OF_A_CHAOTIC_MAP * system.is_map, dear)
    for_chaos = np.where(_looks_chaotic(cohort), np.minimum(for_chaos, 16 * last.duration), 0.0)
    wanted = np.maximum.reduce([laps * lap, 2 * last.duration, fewest_steps * time_per_step, for_chaos])
    allowed = 0.7 * (system.solver.max_steps - cohort.spent) * time_per_step
    duration = np.minimum(wanted, allowed)
    duration = np.where(
        np.isfinite(strobe), np.maximum(np.ceil(duration / strobe), _FEWEST_STROBES) * strobe, duration
    )
    is_dear = (wanted > allowed) | (duration >= _MANY_STEPS * time_per_step)
    return duration, np.where(is_dear, _FEW_E_FOLDS, _MANY_E_FOLDS)


def _run(system: System, cohort: Cohort, fading: Mask, duration: Floats, coarse: bool) -> Cells:
    position = np.where(fading, system.zero, cohort.position)
    strobe = np.where(is_driven(cohort, fading), cohort.drive.strobe, np.inf)
    start = cohort.constants, position, magnitude(system, cohort)
    cells = window_cells(system, *start, duration, time=cohort.time, strobe=strobe, coarse=coarse)
    cells.set(
        step=cohort.step, last_change=cohort.last_change, give_up_after=system.solver.max_steps - cohort.spent
    )
    system.advance_longest_first(cells, duration * cohort.recent.steps / cohort.recent.duration)
    return cells


def _follow(system: System, cohort: Cohort, cells: Cells, fading: Mask, window: LastWindow) -> None:
    """A window that left no species out is a part of the true orbit."""
    put(cohort.window, np.arange(len(cohort.cell)), window)
    whole = ~any_state(fading)
    followed = take(cohort, whole)
    absorb(system, followed, cells.take(np.flatnonzero(whole)))
    put(cohort, whole, followed)
    cohort.spent[~whole] += cells.steps[~whole]


def _keeps_its_species(system: System, cohort: Cohort, window: Window, fading: Mask) -> Mask:
    """The fading ones are truly lost, and no other has come or gone."""
    # The orbit's own record must agree, and for a linear state it is the only evidence.
    fallen = depth(system, cohort.recent.high) < depth(system, cohort.peak) - np.where(system.linear, 100, 20)
    are_lost = ~fading | (fallen & (evidence.cannot_invade(system, window) | system.linear))
    staying = system.is_present(cohort.recent.high) & ~fading
    return all_states(are_lost & (system.is_present(window.high) == staying))


def _is_near_a_cycle(system: System, cohort: Cohort, fading: Mask, steps: Floats) -> Mask:
    """Whether it repeats, or circles a stable cycle so faintly that the averages would not show a decay."""
    near = np.zeros(len(steps), bool)
    driven = is_driven(cohort, fading)
    for kind, chosen in (Kind.STROBE, driven), (Kind.SECTION, ~driven):
        if not len(cells := np.flatnonzero(chosen)):
            continue
        group, lost, patience = take((cohort, fading, steps / 2), cells)
        repeated, candidate = scout(system, kind, group, group.recent, lost, shortcut(system), patience)
        near[cells] = came_back(repeated) & ((candidate.returns > 1) | (kind is Kind.SECTION))
        passed, candidate = scout(system, kind, group, group.recent, lost, _NEAR_A_CYCLE, patience)
        if (back := came_back(passed)).any():
            trial = try_roots(system, kind, take(approach(system, group, candidate, lost), back))
            near[cells[back]] |= trial.attracts & ~trial.is_neutral
    return near
