import math
from itertools import pairwise
from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from isal import isal_zlib

from sweep.results import layout
from sweep.results.layout import Blocks, slabs
from sweep.results.packing import Packer

shapes = st.lists(st.integers(1, 7), min_size=1, max_size=4).map(tuple)


def blocks_of(shape, limit):
    with patch.object(layout, "BLOCK_CELLS", limit):
        return Blocks.of(shape)


@given(shapes, st.integers(1, 500))
def test_blocks_are_the_slabs_and_tile_the_grid_in_order(shape, limit):
    cells = np.arange(math.prod(shape)).reshape(shape)
    spans = [list(span) for span in blocks_of(shape, limit).within(range(cells.size))]
    assert spans == [cells[slab].ravel().tolist() for slab in slabs(shape, limit)]
    assert max(map(len, spans)) <= limit


@given(shapes, st.integers(1, 100), st.data())
def test_any_cut_into_chunks_packs_into_the_same_blocks(shape, limit, data):
    cells = np.arange(math.prod(shape), dtype="int8" if math.prod(shape) < 128 else "int16")
    packer = Packer(blocks_of(shape, limit), {"cell": cells.dtype.name}, ())
    cuts = sorted({0, len(cells), *data.draw(st.lists(st.integers(0, len(cells)), max_size=12))})
    chunks = [packer.pack(range(start, stop), {"cell": cells[start:stop]}) for start, stop in pairwise(cuts)]
    pieces = [piece for packed in packer.all_packed(chunks) for piece in packed.pieces()]
    for (_, corner, stored), slab in zip(pieces, slabs(shape, limit), strict=True):
        expected = cells.reshape(shape)[slab].ravel()
        planes = np.frombuffer(isal_zlib.decompress(stored), np.uint8).reshape(cells.itemsize, -1)
        assert corner == tuple(cut.start for cut in slab)
        assert planes.T[: len(expected)].tobytes() == expected.tobytes()
