"""The examples and limits in the manual are those of the product."""

import re
import tomllib
from pathlib import Path

import pytest

from sweep.study import limits
from sweep.study.load import load_study

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def examples(name):
    return [tomllib.loads(text) for text in re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)]


def test_the_example_study_is_valid():
    assert [load_study(study).shape for study in examples("studies.md")] == [(64, 41, 4, 3)]


def test_the_example_models_are_valid():
    models = [load_study({"model": model}).model for model in examples("writing-models.md")]
    assert [list(model.states) for model in models] == [["u", "v"], ["x"], ["x"], ["A"]]


@pytest.mark.parametrize("name", [name for name in vars(limits) if name.isupper()])
def test_every_limit_is_stated(name):
    assert re.search(rf" {getattr(limits, name):,} ", page("studies.md").partition("## Limits")[2])
