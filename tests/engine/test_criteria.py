"""Each criterion of classification does something. `tests.engine.sensitivity` finds the cases."""

import json

import pytest

from tests.engine.sensitivity import NAMES, RECORD, effect

WITNESSES = json.loads(RECORD.read_text())


@pytest.mark.parametrize("name", NAMES)
def test_a_case_depends_on_the_criterion(name):
    assert WITNESSES.get(name), f"run: python -m tests.engine.sensitivity {name}"
    assert any(effect(case, name, value) for value, case, _ in WITNESSES[name])
