"""Moving cells into the lanes and out again. Unsigned indices spare numba its test for negative ones."""

import numpy as np
from numba import int64, types, uint64

from kernels.compiling import inlined, kernel
from kernels.lanes import WIDTH, Rows, call, load_at, read_lane, rows_at, store_at, write_lane
from kernels.layout import EMPTY, RUNNING, STATUS_ROW, Block, Floats, Indices
from kernels.views import changing_rows, rows_of

TABLE, VECTOR, INDICES = types.float64[:, ::1], types.float64[::1], types.int64[::1]


def empty_lanes() -> Indices:
    """The cell in each lane, or -1; and after those, room for a list of lanes."""
    return np.full(2 * WIDTH, -1)


@inlined
def _address(table: Floats, row: int, column: int) -> int:
    address: int = int64(table.ctypes.data) + (row * table.shape[1] + column) * table.itemsize
    return address


@inlined
def _unload(table: Floats, first: int, stop: int, rows: Rows, occupants: Indices, count: int) -> None:
    for row in range(first, stop):
        for k in range(count):
            lane = uint64(occupants[WIDTH + k])
            table[uint64(row), uint64(occupants[lane])] = read_lane(rows, row, lane)


@inlined
def _load(table: Floats, rows: Rows, occupants: Indices, count: int) -> None:
    for row in range(table.shape[0]):
        for k in range(count):
            lane = uint64(occupants[WIDTH + k])
            write_lane(rows, row, lane, table[uint64(row), uint64(occupants[lane])])


@inlined
def _are_neighbours(occupants: Indices) -> bool:
    """Then they are moved as one vector."""
    misplaced = 0
    for lane in range(WIDTH):
        misplaced += occupants[lane] != occupants[0] + lane
    return misplaced == 0


@inlined
def refill(table: Floats, queue: Indices, block: Block, occupants: Indices, waiting: int) -> int:
    """Write back the cells that have stopped and load waiting ones; return the place in the queue.

    It goes row by row, since the cells that enter together mostly share lines of the cache.
    """
    rows, count = rows_of(block), 0
    for lane in range(WIDTH):
        occupants[WIDTH + count] = lane
        count += (occupants[lane] >= 0) & (read_lane(rows, STATUS_ROW, lane) != RUNNING)
    for first, stop in changing_rows(block, table.shape[0]):
        if count == WIDTH and _are_neighbours(occupants):
            for row in range(first, stop):
                store_at(_address(table, row, occupants[0]), rows[row])
        else:
            _unload(table, first, stop, rows, occupants, count)

    count = 0
    for lane in range(WIDTH):
        if occupants[lane] >= 0 and read_lane(rows, STATUS_ROW, lane) == RUNNING:
            continue
        if waiting + count < len(queue):
            occupants[lane], occupants[WIDTH + count] = queue[waiting + count], lane
            count += 1
        else:
            occupants[lane] = -1
            write_lane(rows, STATUS_ROW, lane, EMPTY)
    if count == WIDTH and _are_neighbours(occupants):
        for row in range(table.shape[0]):
            rows[row] = load_at(_address(table, row, occupants[0]))
    else:
        _load(table, rows, occupants, count)
    return waiting + count


@inlined
def _gather(table: Floats, first: int, rows: Rows) -> None:
    for row in range(table.shape[0]):
        if first + WIDTH <= table.shape[1]:
            rows[row] = load_at(_address(table, row, first))
        else:
            for lane in range(table.shape[1] - first):
                write_lane(rows, row, lane, table[row, first + lane])


@kernel(types.int64, TABLE, TABLE, TABLE, types.int64, TABLE, VECTOR)
def apply(
    function: int, state: Floats, constants: Floats, time: Floats, tangents: int, out: Floats, memory: Floats
) -> None:
    """Call one of a model's functions once for each column."""
    state_rows = rows_at(memory.ctypes.data)
    constant_rows = state_rows + state.shape[0]
    time_rows = constant_rows + constants.shape[0]
    out_rows = time_rows + 1
    for first in range(0, out.shape[1], WIDTH):
        _gather(state, first, state_rows)
        _gather(constants, first, constant_rows)
        _gather(time, first, time_rows)
        call(function, state_rows, constant_rows, time_rows, out_rows, tangents)
        for row in range(out.shape[0]):
            if first + WIDTH <= out.shape[1]:
                store_at(_address(out, row, first), out_rows[row])
            else:
                for lane in range(out.shape[1] - first):
                    out[row, first + lane] = read_lane(out_rows, row, lane)
