import numpy as np
import pytest
import xarray as xr

import sweep
import sweep.results.dataset
from sweep.labels import Attractor
from sweep.results.regimes import regime_codes, regimes_in, species

CELLS = [
    (Attractor.LIMIT_CYCLE, True, True),
    (Attractor.EQUILIBRIUM, True, True),
    (Attractor.EQUILIBRIUM, True, False),
    (Attractor.EQUILIBRIUM, True, False),
    (Attractor.EXTINCTION, False, False),
    (Attractor.UNDECIDED, False, True),
]


@pytest.fixture(params=["in memory", "lazy"])
def result(request):
    attractor, x, y = zip(*CELLS, strict=True)
    dataset = xr.Dataset(
        {
            "attractor": ("E", np.array(attractor, "int8")),
            "x_survives": ("E", list(x)),
            "y_survives": ("E", list(y)),
            "total_yield": ("E", np.arange(6.0)),
            "basin_y_survives": ("E", np.ones(6)),
            "msy_attractor": np.int8(Attractor.EQUILIBRIUM),
            "msy_x_survives": True,
            "msy_y_survives": False,
        }
    )
    return dataset.chunk(2) if request.param == "lazy" else dataset


def test_species_are_told_from_basins_and_optima(result):
    assert species(result) == species(result, "msy_") == ["x", "y"]


def test_a_lost_species_makes_a_regime_of_its_own(result):
    names = [regime.name for regime in regimes_in(regime_codes(result), ["x", "y"]).values()]
    assert names == ["extinction", "equilibrium", "equilibrium without y", "limit_cycle", "undecided"]
    assert next(iter(result.sweep.shares().items())) == ("equilibrium without y", 2 / 6)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["equilibrium"], [1, 2, 3]),
        (["equilibrium without y"], [2, 3]),
        (["equilibrium with all"], [1]),
        (["limit cycle", "extinction"], [0, 4]),
        (["chaos"], []),
    ],
)
def test_selection_by_name(result, names, cells):
    assert np.flatnonzero(result.sweep.mask(*names)).tolist() == cells
    selected = result.sweep.where(*names)
    assert selected["total_yield"].dropna("E").values.tolist() == cells
    assert selected["msy_attractor"].dims == ()


@pytest.mark.parametrize(("name", "hint"), [("limit_cicle", "'limit_cycle'"), ("chaos without z", "x, y")])
def test_a_misspelt_regime_is_not_an_empty_selection(result, name, hint):
    with pytest.raises(sweep.StudyError, match=hint):
        result.sweep.mask(name)


def test_masked_cells_are_in_no_regime(result):
    selected = result.sweep.where("equilibrium", "undecided")
    assert selected.sweep.shares() == {"equilibrium without y": 0.5, "equilibrium": 0.25, "undecided": 0.25}
    for name in ("undecided", "undecided with all"):
        assert np.flatnonzero(selected.sweep.mask(name)).tolist() == [5]
