import heapq

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.results.layout import Blocks
from sweep.running.chunks import MOST_CELLS, Chunker, gaps

CALL_SECONDS = 0.02


def simulated_seconds(costs, workers, lanes=0):
    """How long the chunker's plan would take, if the slowest cell of a chunk holds so many lanes up."""
    chunker, running, now = Chunker([range(len(costs))]), [], 0.0
    while True:
        while len(running) < workers and (spans := chunker.take(workers)):
            chunk = np.concatenate([costs[span.start : span.stop] for span in spans])
            seconds = CALL_SECONDS + chunk.sum() + lanes * chunk.max()
            heapq.heappush(running, (now + seconds, len(chunk), seconds))
        if not running:
            return now
        now, cells, seconds = heapq.heappop(running)
        chunker.record(cells, seconds)


@given(
    st.lists(st.integers(0, 300_000), unique=True, max_size=10).map(sorted),
    st.integers(1, 200),
    st.floats(1e-9, 1e-2),
)
def test_the_chunks_are_exactly_the_missing_cells(cuts, workers, cost):
    done = [range(start, stop) for start, stop in zip(cuts[::2], cuts[1::2], strict=False)]
    chunker, covered = Chunker(gaps(done, 300_000), 1, Blocks.of((3, 100, 1000))), np.zeros(300_000, int)
    while spans := chunker.take(workers):
        cells = sum(map(len, spans))
        assert 0 < cells <= 1.25 * MOST_CELLS
        chunker.record(cells, cost * cells)
        done += spans
    for span in done:
        covered[span.start : span.stop] += 1
    assert (covered == 1).all()


@pytest.mark.parametrize("workers", [1, 2, 4])
@pytest.mark.parametrize(
    "costs",
    [
        np.full(100_000, 5e-4),
        np.geomspace(2e-3, 1e-5, 100_000),
        np.geomspace(1e-5, 2e-3, 100_000),
        np.tile(np.repeat([2e-3, 1e-5], [1000, 3000]), 25),
        np.repeat([5e-5, 2e-3, 5e-5], [20_000, 20_000, 60_000]),
    ],
    ids=["even", "falling", "rising", "striped", "island"],
)
def test_uneven_work_is_shared_evenly(costs, workers):
    assert simulated_seconds(costs, workers) <= 1.15 * costs.sum() / workers


@pytest.mark.parametrize("workers", [1, 2])
def test_a_few_very_slow_cells_are_waited_for_few_times(workers):
    costs = np.repeat([2e-4, 1e-3, 2e-4], [60_000, 90_000, 50_000])
    costs[::5000] = 0.1
    assert simulated_seconds(costs, workers, lanes=15) <= 1.2 * costs.sum() / workers


def test_a_quick_grid_takes_few_calls():
    assert simulated_seconds(np.full(192**2, 0.5 / 192**2), 1) <= 0.5 + 2.01 * CALL_SECONDS


@pytest.mark.parametrize("workers", [1, 2, 64])
def test_nearly_all_cheap_cells_can_be_compressed_by_their_worker(workers):
    blocks = Blocks.of((3163, 3163))
    chunker, whole = Chunker([range(3163**2)], 1, blocks), 0
    while spans := [span for _ in range(workers) for span in chunker.take(workers)]:
        for span in spans:
            chunker.record(len(span), 5e-6 * len(span))
            whole += len(span) * blocks.is_whole(span)
    assert whole > 0.98 * 3163**2
