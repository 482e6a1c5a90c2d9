"""The chance of each event, the mean catch and the spread of the final stock, over replicates.

A share has the binomial standard error, and quantiles are interpolated between order statistics. If any
replicate of a cell cannot be finished, the cell has no values: those that remain would be a biased sample.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kernels import noise, noisy_maps
from kernels.lanes import WIDTH
from sweep.arrays import Columns, Floats, Ints, Points
from sweep.compiler.loading import Notify
from sweep.engine.ensembles import Ensemble, FlowEnsemble, MapEnsemble, noise_settings
from sweep.engine.system import System
from sweep.labels import StopReason
from sweep.study.noise import with_noise
from sweep.study.projection import STOP_REASON, followed, projection_outputs
from sweep.study.study import Problem, Projection

# These bound the memory. Sums are taken part by part, and the parts never depend on the cells.
_FLOW_LANES, _MAP_LANES = 1 << 12, 1 << 17
_VALUES_HELD = 1 << 22


def _noisy_system(problem: Problem, projection: Projection, notify: Notify | None = None) -> System:
    model = with_noise(problem.model, projection.events)
    return System(replace(problem, model=model, present_value=False), notify)


def prepare(problem: Problem, projection: Projection, notify: Notify | None) -> None:
    noise.fill_group.load()
    if _noisy_system(problem, projection, notify).is_map:
        noisy_maps.iterate.load()


def project(problem: Problem, projection: Projection, points: Points) -> Columns:
    system, count = _noisy_system(problem, projection), max(map(len, points.values()), default=1)
    columns: Columns = {
        name: np.empty((count, *output.trailing), output.dtype)
        for name, output in projection_outputs(problem.model, projection).items()
    }
    for cells, batch in _batches(system, _replicates(system, projection), points):
        for name, values in _summarise(system, projection, batch, len(cells)).items():
            columns[name][cells] = values
    return columns


def courses(problem: Problem, projection: Projection, points: Points, times: Floats) -> Floats:
    system = _noisy_system(problem, projection)
    count, replicates = max(map(len, points.values()), default=1), _replicates(system, projection)
    values = np.empty((len(times), len(followed(problem.model)), count, replicates))
    for cells, batch in _batches(system, replicates, points):
        for part, ensemble in _ensembles(system, projection, batch):
            for row, time in zip(values, times, strict=True):
                ensemble.advance(time)
                row[:, cells, part] = ensemble.snapshot().values
    return values


def _replicates(system: System, projection: Projection) -> int:
    """Without noise they are all alike."""
    return projection.replicates if system.model.noise else 1


def _lanes(system: System) -> int:
    return _MAP_LANES if system.is_map else _FLOW_LANES


def _batches(system: System, replicates: int, points: Points) -> Iterator[tuple[Ints, Points]]:
    """Of cells whose noise is drawn at the same times."""
    held = replicates * len(followed(system.model))
    size = max(1, min(_lanes(system) // max(replicates, WIDTH), _VALUES_HELD // held))
    every = noise_settings(system.model, points, "every")
    groups = np.unique(every, axis=1, return_inverse=True)[1] if len(every) else np.zeros(every.shape[1], int)
    for group in range(groups.max() + 1):
        alike = np.flatnonzero(groups == group)
        for first in range(0, len(alike), size):
            cells = alike[first : first + size]
            yield cells, {name: values[cells] for name, values in points.items()}


def _ensembles(system: System, projection: Projection, points: Points) -> Iterator[tuple[slice, Ensemble]]:
    replicates = range(_replicates(system, projection))
    for first in replicates[:: _lanes(system)]:
        part = slice(first, first + _lanes(system))
        kind = MapEnsemble if system.is_map else FlowEnsemble
        yield part, kind(system, points, replicates[part], projection.seed)


def _summarise(system: System, projection: Projection, points: Points, cells: int) -> Columns:
    model, replicates = system.model, _replicates(system, projection)
    finals = np.empty((len(followed(model)), cells, replicates))
    totals, counts = np.zeros((len(model.states) + 1, cells)), np.zeros((len(projection.events), cells))
    reason = np.full(cells, StopReason.FINISHED, dtype=np.int8)
    for part, ensemble in _ensembles(system, projection, points):
        ensemble.advance(projection.horizon)
        snapshot = ensemble.snapshot()
        finals[:, :, part] = snapshot.values
        totals += snapshot.totals.sum(axis=-1)
        counts += np.count_nonzero(snapshot.happened, axis=-1)
        reason[:] = np.maximum(reason, snapshot.stop_reason)

    columns: Columns = {}
    for name, share in zip(projection.events, counts / replicates, strict=True):
        columns |= {f"p_{name}": share, f"p_{name}_se": np.sqrt(share * (1 - share) / replicates)}
    for name, values in zip(followed(model), finals, strict=True):
        columns[f"projected_{name}_final"] = values.mean(axis=-1)
        columns[f"projected_{name}_quantiles"] = _quantiles(values, projection.quantiles)
    *yields, profit = totals / (replicates * projection.horizon)
    columns |= {f"projected_{name}_yield": rate for name, rate in zip(model.states, yields, strict=True)}
    columns["projected_total_yield"] = sum(yields, np.zeros(cells))
    if model.economics:
        columns["projected_profit"] = profit
    for values in columns.values():
        values[reason != StopReason.FINISHED] = np.nan
    return columns | {STOP_REASON: reason}


def _quantiles(values: Floats, levels: tuple[float, ...]) -> Floats:
    """As `numpy.quantile` gives them along the last axis. Sorting in place is several times as fast."""
    values.sort(axis=-1)
    places = np.multiply(levels, values.shape[-1] - 1)
    below, above = (values[:, rounded(places).astype(int)] for rounded in (np.floor, np.ceil))
    return np.where(np.isnan(values[:, -1:]), np.nan, below + places % 1 * (above - below))
