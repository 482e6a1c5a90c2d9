"""The active batch: the cells whose fate is still open, and what has been seen of their orbits."""

from typing import NamedTuple

import numpy as np

from kernels.layout import RUNNING, Cells
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.conservation import totals_at
from sweep.engine.periodic.return_map import Candidate, Kind, fastest_rate
from sweep.engine.periodic.tallies import find_tallies
from sweep.engine.stroboscope import Drive, find_drive
from sweep.engine.system import UNDERFLOWING, System
from sweep.numerics.batches import any_state, put

END_OF_TIME, _FREE_TIME_GROWTH = 1e240, 1e20  # so that no time overflows


class Segment(NamedTuple):
    """One round's part of an orbit."""

    low: Floats
    high: Floats
    jump: Floats
    turns: Floats
    duration: Floats
    steps: Floats

    @classmethod
    def beginning_at(cls, position: Floats) -> "Segment":
        by_state, by_cell = np.zeros((2, *position.shape)), np.zeros((2, position.shape[1]))
        return cls(position.copy(), position.copy(), *by_state, *by_cell)


class LastWindow(NamedTuple):
    """Of averages."""

    duration: Floats
    exponent: Floats
    centre: Floats
    is_locked: Mask
    """Its exponent showed that there is a cycle, however long."""


class ActiveBatch(NamedTuple):
    cell: Ints
    constants: Floats
    position: Floats
    time: Floats
    """On the clock of the pulses and the forcing."""
    step: Floats
    status: Floats
    """Why the kernel last stopped."""
    round_steps: Floats
    elapsed: Floats
    """With the time that pseudo-transient continuation skipped."""
    spent: Floats
    fastest_rate: Floats
    """At the start."""
    tallies: Mask
    peak: Floats
    trough: Floats
    deepest_dive: Floats
    """In e-folds, of those that each state has been seen to return from."""
    record_dives: Floats
    turns: Floats
    last_change: Floats
    underflowed: Mask
    return_radius: Floats
    """How close a return must come to be worth trying as a cycle, as a share of the usual."""
    was_continued: Mask
    """Pseudo-transient continuation moved it in this round."""
    is_relaxation: Mask
    """It turned right round after that: its slow drift is part of a cycle, which must be seen whole."""
    was_replaced: Mask
    """It goes on from a neighbour that seemed to have left the chaos."""
    circle_attempts: Floats
    is_on_circle: Mask
    """Its last revolutions closed, but were too few to measure it."""
    revolution: Floats
    """The time in which a slow cycle came round, or 0."""
    drive: Drive
    recent: Segment
    before: Segment
    window: LastWindow


def start_batch(system: System, constants: Floats, position: Floats) -> ActiveBatch:
    def zeros(like: Floats = position[0]) -> Floats:
        return np.zeros_like(like)

    return ActiveBatch(
        cell=np.arange(position.shape[1]),
        constants=constants,
        position=position,
        time=zeros(),
        step=zeros(),
        status=zeros() + RUNNING,
        round_steps=zeros(),
        elapsed=zeros(),
        spent=zeros(),
        fastest_rate=fastest_rate(system, constants, position),
        tallies=find_tallies(system, constants),
        peak=position.copy(),
        trough=position.copy(),
        deepest_dive=zeros(position),
        record_dives=zeros(),
        turns=zeros(position),
        last_change=zeros(position),
        underflowed=zeros(position) > 0,
        return_radius=zeros() + 1,
        was_continued=zeros() > 0,
        is_relaxation=zeros() > 0,
        was_replaced=zeros() > 0,
        circle_attempts=zeros(),
        is_on_circle=zeros() > 0,
        revolution=zeros(),
        drive=find_drive(system, constants, [position], system.is_present(position)),
        recent=Segment.beginning_at(position),
        before=Segment.beginning_at(position),
        window=LastWindow(zeros(), zeros(), zeros(position), zeros() > 0),
    )


def next_round(system: System, batch: ActiveBatch) -> ActiveBatch:
    recent, drive = batch.recent, batch.drive
    if recent.steps.any():
        pulsed = recent.jump > CRITERIA.rounding * scale(system, batch)
        drive = find_drive(system, batch.constants, [batch.position, recent.low, recent.high], pulsed)
    return batch._replace(drive=drive, before=recent, recent=Segment.beginning_at(batch.position))


def magnitude(system: System, batch: ActiveBatch) -> Floats:
    """How large each state has been of late."""
    highest = system.natural(np.maximum(batch.recent.high, batch.before.high))
    if system.model.nonnegative:
        return highest
    lowest = np.minimum(batch.recent.low, batch.before.low)
    floor = CRITERIA.signed_scale_floor * np.maximum(batch.peak, -batch.trough)
    return np.maximum(np.maximum(highest, -lowest), floor)


def scale(system: System, batch: ActiveBatch) -> Floats:
    return system.scale(batch.position, magnitude(system, batch))


def swing(system: System, batch: ActiveBatch, segment: Segment) -> Floats:
    counted = (system.is_present(batch.position) | system.linear) & ~batch.tallies
    return np.where(counted, (segment.high - segment.low) / scale(system, batch), 0.0)


def logarithm(system: System, position: Floats) -> Floats:
    """Of each state, however it is represented."""
    return np.where(system.logarithmic, position, np.log(np.maximum(position, 0)))


def declining_species(system: System, batch: ActiveBatch) -> Mask:
    """A guess at those that are on their way out. A deep dive looks the same, so it decides nothing."""
    recent, before, peak = (logarithm(system, x) for x in (batch.recent.high, batch.before.high, batch.peak))
    sinking: Mask = (recent < before - CRITERIA.decline_per_round) & (
        recent < peak - CRITERIA.decline_from_peak
    )
    sinking |= system.linear & (recent < np.log(UNDERFLOWING))
    return sinking & ~system.signed & ~batch.tallies & system.is_present(batch.recent.high)


def negligible_species(system: System, batch: ActiveBatch) -> Mask:
    now, peak = logarithm(system, batch.position), logarithm(system, batch.peak)
    return ~system.signed & (now < peak - CRITERIA.negligible_depth)


def is_driven(batch: ActiveBatch, declining: Mask) -> Mask:
    """Whether pulses or forcing act on a species that looks set to stay."""
    return any_state((batch.drive.pulsed | batch.drive.forced) & ~declining & ~batch.tallies)


def staying_species(system: System, batch: ActiveBatch, segment: Segment, declining: Mask) -> Mask:
    return system.is_present(segment.high) & ~declining & ~batch.tallies


def dimension(system: System, batch: ActiveBatch, staying: Mask) -> Ints:
    """Of the space in which those species move. A total that holds a tally binds nothing."""
    count: Ints = staying.sum(axis=0) - np.maximum(system.compiled.conserved - batch.tallies.sum(axis=0), 0)
    return count


def as_candidate(system: System, batch: ActiveBatch, kind: Kind) -> Candidate:
    count = len(batch.cell)
    steps = batch.recent.steps * batch.drive.strobe / batch.recent.duration
    return Candidate(
        constants=batch.constants,
        position=batch.position,
        magnitude=magnitude(system, batch),
        amplitude=np.ones_like(batch.position),
        strobe=batch.drive.strobe,
        returns=np.full(count, 0 if kind is Kind.EQUILIBRIUM else 1),
        section_state=np.full(count, -1),
        steps=np.where(np.isfinite(steps), steps, 0.0),
        duration=np.full(count, np.inf),
        tolerance=np.full(count, system.solver.tolerance),
        fastest_rate=batch.fastest_rate,
        totals=totals_at(system, batch.constants, batch.position),
        tallies=batch.tallies,
    )


def resume(system: System, batch: ActiveBatch, strobe: Floats | float, **options: bool) -> Cells:
    """Cells that go on from where the batch is, within its budget."""
    cells = system.cells(
        batch.constants, batch.position, time=batch.time, strobe=strobe, tracks_range=True, **options
    )
    cells.set(size=magnitude(system, batch), step=batch.step, last_change=batch.last_change)
    cells.set(max_steps=system.solver.max_steps - batch.spent, until=_round_horizon(batch))
    return cells


def _round_horizon(batch: ActiveBatch) -> Floats:
    """How long a free-running flow may go on, whose steps grow without limit as it comes to rest."""
    age = np.maximum(batch.elapsed * batch.fastest_rate, CRITERIA.time_growth)
    growth = np.where(age < CRITERIA.old_age, CRITERIA.time_growth, _FREE_TIME_GROWTH)
    horizon = np.minimum(growth * age / batch.fastest_rate, END_OF_TIME)
    return np.where(np.isfinite(batch.drive.strobe), np.inf, horizon)


def record(system: System, batch: ActiveBatch, cells: Cells) -> None:
    """Move the batch to where the cells stopped."""
    recent, duration = batch.recent, cells.time - batch.time
    batch.position[:], batch.step[:], batch.status[:] = cells.state, cells.step, cells.status
    batch.time[:] = np.where(np.isfinite(batch.drive.strobe), cells.time, 0.0)
    batch.last_change[:] = cells.last_change
    for total, part in (
        *((recent.duration, duration), (recent.steps, cells.steps), (recent.turns, cells.turns)),
        *((batch.elapsed, duration), (batch.spent, cells.steps), (batch.turns, cells.turns)),
    ):
        total += part
    for highest, part in (recent.high, cells.high), (batch.peak, cells.high), (recent.jump, cells.kick):
        np.fmax(highest, part, out=highest)
    for lowest in recent.low, batch.trough:
        np.fmin(lowest, cells.low, out=lowest)
    batch.underflowed[:] |= system.linear & (cells.low > 0) & (cells.low < UNDERFLOWING)


def relocate(batch: ActiveBatch, cells: Ints, position: Floats, anew: bool) -> None:
    """Put some cells further along their orbits. With `anew`, their round begins again there."""
    batch.position[:, cells], batch.return_radius[cells] = position, 1
    batch.peak[:, cells] = np.maximum(batch.peak[:, cells], position)
    batch.was_continued[cells] = not anew
    if anew:
        put(batch.recent, cells, Segment.beginning_at(position))
