"""The way into the kernels from Python."""

import numpy as np

from kernels import flows, maps
from kernels.layout import RUNNING, SWITCHING, Cells, Indices, Kinds
from kernels.queue import empty_lanes
from kernels.steppers import stepper
from kernels.views import packed


def advance(cells: Cells, kinds: Kinds, methods: tuple[str, ...], order: Indices | None = None) -> None:
    """Run each cell until it has a reason to stop, which it leaves in `cells.status`.

    With an `order`, only those cells run, and enter the lanes in it. Given an explicit and an implicit
    method, each cell changes between them as it needs. The two kinds of cell take turns, so that neither pays
    for the other.
    """
    queue = np.arange(cells.table.shape[1]) if order is None else order
    if cells.job.rates == 0:
        maps.iterate(cells.table, queue, packed(cells.job), kinds, *cells.workspace(0), empty_lanes())
    elif len(methods) == 1:
        _integrate(cells, queue, kinds, methods[0], switches=False)
    else:
        implicit, status, turn = cells.implicit, cells.status, 0
        while len(queue):
            has_turn = implicit[queue] == turn
            if len(chosen := queue[has_turn]):
                _integrate(cells, chosen, kinds, methods[turn], switches=True)
            switched = chosen[status[chosen] == SWITCHING]
            status[switched] = RUNNING
            queue, turn = np.concatenate([queue[~has_turn], switched]), 1 - turn


def _integrate(cells: Cells, queue: Indices, kinds: Kinds, method: str, switches: bool) -> None:
    chosen = stepper(method)
    memory, starts = cells.workspace(chosen.workspace(cells.job))
    flows.integrate(
        cells.table,
        queue,
        packed(cells.job),
        kinds,
        chosen.address,
        chosen.order,
        switches,
        memory,
        starts,
        empty_lanes(),
    )
