"""Orbits that keep oscillating without a repeat: when to average them, for how long, and what to conclude."""

import numpy as np

from kernels.layout import Cells
from sweep.arrays import Floats, Mask
from sweep.engine.attractors.acceptance import Approach, try_roots
from sweep.engine.attractors.history import (
    ActiveBatch,
    LastWindow,
    dimension,
    is_driven,
    logarithm,
    magnitude,
    record,
    scale,
    staying_species,
    swing,
)
from sweep.engine.attractors.recurrence import await_return, has_returned, longest_period
from sweep.engine.attractors.regularity import cannot_invade, is_chaotic, oscillates, regularity
from sweep.engine.attractors.transients import follow_escapes
from sweep.engine.birkhoff import Averages, averaging_cells, read_averages
from sweep.engine.classification import Classification, measured_along
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import Kind, repeat_distance
from sweep.engine.periodic.tallies import gain_in_window, mark_unbounded
from sweep.engine.system import System
from sweep.labels import Attractor
from sweep.numerics.batches import all_states, any_state, put, take


def steps_if_due(system: System, batch: ActiveBatch, declining: Mask) -> Floats:
    """What the next window would cost; 0 if the orbit is too young to be worth that."""
    before = batch.before
    steps = _plan(system, batch, declining)[0] * before.steps / before.duration
    return np.where(
        steps <= CRITERIA.longest_wait * np.maximum(batch.round_steps / 2, before.steps), steps, 0.0
    )


def is_sustained(system: System, batch: ActiveBatch, declining: Mask) -> Mask:
    """Whether the last two rounds covered the same ground, in a space with room for more than a cycle."""
    recent, before = batch.recent, batch.before
    staying = staying_species(system, batch, recent, declining)
    shift = np.maximum(np.abs(recent.high - before.high), np.abs(recent.low - before.low))
    allowed = CRITERIA.range_shift * swing(system, batch, recent) + CRITERIA.range_noise
    steady = all_states(~staying | (shift / scale(system, batch) <= allowed))
    turns = _fewest_turns(recent.turns, staying)
    oscillating = np.isfinite(turns) & (steady | (turns >= CRITERIA.many_turns))
    oscillating &= is_driven(batch, declining) | (dimension(system, batch, staying) + system.has_trigger > 2)
    sustained: Mask = oscillating | (steady & ~batch.drive.repeats)
    return sustained & (recent.steps >= CRITERIA.steps_before_averaging)


def is_coarse(system: System, batch: ActiveBatch) -> Mask:
    """Whether the next window is one that only has to measure an exponent: a map's first, or one of chaos."""
    coarse: Mask = (_looks_chaotic(batch) | (batch.window.duration == 0)) & system.is_map
    return coarse


def _looks_chaotic(batch: ActiveBatch) -> Mask:
    diverged: Mask = batch.window.exponent * batch.window.duration > CRITERIA.suspected_chaos
    return diverged


def _fewest_turns(turns: Floats, staying: Mask) -> Floats:
    """Of the state that turns least often, among those that do turn; inf if none does."""
    fewest: Floats = np.where(staying & (turns >= 2), turns, np.inf).min(axis=0)
    return fewest


def try_averages(
    system: System, batch: ActiveBatch, declining: Mask, coarse: bool
) -> tuple[Mask, Classification]:
    """Average over a long window without the declining species. `coarse` weights do only for chaos."""
    duration, e_folds = _plan(system, batch, declining)
    cells = _average(system, batch, declining, duration, coarse)
    window, repeats = read_averages(system, cells), batch.drive.repeats
    present = system.is_present(window.high)
    counted = present & ~batch.tallies
    # Erring on the short side, as long revolutions are allowed some jitter.
    revolution = 2 * duration / (_fewest_turns(cells.turns, counted) + 1)

    possible = window.completed & _keeps_its_species(system, batch, window, declining)
    chaotic = possible & is_chaotic(window, counted, batch.window, e_folds)
    regular = regularity(system, window, counted, revolution, cells.strobe_interval, repeats)
    steps = duration * batch.before.steps / batch.before.duration
    is_long = steps > CRITERIA.window_shortfall * _steps_for_a_torus(system, batch, revolution)
    # A smooth map of one variable has no torus.
    has_room = (counted.sum(axis=0) > 1) | ~repeats | (not system.compiled.is_smooth)
    torus = possible & regular.is_torus & is_long & has_room & (not coarse)
    still = possible & ~repeats & (window.late.exponent < 0) & ~oscillates(window, counted)
    last = LastWindow(duration, window.late.exponent, window.centre, regular.is_locked)
    _record_window(system, batch, cells, declining, last)
    if len(suspects := np.flatnonzero(torus & repeats)):
        torus[suspects] = ~_is_near_a_cycle(system, *take((batch, declining, cells.steps), suspects))
    if len(suspects := np.flatnonzero(chaotic & ~batch.was_replaced & ~regular.jitters)):
        group = take(batch, suspects)
        group.was_replaced[:] = follow_escapes(system, group, cells.state[:, suspects])
        chaotic[suspects] = ~group.was_replaced
        put(batch, suspects, group)

    attractor = np.select([chaotic, still], [Attractor.CHAOS, Attractor.EQUILIBRIUM], Attractor.QUASIPERIODIC)
    found = measured_along(system, attractor, cells, window.late.averages, window.late.exponent)
    gain = gain_in_window(window, batch.tallies)
    mark_unbounded(system, found, gain)
    return (chaotic | torus | still) & ~any_state(system.linear & (gain < 0)), found


def _steps_for_a_torus(system: System, batch: ActiveBatch, revolution: Floats) -> Floats:
    is_slow = revolution > longest_period(system) * batch.drive.strobe
    return np.where(is_slow, CRITERIA.slow_torus_steps, CRITERIA.torus_steps)


def _plan(system: System, batch: ActiveBatch, declining: Mask) -> tuple[Floats, Floats]:
    """The window's duration, a whole number of strobes, and the e-folds in it that will count as chaos."""
    before, last, strobe = batch.before, batch.window, batch.drive.strobe
    time_per_step = before.duration / before.steps
    # Of the slowest oscillation, erring on the long side if it has not been measured.
    turns = _fewest_turns(before.turns, staying_species(system, batch, before, declining))
    revolution = np.where(batch.revolution > 0, batch.revolution, 2 * before.duration / (turns - 0.5))
    count = np.where(is_driven(batch, declining), CRITERIA.driven_revolutions, CRITERIA.free_revolutions)
    steps = _steps_for_a_torus(system, batch, revolution)
    steps[_looks_chaotic(batch) | is_coarse(system, batch)] = CRITERIA.first_look_steps
    for_chaos = np.where(_looks_chaotic(batch), _duration_for_chaos(system, last, time_per_step), 0.0)
    wanted = np.maximum.reduce([count * revolution, 2 * last.duration, steps * time_per_step, for_chaos])
    allowed = CRITERIA.budget_share * (system.solver.max_steps - batch.spent) * time_per_step
    duration = np.minimum(wanted, allowed)
    in_strobes = np.maximum(np.ceil(duration / strobe), CRITERIA.least_strobes) * strobe
    duration = np.where(np.isfinite(strobe), in_strobes, duration)
    is_costly = (wanted > allowed) | (duration >= CRITERIA.costly_chaos_steps * time_per_step)
    return duration, np.where(is_costly, CRITERIA.costly_chaos_e_folds, CRITERIA.chaos_e_folds)


def _duration_for_chaos(system: System, last: LastWindow, time_per_step: Floats) -> Floats:
    least = CRITERIA.chaos_margin * CRITERIA.costly_chaos_e_folds / last.exponent
    costly = np.maximum(CRITERIA.costly_chaos_steps * time_per_step, least)
    wanted = CRITERIA.chaos_margin * CRITERIA.chaos_e_folds / last.exponent
    duration = np.clip(wanted, CRITERIA.chaotic_map_steps * system.is_map, costly)
    return np.minimum(duration, CRITERIA.window_growth * last.duration)


def _average(system: System, batch: ActiveBatch, declining: Mask, duration: Floats, coarse: bool) -> Cells:
    start = batch.constants, np.where(declining, system.zero, batch.position), magnitude(system, batch)
    strobe = np.where(is_driven(batch, declining), batch.drive.strobe, np.inf)
    cells = averaging_cells(system, *start, duration, time=batch.time, strobe=strobe, coarse=coarse)
    cells.set(step=batch.step, last_change=batch.last_change)
    cells.set(max_steps=system.solver.max_steps - batch.spent)
    system.advance_longest_first(cells, duration * batch.before.steps / batch.before.duration)
    return cells


def _record_window(
    system: System, batch: ActiveBatch, cells: Cells, declining: Mask, last: LastWindow
) -> None:
    """A window that left no species out is a part of the true orbit."""
    put(batch.window, np.arange(len(batch.cell)), last)
    whole = ~any_state(declining)
    followed = take(batch, whole)
    record(system, followed, cells.take(np.flatnonzero(whole)))
    put(batch, whole, followed)
    batch.spent[~whole] += cells.steps[~whole]


def _keeps_its_species(system: System, batch: ActiveBatch, window: Averages, declining: Mask) -> Mask:
    """The declining ones are truly lost, and no other has come or gone."""
    depth = np.where(system.linear, CRITERIA.linear_lost_depth, CRITERIA.lost_depth)
    fallen = logarithm(system, batch.before.high) < logarithm(system, batch.peak) - depth
    are_lost = ~declining | (fallen & (cannot_invade(system, window) | system.linear))
    staying = system.is_present(batch.before.high) & ~declining
    return all_states((are_lost & (system.is_present(window.high) == staying)) | batch.tallies)


def _is_near_a_cycle(system: System, batch: ActiveBatch, declining: Mask, steps: Floats) -> Mask:
    """Whether it repeats, or circles a stable cycle so faintly that the averages would not show a decay."""
    near = np.zeros(len(steps), bool)
    driven = is_driven(batch, declining)
    for kind, chosen in (Kind.STROBOSCOPIC, driven), (Kind.POINCARE, ~driven):
        if not len(cells := np.flatnonzero(chosen)):
            continue
        group, lost, budget = take((batch, declining, steps / 2), cells)
        looks = system, kind, group, group.before, lost
        repeated, candidate = await_return(*looks, repeat_distance(system), budget)
        near[cells] = has_returned(repeated) & ((candidate.returns > 1) | (kind is Kind.POINCARE))
        passed, candidate = await_return(*looks, CRITERIA.cycle_distance, budget)
        if (back := has_returned(passed)).any():
            trial = try_roots(system, kind, take(Approach.of(system, group, candidate, lost), back))
            near[cells[back]] |= trial.attracts & ~trial.is_neutral
    return near
