import numpy as np
import pytest

from sweep.plot.joining import join

BOTH, ALONG_X = (True, True), (True, False)


def same_everywhere(line):
    return np.zeros(100, int)


def crossings(slope, offset, size=12):
    """Where y = slope x + offset meets the lines of the grid."""
    lines = np.arange(size + 1.0)
    points = np.vstack([np.c_[lines, slope * lines + offset], np.c_[(lines - offset) / slope, lines]])
    return points[np.all((points >= 0) & (points <= size), axis=1)]


def circle(radius, centre=10.3):
    lines = np.arange(np.ceil(centre - radius), centre + radius)
    half = np.sqrt(radius**2 - (lines - centre) ** 2)
    upright = np.vstack([np.c_[lines, centre + half], np.c_[lines, centre - half]])
    return np.vstack([upright, upright[:, ::-1]])


@pytest.mark.parametrize(("slope", "offset"), [(0.13, 2.2), (1, 0), (0.5, 1), (-2.7, 20.1), (1, 0.4)])
def test_a_line_is_one_chain_in_order_even_through_corners(slope, offset):
    points = np.random.default_rng(1).permutation(crossings(slope, offset))
    (chain,) = join(points, BOTH, same_everywhere)
    steps = np.diff(points[chain, 0])
    assert np.all(steps > 0) or np.all(steps < 0)
    assert sorted(points[chain, 0]) == pytest.approx(np.unique(points[:, 0].round(9)))


def test_a_boundary_on_a_line_of_the_grid():
    points = np.c_[np.full(6, 4.0), np.arange(6.0)]
    assert join(points, BOTH, same_everywhere) == [[0, 1, 2, 3, 4, 5]]


def test_a_loop_closes():
    points = circle(6.1)
    (chain,) = join(points, BOTH, same_everywhere)
    assert chain[0] == chain[-1] and len(chain) == len(points) + 1
    assert np.hypot(*np.diff(points[chain], axis=0).T).sum() == pytest.approx(2 * np.pi * 6.1, rel=0.01)


@pytest.mark.parametrize("gap", [0.15, 0.4, 1.3])
def test_curves_closer_than_a_cell_are_not_mixed(gap):
    points = np.vstack([crossings(0.37, 2.11), crossings(0.37, 2.11 + gap)])
    chains = join(points, BOTH, same_everywhere)
    assert len(chains) == 2
    assert all(np.ptp(points[chain, 1] - 0.37 * points[chain, 0]) < 1e-9 for chain in chains)


def test_one_missing_point_is_passed_but_not_a_long_gap():
    points = np.c_[np.full(12, 4.5), np.arange(12.0)]
    assert len(join(np.delete(points, 5, axis=0), BOTH, same_everywhere)) == 1
    assert len(join(np.delete(points, [4, 5, 6], axis=0), BOTH, same_everywhere)) == 2


def test_along_one_axis_a_long_link_needs_the_regimes_to_change_across_it():
    points = np.c_[0.5 + 10 * np.arange(5), np.arange(5.0)]
    assert join(points, ALONG_X, lambda line: np.arange(100) > points[line, 0]) == [[0, 1, 2, 3, 4]]
    assert len(join(points, ALONG_X, same_everywhere)) == 5
