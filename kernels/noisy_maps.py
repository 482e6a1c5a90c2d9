"""Iterate a map under noise, with the replicates of one cell in the lanes.

All replicates take the same number of steps, so there is no queue. The draws of a block of replicates are
made once, and serve every cell. So does its *forcing*: for each step the time, the noise, and the terms of
the model that follow from the noise and the parameters alone, such as exp(sigma*z).
"""

from typing import NamedTuple

from numba import typeof, types

from kernels.compiling import inlined, kernel
from kernels.lanes import WIDTH, Lanes, Rows, call, rows_at, where
from kernels.layout import Floats, Indices
from kernels.noise import DRAWS_AT_ONCE, draw_group, lane_numbers

KEY, FIRST_GROUP, GROUPS, FIRST_ROW = range(4)
"""The columns of a schedule, which has a row for each noise variable. The last three place its draws."""


class Run(NamedTuple):
    """The first three are the addresses of the model's functions."""

    noise_terms: int
    steps: int
    """Notes the events, adds the catch and moves the states, as many times as its last argument says."""
    note_events: int
    states: int
    rows: int
    """Of one cell: the states first, and the noise variables last."""
    forcing_rows: int
    blocks: int
    first_replicate: int
    seed: int
    start: int
    stop: int
    threshold: float


@inlined
def _make_draws(run: Run, schedule: Indices, replicate: Lanes, draws: Rows) -> None:
    for j in range(len(schedule)):
        for group in range(schedule[j, GROUPS]):
            out = draws + (schedule[j, FIRST_ROW] + DRAWS_AT_ONCE * group)
            draw_group(replicate, schedule[j, FIRST_GROUP] + group, run.seed, schedule[j, KEY], out)


@inlined
def _make_forcing(
    run: Run, due: Indices, weights: Floats, draws: Rows, noise: Rows, constants: Rows, forcing: Rows
) -> None:
    for step in range(run.stop - run.start + 1):
        now = forcing + step * run.forcing_rows
        now[0] = run.start + step
        for j in range(len(weights)):
            if due[step, j] >= 0:
                noise[j] = weights[j, 0] * noise[j] + weights[j, 1] * draws[due[step, j]]
            now[1 + j] = noise[j]
        call(run.noise_terms, now, constants, now, now + (1 + len(weights)), 0)


@inlined
def _take_steps(run: Run, state: Rows, constants: Rows, forcing: Rows) -> None:
    steps = run.stop - run.start
    if run.threshold > 0:
        for step in range(steps):
            call(run.steps, state, constants, forcing + step * run.forcing_rows, state, 1)
            for i in range(run.states):
                state[i] = where(state[i] < run.threshold, 0.0, state[i])
    else:
        call(run.steps, state, constants, forcing, state, steps)
    call(run.note_events, state, constants, forcing + steps * run.forcing_rows, state, 0)


@kernel(
    typeof(Run(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.0)),
    types.int64[:, ::1],
    types.int64[:, ::1],
    types.float64[:, ::1],
    types.float64[:, :, ::1],
    types.int64[::1],
    types.float64[::1],
    types.float64[::1],
)
def iterate(
    run: Run,
    schedule: Indices,
    due: Indices,
    constants: Floats,
    weights: Floats,
    is_new: Indices,
    table: Floats,
    memory: Floats,
) -> None:
    """Advance `table`, which is indexed by row, cell and block, from time `run.start` to `run.stop`.

    `due` has the row of the draw that each variable takes at each time, or -1. `weights` are, by cell and
    variable, those of the old value and of the draw. A cell `is_new` unless it is forced as the one before.
    """
    cells, variables = len(constants), len(schedule)
    constant_rows = rows_at(memory.ctypes.data)
    state = constant_rows + constants.shape[1]
    noise, forcing = state + (run.rows - variables), state + run.rows
    last = forcing + (run.stop - run.start) * run.forcing_rows
    draws, stride = last + run.forcing_rows, cells * run.blocks
    for block in range(run.blocks):
        _make_draws(run, schedule, lane_numbers() + (run.first_replicate + block * WIDTH), draws)
        for cell in range(cells):
            stored = rows_at(table.ctypes.data) + (cell * run.blocks + block)
            for row in range(run.rows):
                state[row] = stored[row * stride]
            for row in range(constants.shape[1]):
                constant_rows[row] = constants[cell, row]
            if is_new[cell]:
                _make_forcing(run, due, weights[cell], draws, noise, constant_rows, forcing)
            for j in range(variables):
                noise[j] = last[1 + j]
            _take_steps(run, state, constant_rows, forcing)
            for row in range(run.rows):
                stored[row * stride] = state[row]
