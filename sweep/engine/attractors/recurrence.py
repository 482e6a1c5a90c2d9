"""The method of close returns: follow an orbit until it comes back near where it was.

A driven orbit is looked at on its strobes, and a free-running one on a Poincaré section through its present
position, across the state that moves fastest for its range. Each close return is a candidate for shooting.
A cycle is missed while the orbit still moves by more than the radius from one period to the next.
"""

import numpy as np

from kernels.layout import RETURNED, Cells
from sweep.arrays import Floats, Mask
from sweep.engine.attractors.history import (
    ActiveBatch,
    Segment,
    as_candidate,
    dimension,
    is_driven,
    record,
    resume,
    scale,
    staying_species,
    swing,
)
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import Candidate, Kind, amplitude_of, repeat_distance, section_normal
from sweep.engine.system import GOLDEN_SECTION, System
from sweep.numerics.batches import any_state, largest


def longest_period(system: System) -> int:
    return CRITERIA.longest_map_period if system.is_map else CRITERIA.longest_period


def may_be_at_rest(system: System, batch: ActiveBatch) -> Mask:
    """Whether the start could be a fixed point. One bare strobe tells that for less than a shot."""
    strobed = np.isfinite(batch.drive.strobe)
    if not strobed.any():
        return ~strobed
    cells = resume(system, batch, batch.drive.strobe)
    cells.set(return_limit=1, radius=repeat_distance(system), weight=~batch.tallies / scale(system, batch))
    system.advance(cells, np.flatnonzero(strobed))
    return ~strobed | has_returned(cells)


def may_recur(system: System, batch: ActiveBatch, declining: Mask) -> dict[Kind, Mask]:
    """The orbits that have turned, by the kind of return map that suits them."""
    staying = staying_species(system, batch, batch.before, declining)
    turning, driven = any_state(staying & (batch.turns >= 2)), is_driven(batch, declining)
    # Samples that keep step with a cycle, at idle strobes or just after a trigger, show no turns.
    turning |= ~driven & (np.isfinite(batch.drive.strobe) | any_state(batch.before.jump > 0))
    can_cycle = staying.sum(axis=0) + system.has_trigger > 1
    return {
        Kind.STROBOSCOPIC: turning & driven & batch.drive.repeats,
        Kind.POINCARE: turning & ~driven & can_cycle,
    }


def find_close_returns(
    system: System, kind: Kind, batch: ActiveBatch, declining: Mask
) -> tuple[Candidate, Floats]:
    """Move the batch to its close returns, and give their distances: inf for those not worth trying."""
    usual = CRITERIA.section_return_radius if kind is Kind.POINCARE else CRITERIA.return_radius
    np.minimum(CRITERIA.radius_regrowth * batch.return_radius, 1, out=batch.return_radius)
    radius = np.maximum(usual * batch.return_radius, CRITERIA.least_return_radius * repeat_distance(system))
    if kind is Kind.POINCARE and system.has_trigger:
        _leave_the_pulse(system, batch)
    elif kind is Kind.POINCARE:
        is_planar = dimension(system, batch, staying_species(system, batch, batch.before, declining)) == 2
        radius[is_planar] = CRITERIA.planar_return_radius
    cells, candidate = await_return(system, kind, batch, batch.before, declining, radius, batch.round_steps)
    record(system, batch, cells)
    back = has_returned(cells)
    batch.return_radius[back] = cells.distance[back] / (CRITERIA.radius_shrinking * usual)
    # A fixed point of the stroboscopic map, with every species, is tried in each round anyway.
    is_new = (kind is Kind.POINCARE) | (candidate.returns > 1) | any_state(declining)
    return candidate, np.where(back & is_new, cells.distance, np.inf)


def _leave_the_pulse(system: System, batch: ActiveBatch) -> None:
    """Steps crowd around a trigger, so rounds tend to end there, where a section would be jumped over."""
    cells = resume(system, batch, np.inf)
    period = batch.before.duration / np.maximum(largest(batch.before.turns) / 2, 1)
    cells.set(until=batch.time + round(GOLDEN_SECTION, 3) * period, pause_after=batch.before.steps)
    system.advance(cells)
    record(system, batch, cells)


def await_return(
    system: System,
    kind: Kind,
    batch: ActiveBatch,
    segment: Segment,
    declining: Mask,
    radius: Floats | float,
    steps: Floats | float,
) -> tuple[Cells, Candidate]:
    """The cells where they stopped, and each as a candidate; those that `has_returned` are worth trying."""
    candidate, scales = as_candidate(system, batch, kind), scale(system, batch)
    watched = ~declining & ~batch.tallies & (system.is_present(batch.position) | system.linear)
    if kind is Kind.POINCARE:
        cells, swings = resume(system, batch, np.inf, has_section=True), swing(system, batch, segment)
        amplitude = amplitude_of(np.where(watched, swings, 0.0))
        rates = system.rates(batch.position, batch.constants)
        speeds = np.abs(rates) / (scales * np.maximum(swings, amplitude))
        section_state = np.argmax(np.where(watched & system.is_species, speeds, 0.0), axis=0)
        cells.set(normal=section_normal(system, rates, section_state))
        candidate = candidate._replace(amplitude=amplitude, section_state=section_state)
    else:
        cells = resume(system, batch, batch.drive.strobe)
        cells.set(return_limit=np.where(batch.window.is_locked, np.inf, longest_period(system)))
    cells.set(weight=watched / (scales * candidate.amplitude), radius=radius, pause_after=steps)
    system.advance(cells)
    if kind is Kind.POINCARE:
        candidate = candidate._replace(duration=cells.time - batch.time)
    returns = cells.returns.astype(np.int64)
    return cells, candidate._replace(position=cells.state, returns=returns, steps=cells.steps)


def has_returned(cells: Cells) -> Mask:
    returned: Mask = cells.status == RETURNED
    return returned
