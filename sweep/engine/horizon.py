"""Integration to a given time, and the present value of an orbit."""

import numpy as np

from kernels.layout import BUDGET_SPENT, DONE, NOT_A_NUMBER, OVERFLOW, PAUSED, STEP_TOO_SMALL, Cells
from sweep.arrays import Columns, Floats
from sweep.engine.criteria import CRITERIA
from sweep.engine.system import System, clock
from sweep.labels import StopReason

_REASONS = {
    BUDGET_SPENT: StopReason.BUDGET_SPENT,
    STEP_TOO_SMALL: StopReason.STEP_TOO_SMALL,
    NOT_A_NUMBER: StopReason.NOT_A_NUMBER,
    OVERFLOW: StopReason.OVERFLOW,
}
_CEILING, _END_OF_TIME = 1e300, 1e200
_STEPS_WITHOUT_A_PERIOD = 256
"""At least, when the equations depend on time: at rest, steps would grow until they skip a smooth event."""


def unbounded_cells(system: System, constants: Floats, position: Floats, **options: object) -> Cells:
    """Cells that are followed to the very end of the range of numbers."""
    cells = system.cells(constants, position, ceiling=_CEILING, **options)  # type: ignore[arg-type]
    cells.set(size=CRITERIA.horizon_scale_floor * np.abs(system.natural(position)))
    if cells.job.integrals and "present_value" in system.compiled.observables:
        system.observable("present_value", cells.floor)[:] = 0
    return cells


def limit_steps(system: System, cells: Cells, until: Floats | float) -> None:
    """Where the equations change with time, and no period tells how fast."""
    if system.model.timed and system.model.forcing_period is None:
        cells.set(max_step=until / _STEPS_WITHOUT_A_PERIOD)


def stop_reasons(cells: Cells) -> Columns:
    reason = np.select(
        [cells.status == status for status in _REASONS], list(_REASONS.values()), StopReason.FINISHED
    )
    return {"stop_reason": reason.astype(np.int8)}


def at_horizon(
    system: System, constants: Floats, position: Floats, until: Floats | float, discounted: bool
) -> Columns:
    cells = unbounded_cells(system, constants, position, observed=discounted)
    cells.set(until=until)
    limit_steps(system, cells, until)
    if np.all(until):
        system.advance(cells)
    else:
        cells.set(status=DONE)
    arrived = cells.status == DONE
    final = np.where(arrived, system.natural(cells.state)[: system.species], np.nan)
    columns: Columns = {f"{name}_final": row for name, row in zip(system.model.states, final, strict=True)}
    if names := system.model.outputs:
        derived = system.apply("definitions", cells.state, cells.constants, len(names), until)
        columns |= zip((f"{name}_final" for name in names), np.where(arrived, derived, np.nan), strict=True)
    if discounted:
        columns["present_value"] = np.where(
            arrived, system.observable("present_value", cells.integrals), np.nan
        )
    return columns | stop_reasons(cells)


def present_value(system: System, constants: Floats, position: Floats, long_run_profit: Floats) -> Floats:
    """The discounted profit so far and, for the future, the long-run profit; until the sum stops changing."""
    discount = clock(constants).discount
    rate = np.log1p(discount) if system.is_map else discount
    annuity = (1 + discount if system.is_map else 1) / discount
    future = np.where(np.nan_to_num(long_run_profit) == 0, 0.0, long_run_profit * annuity)
    value = np.where(np.isinf(future), future, np.nan)

    open_cells = np.flatnonzero(np.isfinite(future) & (discount >= 0))
    cells = unbounded_cells(system, constants[:, open_cells], position[:, open_cells], observed=True)
    estimates, steps = np.full((3, len(open_cells)), np.nan), CRITERIA.first_round
    while len(open_cells):
        cells.set(
            status=0,
            pause_after=cells.steps + steps,
            until=np.minimum(CRITERIA.longest_discounting / rate[open_cells], _END_OF_TIME),
        )
        system.advance(cells)
        e_folds = rate[open_cells] * cells.time
        so_far = system.observable("present_value", cells.integrals)
        estimates = np.array([*estimates[1:], so_far + future[open_cells] * np.exp(-e_folds)])
        steady = np.ptp(
            estimates, axis=0
        ) <= CRITERIA.present_value_change * system.solver.tolerance * np.abs(estimates[-1])
        forgotten = e_folds > CRITERIA.discounted_away
        known = np.isfinite(long_run_profit[open_cells])
        finished = (cells.status == DONE) | (known & forgotten) | (steady & (known | forgotten))
        value[open_cells[finished]] = estimates[-1, finished]
        going = ~finished & (cells.status == PAUSED)
        open_cells, cells, estimates, steps = (
            open_cells[going],
            cells.take(np.flatnonzero(going)),
            estimates[:, going],
            2 * steps,
        )
    return value
