"""Slow cycles under fast pulses or forcing, as invariant circles of the stroboscopic map.

Where a revolution takes many strobes, successive samples trace a smooth curve, the envelope of the orbit. A
parabola through three of them gives a Poincaré section that falls between strobes, so one revolution can be
measured exactly, as for a cycle. Two revolutions that close and agree replace the many of a weighted average.

It fails, and leaves the orbit to those averages, where the parabola lies in a fast phase, or where the timing
of the pulses makes each revolution differ from the last.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.layout import RETURNED, RUNNING, Cells
from sweep.arrays import Floats, Mask
from sweep.engine.attractors.history import ActiveBatch, is_driven, magnitude, record, scale, swing
from sweep.engine.birkhoff import averaging_tolerance
from sweep.engine.classification import Classification, measured_along
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import amplitude_of
from sweep.engine.system import System
from sweep.labels import Attractor
from sweep.numerics.batches import all_states, any_state, largest


class _Parabola(NamedTuple):
    """Through the values at three strobes in a row, numbered -1, 0 and 1."""

    before: Floats
    middle: Floats
    after: Floats

    def slope(self, at: Floats | float) -> Floats:
        return (self.after - self.before) / 2 + at * (self.after - 2 * self.middle + self.before)

    def value(self, at: Floats) -> Floats:
        return self.middle + at * self.slope(at / 2)


def is_slow_cycle(system: System, batch: ActiveBatch, declining: Mask) -> Mask:
    """Whether every species went round in the last round, in more strobes than a cycle is sought for."""
    before = batch.before
    turns = np.where(system.is_present(before.high), before.turns, np.inf).min(axis=0)
    is_slow = 2 * before.duration > CRITERIA.longest_period * batch.drive.strobe * turns
    driven = is_driven(batch, declining) & batch.drive.repeats & (not system.is_map)
    slow: Mask = driven & is_slow & (turns >= 2) & ~any_state(declining | batch.tallies)
    return slow & (batch.circle_attempts < CRITERIA.circle_attempts)


def try_circles(system: System, batch: ActiveBatch, steps: float) -> tuple[Mask, Classification]:
    """Follow each orbit for two revolutions, of at most that many steps each."""
    scales, present = scale(system, batch), system.is_present(batch.position)
    extent = scales * amplitude_of(swing(system, batch, batch.before))
    options: dict[str, Any] = {"observed": True, "tangents": 1, "tracks_range": True}
    cells = system.cells(
        batch.constants, batch.position, time=batch.time, strobe=batch.drive.strobe, **options
    )
    cells.set(tolerance=averaging_tolerance(system), size=scales, per_size=1 / scales, step=batch.step)
    cells.set(floor=system.error_floors(magnitude(system, batch), np.inf), last_change=batch.last_change)
    cells.set(max_steps=system.solver.max_steps - batch.spent)

    samples = [_sample(cells), _follow(system, cells, 1), _follow(system, cells, 1)]
    curve, sums = (_Parabola(*values) for values in zip(*samples, strict=True))
    weight = present / (2 * np.abs(curve.slope(0.0)) + CRITERIA.jitter_agreement * extent)
    cells.set(anchor=curve.middle, weight=weight, tangents=curve.slope(1.0), log_growth=0)

    closes, gap, crossings = np.ones(len(batch.cell), bool), np.zeros(1), [np.zeros_like(sums.middle)]
    for _ in range(2):
        cells.set(pause_after=cells.steps + steps * closes)
        _follow(system, cells, CRITERIA.strobes_to_leave)
        position, so_far = _follow(system, cells, np.inf, radius=1)
        at = _nearest(curve, position, weight)
        crossings.append(so_far - sums.value(at))
        gap = np.maximum(gap, largest(present * np.abs(position - curve.value(at)) / extent))
        closes &= cells.status == RETURNED
    record(system, batch, cells)
    duration = crossings[-1][-1]
    batch.circle_attempts[:] += 1
    batch.revolution[closes] = duration[closes] / 2

    first, both = (integrals[:-1] / integrals[-1] for integrals in crossings[1:])
    stock = system.observable("stock", both)
    differ = 2 * np.abs(stock - system.observable("stock", first))
    agrees = differ <= CRITERIA.agreement * (np.abs(stock) + system.signed * extent)
    accepted = closes & (gap <= CRITERIA.agreement) & all_states(agrees)
    accepted &= batch.revolution > CRITERIA.longest_period * batch.drive.strobe
    accepted &= all_states(system.is_present(cells.high) == present)

    # The tangent began as the slope of the curve, and is compared with the slope where it ends.
    stretch = largest(np.abs(cells.tangents) * weight) / largest(np.abs(curve.slope(at)) * weight)
    exponent = (np.log(stretch) + cells.log_growth) / duration
    attractor = np.full(len(duration), Attractor.QUASIPERIODIC)
    return accepted, measured_along(system, attractor, cells, both, exponent)


def _sample(cells: Cells) -> tuple[Floats, Floats]:
    """The position, and the integrals with the time as their last row."""
    return cells.state.copy(), np.vstack([cells.integrals, cells.time])


def _follow(system: System, cells: Cells, strobes: float, radius: float = 0) -> tuple[Floats, Floats]:
    going = np.flatnonzero(cells.status <= RETURNED)
    cells.status[going] = RUNNING
    cells.set(returns=0, return_limit=strobes, radius=radius)
    system.advance(cells, going)
    return _sample(cells)


def _nearest(curve: _Parabola, position: Floats, weight: Floats) -> Floats:
    """The strobe, not a whole one, at which the curve passes that position: by Gauss–Newton steps."""
    at = np.zeros(position.shape[1])
    for _ in range(3):
        slope, miss = weight * curve.slope(at), weight * (position - curve.value(at))
        at = at + sum(slope * miss) / sum(slope * slope)
    return at
