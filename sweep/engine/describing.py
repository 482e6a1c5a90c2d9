"""The label and the measures of a root."""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.findings import Findings, Orbits, measured
from sweep.engine.laps import Kind, Lap, extent, run_lap, stays_absent
from sweep.engine.newton import Root, free_states
from sweep.engine.spectra import spectrum
from sweep.engine.system import System
from sweep.engine.windows import run_window
from sweep.labels import Attractor
from sweep.numerics.batches import any_state, take
from sweep.numerics.stability import leading

_STILL, _NO_KICK = 1e-7, 1e-12
_LEAST_RESOLVED_MULTIPLIER = 1e-3
_LAPS_TO_AVERAGE_A_DRIVE = 16


def describe(
    system: System, kind: Kind, root: Root, exponent: Floats, is_neutral: Mask
) -> tuple[Findings, Lap]:
    """Also returns the root's lap, with its averages made exact."""
    candidate, lap = root.candidate, root.lap
    present = ~stays_absent(system, lap)
    if kind is Kind.SECTION:
        exponent = _floquet_exponent(system, root, exponent)
        lap = _average_idle_drives(system, root)
    still = max(_STILL, 0 if system.is_map else 30 * system.solver.tolerance)
    moves = any_state((extent(system, lap) > still) | (lap.kick > _NO_KICK))
    cycle = np.where(is_neutral, Attractor.NEUTRAL_CYCLE, Attractor.LIMIT_CYCLE)
    orbits = Orbits(
        candidate.position, present, lap.returns, candidate.pivot, lap.steps, np.zeros_like(lap.steps)
    )
    attractor = np.where(moves, cycle, Attractor.EQUILIBRIUM)
    findings = measured(system, attractor, orbits, lap.averages, lap.low, lap.high, exponent.copy())
    return findings._replace(period=np.where(moves, lap.duration, np.nan)), lap


def _floquet_exponent(system: System, root: Root, estimate: Floats) -> Floats:
    """The lap's derivative loses a tiny multiplier in the rounding of the neutral one."""
    lap, absent = root.lap, stays_absent(system, root.lap)
    planar = ((~absent).sum(axis=0) == 2) & ~any_state(absent & system.linear)
    planar &= not (system.has_trigger or system.compiled.address("switch") or system.compiled.conserved)
    exponent = np.where(planar, system.split(lap.averages).divergence, estimate)  # Liouville's formula
    drowned = ~planar & (estimate * lap.duration < np.log(_LEAST_RESOLVED_MULTIPLIER))
    cells = np.flatnonzero(drowned & ((~absent).sum(axis=0) > 1 + system.compiled.conserved))
    if len(cells) and not system.compiled.conserved:
        candidate = take(root.candidate, cells)
        again = run_lap(system, Kind.SECTION, candidate, transverse=True)
        exact = leading(spectrum(Kind.SECTION, again, free_states(system, candidate, again)).exponents)
        exponent[cells] = np.where(again.completed, exact, exponent[cells])
    return exponent


def _average_idle_drives(system: System, root: Root) -> Lap:
    """Pulses on a lost species, or seasonal prices, do not keep step with a free-running cycle."""
    candidate, lap = root.candidate, root.lap
    matters = any_state(stays_absent(system, lap)) | (system.model.forcing_period is not None)
    cells = np.flatnonzero(np.isfinite(candidate.strobe) & matters)
    if not len(cells):
        return lap
    duration = _LAPS_TO_AVERAGE_A_DRIVE * np.maximum(lap.duration, candidate.strobe)[cells]
    constants, position, magnitude = take(
        (candidate.constants, candidate.position, candidate.magnitude), cells
    )
    window = run_window(system, constants, position, magnitude, duration)
    averages = lap.averages.copy()
    averages[:, cells] = np.where(window.completed, window.late.averages, np.nan)
    return lap._replace(averages=averages)
