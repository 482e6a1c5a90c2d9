"""Rest points and cycles from guesses, stable or not: what following one along a parameter needs."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Columns, Complexes, Floats, Mask
from sweep.engine.describing import describe
from sweep.engine.drives import Drive, find_drive
from sweep.engine.findings import Findings, Orbits, as_columns, unmeasured
from sweep.engine.laps import Candidate, Kind, Lap, centre_section, extent, run_lap
from sweep.engine.newton import Root, free_states, polish, sharpen
from sweep.engine.spectra import invasion_rates, spectrum
from sweep.engine.system import System
from sweep.numerics.batches import all_states, largest, put, take
from sweep.numerics.stability import leading

_USUAL_LAP = 200.0


class Refined(NamedTuple):
    """Arrays by state are (n, cells), and padded with NaN."""

    orbits: Orbits
    converged: Mask
    spectrum: Complexes
    """Among the present states, leading first: eigenvalues at rest, else the non-trivial multipliers."""
    invasion: Floats
    """The growth rate of each absent state: -inf if a negative rate holds it at 0."""
    transverse: Complexes
    """As `spectrum`, among the absent states."""
    columns: Columns


def _drive(system: System, constants: Floats, position: Floats) -> Drive:
    return find_drive(system, constants, [position], np.ones(position.shape, bool))


def guess_orbits(system: System, constants: Floats, natural: Floats) -> Orbits:
    position, count = system.working(natural), natural.shape[1]
    returns = np.isfinite(_drive(system, constants, position).strobe).astype(np.int64)
    steps = np.full(count, _USUAL_LAP)
    return Orbits(position, system.is_present(position), returns, np.full(count, -1), steps, np.zeros(count))


def refine_orbits(system: System, constants: Floats, orbits: Orbits) -> Refined:
    position = np.where(orbits.present, orbits.position, system.zero)
    strobe, count = _drive(system, constants, position).strobe, position.shape[1]
    on_section = orbits.section_state >= 0
    # Along an interval axis, a rest point at 0 goes on as an orbit of one strobe, and the other way round.
    returns = np.where(on_section, orbits.returns, np.isfinite(strobe) * np.maximum(orbits.returns, 1))
    magnitude = np.abs(system.natural(position))
    tolerance = np.full(count, system.solver.tolerance)
    guess = Candidate(
        constants,
        position,
        magnitude,
        np.ones_like(position),
        strobe,
        returns,
        orbits.section_state,
        orbits.steps,
        tolerance,
    )

    findings, converged = unmeasured(system, position), np.zeros(count, bool)
    spectra = (
        np.full(position.shape, np.nan, complex),
        np.full(position.shape, np.nan),
        np.full(position.shape, np.nan, complex),
    )
    usable = (orbits.returns >= 0) & all_states(np.isfinite(position))
    kinds = {Kind.REST: returns == 0, Kind.STROBE: (returns > 0) & ~on_section, Kind.SECTION: on_section}
    for kind, chosen in kinds.items():
        cells = np.flatnonzero(chosen & usable)
        if not len(cells):
            continue
        start = take(guess, cells)
        lap = run_lap(system, kind, start)
        sharpen(system, kind, start, lap, 0.0)
        iterations = 12 if kind is Kind.SECTION else 60
        root = polish(system, kind, start, lap, leash=np.inf, iterations=iterations, close=0.0)
        found = root.converged & ((largest(extent(system, root.lap)) > 1e-6) | (kind is not Kind.SECTION))
        cells, root = take((cells, root), found)
        if len(cells):
            converged[cells] = True
            put((findings, spectra), cells, _report(system, kind, root))
    kept = take(orbits._replace(position=position), ~converged)
    put(findings.orbits, ~converged, kept)
    return Refined(findings.orbits, converged, *spectra, as_columns(system, findings))


def _report(system: System, kind: Kind, root: Root) -> tuple[Findings, tuple[Complexes, Floats, Complexes]]:
    modes = spectrum(kind, root.lap, free_states(system, root.candidate, root.lap))
    exponent = leading(modes.exponents)
    findings, lap = describe(system, kind, root, exponent, np.zeros(len(exponent), bool))
    absent = ~findings.orbits.present
    invasion = invasion_rates(system, kind, lap, absent)
    clamped = absent & system.linear & ~lap.matrix.any(axis=1)
    invasion = np.where(clamped, -np.inf, invasion)
    if kind is Kind.SECTION:
        centred = centre_section(system, root.candidate, root.lap, off_by=0.3)
        findings.orbits.position[:], findings.orbits.returns[:] = centred.position, centred.returns
    ordered = np.take_along_axis(modes.values, np.argsort(-modes.exponents, axis=0, kind="stable"), axis=0)
    return findings, (ordered, invasion, _transverse(system, kind, lap, absent & ~clamped, absent, invasion))


def _transverse(
    system: System, kind: Kind, lap: Lap, coupled: Mask, absent: Mask, invasion: Floats
) -> Complexes:
    own = np.where(absent & ~(coupled & system.linear), invasion, np.nan)
    block = spectrum(kind, lap, coupled & system.linear)
    values = np.concatenate([own if kind is Kind.REST else np.exp(own * lap.duration), block.values])
    order = np.argsort(-np.concatenate([own, block.exponents]), axis=0, kind="stable")
    return np.take_along_axis(values, order[: system.n], axis=0)
