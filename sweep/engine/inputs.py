"""Integration through a series of inputs: parameters that are held from each of some times to the next."""

import numpy as np

from kernels.layout import DONE, RUNNING
from sweep.arrays import Floats, Points
from sweep.engine.horizon import unbounded_cells
from sweep.engine.system import System

_NUMBERS_AT_ONCE = 2**20


def under_inputs(system: System, points: Points, times: Floats, inputs: Points) -> Floats:
    """(time, n, cell). The steps end on each time, so a jump in an input costs no accuracy."""
    count, intervals = max(map(len, points.values()), default=1), len(times) - 1
    constants_at_once = max(_NUMBERS_AT_ONCE // (count * system.compiled.constants), 1)

    def during(first: int, stop: int) -> Points:
        held = {name: values[first:stop].repeat(count) for name, values in inputs.items()}
        return {name: np.tile(values, min(stop, intervals) - first) for name, values in points.items()} | held

    cells = unbounded_cells(system, system.constants(during(0, 1)), system.start(during(0, 1)))
    positions, going = np.full((len(times), system.n, count), np.nan), np.arange(count)
    positions[0] = cells.state
    for interval in range(intervals):
        if not (place := interval % constants_at_once):
            constants = system.constants(during(interval, interval + constants_at_once))
        cells.set(constants=constants[:, place * count + going], status=RUNNING, until=times[interval + 1])
        system.advance(cells)
        if not (arrived := cells.status == DONE).all():
            going, cells = going[arrived], cells.take(np.flatnonzero(arrived))
        positions[interval + 1][:, going] = cells.state
    return system.natural(positions)
