"""The means and ranges of the definitions that a study asks for.

They are measured along with the states, but have no say in the size of a step, so asking for one changes no
other number. A definition may jump where the dynamics do not, as `x < limit` does. So on a cycle of a flow
the means are integrated once more, with steps that control their error. On a torus or in chaos the error
of such a step averages out.
"""

import numpy as np

from kernels.criteria import CONTROL
from kernels.layout import DONE
from sweep.arrays import Columns, Floats, Mask
from sweep.engine.classification import Classification
from sweep.engine.system import SMALLEST, System
from sweep.labels import Attractor
from sweep.numerics.batches import take
from sweep.study.evaluation import names_behind
from sweep.study.model import TIME

_FINEST_TOLERANCE = 1e-13
"""Below it, rounding makes up the estimate of a step's error."""


def derived_columns(system: System, constants: Floats, found: Classification) -> Columns:
    model = system.model
    if not model.outputs:
        return {}
    means = system.observable("derived", found.averages).copy()
    # In each period of a free-running cycle the seasons and pulses fall differently.
    repeats = (found.orbits.section_state < 0) | (
        system.model.forcing_period is None and not _is_clocked(system)
    )
    cycles = np.flatnonzero(np.isfinite(found.period) & (found.orbits.returns > 0) & repeats)
    if len(cycles) and not system.is_map:
        exact, completed = _over_one_period(system, *take((constants, found), cycles))
        means[:, cycles] = np.where(completed, exact, means[:, cycles])
    columns: Columns = {}
    for name, mean, least, greatest in zip(model.outputs, means, *found.ranges, strict=True):
        seasonal = TIME in names_behind(model.definitions[name].tree, model.definitions)
        steady = (found.attractor <= Attractor.EQUILIBRIUM) & (not seasonal)
        # Rounding may put the mean of a constant beside it. What is undefined anywhere has no range.
        columns[f"{name}_mean"] = mean = np.clip(mean, least, greatest)
        columns[f"{name}_min"] = np.where(steady | np.isnan(mean), mean, least)
        columns[f"{name}_max"] = np.where(steady | np.isnan(mean), mean, greatest)
    return columns


def _is_clocked(system: System) -> bool:
    return system.model.pulse is not None and system.model.pulse.every is not None


def _over_one_period(system: System, constants: Floats, found: Classification) -> tuple[Floats, Mask]:
    cells = system.cells(constants, found.orbits.position, observed=True)
    scale = system.scale(found.orbits.position, np.maximum(np.abs(found.low), np.abs(found.high)))
    cells.set(tolerance=max(system.solver.tolerance / CONTROL.variational_slack, _FINEST_TOLERANCE))
    cells.set(until=found.period, size=scale, per_size=1 / scale)
    # An integral's error is weighed against its value, so it starts from the size that it may reach.
    size = np.nan_to_num(np.abs(found.ranges).max(axis=0), posinf=0) + SMALLEST
    integrals = system.observable("derived", cells.integrals)
    integrals[:] = offset = 2 * size * found.period
    system.observable("derived", cells.floor)[:] = size
    system.advance(cells)
    return (integrals - offset) / found.period, cells.status == DONE
