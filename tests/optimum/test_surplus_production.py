"""The built-in surplus-production models, against their closed forms."""

import numpy as np
import pytest

import sweep
from sweep.labels import Attractor


@pytest.mark.parametrize(
    ("model", "shape", "stock", "msy"),
    [
        ("pella_tomlinson", {"m": 1}, 500, 100),
        ("pella_tomlinson", {"m": 0.5}, 1000 / 1.5**2, 400 / 1.5**3),
        ("fox", {}, 1000 / np.e, 400 / np.e),
    ],
)
@pytest.mark.parametrize("control", ["E", "h"])
def test_the_msy_under_an_effort_and_under_a_quota(model, shape, stock, msy, control):
    grid = {control: np.linspace(0, 900, 19)}
    optimize = {"msy": {"maximize": "total_yield", "over": [control]}}
    result = sweep.run({"model": model, "parameters": shape, "grid": grid, "optimize": optimize}, workers=1)
    assert float(result["msy"]) == pytest.approx(msy, rel=1e-6)
    assert float(result["msy_x_mean"]) == pytest.approx(stock, rel=1e-3)
    survives = control == "E" and model == "fox"
    assert result["attractor"][-1] == (Attractor.EQUILIBRIUM if survives else Attractor.EXTINCTION)
