"""Slow cycles under fast pulses or forcing, as invariant circles of the stroboscopic map.

Where a revolution takes many strobes, successive samples trace a smooth curve, the envelope of the orbit. A
polynomial through a few of them gives a Poincaré section that falls between strobes, so each revolution can
be measured exactly, as for a cycle. An orbit that keeps coming back to that curve lies on a circle.

Revolutions still differ a little by where the pulses fall in their fast phases. So they are added up until
their mean is known (the regenerative method), or until that jitter has shown itself to be chaotic. The
error of the mean comes from the partial sums of the deviations (a Cramér–von Mises estimator), which unlike
their variance credits a jitter that repeats. Where that takes many revolutions, each skips its slow arc.

It fails, and leaves the orbit to weighted averages, where the circle is thick or bent at every section tried.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.layout import RETURNED, Cells
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.attractors.envelope import (
    LAST_NODE,
    Arc,
    find_slow_arc,
    follow,
    log_stretch,
    nearest,
    sample_envelope,
    sums_of,
)
from sweep.engine.attractors.history import ActiveBatch, is_driven, magnitude, record, scale, swing
from sweep.engine.birkhoff import averaging_tolerance, generic_direction
from sweep.engine.classification import Classification, measured_along
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import amplitude_of
from sweep.engine.stroboscope import whole_strobes
from sweep.engine.system import GOLDEN_SECTION, System
from sweep.labels import Attractor
from sweep.numerics.batches import all_states, any_state, largest, put, take


class _Circle(NamedTuple):
    arc: Arc
    """The section is at its entry."""
    unit: Floats
    """The inverse of each state's range; 0 for an absent one."""


class _Revolutions(NamedTuple):
    """What the whole revolutions so far add up to."""

    number: Floats
    sums: Floats
    skipped: Floats
    """What the cells' own sums lack of those."""
    phase: Floats
    """The strobe of the section's envelope at which the last one ended."""
    e_folds: Floats
    gap: Floats
    """The farthest from the curve that one has ended."""
    products: Floats
    """Sums over the revolutions, of the products of the stocks' integrals, or the catches, and the time."""


def is_slow_cycle(system: System, batch: ActiveBatch, declining: Mask) -> Mask:
    """Whether every species went round in the last round, in more strobes than a cycle is sought for."""
    before = batch.before
    turns = np.where(system.is_present(before.high), before.turns, np.inf).min(axis=0)
    is_slow = 2 * before.duration > CRITERIA.longest_period * batch.drive.strobe * turns
    driven = is_driven(batch, declining) & batch.drive.repeats & (not system.is_map)
    slow: Mask = driven & is_slow & (turns >= 2) & ~any_state(declining | batch.tallies)
    return (slow | batch.is_on_circle) & (batch.circle_attempts < CRITERIA.circle_attempts)


def try_circles(system: System, batch: ActiveBatch, is_known: bool) -> tuple[Mask, Classification]:
    """A few revolutions show whether an orbit `is_on_circle`. If that `is_known`, it takes all it needs."""
    cells, circle = _lay_section(system, batch, is_known)
    count, so_far = len(batch.cell), _begin(system, cells, circle)
    attractor, closes = np.full(count, Attractor.UNDECIDED.value), np.ones(count, bool)
    going = np.arange(count)
    while len(going):
        _go_round(system, cells, circle, so_far, going, CRITERIA.revolution_allowance * batch.elapsed)
        closes[going] = cells.status[going] == RETURNED
        going = going[closes[going]]
        moved, around = cells.take(going), take(circle, going)
        latest = _add_revolution(system, moved, around, take(so_far, going))
        put(so_far, going, latest)
        closes[going], attractor[going] = _judge(system, moved, around, latest)
        may_go_on = is_known | (latest.number < CRITERIA.first_revolutions)
        going = going[closes[going] & (attractor[going] == Attractor.UNDECIDED) & may_go_on]

    duration, has_failed = so_far.sums[-1], ~closes & (so_far.number > 0)
    cells.set(pause_after=cells.steps * (1 + GOLDEN_SECTION / so_far.number), until=np.inf)
    follow(system, cells, np.flatnonzero(has_failed), np.inf)  # for the next section to lie elsewhere
    record(system, batch, cells)
    batch.circle_attempts[:] += ~closes
    batch.is_on_circle[:] = closes
    batch.revolution[:] = np.where(so_far.number > 0, duration / so_far.number, batch.revolution)
    found = measured_along(system, attractor, cells, so_far.sums[:-1] / duration, so_far.e_folds / duration)
    return closes & (attractor != Attractor.UNDECIDED), found


def _lay_section(system: System, batch: ActiveBatch, seeks_arc: bool) -> tuple[Cells, _Circle]:
    scales, present, before = scale(system, batch), system.is_present(batch.position), batch.before
    unit = present / (scales * amplitude_of(swing(system, batch, before)))
    options: dict[str, Any] = {"observed": True, "tangents": 1, "tracks_range": True}
    cells = system.cells(
        batch.constants, batch.position, time=batch.time, strobe=batch.drive.strobe, **options
    )
    cells.set(tolerance=averaging_tolerance(system), size=scales, per_size=1 / scales, step=batch.step)
    cells.set(floor=system.error_floors(magnitude(system, batch), np.inf), last_change=batch.last_change)
    cells.set(tangents=generic_direction(system.n) * scales * present)
    cells.set(max_steps=system.solver.max_steps - batch.spent)
    if seeks_arc and system.is_smooth and not system.has_trigger:  # A tangent does not see a switch coming.
        steps = before.steps * batch.revolution / before.duration
        return cells, _Circle(find_slow_arc(system, cells, unit, batch.revolution, steps), unit)
    here = sample_envelope(system, cells, np.arange(len(batch.cell)))
    return cells, _Circle(Arc(here, here, np.zeros(len(batch.cell))), unit)


def _begin(system: System, cells: Cells, circle: _Circle) -> _Revolutions:
    """Count from the section. An orbit has returned when it is within a strobe and a half of its middle."""
    entry, zeros = circle.arc.entry, np.zeros(len(cells.time))
    speed = largest(np.abs(entry.curve.slope(0.0)) * circle.unit)
    cells.set(anchor=entry.curve.value(0.0), weight=circle.unit / (1.5 * speed), log_growth=0)
    cells.set(tangents=entry.curve.slope(LAST_NODE))
    skipped = entry.sums.value(LAST_NODE) - sums_of(cells)
    products = np.zeros((3, 2, system.species, len(zeros)))
    return _Revolutions(zeros.copy(), 0 * skipped, skipped, zeros + LAST_NODE, zeros.copy(), zeros, products)


def _skip_arc(cells: Cells, circle: _Circle, so_far: _Revolutions, which: Ints) -> None:
    arc, at, e_folds = take((circle.arc, so_far.phase, so_far.e_folds), which)
    cells.state[:, which], cells.tangents[:, which] = arc.exit.curve.value(at), arc.exit.curve.slope(at)
    cells.log_growth[which] = e_folds
    so_far.skipped[:, which] += arc.exit.sums.value(at) - arc.entry.sums.value(at)


def _go_round(
    system: System, cells: Cells, circle: _Circle, so_far: _Revolutions, which: Ints, longest: Floats
) -> None:
    cells.set(until=whole_strobes(cells.time + longest, cells.strobe_interval))
    has_arc = circle.arc.legs[which] > 0
    if has_arc.any():
        _skip_arc(cells, circle, so_far, which[has_arc])
    if not has_arc.all():
        follow(system, cells, which[~has_arc], CRITERIA.strobes_to_leave)
    follow(system, cells, which, np.inf, radius=1)


def _add_revolution(system: System, cells: Cells, circle: _Circle, before: _Revolutions) -> _Revolutions:
    entry, unit = circle.arc.entry, circle.unit
    at = nearest(entry.curve, cells.state, unit)
    sums = sums_of(cells) + before.skipped - entry.sums.value(at)
    gap = np.maximum(before.gap, largest(np.abs(cells.state - entry.curve.value(at)) * unit))
    e_folds, _ = log_stretch(cells, entry.curve.slope(at), unit)
    amounts, time = np.broadcast_arrays(_stocks_and_catches(system, sums), sums[-1])
    products = before.products + np.array([amounts * amounts, amounts * time, time * time])
    return _Revolutions(before.number + 1, sums, before.skipped, at, e_folds, gap, products)


def _stocks_and_catches(system: System, sums: Floats) -> Floats:
    return np.array([system.observable(name, sums)[: system.species] for name in ("stock", "catch")])


def _judge(system: System, cells: Cells, circle: _Circle, so_far: _Revolutions) -> tuple[Mask, Ints]:
    """Whether it may still be a slow cycle on a circle, and its label if that is known."""
    count, e_folds, strobes = so_far.number, so_far.e_folds, so_far.sums[-1] / cells.strobe_interval
    is_jitter = np.abs(e_folds) < strobes / CRITERIA.longest_period
    closes = (so_far.gap <= CRITERIA.circle_thickness) & (strobes / count > CRITERIA.longest_period)
    closes &= all_states(system.is_present(cells.high) == (circle.unit > 0))
    closes &= is_jitter | (count < CRITERIA.first_revolutions)

    # An error that is estimated from few revolutions is more often small by chance.
    allowed = np.minimum(CRITERIA.agreement * (count - 1), CRITERIA.circle_agreement) / 2
    is_known = (count > 1) & (_error_of_means(system, circle, so_far, strobes) <= allowed)
    is_known &= is_jitter & ((so_far.gap <= CRITERIA.circle_drift * count) | (circle.arc.legs > 0))
    is_known &= e_folds < np.maximum(CRITERIA.suspected_chaos, CRITERIA.faint_chaos * count)
    is_chaotic = (e_folds > CRITERIA.costly_chaos_e_folds) & (count >= CRITERIA.driven_revolutions)
    labels = [Attractor.CHAOS, Attractor.QUASIPERIODIC]
    return closes, np.select([is_chaotic, is_known], labels, Attractor.UNDECIDED)


def _error_of_means(system: System, circle: _Circle, so_far: _Revolutions, strobes: Floats) -> Floats:
    """The greatest relative standard error among the stocks and the yields."""
    count, duration = so_far.number, so_far.sums[-1]
    mean = _stocks_and_catches(system, so_far.sums) / duration
    deviations = so_far.products[0] - 2 * mean * so_far.products[1] + mean**2 * so_far.products[2]
    error = np.sqrt(6 * count * np.maximum(deviations, 0) / (count**2 - 1)) / duration
    size = np.abs(mean) + np.where(system.signed, 1 / circle.unit, 0.0)[: system.species]
    # Revolutions of nearly a whole number of strobes hide their jitter, until they lock or shift by one.
    phases = (count - 1) * np.abs(strobes / count - np.rint(strobes / count))
    seen = np.minimum(np.maximum(phases, np.abs(so_far.e_folds) / CRITERIA.shear), 1)
    return largest(largest(np.where(size > 0, error / size, 0.0)) / seen**2)
