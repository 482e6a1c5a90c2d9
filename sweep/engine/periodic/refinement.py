"""Equilibria and cycles from guesses, stable or not: the corrector that continuation needs."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Columns, Complexes, Floats, Ints, Mask
from sweep.engine.classification import Classification, Orbits, as_columns, undecided
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.conservation import totals_at
from sweep.engine.periodic.floquet import invasion_rates, linearise, spectrum
from sweep.engine.periodic.measures import measure
from sweep.engine.periodic.return_map import (
    Candidate,
    Kind,
    Shot,
    centre_section,
    extent,
    fastest_rate,
    lift_from_zero,
    shoot,
)
from sweep.engine.periodic.shooting import Root, damped_newton
from sweep.engine.periodic.tallies import find_tallies, gain_on_root
from sweep.engine.stroboscope import find_drive
from sweep.engine.system import HUGE, System
from sweep.numerics.batches import all_states, any_state, largest, put, take


class Refined(NamedTuple):
    """Arrays by state are (n, cells), and padded with NaN."""

    orbits: Orbits
    converged: Mask
    spectrum: Complexes
    """Among the present states, leading first: eigenvalues at rest, else the non-trivial multipliers.
    The neutral modes of conserved totals are left out, and counted in `conserved`."""
    invasion: Floats
    """The growth rate of each absent state: -inf if a negative rate holds it at 0."""
    transverse: Complexes
    """As `spectrum`, among the absent states."""
    resolution: Floats
    """Exponents, per unit time, that are smaller than this are neutral."""
    conserved: Ints
    duration: Floats
    """Of the period that the multipliers belong to; 1 at rest."""
    columns: Columns


def guess_orbits(system: System, constants: Floats, natural: Floats) -> Orbits:
    position, count = system.working(natural), natural.shape[1]
    returns = np.isfinite(find_drive(system, constants, [position]).strobe).astype(np.int64)
    steps = np.full(count, float(CRITERIA.guess_steps))
    return Orbits(position, system.is_present(position), returns, np.full(count, -1), steps, np.zeros(count))


def as_guesses(system: System, constants: Floats, orbits: Orbits, initial: Floats) -> Candidate:
    """The `initial` position sets the conserved totals and the scale of time."""
    position = np.where(orbits.present, orbits.position, system.zero)
    initial = np.broadcast_to(initial, position.shape)
    strobe, count = find_drive(system, constants, [position]).strobe, position.shape[1]
    on_section = orbits.section_state >= 0
    # Along an interval axis, an equilibrium at 0 goes on as an orbit of one strobe, and the other way round.
    returns = np.where(on_section, orbits.returns, np.isfinite(strobe) * np.maximum(orbits.returns, 1))
    # A signed state that rests at 0 has only rounding for a size, so it keeps a share of the start's.
    least = system.signed * CRITERIA.signed_scale_floor * np.abs(system.natural(initial))
    return Candidate(
        constants=constants,
        position=position,
        magnitude=np.maximum(np.abs(system.natural(position)), np.where(least > 0, least, largest(least))),
        amplitude=np.ones_like(position),
        strobe=strobe,
        returns=returns,
        section_state=orbits.section_state,
        steps=orbits.steps,
        duration=np.full(count, np.inf),
        tolerance=np.full(count, system.solver.tolerance),
        fastest_rate=fastest_rate(system, constants, initial),
        totals=totals_at(system, constants, initial),
        tallies=np.zeros(position.shape, bool),
    )


def by_kind(guess: Candidate) -> dict[Kind, Mask]:
    cycles, on_section = guess.returns > 0, guess.section_state >= 0
    return dict(zip(Kind, (guess.returns == 0, cycles & ~on_section, on_section), strict=True))


def refine_orbits(system: System, constants: Floats, orbits: Orbits, initial: Floats) -> Refined:
    guess = as_guesses(system, constants, orbits, initial)
    position, count = guess.position, len(guess.returns)
    found, converged = undecided(system, position), np.zeros(count, bool)
    unknown = np.full(position.shape, np.nan)
    spectra = unknown.astype(complex), unknown.copy(), unknown.astype(complex), unknown[0].copy()
    conserved, duration = np.zeros(count, np.int64), np.ones(count)
    usable = (orbits.returns >= 0) & all_states(np.isfinite(position))
    for kind, chosen in by_kind(guess).items():
        if not len(cells := np.flatnonzero(chosen & usable)):
            continue
        start, is_cycle = take(guess, cells), kind is Kind.POINCARE
        iterations = CRITERIA.cycle_guess_iterations if is_cycle else CRITERIA.guess_iterations
        root = damped_newton(system, kind, start, shoot(system, kind, start), iterations=iterations)
        has_size = largest(extent(system, root.shot)) > CRITERIA.least_cycle
        # Newton's method can make a tally so large that its steady gain looks like nothing.
        gains = any_state(gain_on_root(system, kind, root.shot, find_tallies(system, start.constants)) != 0)
        cells, root = take((cells, root), root.converged & (has_size | (not is_cycle)) & ~gains)
        if len(cells):
            converged[cells], duration[cells] = True, root.shot.duration
            conserved[cells] = (system.is_present(root.shot.high) & ~root.shot.free).sum(axis=0) - is_cycle
            put((found, spectra), cells, _report(system, kind, root))
    put(found.orbits, ~converged, take(orbits._replace(position=position), ~converged))
    return Refined(found.orbits, converged, *spectra, conserved, duration, as_columns(system, found))


def _report(
    system: System, kind: Kind, root: Root
) -> tuple[Classification, tuple[Complexes, Floats, Complexes, Floats]]:
    modes = spectrum(kind, root.shot, root.shot.free & ~system.idle(root.shot.position))
    linear = linearise(system, kind, root.shot, root.shot.free, root.candidate.fastest_rate)
    found, shot = measure(system, kind, root, linear.exponent, np.zeros(len(linear.exponent), bool))
    absent = ~found.orbits.present
    clamped = absent & system.linear & ~shot.matrix.any(axis=1)
    if clamped.any():
        clamped &= lift_from_zero(system, kind, root.candidate, clamped / HUGE)[1]
    invasion = np.where(clamped, -np.inf, invasion_rates(system, kind, shot, absent))
    if kind is Kind.POINCARE:
        centred = centre_section(system, root.candidate, root.shot, CRITERIA.off_centre)
        found.orbits.position[:], found.orbits.returns[:] = centred.position, centred.returns
    ordered = np.take_along_axis(modes.values, np.argsort(-modes.exponents, axis=0, kind="stable"), axis=0)
    transverse = _transverse(system, kind, shot, absent & ~clamped, absent, invasion)
    return found, (ordered, invasion, transverse, linear.resolution)


def _transverse(
    system: System, kind: Kind, shot: Shot, coupled: Mask, absent: Mask, invasion: Floats
) -> Complexes:
    own = np.where(absent & ~(coupled & system.linear), invasion, np.nan)
    block = spectrum(kind, shot, coupled & system.linear)
    values = np.concatenate([own if kind is Kind.EQUILIBRIUM else np.exp(own * shot.duration), block.values])
    order = np.argsort(-np.concatenate([own, block.exponents]), axis=0, kind="stable")
    return np.take_along_axis(values, order[: system.n], axis=0)
