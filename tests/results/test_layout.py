import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep.results.layout import CellStream, halved, slab_shape, slabs
from sweep.study.outputs import Output

shapes = st.lists(st.integers(1, 7), max_size=4).map(tuple)


@given(shapes, st.integers(1, 500), st.integers(1, 50))
def test_slabs_refill_the_grid_from_chunks_of_any_size(shape, limit, chunk):
    cells = np.arange(math.prod(shape), dtype=float)
    chunks = ({"cell": cells[start : start + chunk]} for start in range(0, len(cells), chunk))
    stream, grid = CellStream(chunks, {"cell": Output("cell")}), np.full(shape, -1.0)
    for slab in slabs(shape, limit):
        assert grid[slab].size <= limit
        grid[slab] = stream.take(grid[slab].shape)["cell"]
    np.testing.assert_array_equal(grid.ravel(), cells)


@given(shapes, st.integers(1, 500), st.integers(1, 50))
def test_no_stored_chunk_straddles_two_slabs(shape, slab_limit, chunk_limit):
    slab = slab_shape(shape, slab_limit)
    chunk = halved(slab, chunk_limit)
    assert math.prod(chunk) <= chunk_limit
    for length, side, piece in zip(shape, slab, chunk, strict=True):
        assert side == length or side % piece == 0
