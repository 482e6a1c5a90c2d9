"""Every starter and every study in configs/ runs, here on a thinned grid."""

from dataclasses import replace
from pathlib import Path

import pytest

import sweep
from sweep.labels import Attractor
from sweep.study.catalogue import model_names, starter_study
from sweep.study.load import load_study, parse_study

ROOT = Path(__file__).parents[2]
CONFIGS = sorted((ROOT / "configs").glob("*.toml"))


def thinned(study):
    """The analyses have tests of their own, so this keeps the grid alone."""
    most = 12
    axes = tuple(replace(axis, values=axis.values[:: -(-len(axis.values) // most)]) for axis in study.axes)
    return replace(study, axes=axes, optimize={}, boundaries=(), curves=(), basins=None)


def assert_decided(study):
    attractor = sweep.run(thinned(study), workers=1).attractor
    assert (attractor == Attractor.UNDECIDED).mean() <= 0.005


@pytest.mark.parametrize("name", model_names())
def test_a_starter_is_decided(name):
    assert_decided(parse_study(starter_study(name), name))


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_a_shipped_study_is_decided_and_listed(path):
    assert_decided(load_study(path))
    assert f"`{path.name}`" in (ROOT / "docs" / "models.md").read_text(encoding="utf-8")


def test_a_quota_and_a_fraction_have_the_same_best_yield_at_different_risk():
    study = ROOT / "configs" / "quota_against_fraction.toml"
    msy = sweep.run(study, workers=1, overrides={"x_initial": [0.2, 0.9]}).msy
    assert msy.sel(feedback=1).values == pytest.approx([0.125, 0.125], rel=1e-6)
    # From 0.2, a quota can take no more than that stock's growth.
    assert msy.sel(feedback=0).values == pytest.approx([0.08, 0.125], rel=1e-4)
