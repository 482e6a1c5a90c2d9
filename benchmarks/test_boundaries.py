"""The boundaries of the holling4 plane may cost at most five times its sweep."""

import numpy as np

import sweep
from benchmarks.timing import interleaved
from benchmarks.workloads import plane
from sweep.labels import BoundaryType

CURVES = {BoundaryType.HOPF, BoundaryType.FOLD, BoundaryType.TRANSCRITICAL, BoundaryType.HOMOCLINIC}


def test_the_boundaries_of_the_holling4_plane(benchmark, size, timed):
    grid_only = plane(side=size(128, 4))
    study = grid_only | {"boundaries": {"along": ["E1", "E2"]}}
    result = benchmark.pedantic(sweep.run, (study,), rounds=1)
    kinds = set(result["boundary_type"].values.tolist())
    assert BoundaryType.HOPF in kinds
    if timed:
        assert kinds >= CURVES
        alone, whole = interleaved([lambda: sweep.run(grid_only), lambda: sweep.run(study)], 60)
        benchmark.extra_info.update(
            grid_seconds=np.median(alone), times_the_sweep=np.median(whole / alone) - 1
        )
        assert benchmark.extra_info["times_the_sweep"] <= 5
