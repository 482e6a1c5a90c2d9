"""Orbits that cannot be followed further, or that never will settle."""

import numpy as np

from kernels.layout import ESCAPED, NOT_A_NUMBER, RUNNING, SPENT, STALLED
from sweep.arrays import Floats, Mask
from sweep.engine.cohort import Cohort, has_dwindled, swing
from sweep.engine.findings import Findings, unmeasured
from sweep.engine.laps import Kind
from sweep.engine.periodic import Trial
from sweep.engine.system import System, clock
from sweep.labels import Attractor, StopReason
from sweep.numerics.batches import all_states, any_state, largest, take

_END_OF_TIME = 1e240
_DEEP, _MOST_RECORD_DIVES = 3000, 5
_CRAWL = 1e-5
_E_FOLDS_WITHOUT_LEAVING = 200


def find_dead_ends(system: System, cohort: Cohort) -> tuple[Mask, Findings]:
    reasons = {
        StopReason.FINISHED: cohort.status == ESCAPED,
        StopReason.NOT_A_NUMBER: cohort.status == NOT_A_NUMBER,
        StopReason.STEP_TOO_SMALL: (cohort.status == STALLED) | _chatters(system, cohort),
        StopReason.HETEROCLINIC: _is_heteroclinic(system, cohort),
        StopReason.OVERFLOW: cohort.elapsed >= _END_OF_TIME,
        StopReason.BUDGET_SPENT: (cohort.status == SPENT) | (cohort.spent >= system.solver.max_steps),
    }
    reason = np.select(list(reasons.values()), list(reasons), -1)
    ended = reason >= 0
    findings = unmeasured(system, cohort.position[:, ended])
    findings.stop_reason[:] = reason[ended]
    escaped = findings.stop_reason == StopReason.FINISHED
    findings.attractor[escaped] = Attractor.UNBOUNDED
    lasting = system.is_present(cohort.position) & ~has_dwindled(system, cohort)
    findings.orbits.present[:] = lasting[:, ended] & escaped
    return ended, findings


def round_horizon(cohort: Cohort) -> Floats:
    """Steps can grow so fast that one round would carry an orbit onto a fold and, by rounding, over it."""
    age = np.maximum(cohort.elapsed * cohort.pace, 30)
    horizon = np.minimum(np.where(age < 1e12, 30, 1e20) * age / cohort.pace, _END_OF_TIME)
    return np.where(np.isfinite(cohort.drive.strobe), np.inf, horizon)


def rests_on_a_saddle(system: System, kind: Kind, cohort: Cohort, trial: Trial) -> Mask:
    """An orbit can, in a subspace that a symmetry keeps to itself. Any other would long have left."""
    overdue = trial.repulsion * cohort.recent.duration > _E_FOLDS_WITHOUT_LEAVING
    if not overdue.any():
        return overdue
    if kind is Kind.STROBE and not system.is_map:
        return overdue & (trial.distance < 1e-12)
    return overdue & (trial.distance < 1e-6) & (largest(swing(system, cohort, cohort.recent)) < 1e-5)


def _chatters(system: System, cohort: Cohort) -> Mask:
    """Pushed onto a switch from both sides, an orbit crosses it at every step and gets nowhere."""
    recent = cohort.recent
    mean_step = recent.duration / recent.steps
    crawls = (mean_step * cohort.pace < _CRAWL) & (mean_step < 1e-3 * clock(cohort.constants).pulse_interval)
    chatters: Mask = crawls & (recent.steps >= 8192) & (not system.compiled.is_smooth)
    return chatters


def _is_heteroclinic(system: System, cohort: Cohort) -> Mask:
    """Each visit to a saddle takes a species far deeper than the last, and yet it comes back."""
    dive = np.where(system.logarithmic & system.is_present(cohort.trough), cohort.peak - cohort.trough, 0.0)
    is_record = (dive > np.maximum(2 * cohort.comeback, _DEEP)) & (cohort.peak - cohort.position < dive / 2)
    cohort.comeback[is_record] = dive[is_record]
    cohort.record_dives[:] += any_state(is_record)
    return cohort.record_dives >= _MOST_RECORD_DIVES


def collapse_into_origin(system: System, cohort: Cohort) -> None:
    """Set to 0 the stocks that fall together towards an origin where their rates are 0/0.

    They are doomed if their rates have not changed in 300 e-folds, and the smaller fall no slower.
    """
    present = system.is_present(cohort.position)
    vanishing = any_state(present) & all_states(~present | (system.logarithmic & (cohort.position < -600)))
    if system.is_map or not len(cells := np.flatnonzero(vanishing)):
        return
    position, present, constants = take((cohort.position, present, cohort.constants), cells)
    rows = system.n + system.compiled.integrals
    at_origin = system.apply("observed_rates", np.zeros_like(position) + system.zero, constants, rows)
    undefined = any_state(np.isnan(system.split(at_origin[system.n :]).growth))
    leader, rates = (np.argmax(position, axis=0), np.arange(len(cells))), system.rates(position, constants)
    earlier = system.rates(position + rates * (300 / rates[leader]), constants)
    steady = (rates <= 0.999 * rates[leader]) & (rates < 0) & (np.abs(rates - earlier) <= -1e-3 * rates)
    doomed = cells[undefined & all_states(steady | ~present) & np.isinf(cohort.drive.strobe[cells])]
    cohort.position[:, doomed], cohort.status[doomed], cohort.step[doomed] = system.zero, RUNNING, 0
