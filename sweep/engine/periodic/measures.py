"""The label and the measures of a root, from one period of it."""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.birkhoff import averaging_cells, read_averages
from sweep.engine.classification import Classification, Orbits, measured
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import spectrum
from sweep.engine.periodic.return_map import Kind, Shot, extent, repeat_distance, shoot, stays_absent
from sweep.engine.periodic.shooting import Root
from sweep.engine.stroboscope import find_drive
from sweep.engine.system import System, clock
from sweep.labels import Attractor
from sweep.numerics.batches import any_state, take
from sweep.numerics.stability import leading


def measure(
    system: System, kind: Kind, root: Root, exponent: Floats, is_neutral: Mask
) -> tuple[Classification, Shot]:
    """Also returns the root's shot, with its averages made exact."""
    candidate, shot = root.candidate, root.shot
    present = ~stays_absent(system, shot)
    if kind is Kind.POINCARE:
        exponent = _floquet_exponent(system, root, exponent)
        shot = _average_idle_drives(system, root)
    error = 0 if system.is_map else CRITERIA.error_per_tolerance * system.solver.tolerance
    swings = extent(system, shot) > max(CRITERIA.least_motion, error)
    moves = any_state(swings | (shot.jump > CRITERIA.least_pulse))
    cycle = np.where(is_neutral, Attractor.NEUTRAL_CYCLE, Attractor.LIMIT_CYCLE)
    attractor = np.where(moves, cycle, Attractor.EQUILIBRIUM)
    costs = shot.steps, np.zeros_like(shot.steps)
    orbits = Orbits(candidate.position, present, shot.returns, candidate.section_state, *costs)
    found = measured(
        system, attractor, orbits, shot.averages, shot.low, shot.high, shot.ranges, exponent.copy()
    )
    return found._replace(period=np.where(moves, _least_period(system, kind, root), np.nan)), shot


def _least_period(system: System, kind: Kind, root: Root) -> Floats:
    """Seasons that act only on lost species or on prices lengthen the strobe, but not the period."""
    period = root.shot.duration.copy()
    if kind is not Kind.STROBOSCOPIC or system.model.forcing_period is None:
        return period
    constants, interval = root.candidate.constants, clock(root.candidate.constants).pulse_interval
    forced = find_drive(system, constants, [root.shot.low, root.shot.high, root.shot.position]).forced
    idle = (root.candidate.strobe > interval) & ~any_state(forced & ~stays_absent(system, root.shot))
    if len(cells := np.flatnonzero(idle)):
        returns = np.where(idle, np.rint(period / interval), 1).astype(np.int64)
        by_pulse = take(root.candidate._replace(strobe=interval, returns=returns), cells)
        shot = shoot(system, kind, by_pulse, linearise=False, repeat=repeat_distance(system))
        period[cells] = np.where(shot.completed, shot.duration, period[cells])
    return period


def _floquet_exponent(system: System, root: Root, estimate: Floats) -> Floats:
    """However small the multiplier: by Liouville's formula in a plane, else from transverse tangents."""
    shot = root.shot
    planar = (shot.free.sum(axis=0) == 1) & ~any_state(stays_absent(system, shot) & system.linear)
    planar &= not (system.has_trigger or system.compiled.address("switch"))
    exponent = np.where(planar, system.observable("divergence", shot.averages), estimate)
    drowned = ~planar & (estimate * shot.duration < np.log(CRITERIA.least_multiplier))
    if len(cells := np.flatnonzero(drowned & any_state(shot.free) & system.refines_multipliers)):
        candidate = take(root.candidate, cells)
        again = shoot(system, Kind.POINCARE, candidate, transverse=True)
        exact = leading(spectrum(Kind.POINCARE, again, again.free & ~system.idle(again.position)).exponents)
        exponent[cells] = np.where(again.completed, exact, exponent[cells])
    return exponent


def _average_idle_drives(system: System, root: Root) -> Shot:
    """Pulses on a lost species, or seasonal prices, do not keep step with a free-running cycle."""
    candidate, shot = root.candidate, root.shot
    matters = any_state(stays_absent(system, shot)) | (system.model.forcing_period is not None)
    cells = np.flatnonzero(np.isfinite(candidate.strobe) & matters)
    if not len(cells):
        return shot
    duration = CRITERIA.periods_to_average * np.maximum(shot.duration, candidate.strobe)[cells]
    start = take((candidate.constants, candidate.position, candidate.magnitude), cells)
    averaging = averaging_cells(system, *start, duration)
    system.advance(averaging)
    window, averages = read_averages(system, averaging), shot.averages.copy()
    averages[:, cells] = np.where(window.completed, window.late.averages, np.nan)
    ranges = shot.ranges.copy()
    ranges[..., cells] = window.ranges
    return shot._replace(averages=averages, ranges=ranges)
