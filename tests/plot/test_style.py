from itertools import combinations, product

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from sweep import StudyError, plot
from sweep.labels import Attractor, BoundaryType
from sweep.plot.colours import Change, regime_colour, regime_hatch
from sweep.plot.text import number, symbol
from sweep.results.dataset import grid_dataset
from sweep.results.layout import grid_outputs
from sweep.study.load import load_study
from tests.plot.support import PLANE, invented

# Linear RGB as seen with each kind of dichromacy (Machado, Oliveira and Fernandes, 2009).
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
SURVIVED = [attractor for attractor in Attractor if Attractor.EQUILIBRIUM <= attractor <= Attractor.CHAOS]


def lab(colour, vision):
    rgb = np.array(to_rgb(colour))
    linear = np.clip(vision @ np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92), 0, 1)
    x, y, z = np.cbrt([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]] @ linear)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_the_regimes_of_predator_and_prey_differ_for_every_eye(vision):
    regimes = [(attractor, [True, True]) for attractor in Attractor]
    regimes += [(attractor, [True, False]) for attractor in SURVIVED]
    seen = {str(regime): lab(regime_colour(*regime), np.array(VISION[vision])) for regime in regimes}
    close = [pair for pair in combinations(seen, 2) if np.linalg.norm(seen[pair[0]] - seen[pair[1]]) < 10]
    assert not close


def test_each_regime_of_four_species_has_its_own_colour_and_the_many_have_hatches():
    survivors = [alive for alive in product([True, False], repeat=4) if any(alive)]
    colours = [regime_colour(attractor, alive) for attractor in SURVIVED for alive in survivors]
    assert len(set(colours)) == len(colours)
    assert sum(regime_hatch(Attractor.CHAOS, alive) is None for alive in survivors) == 4


def test_each_boundary_has_its_own_name_and_line():
    kinds = {kind.name.lower() for kind in BoundaryType} | {"heteroclinic", "saddle_node_on_cycle"}
    changes = [*map(Change, kinds), Change("fold", "cycle"), Change("hopf", "equilibrium", "subcritical")]
    looks = {(change.style()["color"], change.style()["linestyle"]) for change in changes}
    assert len(looks) == len({change.text for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("name", "printed"),
    [("beta", "β"), ("E1", "E₁"), ("delta_12", "δ₁₂"), ("x_initial", "x(0)"), ("betamax", "betamax")],
)
def test_symbols(name, printed):
    assert symbol(name) == printed


@pytest.mark.parametrize(
    ("value", "printed"),
    [(250000, "250000"), (0.099, "0.099"), (-1 / 3, "−0.3333"), (1e-5, "1e−5"), (-0.0, "0"), (2e10, "2e10")],
)
def test_numbers(value, printed):
    assert number(value) == printed


def test_a_users_text_is_never_mathematics(tmp_path):
    parameter = {"value": 1, "long_name": r"cost $\nosuch{ in $", "units": "US$/t"}
    model = {"parameters": {"r": parameter}, "initial": {"x": 1}, "equations": {"x": "r - x"}}
    study = load_study({"model": model, "grid": {"r": [1, 2]}})
    result = grid_dataset(study, [{name: np.ones(2, out.dtype) for name, out in grid_outputs(study).items()}])
    with mpl.rc_context({"text.usetex": True, "svg.fonttype": "none"}):
        plot.save(plot.overview(result), tmp_path / "cost.svg")
    assert r"cost $\nosuch{ in $, r (US$/t)" in (tmp_path / "cost.svg").read_text()


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_formats(tmp_path, name, start):
    before = dict(mpl.rcParams)
    plot.save(plot.regime_map(invented(PLANE)), tmp_path / name, dpi=40)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize(("name", "cause"), [("a.gif", "must end in"), ("missing/a.png", "does not exist")])
def test_bad_destinations(tmp_path, name, cause):
    with pytest.raises(StudyError, match=cause):
        plot.save(plot.regime_map(invented(PLANE)), tmp_path / name)
