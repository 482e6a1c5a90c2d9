"""The way into the kernels from Python, and the choice of the code that runs a job.

Every job begins on the generic burst. One that has spent about as long there as specialising takes gets a
burst of its own, which later runs find in the cache. The last few cells of a call move to a narrower one.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from kernels import flows, maps, queue, recording
from kernels.compiling import Address, callback, is_cached
from kernels.criteria import SPECIALISING
from kernels.lanes import FEWEST_LANES, MOST_LANES, WIDTH
from kernels.layout import RUNNING, SWITCHING, Cells, Floats, Indices, Job, Kinds, group_starts
from kernels.specialising import Specialisation
from kernels.steppers import stepper
from kernels.views import BURST_FUNCTION, packed


def advance(cells: Cells, kinds: Kinds, methods: tuple[str, ...], order: Indices | None = None) -> None:
    """Run each cell until it has a reason to stop, which it leaves in `cells.status`.

    With an `order`, only those cells run, and enter the lanes in it. Given an explicit and an implicit
    method, each cell changes between them as it needs. The two kinds of cell take turns, so that neither pays
    for the other.
    """
    waiting = np.arange(cells.table.shape[1]) if order is None else order
    job, each = cells.job, tuple(kinds.tolist())
    if job.rates == 0 or len(methods) == 1:
        _loop(job, each, methods[0], may_switch=False).run(cells.table, waiting)
        return
    implicit, status, turn = cells.implicit, cells.status, 0
    while len(waiting):
        has_turn = implicit[waiting] == turn
        if len(chosen := waiting[has_turn]):
            _loop(job, each, methods[turn], may_switch=True).run(cells.table, chosen)
        switched = chosen[status[chosen] == SWITCHING]
        status[switched] = RUNNING
        waiting, turn = np.concatenate([waiting[~has_turn], switched]), 1 - turn


def trace(cell: Cells, kinds: Kinds, methods: tuple[str, ...]) -> Iterator[Cells]:
    """Advance one cell, and give it in portions as it is after each try of a step. No pulse stops it."""
    may_switch = cell.job.rates != 0 and len(methods) > 1
    while cell.status[0] == RUNNING:
        method = methods[int(cell.implicit[0]) if may_switch else 0]
        loop = _loop(cell.job, tuple(kinds.tolist()), method, may_switch=may_switch)
        steps = Cells(cell.job, 0)
        steps.table = recording.run(cell.table, loop.setting, loop.generic)
        for each in (cell, steps):
            each.status[each.status == SWITCHING] = RUNNING
        yield steps


def is_compiled(is_map: bool) -> bool:
    return is_cached(maps.burst if is_map else flows.burst)


@cache
def generic_burst(is_map: bool) -> Address:
    return callback(maps.burst if is_map else flows.burst, BURST_FUNCTION)


class _Loop:
    """The bursts of one job under one method."""

    def __init__(self, job: Job, kinds: tuple[int, ...], method: str, may_switch: bool) -> None:
        is_map, stages = job.rates == 0, 0
        if not is_map:
            chosen = stepper(method)
            job = job._replace(stepper=chosen.address, order=chosen.order, may_switch=may_switch)
            stages = chosen.workspace(job)
        self.generic, starts = generic_burst(is_map), group_starts(job, stages)
        self.setting = queue.Setting(np.array(starts), packed(job), np.array(kinds))
        # A map's bare step is too short to hide its own latency on fewer lanes.
        widths = MOST_LANES if is_map and not job.integrals else WIDTH, FEWEST_LANES
        self.wide, self.narrow = (Specialisation(self.generic, job, kinds, starts, width) for width in widths)
        self.generic_bursts = {self.wide: 0, self.narrow: 0}

    def run(self, table: Floats, waiting: Indices) -> None:
        while len(waiting):
            own, few = (self.wide, FEWEST_LANES) if len(waiting) > FEWEST_LANES else (self.narrow, 0)
            if self.generic_bursts[own] >= SPECIALISING.after_bursts:
                own.compile()
            burst, width = (own.address, own.width) if own.address else (self.generic, WIDTH)
            waiting, bursts = queue.run(table, waiting, self.setting, burst, width, few)
            self.generic_bursts[own] += bursts


_loop = cache(_Loop)
