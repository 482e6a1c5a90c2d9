"""Regions end where the boundaries were located, and not at the edges of the cells."""

import numpy as np
import pytest

from sweep import plot
from sweep.labels import Attractor
from sweep.plot.colours import regime_colour
from sweep.plot.mesh import Grid, mesh_of
from tests.plot.support import COLLAPSE, PLANE, cell, colour_at, hopf_radius, invented, panels

SQUARE = Grid([np.arange(11.0)] * 2, ["linear"] * 2)
X, Y = np.meshgrid(*SQUARE.values)


def area(mesh, chosen):
    polygons = mesh.outline(chosen).to_polygons()
    return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (polygon.T for polygon in polygons)) / 2


@pytest.mark.parametrize("along", [["E1", "E2"], ["E1"]])
def test_the_colour_changes_at_the_boundary(along):
    (ax,) = panels(plot.regime_map(invented(PLANE, boundaries={"along": along})))
    for angle in np.linspace(0.1, 1.2, 7):
        edge = hopf_radius(0.099) * np.array([10 * np.cos(angle), 2 * np.sin(angle)])
        assert colour_at(ax, *0.99 * edge) == regime_colour(Attractor.LIMIT_CYCLE)
        assert colour_at(ax, *1.01 * edge) == regime_colour(Attractor.EQUILIBRIUM)


def test_a_variable_jumps_at_the_boundary():
    (ax,) = panels(plot.variable_map(invented(PLANE, boundaries={}), "x_mean"))
    assert [cell(ax, COLLAPSE + step, 0.51) for step in (-0.01, 0.01)] == [30, 0]


@pytest.mark.parametrize(("left", "right"), [(2.2, 7.9), (3, 3), (0, 10), (4.5, 4.6)])
def test_a_straight_boundary_gives_the_exact_area(left, right):
    below = left + (right - left) * X / 10 > Y
    mesh = mesh_of(SQUARE, below.astype(int), possible=[np.array([[0, left], [10, right]], float)])
    assert area(mesh, below) == pytest.approx(5 * (left + right))
    assert area(mesh, ~below) == pytest.approx(100 - 5 * (left + right))


def test_a_boundary_on_a_logarithmic_axis():
    grid = Grid([np.geomspace(1, 1e4, 5), np.arange(2.0)], ["log", "linear"])
    low = np.tile(grid.values[0] < 20, (2, 1))
    assert area(mesh_of(grid, low.astype(int), [np.array([[20.0, 0], [20, 1]])]), low) == pytest.approx(19)


def test_an_undecided_cell_keeps_its_size():
    regimes = np.where((X == 2) & (Y == 2), Attractor.UNDECIDED, X > 7.2)
    mesh = mesh_of(SQUARE, regimes, [np.array([[7.2, 0], [7.2, 10]])])
    assert area(mesh, regimes == Attractor.UNDECIDED) == pytest.approx(1)
