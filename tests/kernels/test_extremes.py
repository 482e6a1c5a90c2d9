import numpy as np

from sweep.engine.system import System
from tests.engine.cases import problem_of


def lows_after_a_move(phases):
    """x = cos(t + phase), in cells that were moved there after their range had begun."""
    model = {"nonnegative": False, "initial": {"x": 1, "v": 0}, "equations": {"x": "v", "v": "-x"}}
    system = System(problem_of(model))
    moved = np.array([np.cos(phases), -np.sin(phases)])
    constants = np.repeat(system.constants({}), len(phases), axis=1)
    cells = system.cells(constants, np.ones_like(moved), observed=True, tracks_range=True)
    cells.set(state=moved, until=0.1, step=0.01, size=1, per_size=1)
    system.advance(cells)
    return cells.low[0]


@np.errstate(all="ignore")
def test_a_turn_in_one_lane_leaves_the_range_of_another_alone():
    rising, turning = 4.0, np.pi - 0.005
    alone, beside = lows_after_a_move([rising]), lows_after_a_move([rising, turning])
    np.testing.assert_allclose(beside[1], -1, rtol=1e-9)
    assert beside[0] == alone[0]
