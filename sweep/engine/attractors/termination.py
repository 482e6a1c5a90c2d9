"""Termination criteria: orbits that escape, that cannot be followed further, or that never will settle."""

import numpy as np

from kernels.layout import BUDGET_SPENT, NOT_A_NUMBER, OVERFLOW, RUNNING, STEP_TOO_SMALL
from sweep.arrays import Mask
from sweep.engine.attractors.acceptance import Trial
from sweep.engine.attractors.history import END_OF_TIME, ActiveBatch, negligible_species, swing
from sweep.engine.classification import Classification, undecided
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import Kind
from sweep.engine.system import System, clock
from sweep.labels import Attractor, StopReason
from sweep.numerics.batches import all_states, any_state, largest, take


def terminate(system: System, batch: ActiveBatch) -> tuple[Mask, Classification]:
    """The cells that end here, and their labels."""
    reasons = {
        StopReason.FINISHED: batch.status == OVERFLOW,
        StopReason.NOT_A_NUMBER: batch.status == NOT_A_NUMBER,
        StopReason.STEP_TOO_SMALL: (batch.status == STEP_TOO_SMALL) | _chatters(system, batch),
        StopReason.HETEROCLINIC: _is_heteroclinic(system, batch),
        StopReason.OVERFLOW: batch.elapsed >= END_OF_TIME,
        StopReason.BUDGET_SPENT: (batch.status == BUDGET_SPENT) | (batch.spent >= system.solver.max_steps),
    }
    reason = np.select(list(reasons.values()), list(reasons), -1)
    ended = reason >= 0
    found = undecided(system, batch.position[:, ended])
    found.stop_reason[:] = reason[ended]
    escaped = found.stop_reason == StopReason.FINISHED
    found.attractor[escaped] = Attractor.UNBOUNDED
    lasting = system.is_present(batch.position) & ~negligible_species(system, batch)
    found.orbits.present[:] = lasting[:, ended] & escaped
    return ended, found


def rests_on_a_saddle(system: System, kind: Kind, batch: ActiveBatch, trial: Trial) -> Mask:
    """An orbit can, in a subspace that a symmetry keeps to itself. Any other would long have left."""
    overdue = trial.exponent * batch.recent.duration > CRITERIA.saddle_e_folds
    if not overdue.any():
        return overdue
    if kind is Kind.STROBOSCOPIC and not system.is_map:
        return overdue & (trial.distance < CRITERIA.rounding)  # it swings between its strobes
    is_still = largest(swing(system, batch, batch.recent)) < CRITERIA.saddle_swing
    return overdue & (trial.distance < CRITERIA.saddle_distance) & is_still


def _chatters(system: System, batch: ActiveBatch) -> Mask:
    """Pushed onto a switch from both sides, an orbit crosses it at every step and gets nowhere."""
    mean_step = batch.recent.duration / batch.recent.steps
    chatters: Mask = mean_step * batch.fastest_rate < CRITERIA.chattering_step
    chatters &= mean_step < CRITERIA.chattering_pulse_share * clock(batch.constants).pulse_interval
    return chatters & (batch.recent.steps >= CRITERIA.chattering_steps) & (not system.compiled.is_smooth)


def _is_heteroclinic(system: System, batch: ActiveBatch) -> Mask:
    """Each visit to a saddle takes a species far deeper than the last, and yet it comes back."""
    dive = np.where(system.logarithmic & system.is_present(batch.trough), batch.peak - batch.trough, 0.0)
    to_beat = np.maximum(CRITERIA.heteroclinic_growth * batch.deepest_dive, CRITERIA.heteroclinic_depth)
    is_record = (dive > to_beat) & (batch.peak - batch.position < dive / 2)
    batch.deepest_dive[is_record] = dive[is_record]
    batch.record_dives[:] += any_state(is_record)
    return batch.record_dives >= CRITERIA.heteroclinic_dives


def collapse_into_origin(system: System, batch: ActiveBatch) -> None:
    """Set to 0 the stocks that fall together towards an origin where their rates are 0/0.

    They are doomed if their rates have long been steady, and the smaller fall no slower than the largest.
    """
    present = system.is_present(batch.position)
    is_deep = system.logarithmic & (batch.position < -CRITERIA.collapse_depth)
    cells = np.flatnonzero(any_state(present) & all_states(~present | is_deep))
    if system.is_map or not len(cells):
        return
    position, present, constants = take((batch.position, present, batch.constants), cells)
    rows = system.n + system.compiled.integrals
    at_origin = system.apply("observed_rates", np.zeros_like(position) + system.zero, constants, rows)
    undefined = any_state(np.isnan(system.observable("growth", at_origin[system.n :])))
    rates, steadiness = system.rates(position, constants), CRITERIA.collapse_steadiness
    of_largest = rates[np.argmax(position, axis=0), np.arange(len(cells))]
    earlier = system.rates(position + rates * (CRITERIA.collapse_history / of_largest), constants)
    steady = (rates <= (1 - steadiness) * of_largest) & (rates < 0)
    steady &= np.abs(rates - earlier) <= -steadiness * rates
    doomed = cells[undefined & all_states(steady | ~present) & np.isinf(batch.drive.strobe[cells])]
    batch.position[:, doomed], batch.status[doomed], batch.step[doomed] = system.zero, RUNNING, 0
