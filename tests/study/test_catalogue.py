import math
import re
from pathlib import Path

import pytest

from sweep.errors import StudyError
from sweep.study.catalogue import builtin_model, model_names, starter_study
from sweep.study.evaluation import evaluate_defined
from sweep.study.load import load_study, parse_study
from sweep.study.quantities import quantities
from tests.study.test_load import assert_round_trip

MANUAL = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")


def at(name, table, **values):
    model = builtin_model(name)
    values = {key: each.value for key, each in (model.parameters | model.states).items()} | values
    expressions = table(model)
    return [float(evaluate_defined(each.tree, model.definitions, values)) for each in expressions.values()]


def rates(name, **values):
    return at(name, lambda model: model.equations, **values)


@pytest.mark.parametrize("name", model_names())
def test_a_model_is_labelled_and_documented(name):
    model = builtin_model(name)
    assert model.description and model.time_units
    assert all(each.units and each.long_name for each in quantities(model).values())
    assert f"| `{name}` |" in MANUAL


@pytest.mark.parametrize(
    ("name", "phi", "delta"),
    [
        ("holling1", 0.099 * 300, 0),
        ("holling2", 0.099 * 400 / 1.792, 0),
        ("holling3", 0.099 * 160_000 / 317.8, 0),
        ("holling4", 0.099 * 400 / 33.472, 0),
        ("ivlev", 50 * (1 - math.exp(-0.792)), 0),
        ("rosenzweig", 0.099 * 400**0.8, 0),
        ("holling4_competition", 0.099 * 400 / 33.472, 1e-4),
        ("holling4_pulsed", 0.099 * 400 / 33.472, 1e-4),
        ("holling4_open_access", 0.099 * 400 / 33.472, 0),
    ],
)
def test_the_predator_and_prey_family_differs_in_its_response(name, phi, delta):
    prey, predator, *_ = rates(name, x=400, y=3, E1=8, E2=0.6, s=0)
    assert prey == pytest.approx(800 / 3 - 3 * phi - 640)
    assert predator == pytest.approx(3 * (-0.00046 + 0.01 * phi - 3 * delta - 0.012))


def test_pulsed_fishing_stops_between_pulses_and_catches_what_it_removes():
    assert rates("holling4_pulsed", s=2) == rates("holling4_competition", E1=0, E2=0)
    assert at("holling4_pulsed", lambda model: model.harvest, s=2) == [0, 0]
    left = at("holling4_pulsed", lambda model: model.pulse.jump, s=2)
    caught = at("holling4_pulsed", lambda model: model.pulse.harvest, s=2)
    assert left == pytest.approx([20 * math.exp(-3.2), 0.8 * math.exp(-0.024)])
    assert caught == pytest.approx([20 - left[0], 0.8 - left[1]])


@pytest.mark.parametrize("name", ["beverton_holt", "logistic_map", "ricker"])
def test_a_quota_is_taken_after_growth_and_never_exceeds_the_stock(name):
    assert rates(name) == pytest.approx([220_000])
    assert at(name, lambda model: model.harvest, x=10) == rates(name, x=10, h=0)


@pytest.mark.parametrize("name", model_names())
def test_a_starter_is_a_study_with_or_without_its_suggestions(name):
    text = starter_study(name)
    study = parse_study(text, name)
    assert study.axes
    assert_round_trip(study)
    introduction, tables = text.split("\nmodel = ")
    switched_on = parse_study("model = " + re.sub(r"(?m)^# ", "", tables), name)
    assert switched_on.model == study.model
    assert switched_on.basins and switched_on.boundaries
    assert study.model.description in introduction


def test_a_users_model_gets_a_grid_around_its_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("studies").mkdir()
    Path("mine.toml").write_text(
        'description = "two\\nlines"\nforcing_period = "T"\n'
        "parameters = { T = 1, r = -2, f = { value = 0.8, max = 1 }, g = 5 }\n"
        'initial = { x = 0 }\nequations = { x = "r*x + f + g*sin(2*pi*t/T)" }'
    )
    Path("studies/first.toml").write_text(starter_study("mine.toml", folder=Path("studies")))
    axes = load_study("studies/first.toml").axes
    assert [(axis.name, axis.values[0], axis.values[-1]) for axis in axes] == [("r", -3, -1), ("f", 0.4, 1)]


def test_schaefer_leads_to_the_logistic_stock_under_effort():
    assert load_study({"model": "Schaefer"}).model == builtin_model("logistic_effort")
    assert starter_study("schaefer") == starter_study("logistic_effort")


def test_an_unknown_model_suggests_the_nearest():
    with pytest.raises(StudyError, match="did you mean 'ricker'"):
        builtin_model("Riker")
