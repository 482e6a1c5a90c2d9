"""The cells whose fate is still open, and what has been seen of their orbits."""

from typing import NamedTuple

import numpy as np

from kernels.layout import RUNNING, Cells
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.drives import Drive, find_drive
from sweep.engine.laps import Candidate, Kind, run_lap
from sweep.engine.periodic import Approach
from sweep.engine.system import UNDERFLOWING, System
from sweep.numerics.batches import any_state, put
from sweep.numerics.stability import spectral_scale


class Stretch(NamedTuple):
    """One round's part of an orbit."""

    low: Floats
    high: Floats
    kick: Floats
    turns: Floats
    duration: Floats
    steps: Floats

    @classmethod
    def beginning_at(cls, position: Floats) -> "Stretch":
        by_state, by_cell = np.zeros((2, *position.shape)), np.zeros((2, position.shape[1]))
        return cls(position.copy(), position.copy(), *by_state, *by_cell)


class LastWindow(NamedTuple):
    duration: Floats
    exponent: Floats
    centre: Floats
    is_locked: Mask
    """Its exponent showed that there is a cycle, however long."""


class Cohort(NamedTuple):
    cell: Ints
    constants: Floats
    position: Floats
    time: Floats
    """On the clock of the pulses and the forcing."""
    step: Floats
    status: Floats
    """Why the kernel last stopped."""
    elapsed: Floats
    spent: Floats
    pace: Floats
    """The fastest rate at the start: the one scale of time that does not depend on units."""
    peak: Floats
    trough: Floats
    comeback: Floats
    """The depth, in e-folds, of the deepest dive that each state has been seen to return from."""
    record_dives: Floats
    turns: Floats
    last_change: Floats
    underflowed: Mask
    radius: Floats
    """How close a return must come to be worth trying as a cycle, as a share of the usual."""
    has_leapt: Mask
    relapses: Mask
    """It turned right round after a leap: its slow drift is part of a cycle, which must be seen whole."""
    drive: Drive
    recent: Stretch
    before: Stretch
    window: LastWindow


def enrol(system: System, constants: Floats, position: Floats) -> Cohort:
    count = position.shape[1]

    def zeros(like: Floats = position[0]) -> Floats:
        return np.zeros_like(like)

    cohort = Cohort(
        cell=np.arange(count),
        constants=constants,
        position=position,
        time=zeros(),
        step=zeros(),
        status=zeros() + RUNNING,
        elapsed=zeros(),
        spent=zeros(),
        pace=zeros() + 1,
        peak=position.copy(),
        trough=position.copy(),
        comeback=zeros(position),
        record_dives=zeros(),
        turns=zeros(position),
        last_change=zeros(position),
        underflowed=zeros(position) > 0,
        radius=zeros() + 1,
        has_leapt=zeros() > 0,
        relapses=zeros() > 0,
        drive=find_drive(system, constants, [position], system.is_present(position)),
        recent=Stretch.beginning_at(position),
        before=Stretch.beginning_at(position),
        window=LastWindow(zeros(), zeros(), zeros(position), zeros() > 0),
    )
    if not system.is_map:
        instant = run_lap(system, Kind.REST, as_candidate(system, cohort, Kind.REST))
        pace = np.fmax(np.fmax.reduce(np.abs(instant.residual), axis=0), spectral_scale(instant.matrix))
        cohort.pace[:] = np.where((pace > 0) & (pace < 1e100), pace, 1.0)
    return cohort


def next_round(system: System, cohort: Cohort) -> Cohort:
    recent, drive = cohort.recent, cohort.drive
    if recent.steps.any():
        kicked = recent.kick > 1e-13 * units(system, cohort)
        drive = find_drive(system, cohort.constants, [cohort.position, recent.low, recent.high], kicked)
    return cohort._replace(drive=drive, before=recent, recent=Stretch.beginning_at(cohort.position))


def magnitude(system: System, cohort: Cohort) -> Floats:
    """Of late. A signed state that dies away keeps a share of its peak, as it has no scale at 0."""
    highest = system.natural(np.maximum(cohort.recent.high, cohort.before.high))
    if system.model.nonnegative:
        return highest
    lowest = np.minimum(cohort.recent.low, cohort.before.low)
    return np.maximum(np.maximum(highest, -lowest), 1e-3 * np.maximum(cohort.peak, -cohort.trough))


def units(system: System, cohort: Cohort) -> Floats:
    return system.units(cohort.position, magnitude(system, cohort))


def swing(system: System, cohort: Cohort, stretch: Stretch) -> Floats:
    counted = system.is_present(cohort.position) | system.linear
    return np.where(counted, (stretch.high - stretch.low) / units(system, cohort), 0.0)


def depth(system: System, position: Floats) -> Floats:
    """The logarithm of each state, however it is represented."""
    return np.where(system.logarithmic, position, np.log(np.maximum(position, 0)))


def fading(system: System, cohort: Cohort) -> Mask:
    """A guess at the species that are on their way out. A deep dive looks the same, so it decides nothing."""
    recent, before, peak = (
        depth(system, high) for high in (cohort.recent.high, cohort.before.high, cohort.peak)
    )
    sinking: Mask = ((recent < before - 1) & (recent < peak - 5)) | (
        system.linear & (recent < np.log(UNDERFLOWING))
    )
    return sinking & ~system.signed & system.is_present(cohort.recent.high)


def has_dwindled(system: System, cohort: Cohort) -> Mask:
    return ~system.signed & (depth(system, cohort.position) < depth(system, cohort.peak) - 25)


def is_driven(cohort: Cohort, fading: Mask) -> Mask:
    """Whether pulses or forcing act on a species that looks set to stay."""
    return any_state((cohort.drive.kicked | cohort.drive.forced) & ~fading)


def as_candidate(system: System, cohort: Cohort, kind: Kind) -> Candidate:
    count = len(cohort.cell)
    steps = cohort.recent.steps * cohort.drive.strobe / cohort.recent.duration
    return Candidate(
        constants=cohort.constants,
        position=cohort.position,
        magnitude=magnitude(system, cohort),
        reach=np.ones_like(cohort.position),
        strobe=cohort.drive.strobe,
        returns=np.full(count, 0 if kind is Kind.REST else 1),
        pivot=np.full(count, -1),
        steps=np.where(np.isfinite(steps), steps, 0.0),
        tolerance=np.full(count, system.solver.tolerance),
    )


def approach(system: System, cohort: Cohort, start: Candidate, fading: Mask) -> Approach:
    return Approach(start, fading, has_dwindled(system, cohort), any_state(cohort.drive.forced), cohort.pace)


def resume(system: System, cohort: Cohort, strobe: Floats | float, **options: bool) -> Cells:
    """Cells that go on from where the cohort is, within its budget."""
    cells = system.cells(
        cohort.constants, cohort.position, time=cohort.time, strobe=strobe, watches=True, **options
    )
    cells.set(size=magnitude(system, cohort), step=cohort.step, last_change=cohort.last_change)
    cells.set(give_up_after=system.solver.max_steps - cohort.spent)
    return cells


def absorb(system: System, cohort: Cohort, cells: Cells) -> None:
    """Move the cohort to where the cells stopped."""
    recent, duration = cohort.recent, cells.time - cohort.time
    cohort.position[:], cohort.step[:], cohort.status[:] = cells.state, cells.step, cells.status
    cohort.time[:] = np.where(np.isfinite(cohort.drive.strobe), cells.time, 0.0)
    cohort.last_change[:] = cells.last_change
    for total, part in (
        *((recent.duration, duration), (recent.steps, cells.steps), (recent.turns, cells.turns)),
        *((cohort.elapsed, duration), (cohort.spent, cells.steps), (cohort.turns, cells.turns)),
    ):
        total += part
    for highest, part in (recent.high, cells.high), (cohort.peak, cells.high), (recent.kick, cells.kick):
        np.fmax(highest, part, out=highest)
    for lowest in recent.low, cohort.trough:
        np.fmin(lowest, cells.low, out=lowest)
    cohort.underflowed[:] |= system.linear & (cells.low > 0) & (cells.low < UNDERFLOWING)


def relocate(cohort: Cohort, cells: Ints, position: Floats, anew: bool) -> None:
    """Put some cells further along their orbits. With `anew`, their round begins again there."""
    cohort.position[:, cells], cohort.radius[cells] = position, 1
    cohort.peak[:, cells] = np.maximum(cohort.peak[:, cells], position)
    cohort.has_leapt[cells] = not anew
    if anew:
        put(cohort.recent, cells, Stretch.beginning_at(position))
