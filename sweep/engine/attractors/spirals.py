"""Slow spirals, by the method of averaging.

Near a Hopf or Neimark–Sacker point an orbit circles a focus thousands of times while its amplitude creeps.
The amplitude's mean rate of growth is then a smooth function of its square, and at 0 it is the focus's
exponent. That rate is measured at a few amplitudes. If they lie on a line, the orbit is moved along them to
where the rate is 0, or to the last of them, and so on. It is put on the focus once the rate is the focus's
own. The usual tests then decide its label.

A cycle between two of the amplitudes that bends the rate at neither would be missed. Under a drive, an orbit
may be caught by a resonance on its way, so a revolution must take many strobes.
"""

from typing import NamedTuple

import numpy as np

from kernels.criteria import AVERAGING
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.attractors.history import ActiveBatch, as_candidate
from sweep.engine.birkhoff import averaging_cells, read_averages
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.conservation import level_set
from sweep.engine.periodic.floquet import spectrum
from sweep.engine.periodic.return_map import Candidate, Kind, shoot
from sweep.engine.periodic.shooting import Root, damped_newton, tightened
from sweep.engine.stroboscope import whole_strobes
from sweep.engine.system import System
from sweep.numerics.batches import all_states, any_state, take
from sweep.numerics.stability import EXACT_RESOLUTION, leading


class _Focus(NamedTuple):
    root: Candidate
    offset: Floats
    """From it to the orbit."""
    scale: Floats
    exponent: Floats
    revolution: Floats
    settling: Floats
    """The time in which the other modes decay."""


class Spirals(NamedTuple):
    cells: Ints
    """Those whose rates of growth showed them to be spirals."""
    share: Floats
    """Of its amplitude, to which each can skip: 0 for the focus, and 1 for no way at all."""
    position: Floats


def may_spiral(system: System, batch: ActiveBatch, declining: Mask) -> Mask:
    """Whether all its species went round so often in the last round that a try costs about as much."""
    present, strobe = system.is_present(batch.position), batch.drive.strobe
    revolutions = np.where(present, batch.before.turns, np.inf).min(axis=0) / 2
    is_driven = np.isfinite(strobe)
    spirals: Mask = (2 * revolutions >= _cost(is_driven)) & (present.sum(axis=0) > 1)
    if spirals.any():
        spirals &= ~any_state(declining | batch.tallies) & batch.drive.repeats & ~batch.is_on_circle
        spirals &= ~is_driven | (batch.before.duration >= CRITERIA.spiral_strobes * strobe * revolutions)
    return spirals & (system.is_smooth and not system.has_trigger)


def _cost(is_driven: Mask | bool) -> Floats:
    """In revolutions."""
    return len(CRITERIA.spiral_amplitudes) * np.where(is_driven, CRITERIA.driven_revolutions, 1.0)


def skip_ahead(system: System, kind: Kind, batch: ActiveBatch) -> Spirals:
    cells, focus = _find_weak_foci(system, kind, batch)
    shares, reached = np.array(CRITERIA.spiral_amplitudes), np.ones(len(cells))
    measure = _growth_in_a_revolution if kind is Kind.EQUILIBRIUM else _growth_in_a_window
    going, is_spiral = np.arange(len(cells)), np.zeros(len(cells), bool)
    for _ in range(CRITERIA.drift_steps):
        if not len(going):
            break
        samples = take(focus, np.tile(going, len(shares)))
        starts = _scaled(system, samples, np.outer(shares, reached[going]).ravel())
        rates = np.vstack([focus.exponent[going], measure(system, samples, starts).reshape(len(shares), -1)])
        is_smooth, share, goes_on = _destination(np.append(0, shares**2), rates * focus.revolution[going])
        reached[going] *= share
        is_spiral[going] |= is_smooth
        going = going[goes_on]
    cells, focus, reached = take((cells, focus, reached), is_spiral)
    return Spirals(cells, reached, _scaled(system, focus, reached))


def _find_weak_foci(system: System, kind: Kind, batch: ActiveBatch) -> tuple[Ints, _Focus]:
    """Within the orbit, with one slow pair of modes, and so slow that skipping ahead repays its cost."""
    guess, seen = as_candidate(system, batch, kind), batch.before
    middle = (seen.low + seen.high) / 2 if kind is Kind.EQUILIBRIUM else batch.position
    guess = guess._replace(position=middle.copy())
    root = damped_newton(system, kind, guess, shoot(system, kind, guess), iterations=CRITERIA.iterations)
    exponent, frequency, others = _slowest_pair(system, kind, root)
    revolution, centre = 2 * np.pi / frequency, root.candidate.position
    settling = np.where(others < 0, CRITERIA.spiral_settling / -others, np.inf)
    is_within = (seen.low <= root.shot.low) & (root.shot.high <= seen.high)
    is_weak = root.converged & all_states(is_within) & (revolution < seen.duration)
    # Once an orbit can reach its cycle by itself, the errors of another skip would only set it back.
    cost = np.maximum(_cost(kind is Kind.STROBOSCOPIC) * revolution, seen.duration * (exponent > 0))
    is_weak &= (np.abs(exponent) * cost < CRITERIA.spiral_e_folds) & (settling < 2 * revolution)
    root.candidate.tolerance[:] = tightened(system, CRITERIA.drift_tightening * np.abs(exponent) * revolution)
    focus = _Focus(root.candidate, batch.position - centre, root.shot.scale, exponent, revolution, settling)
    return np.flatnonzero(is_weak), take(focus, is_weak)


def _slowest_pair(system: System, kind: Kind, root: Root) -> tuple[Floats, Floats, Floats]:
    """Its exponent and its angular frequency, and the leading exponent of all the other modes."""
    modes = spectrum(kind, root.shot, root.shot.free & ~system.idle(root.shot.position))
    first = np.fmax(modes.exponents, -np.inf).argmax(axis=0), np.arange(len(root.converged))
    value, exponent = modes.values[first], modes.exponents[first]
    frequency = value.imag if kind is Kind.EQUILIBRIUM else np.angle(value) / root.shot.duration
    others = leading(np.where(modes.exponents == exponent, np.nan, modes.exponents))
    is_pair = (value.imag != 0) & ((modes.exponents == exponent).sum(axis=0) == 2)
    return exponent, np.abs(frequency) * is_pair, others


def _scaled(system: System, focus: _Focus, share: Floats) -> Floats:
    """The orbit's position at that share of its amplitude, once the other modes have decayed."""
    root = focus.root
    position = root.position + share * focus.offset
    if system.compiled.conserved:
        none = np.zeros(position.shape, bool)
        position = level_set(system, root.constants, position, root.totals, none, none).position
    if not len(unsettled := np.flatnonzero(focus.settling * share)):
        return position
    cells = system.cells(root.constants, position)
    cells.set(size=root.magnitude, until=whole_strobes(focus.settling, root.strobe), tolerance=root.tolerance)
    system.advance(cells, unsettled)
    return cells.state


def _growth_in_a_revolution(system: System, focus: _Focus, start: Floats) -> Floats:
    """Of the distance from an equilibrium, on a section through it and the start."""
    root, unit = focus.root, 1 / focus.scale
    before, rates = (start - root.position) * unit, system.rates(start, root.constants) * unit
    cells = system.cells(root.constants, start, tracks_range=True, has_section=True)
    cells.set(normal=unit * (rates - before * sum(rates * before) / sum(before * before)), return_limit=1)
    cells.set(
        size=root.magnitude, until=CRITERIA.period_allowance * focus.revolution, tolerance=root.tolerance
    )
    system.advance(cells)
    after = (cells.state - root.position) * unit
    growth = np.log(sum(after * after) / sum(before * before)) / (2 * cells.time)
    went_round = (cells.returns == 1) & (sum(after * before) > 0) & (2 * cells.time > focus.revolution)
    return np.where(went_round, growth, np.nan)


def _growth_in_a_window(system: System, focus: _Focus, start: Floats) -> Floats:
    """Of the strobes' standard deviation, between the centres of two weighted averages."""
    root = focus.root
    duration = whole_strobes(CRITERIA.driven_revolutions * focus.revolution, root.strobe)
    cells = averaging_cells(system, root.constants, start, root.magnitude, duration, strobe=root.strobe)
    system.advance(cells)
    window = read_averages(system, cells)
    between = duration * (1 + AVERAGING.late_start - AVERAGING.early_end) / 2
    growth = np.log(sum(window.late.variance) / sum(window.early.variance)) / (2 * between)
    return np.where(window.completed, growth, np.nan)


def _destination(squares: Floats, growth: Floats) -> tuple[Mask, Floats, Mask]:
    """Whether the rate is smooth, the share of its amplitude that an orbit reaches, and if it goes on.

    `growth` is in a revolution, at those `squares` of the amplitude, of which the first is the focus's.
    """
    along = ((squares[1:-1] - squares[:-2]) / (squares[2:] - squares[:-2]))[:, None]
    bend = growth[1:-1] - (growth[:-2] + along * (growth[2:] - growth[:-2]))
    size = np.maximum(np.abs(growth[1:-1]), growth[0])
    is_straight = np.abs(bend) <= CRITERIA.spiral_nonlinearity * size
    is_smooth = all_states(is_straight[1:])
    is_clear = is_smooth & all_states(size[1:] > CRITERIA.multiplier_resolution)
    at_focus, measured, squares = growth[0], growth[1:], squares[1:]

    shrinks = is_clear & all_states(measured[squares <= 1] < 0)
    # Nothing that could be resolved lies further in, if the rate is already the focus's, or all but 0.
    spare = np.maximum(-at_focus, CRITERIA.multiplier_resolution / squares[0])
    arrives = (
        shrinks & is_straight[0] & (at_focus <= EXACT_RESOLUTION) & (np.abs(measured[0] - at_focus) <= spare)
    )
    has_one_zero = is_clear & (measured[0] > 0) & all_states(np.diff(measured, axis=0) < 0)
    passed = np.clip(measured[:-1] / (measured[:-1] - measured[1:]), 0, 1)
    zero = squares[0] + sum(np.diff(squares)[:, None] * passed)
    square = np.select([arrives, shrinks, has_one_zero], [0, squares[0], zero], 1)
    return is_smooth, np.sqrt(square), (shrinks & ~arrives) | (has_one_zero & (measured[-1] > 0))
