"""A plane of lag and effort. `python -m benchmarks.peers delayed` sets it beside JiTCDDE."""

import numpy as np

import sweep
from benchmarks.peers.delayed import EFFORTS, LAGS, STUDY, labels_of, true_labels


def test_a_plane_of_lag_and_effort(benchmark, size):
    lags, efforts = LAGS[:: size(1, 16)], EFFORTS[:: size(1, 20)]
    result = benchmark.pedantic(sweep.run, (STUDY | {"grid": {"tau": lags, "E": efforts}},), rounds=1)
    np.testing.assert_array_equal(labels_of(result), true_labels(lags[:, None], efforts))
