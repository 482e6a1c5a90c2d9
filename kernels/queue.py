"""Moving cells into the lanes and out again. Unsigned indices spare numba its test for negative ones."""

from typing import NamedTuple

import numpy as np
from numba import int64, types, uint64

from kernels.compiling import inlined, kernel
from kernels.criteria import SPECIALISING
from kernels.lanes import (
    ALIGNMENT,
    WIDTH,
    Rows,
    call,
    copy_line,
    load_at,
    read_lane,
    rows_at,
    store_at,
    write_lane,
)
from kernels.layout import BURST, EMPTY, GROUPS, RUNNING, SCALARS, STATUS_ROW, Floats, Indices, Kinds
from kernels.views import block_at, job_at, kinds_at

TABLE, VECTOR, INDICES = types.float64[:, ::1], types.float64[::1], types.int64[::1]
_SCALAR_COUNT, _STATE_GROUP = len(SCALARS), GROUPS.index("state")


@inlined
def _address(table: Floats, row: int, column: int) -> int:
    address: int = int64(table.ctypes.data) + (row * table.shape[1] + column) * table.itemsize
    return address


@inlined
def _move(
    table: Floats, rows: Floats, span: tuple[int, int], moves: Indices, count: int, loads: bool
) -> None:
    """A span of the rows of so many cells. Each of the `moves` is a lane and a cell.

    It goes row by row, since cells that move together mostly share lines of the cache.
    """
    are_neighbours = count == rows.shape[1]
    for k in range(count):
        are_neighbours &= moves[k, 1] == moves[0, 1] + k
    for row in range(span[0], span[1] if count else 0):
        if are_neighbours:
            in_table, in_lanes = _address(table, row, moves[0, 1]), _address(rows, row, 0)
            for at in range(0, count * rows.itemsize, ALIGNMENT):
                copy_line(at + (in_lanes if loads else in_table), at + (in_table if loads else in_lanes))
        elif loads:
            for k in range(count):
                rows[uint64(row), uint64(moves[k, 0])] = table[uint64(row), uint64(moves[k, 1])]
        else:
            for k in range(count):
                table[uint64(row), uint64(moves[k, 1])] = rows[uint64(row), uint64(moves[k, 0])]


@inlined
def _unload(
    table: Floats, rows: Floats, occupants: Indices, moves: Indices, state_row: int, ends: bool
) -> None:
    """Write back the cells that have stopped, or all if the call `ends`: not what is asked, which stays."""
    count = 0
    for lane in range(rows.shape[1]):
        moves[count, 0], moves[count, 1] = lane, occupants[lane]
        has_stopped = rows[STATUS_ROW, lane] != RUNNING
        count += occupants[lane] >= 0 and (has_stopped or ends)
        if has_stopped:
            occupants[lane] = -1
    for span in (STATUS_ROW, _SCALAR_COUNT), (state_row, table.shape[0]):
        _move(table, rows, span, moves, count, False)


@inlined
def _load(
    table: Floats, rows: Floats, occupants: Indices, moves: Indices, queue: Indices, entered: int
) -> int:
    """Fill the empty lanes, and return how many cells that took."""
    count = 0
    for lane in range(rows.shape[1]):
        if occupants[lane] < 0:
            rows[STATUS_ROW, lane] = EMPTY
            if entered + count < len(queue):
                occupants[lane] = queue[entered + count]
                moves[count, 0], moves[count, 1] = lane, occupants[lane]
                count += 1
    _move(table, rows, (0, table.shape[0]), moves, count, True)
    return count


@kernel(TABLE, TABLE, types.int64[:, ::1], *[INDICES] * 6, *[types.int64] * 3)
def run_bursts(
    table: Floats,
    rows: Floats,
    moves: Indices,
    queue: Indices,
    occupants: Indices,
    progress: Indices,
    starts: Indices,
    packed_job: Indices,
    kinds: Kinds,
    burst: int,
    few: int,
    most_bursts: int,
) -> None:
    block = block_at(rows_at(rows.ctypes.data), starts.ctypes.data)
    entered, bursts, was_running = 0, 0, -1
    while True:
        running = 0
        for lane in range(rows.shape[1]):
            running += rows[STATUS_ROW, uint64(lane)] == RUNNING
        ends = running + len(queue) - entered <= few or bursts >= most_bursts
        if ends or running != was_running:
            _unload(table, rows, occupants, moves, starts[_STATE_GROUP], ends)
            if ends:
                break
            loaded = _load(table, rows, occupants, moves, queue, entered)
            entered, was_running = entered + loaded, running + loaded
        call(burst, block, job_at(packed_job.ctypes.data), kinds_at(kinds.ctypes.data), BURST)
        bursts += 1
    progress[0], progress[1] = entered, bursts


class Setting(NamedTuple):
    """What the bursts of one job are told."""

    starts: Indices
    packed_job: Indices
    kinds: Kinds


def empty_lanes(setting: Setting, width: int) -> Floats:
    memory = np.zeros((size := setting.starts[-1] * width) + ALIGNMENT)
    rows = memory[-memory.ctypes.data % ALIGNMENT // memory.itemsize :][:size].reshape(-1, width)
    rows[STATUS_ROW] = EMPTY
    return rows


def run(
    table: Floats, queue: Indices, setting: Setting, burst: int, width: int, few: int
) -> tuple[Indices, int]:
    """Take the cells of the queue through so many lanes, for a while or until only a `few` are left.

    Returns the cells that are left, and the number of bursts.
    """
    rows = empty_lanes(setting, width)
    moves, occupants, progress = np.empty((width, 2), np.int64), np.full(width, -1), np.zeros(2, np.int64)
    limits = few, SPECIALISING.bursts_in_a_call
    run_bursts(table, rows, moves, queue, occupants, progress, *setting, burst, *limits)
    entered, bursts = progress.tolist()
    return np.concatenate([occupants[occupants >= 0], queue[entered:]]), bursts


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
