"""The replicates of one cell through time, pooled over the rows of its tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from sweep import engine
from sweep.arrays import Floats
from sweep.study.projection import followed
from sweep.study.study import Study

_TIMES = 200
_MOST_VALUES = 20_000_000
_MOST_PATHS = 20_000
"""More would not change a picture."""
_GROUPS = 16


def projected_paths(study: Study, rows: Mapping[str, Floats]) -> xr.Dataset:
    """Each state and output over `time` and `path`. `rows` are those of each table; other axes are ignored.

    A path for every row and replicate would be too many, and a few replicates for all the rows too alike.
    So groups of rows share out the replicates, each with a seed of its own.
    """
    projection, names = study.projection, followed(study.model)
    assert projection
    times = np.linspace(0, projection.horizon, _TIMES + 1)
    times = np.unique(times.round()) if study.model.kind == "map" else times
    most = min(_MOST_PATHS, _MOST_VALUES // (len(times) * len(names)))
    shape = [len(values) for values in rows.values()]
    count = int(np.prod(shape))
    cells = np.random.default_rng(0).choice(count, min(count, most), replace=False)
    groups = np.array_split(cells, min(_GROUPS, len(cells), projection.replicates))
    each = max(1, min(projection.replicates // len(groups), most // len(cells)))
    parts = []
    for number, group in enumerate(groups):
        places = zip(rows, np.unravel_index(group, shape) if rows else (), strict=True)
        points = {table: rows[table][place] for table, place in places}
        share = replace(projection, replicates=each, seed=(projection.seed + number) % 2**32)
        values = engine.projected_courses(study.problem, share, points, times)
        parts.append(values.reshape(len(times), len(names), -1))
    paths = np.concatenate(parts, axis=-1)
    return xr.Dataset(
        {name: (("time", "path"), paths[:, i]) for i, name in enumerate(names)}, {"time": times}
    )
