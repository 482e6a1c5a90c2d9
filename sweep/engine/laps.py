"""A rest point and a cycle are one kind of thing: a root of "how far does the state move in one lap?".

A lap is an instant for a rest point of a flow, a number of strobes for a map or a driven flow, and a
number of crossings of a section for a free-running cycle. Here it is run and linearised.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from kernels.layout import DONE, RETURNED, RUNNING
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.system import System
from sweep.numerics.batches import all_states, any_state, largest, take


class Kind(Enum):
    REST = auto()
    STROBE = auto()
    SECTION = auto()


class Candidate(NamedTuple):
    """A point that may lie on a rest point or a cycle."""

    constants: Floats
    position: Floats
    magnitude: Floats
    """How large each state has been of late, in natural units."""
    reach: Floats
    """The share of its unit by which each state swings, at most 1. Closeness is judged against it."""
    strobe: Floats
    returns: Ints
    pivot: Ints
    """The state whose level is the section, or -1."""
    steps: Floats
    """About what a lap costs."""
    tolerance: Floats


class Lap(NamedTuple):
    """Changes are in `unit`s, so nothing that is made of them depends on the user's units."""

    completed: Mask
    unit: Floats
    residual: Floats
    matrix: Floats
    """(n, n, cells): the Jacobian at rest; else the lap's derivative, divided by exp(`log_scale`)."""
    log_scale: Floats
    duration: Floats
    returns: Ints
    steps: Floats
    tolerance: Floats
    averages: Floats
    low: Floats
    high: Floats
    kick: Floats


def is_pivot(system: System, pivot: Ints) -> Mask:
    mask: Mask = np.arange(system.n)[:, None] == pivot
    return mask


def section_normal(system: System, constants: Floats, position: Floats, pivot: Ints) -> Floats:
    """It faces the way that the orbit is going."""
    return np.where(is_pivot(system, pivot), np.sign(system.rates(position, constants)), 0.0)


def integral_floors(system: System, magnitude: Floats, pace: Floats) -> Floats:
    """Errors are controlled in the stocks and the growth rates; catches and profit follow from them."""
    floors = np.full((system.compiled.integrals, len(pace)), np.inf)
    rows = system.split(floors)
    rows.stock[:] = 1e-3 * magnitude + 1e-300
    rows.growth[:] = pace
    return floors


def run_lap(
    system: System,
    kind: Kind,
    candidate: Candidate,
    *,
    linearise: bool = True,
    shortcut: float = 0.0,
    transverse: bool = False,
) -> Lap:
    """A lap ends early at a return that comes within `shortcut`, and so finds the least period."""
    unit = system.units(candidate.position, candidate.magnitude)
    tangents = _tangents(system, kind, candidate, unit) if linearise else np.empty((0, *unit.shape))
    if kind is Kind.REST:
        return _instant(system, candidate, unit, tangents)
    position, on_section = candidate.position, kind is Kind.SECTION
    cells = system.cells(
        candidate.constants,
        position,
        strobe=np.inf if on_section else candidate.strobe,
        observed=True,
        tangents=len(tangents),
        watches=True,
        has_section=on_section,
        transverse=transverse,
    )
    cells.set(
        size=unit,
        per_size=1 / unit,
        tangents=tangents.reshape(-1, unit.shape[1]),
        tolerance=candidate.tolerance,
    )
    cells.set(return_limit=candidate.returns, radius=shortcut, weight=1 / (unit * candidate.reach))
    cells.set(
        give_up_after=np.minimum(500 + (200 if transverse else 12) * candidate.steps, system.solver.max_steps)
    )
    if not system.is_map:
        rates = system.rates(position, candidate.constants)
        pace = np.fmax.reduce(np.abs(rates) / unit, axis=0) + 1 / candidate.strobe
        cells.set(floor=integral_floors(system, candidate.magnitude, pace))
        cells.set(normal=np.where(is_pivot(system, candidate.pivot), np.sign(rates), 0.0))
    system.advance(cells)

    moved = cells.tangents.reshape(tangents.shape)
    if on_section and linearise:
        moved = _onto_section(system, moved, cells.rate, candidate.pivot)
    return Lap(
        completed=(cells.status == DONE) | (cells.status == RETURNED),
        unit=unit,
        residual=(cells.state - position) / unit,
        matrix=moved.transpose(1, 0, 2) / unit[:, None],
        log_scale=cells.log_growth,
        duration=cells.time,
        returns=cells.returns.astype(np.int64),
        steps=cells.steps,
        tolerance=cells.tolerance,
        averages=cells.integrals / cells.time,
        low=cells.low,
        high=cells.high,
        kick=cells.kick / unit,
    )


def _tangents(system: System, kind: Kind, candidate: Candidate, unit: Floats) -> Floats:
    """One for each state, of the length of its unit. The pivot needs none, as the section fixes it."""
    movable = system.is_present(candidate.position) | system.linear
    tangents: Floats = np.eye(system.n)[:, :, None] * (unit * movable)
    if kind is Kind.SECTION:
        tangents = np.where(
            np.arange(system.n - 1)[:, None, None] < candidate.pivot, tangents[:-1], tangents[1:]
        )
    return tangents


def _onto_section(system: System, tangents: Floats, rate: Floats, pivot: Ints) -> Floats:
    """Slide the tangents along the flow onto the section, and give the pivot a tangent of 0."""
    cells = np.arange(len(pivot))
    slid = tangents - rate * (tangents[:, pivot, cells] / rate[pivot, cells])[:, None]
    nothing, order = np.zeros((1, *rate.shape)), np.arange(system.n)[:, None, None]
    before, after = np.concatenate([slid, nothing]), np.concatenate([nothing, slid])
    return np.where(order < pivot, before, np.where(order > pivot, after, 0.0))


def _instant(system: System, candidate: Candidate, unit: Floats, tangents: Floats) -> Lap:
    position, (n, count) = candidate.position, unit.shape
    state = np.concatenate([position, tangents.reshape(-1, count)])
    rows = len(state) + system.compiled.integrals
    out = system.apply("observed_rates", state, candidate.constants, rows, tangents=len(tangents))
    rates = out[:n]
    return Lap(
        completed=all_states(np.isfinite(rates)),
        unit=unit,
        residual=rates / unit,
        matrix=out[n : len(state)].reshape(tangents.shape).transpose(1, 0, 2) / unit[:, None],
        log_scale=np.zeros(count),
        duration=np.ones(count),
        returns=np.zeros(count, np.int64),
        steps=np.ones(count),
        tolerance=np.zeros(count),
        averages=out[len(state) :],
        low=position.copy(),
        high=np.where(system.linear & (position == 0) & (rates > 0), np.inf, position),
        kick=np.zeros((n, count)),
    )


def stays_absent(system: System, lap: Lap) -> Mask:
    return ~system.is_present(lap.high)


def extent(system: System, lap: Lap) -> Floats:
    """How far each state swings."""
    return np.where(system.is_present(lap.low) | system.linear, (lap.high - lap.low) / lap.unit, 0.0)


def reach_of(swing: Floats) -> Floats:
    """A state that hardly takes part in a cycle must not be held to its own tiny swing."""
    capped = np.minimum(swing, 1.0)
    return np.maximum(capped, 1e-3 * largest(capped) + 1e-300)


def centre_section(system: System, candidate: Candidate, lap: Lap, off_by: float) -> Candidate:
    """The same cycles, cut across their middle: a section near the edge misses one as soon as it shrinks."""
    middle, span = (lap.low + lap.high) / 2, lap.high - lap.low
    off_centre = is_pivot(system, candidate.pivot) & (np.abs(candidate.position - middle) > off_by * span)
    cells = np.flatnonzero(any_state(off_centre) & lap.completed)
    position, returns = candidate.position.copy(), candidate.returns.copy()
    if len(cells):
        chosen, lap, middle = take((candidate, lap, middle), cells)
        moving = system.cells(chosen.constants, chosen.position, watches=True, has_section=True)
        moving.set(
            normal=section_normal(system, chosen.constants, chosen.position, chosen.pivot), anchor=middle
        )
        moving.set(size=lap.unit, return_limit=1, until=2 * lap.duration)
        system.advance(moving)
        on_section, found = moving.state.copy(), moving.returns == 1
        moving.set(status=RUNNING, returns=0, return_limit=np.inf, until=moving.time + 1.01 * lap.duration)
        system.advance(moving)
        found &= moving.returns > 0
        position[:, cells[found]], returns[cells[found]] = on_section[:, found], moving.returns[found]
    return candidate._replace(position=position, returns=returns)
