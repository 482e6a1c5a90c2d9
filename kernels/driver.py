"""The way into the kernels from Python."""

import numpy as np

from kernels import flows, maps
from kernels.lanes import WIDTH
from kernels.layout import Cells, Kinds
from kernels.steppers import stepper


def advance(cells: Cells, kinds: Kinds, method: str) -> None:
    """Run each cell until it has a reason to stop, which it leaves in `cells.status`."""
    job, occupants = cells.job, np.full(WIDTH, -1)
    if job.rates == 0:
        maps.iterate(cells.table, job, kinds, *cells.workspace(0), occupants)
    else:
        chosen = stepper(method)
        memory, starts = cells.workspace(chosen.workspace(job))
        flows.integrate(cells.table, job, kinds, chosen.address, chosen.order, memory, starts, occupants)
