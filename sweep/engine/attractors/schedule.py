"""What each open cell does in its next round, and when that round is run.

A call of a kernel lasts as long as its slowest cell. So a cell whose next round is long waits, doing nothing,
until the others' rounds have grown as long. No result depends on that wait.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.attractors import aperiodic, invariant_circle, spirals
from sweep.engine.attractors.history import ActiveBatch, declining_species, next_round
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import System

_STEPS_ON_A_CIRCLE = 2**17


class Plan(NamedTuple):
    declining: Mask
    spirals: Mask
    circles: Mask
    """It is followed revolution by revolution."""
    averages: Mask
    steps: Floats
    """About what the round will cost."""

    @property
    def is_ready(self) -> Mask:
        ready: Mask = self.steps < 2 * self.steps.min()
        return ready


def plan_next_round(system: System, batch: ActiveBatch) -> tuple[ActiveBatch, Plan]:
    declining = declining_species(system, batch)
    averages = aperiodic.is_sustained(system, batch, declining)
    batch = next_round(system, batch)
    circles = invariant_circle.is_slow_cycle(system, batch, declining)
    doubled = np.maximum(np.minimum(2 * batch.round_steps, system.solver.max_steps), CRITERIA.first_round)
    batch.round_steps[~circles] = doubled[~circles]
    steps = np.where(circles & batch.is_on_circle, _STEPS_ON_A_CIRCLE, 0)
    if (averages := averages & ~circles).any():
        window = aperiodic.steps_if_due(system, batch, declining)
        averages &= window > 0
        steps = np.where(averages, window, steps)
    return batch, Plan(
        declining,
        spirals.may_spiral(system, batch, declining),
        circles,
        averages,
        np.maximum(steps, batch.round_steps),
    )
