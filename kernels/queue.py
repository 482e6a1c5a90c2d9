"""Moving cells into the lanes and out again."""

from numba import types

from kernels.compiling import inlined, kernel
from kernels.lanes import WIDTH, Rows, call, read_lane, rows_at, write_lane
from kernels.layout import EMPTY, RUNNING, STATUS_ROW, Floats, Indices

TABLE, VECTOR, INDICES = types.float64[:, ::1], types.float64[::1], types.int64[::1]


@inlined
def refill(table: Floats, queue: Indices, rows: Rows, occupants: Indices, waiting: int) -> int:
    """Write back the cells that have stopped and load waiting ones; return the place in the queue."""
    for lane in range(WIDTH):
        if occupants[lane] >= 0:
            if read_lane(rows, STATUS_ROW, lane) == RUNNING:
                continue
            for row in range(table.shape[0]):
                table[row, occupants[lane]] = read_lane(rows, row, lane)
        if waiting < len(queue):
            for row in range(table.shape[0]):
                write_lane(rows, row, lane, table[row, queue[waiting]])
            occupants[lane] = queue[waiting]
            waiting += 1
        else:
            write_lane(rows, STATUS_ROW, lane, EMPTY)
            occupants[lane] = -1
    return waiting


@inlined
def _gather(table: Floats, first: int, rows: Rows) -> None:
    for row in range(table.shape[0]):
        for lane in range(min(WIDTH, table.shape[1] - first)):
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
            for lane in range(min(WIDTH, out.shape[1] - first)):
                out[row, first + lane] = read_lane(out_rows, row, lane)
