"""Confirm at a finer resolution the equilibrium or cycle that a coarse one has found: a two-grid method.

Finding an attractor takes many periods and full Jacobians, but no great accuracy. So that is done with few
nodes at a loose tolerance. At the finer resolution the root is only corrected, and the orbit from the initial
state is only followed until it arrives there.

A cycle is corrected by `newton_picard`. Where that fails, and at an equilibrium, Newton's method does it.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from kernels.layout import RETURNED, RUNNING
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.attractors.classify import classify
from sweep.engine.classification import Classification, Orbits, undecided
from sweep.engine.criteria import CRITERIA as ENGINE
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.delays.newton_picard import newton_picard
from sweep.engine.periodic.floquet import invasion_rates, linearise
from sweep.engine.periodic.measures import measure
from sweep.engine.periodic.refinement import as_guesses, by_kind
from sweep.engine.periodic.return_map import Kind, amplitude_of, section_normal, shoot
from sweep.engine.periodic.shooting import Root, damped_newton
from sweep.engine.system import System, next_multiple
from sweep.numerics.batches import all_states, any_state, put, take
from sweep.numerics.stability import leading


def roughly(system: System, constants: Floats, start: Floats) -> Classification:
    """As `classify`, for a result that will only be corrected, or compared with another."""
    rough = _without_second_shots(system)
    rough.solver = replace(system.solver, tolerance=_loose_tolerance(system))
    return classify(rough, constants, start)


def corrected(
    system: System, constants: Floats, start: Floats, orbits: Orbits, period: Floats, exponent: Floats
) -> Classification:
    """The stable roots near these, whose periods and exponents are roughly known; else `undecided`."""
    guess = as_guesses(system, constants, orbits, start)
    guess.duration[:] = np.where(orbits.section_state >= 0, period, np.inf)
    found = undecided(system, guess.position)

    def report(by: System, kind: Kind, cells: Ints, root: Root, own: Floats) -> None:
        measures, shot = measure(by, kind, root, own, np.zeros(len(cells), bool))
        lost = ~measures.orbits.present & system.is_present(take(start, cells))
        measures.lyapunov[:] = leading(np.vstack([measures.lyapunov, invasion_rates(by, kind, shot, lost)]))
        put(found, cells[measures.lyapunov < 0], take(measures, measures.lyapunov < 0))

    for kind, chosen in by_kind(guess).items():
        cells = np.flatnonzero(chosen & (orbits.returns >= 0))
        # The invasion of absent stages is read from their tangents.
        simple = cells[~any_state(system.linear & ~orbits.present)[cells]]
        if kind is not Kind.EQUILIBRIUM and len(simple):
            near, decay = take((guess, exponent * period), simple)
            done, root, own = newton_picard(system, kind, near, decay, _loose_tolerance(system))
            if len(done):
                report(_without_second_shots(system), kind, simple[done], root, own)
            cells = np.setdiff1d(cells, simple[done])
        if len(cells):
            near = take(guess, cells)
            root = damped_newton(
                system, kind, near, shoot(system, kind, near), iterations=CRITERIA.corrections
            )
            linear = linearise(system, kind, root.shot, root.shot.free, near.fastest_rate)
            if (is_root := root.converged & ~linear.is_neutral).any():
                report(system, kind, *take((cells, root, linear.exponent), is_root))
    found.orbits.spent[:] = orbits.spent
    return found


def arrives(
    system: System,
    constants: Floats,
    start: Floats,
    orbits: Orbits,
    low: Floats,
    high: Floats,
    exponent: Floats,
) -> Mask:
    """Whether the orbit from the `start` comes near that root, in a few times the steps that found it.

    `low` and `high` are its extremes in the model's own states.
    """
    root = as_guesses(system, constants, orbits, start)
    on_section, present = root.section_state >= 0, orbits.present[system.owners]
    lost = system.is_species & system.is_present(start) & ~present
    size = np.maximum(np.maximum(np.abs(low), np.abs(high))[system.owners], root.magnitude)
    scale = system.scale(root.position, size)
    swing = np.where(present, (system.working(high) - system.working(low)) / scale, 0.0)
    amplitude = np.where(on_section, amplitude_of(swing[system.owners]), 1.0)

    cells = system.cells(constants, start, tracks_range=True, has_section=True)
    cells.set(tolerance=max(system.solver.tolerance, CRITERIA.loosest_tolerance))
    cells.set(size=np.maximum(size, np.abs(system.natural(start))))
    budget = CRITERIA.spare_arrival_steps + CRITERIA.arrival_steps * orbits.spent
    cells.set(max_steps=np.minimum(budget, system.solver.max_steps))
    if len(waiting := np.flatnonzero(any_state(lost))):
        cells.set(until=-ENGINE.decline_from_peak / exponent)
        system.advance(cells, waiting)
    # An equilibrium is looked at once in each e-fold of its approach.
    strobe = np.where(on_section, np.inf, np.where(root.returns > 0, root.strobe, -1 / exponent))
    cells.set(
        status=RUNNING, until=np.inf, strobe_interval=strobe, next_strobe=next_multiple(cells.time, strobe)
    )
    cells.set(anchor=root.position, weight=present / (scale * amplitude))
    cells.set(normal=section_normal(system, system.rates(root.position, constants), root.section_state))
    cells.set(radius=np.where(on_section, ENGINE.cycle_neighbourhood, ENGINE.neighbourhood))
    system.advance(cells)
    is_rare = system.natural(cells.state) <= ENGINE.neighbourhood * system.natural(cells.high)
    arrived: Mask = (cells.status == RETURNED) & all_states(is_rare | ~lost)
    return arrived


def _loose_tolerance(system: System) -> float:
    tolerance = system.solver.tolerance
    return max(tolerance, min(CRITERIA.slack * tolerance, CRITERIA.loosest_tolerance))


def _without_second_shots(system: System) -> System:
    other = copy(system)
    other.refines_multipliers = False
    return other
