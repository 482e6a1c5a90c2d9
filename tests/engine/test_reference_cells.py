import pytest

from tests.engine.cases import CLASSICS, REFERENCE, one_cell

CASES = [
    pytest.param(cell["model"], cell, id=f"{cell['model']}-{i}") for i, cell in enumerate(REFERENCE["cells"])
] + [
    pytest.param(entry["model"], cell, id=f"{name}-{i}")
    for name, entry in CLASSICS.items()
    for i, cell in enumerate(entry["cells"])
]


@pytest.mark.parametrize(("model", "case"), CASES)
def test_default_settings_give_the_reference_answer(model, case):
    cell = one_cell(model, parameters=case["parameters"], initial=case.get("initial", {}))
    assert cell["attractor"] == case["attractor"], cell["stop_reason"]
    assert cell["survivors"] == case.get("survivors", cell["survivors"])
    assert {name: cell[name] for name in case["values"]} == pytest.approx(
        case["values"], rel=case["rtol"], abs=1e-12
    )
