"""Follow orbits until they come back near where they were, and offer those returns as cycles."""

import numpy as np

from kernels.layout import RETURNED, Cells
from sweep.arrays import Floats, Mask
from sweep.engine.cohort import Cohort, Stretch, absorb, as_candidate, is_driven, resume, swing, units
from sweep.engine.laps import Candidate, Kind, is_pivot, reach_of
from sweep.engine.newton import shortcut
from sweep.engine.system import System
from sweep.numerics.batches import any_state, largest

_RADIUS = {Kind.STROBE: 0.02, Kind.SECTION: 0.1}
_RADIUS_IN_A_PLANE = 0.2


def longest_period(system: System) -> int:
    """In strobes. Longer repeats are sought only where the exponent shows that there is one."""
    return 1024 if system.is_map else 64


def worth_scouting(system: System, cohort: Cohort, fading: Mask) -> dict[Kind, Mask]:
    staying = system.is_present(cohort.before.high) & ~fading
    turning, driven = any_state(staying & (cohort.turns >= 2)), is_driven(cohort, fading)
    # Samples that keep step with a cycle, at idle strobes or just after a trigger, show no turns.
    turning |= ~driven & (np.isfinite(cohort.drive.strobe) | any_state(cohort.before.kick > 0))
    roomy = staying.sum(axis=0) + system.has_trigger > 1
    return {Kind.STROBE: turning & driven & cohort.drive.repeats, Kind.SECTION: turning & ~driven & roomy}


def find_returns(
    system: System, kind: Kind, cohort: Cohort, fading: Mask, steps: int
) -> tuple[Candidate, Floats]:
    """Move the cohort to its near returns, and give their distances: inf for those not worth trying."""
    np.minimum(1.5 * cohort.radius, 1, out=cohort.radius)
    radius = np.maximum(_RADIUS[kind] * cohort.radius, 0.1 * shortcut(system))
    if kind is Kind.SECTION and system.has_trigger:
        _leave_the_pulse(system, cohort)
    elif kind is Kind.SECTION:
        # In a plane no orbit crosses itself, so the first return is the only one there is to try.
        radius[(system.is_present(cohort.before.high) & ~fading).sum(axis=0) == 2] = _RADIUS_IN_A_PLANE
    cells, candidate = scout(system, kind, cohort, cohort.before, fading, radius, steps)
    absorb(system, cohort, cells)
    back = came_back(cells)
    # Should this return prove false, only a much closer one is worth the next try.
    cohort.radius[back] = cells.distance[back] / (4 * _RADIUS[kind])
    is_new = (
        (kind is Kind.SECTION) | (candidate.returns > 1) | any_state(fading)
    )  # one strobe is tried anyway
    return candidate, np.where(back & is_new, cells.distance, np.inf)


def _leave_the_pulse(system: System, cohort: Cohort) -> None:
    """Steps crowd around a trigger, so rounds tend to end there, where a section would be jumped over."""
    cells = resume(system, cohort, np.inf)
    lap = cohort.before.duration / np.maximum(largest(cohort.before.turns) / 2, 1)
    cells.set(until=cohort.time + 0.382 * lap, pause_after=cohort.before.steps)
    system.advance(cells)
    absorb(system, cohort, cells)


def scout(
    system: System,
    kind: Kind,
    cohort: Cohort,
    stretch: Stretch,
    fading: Mask,
    radius: Floats | float,
    steps: Floats | float,
) -> tuple[Cells, Candidate]:
    """The cells where they stopped, and each as a candidate; those that `came_back` are worth trying."""
    candidate, unit = as_candidate(system, cohort, kind), units(system, cohort)
    watched = ~fading & (system.is_present(cohort.position) | system.linear)
    if kind is Kind.SECTION:
        cells = resume(system, cohort, np.inf, has_section=True)
        reach = reach_of(np.where(watched, swing(system, cohort, stretch), 0.0))
        rates = system.rates(cohort.position, cohort.constants)
        span = np.maximum(swing(system, cohort, stretch), reach)
        pivot = np.argmax(np.where(watched, np.abs(rates) / (unit * span), 0.0), axis=0)
        cells.set(normal=np.where(is_pivot(system, pivot), np.sign(rates), 0.0))
        candidate = candidate._replace(reach=reach, pivot=pivot)
    else:
        cells = resume(system, cohort, cohort.drive.strobe)
        cells.set(return_limit=np.where(cohort.window.is_locked, np.inf, longest_period(system)))
    cells.set(weight=watched / (unit * candidate.reach), radius=radius, pause_after=steps)
    system.advance(cells)
    return cells, candidate._replace(
        position=cells.state, returns=cells.returns.astype(np.int64), steps=cells.steps
    )


def came_back(cells: Cells) -> Mask:
    returned: Mask = cells.status == RETURNED
    return returned
