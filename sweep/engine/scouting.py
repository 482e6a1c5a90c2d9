"""Follow orbits until they come back near where they were, and offer those returns as cycles."""

import numpy as np

from kernels.layout import RETURNED, Cells
from sweep.arrays import Floats, Mask
from sweep.engine.cohort import Cohort, Stretch, as_candidate, resume, swing, units
from sweep.engine.laps import Candidate, Kind, is_pivot, reach_of
from sweep.engine.system import System

RADIUS = {Kind.STROBE: 0.02, Kind.SECTION: 0.1}
LONGEST_PERIOD_OF_A_MAP, LONGEST_PERIOD_OF_A_DRIVEN_FLOW = 1024, 64
"""In strobes. Longer repeats are sought only where the exponent shows that there is one."""
LOCKED = -0.5
"""An exponent times its window below this means a cycle, however long."""


def scout(
    system: System, kind: Kind, cohort: Cohort, stretch: Stretch, fading: Mask, radius: Floats, steps: Floats
) -> tuple[Cells, Candidate]:
    """The cells where they stopped, and each as a candidate; those with the status RETURNED are worth trying."""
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
        longest = LONGEST_PERIOD_OF_A_MAP if system.is_map else LONGEST_PERIOD_OF_A_DRIVEN_FLOW
        cells.set(
            return_limit=np.where(cohort.window.exponent * cohort.window.duration < LOCKED, np.inf, longest)
        )
    cells.set(weight=watched / (unit * candidate.reach), radius=radius, pause_after=steps)
    system.advance(cells)
    return cells, candidate._replace(
        position=cells.state, returns=cells.returns.astype(np.int64), steps=cells.steps
    )


def came_back(cells: Cells) -> Mask:
    returned: Mask = cells.status == RETURNED
    return returned


def is_driven(cohort: Cohort, fading: Mask) -> Mask:
    """Whether pulses or forcing act on a species that looks set to stay."""
    driven: Mask = (cohort.drive.acts & ~fading).any(axis=0)
    return driven
