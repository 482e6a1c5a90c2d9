"""One cell step by step, with a copy of its column after each, for those who want to see the orbit."""

import numpy as np
from numba import types

from kernels.compiling import kernel
from kernels.lanes import WIDTH, call, rows_at
from kernels.layout import PULSED, RUNNING, SCALARS, STATUS_ROW, TIME_ROW, Floats, Indices, Kinds
from kernels.queue import INDICES, TABLE, Setting, empty_lanes
from kernels.views import block_at, job_at, kinds_at

_UNTIL_ROW = SCALARS.index("until")
_STEPS_IN_A_CALL = 2048


@kernel(TABLE, TABLE, *[INDICES] * 4, types.int64)
def record_steps(
    rows: Floats,
    records: Floats,
    progress: Indices,
    starts: Indices,
    packed_job: Indices,
    kinds: Kinds,
    burst: int,
) -> None:
    block = block_at(rows_at(rows.ctypes.data), starts.ctypes.data)
    while rows[STATUS_ROW, 0] == RUNNING and progress[0] < records.shape[0]:
        call(burst, block, job_at(packed_job.ctypes.data), kinds_at(kinds.ctypes.data), 1)
        for row in range(records.shape[1]):
            records[progress[0], row] = rows[row, 0]
        progress[0] += 1
        if rows[STATUS_ROW, 0] == PULSED and rows[TIME_ROW, 0] < rows[_UNTIL_ROW, 0]:
            rows[STATUS_ROW, 0] = RUNNING


def run(table: Floats, setting: Setting, burst: int) -> Floats:
    """Advance the one cell of the table for a while. Returns a table with a column for each step it tried."""
    rows, progress = empty_lanes(setting, WIDTH), np.zeros(1, np.int64)
    column, records = rows[: len(table), :1], np.empty((_STEPS_IN_A_CALL, len(table)))
    column[:] = table
    record_steps(rows, records, progress, *setting, burst)
    table[:] = column
    return records[: progress[0]].T
