import math
import tracemalloc

import numpy as np
import pytest

from sweep.study.grid import points
from sweep.study.load import load_study


def study(**grid):
    return load_study({"model": "holling4", "grid": grid})


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ({"start": 0, "stop": 1, "num": 11}, [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]),
        ({"start": 0.1, "stop": 0.7, "step": 0.2}, [0.1, 0.3, 0.5, 0.7]),
        ({"start": 0, "stop": 1, "step": 0.3}, [0, 0.3, 0.6, 0.9]),
        ({"start": 0, "stop": 1, "step": 1 / 3}, [0, 1 / 3, 2 / 3, 1]),
        ({"start": 0, "stop": 0.6, "step": 0.1 + 0.2}, [0, 0.3, 0.6]),
        ({"start": 0.9, "stop": 0.3, "step": -0.3}, [0.9, 0.6, 0.3]),
        ({"start": 0, "stop": "pi", "num": 2}, [0, math.pi]),
        ({"start": 1e-30, "stop": 3e-30, "num": 3}, [1e-30, 2e-30, 3e-30]),
        ({"start": 2, "stop": 2, "num": 1}, [2]),
        ({"start": 1e-5, "stop": 1e-2, "num": 4, "scale": "log"}, [1e-5, 1e-4, 1e-3, 1e-2]),
        ({"start": 2.7, "stop": 0.1, "num": 4, "scale": "log"}, [2.7, 0.9, 0.3, 0.1]),
        ([5, 0, 1], [5, 0, 1]),
        ((1, 2.5), [1, 2.5]),
        (range(3), [0, 1, 2]),
        (np.array([1, 2], dtype=np.int32), [1, 2]),
        ([np.float32(0.5), "3/2"], [0.5, 1.5]),
    ],
)
def test_values_are_exactly_those_that_one_would_type(given, values):
    (axis,) = study(E1=given).axes
    assert axis.values.dtype == np.float64
    assert axis.values.tolist() == values


def test_an_axis_does_not_share_the_callers_array():
    given = np.array([1.0, 2.0])
    (axis,) = study(E1=given).axes
    given[0] = 9
    assert axis.values[0] == 1


def test_cells_come_in_c_order():
    cells = points(study(E2=[1, 2], x_initial=[3, 4, 5]), 2, 99)
    assert {name: values.tolist() for name, values in cells.items()} == {
        "E2": [1, 2, 2, 2],
        "x_initial": [5, 3, 4, 5],
    }


def test_a_study_without_a_grid_is_one_cell():
    assert study().shape == ()
    assert points(study(), 0, 1) == {}


def test_ten_billion_cells_take_no_memory():
    study()
    tracemalloc.start()
    vast = study(**{name: {"start": 1, "stop": 100, "num": 100} for name in ("E1", "E2", "beta", "a", "b")})
    last = points(vast, 10**10 - 1, 10**10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [values.tolist() for values in last.values()] == [[100]] * 5
    assert peak < 5e6
