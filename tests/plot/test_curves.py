"""The curves and special points of `[curves]`, from a result with known contents."""

import numpy as np
import pytest
from bokeh.document import Document

from sweep import plot
from sweep.explorer.page import Page
from sweep.explorer.slices import open_result
from sweep.labels import Attractor, BoundaryType, Criticality, OrbitType, SpecialType
from sweep.plot.colours import regime_colour
from sweep.results.metadata import flag_attributes
from tests.plot.support import PLANE, colour_at, hopf_radius, invented, legend, lines, overlaps, panels

BETAS = [0.05, 0.2]
ANGLES = np.linspace(0, np.pi / 2, 41)
BAUTIN = 20
ZIGZAG = np.array([[7, 1.2], [8, 1.21], [7, 1.22], [8, 1.23]])
"""Its turns are far nearer together than the grid's points, as the edges of locked windows are."""


def ellipse(beta):
    return hopf_radius(beta) * np.column_stack([10 * np.cos(ANGLES), 2 * np.sin(ANGLES)])


def with_curves(**tables):
    """For each β a Hopf curve that turns subcritical; for the last, an unfinished fold of cycles too."""
    result = invented(PLANE | {"beta": BETAS}, curves={"plane": ["E1", "E2"]}, **tables)
    side = np.sign(np.arange(len(ANGLES)) - BAUTIN)
    hopf = np.choose(side + 1, [Criticality.SUPERCRITICAL, Criticality.NONE, Criticality.SUBCRITICAL])
    index = np.repeat([0, 1, 2], [len(ANGLES), len(ANGLES), len(ZIGZAG)])
    points, is_hopf = np.vstack([*map(ellipse, BETAS), ZIGZAG]), index < 2
    special = np.array([ellipse(beta)[BAUTIN] for beta in BETAS])
    curves = {
        "index": [index],
        "type": [np.where(is_hopf, BoundaryType.HOPF, BoundaryType.FOLD), flag_attributes(BoundaryType)],
        "orbit": [np.where(is_hopf, OrbitType.EQUILIBRIUM, OrbitType.CYCLE), flag_attributes(OrbitType)],
        "criticality": [np.r_[hopf, hopf, [Criticality.NONE] * len(ZIGZAG)], flag_attributes(Criticality)],
        "stable": [is_hopf],
        "unfinished": [np.arange(len(index)) == len(index) - 1],
        "E1": [points[:, 0]],
        "E2": [points[:, 1]],
        "beta": [np.where(index == 0, *BETAS)],
    }
    return result.assign(
        **{f"curve_{name}": ("curve_point", *parts) for name, parts in curves.items()},
        special_type=("special_point", [SpecialType.BAUTIN] * 2, flag_attributes(SpecialType)),
        special_E1=("special_point", special[:, 0]),
        special_E2=("special_point", special[:, 1]),
        special_beta=("special_point", BETAS),
    )


def drawn(ax, gid):
    (line,) = lines(ax, gid)
    return line.get_xydata()


@pytest.mark.parametrize("order", [1, -1])
def test_curves_keep_their_order_and_change_their_look_at_a_special_point(order):
    x, y = ["E1", "E2"][::order]
    figure = plot.regime_map(with_curves(), x=x, y=y, at={"beta": 0.2})
    (ax,), hopf = panels(figure), ellipse(0.2)[:, ::order]
    assert drawn(ax, "supercritical Hopf") == pytest.approx(hopf[: BAUTIN + 1])
    assert drawn(ax, "subcritical Hopf") == pytest.approx(hopf[BAUTIN:])
    assert drawn(ax, "fold of cycles, not reached") == pytest.approx(ZIGZAG[:, ::order])
    assert drawn(ax, "unfinished") == pytest.approx(ZIGZAG[-1:, ::order])
    assert [(text.get_text(), text.xy) for text in ax.texts] == [("GH", tuple(hopf[BAUTIN]))]
    assert {"GH: Bautin", "curve not followed further"} <= set(legend(figure))


def test_the_letters_of_neighbouring_points_do_not_overlap():
    result = with_curves().assign(special_beta=("special_point", [0.2, 0.2]))
    result["special_E1"][:], result["special_E2"][:] = [5, 5.05], [1, 1.02]
    figure = plot.regime_map(result, at={"beta": 0.2})
    assert len(panels(figure)[0].texts) == 2 and not overlaps(figure)


def test_regions_end_at_the_curves_of_their_own_slice():
    (ax,) = panels(plot.regime_map(with_curves(), at={"beta": 0.05}))
    assert not lines(ax, "unfinished")
    for edge in ellipse(0.05)[3:-3:5]:
        assert colour_at(ax, *0.99 * edge) == regime_colour(Attractor.LIMIT_CYCLE)
        assert colour_at(ax, *1.01 * edge) == regime_colour(Attractor.EQUILIBRIUM)


def test_a_boundary_on_a_curve_is_drawn_once_and_others_remain():
    entries = legend(plot.regime_map(with_curves(boundaries={"along": ["E1", "E2"]}), at={"beta": 0.2}))
    assert "transcritical" in entries and "Hopf" not in entries


def test_a_line_of_the_plane_shows_where_the_curves_cross_it():
    (ax,) = panels(plot.variable_map(with_curves(), at={"beta": 0.2, "E2": 0}))
    assert drawn(ax, "supercritical Hopf")[0, 0] == pytest.approx(10 * hopf_radius(0.2))


def test_the_explorer_shows_the_same_curves():
    document = Document()
    Page(document, open_result(with_curves().sel(beta=0.05)))
    shown = document.get_model_by_name("map lines").data
    printed = legend(plot.regime_map(with_curves(), at={"beta": 0.05}))
    assert shown["colour"] == [printed[f"{kind}critical Hopf"].get_color() for kind in ("super", "sub")]
    assert shown["xs"][1] == pytest.approx(ellipse(0.05)[BAUTIN:, 0])
    assert "GH: Bautin" in document.get_model_by_name("legend").text
