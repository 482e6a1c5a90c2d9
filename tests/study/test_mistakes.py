"""Each mistake gets one message with the file, the place and the cause."""

import copy

import numpy as np
import pytest

from sweep.errors import StudyError
from sweep.study.load import load_study, parse_study

PULSED = 'model = "logistic_pulse"\n'
GRID = PULSED + "[grid]\n"
SWEPT = GRID + "E = [0.1, 0.2]\n"
OPTIMUM = SWEPT + '[optimize.best]\nover = ["E"]\n'
EFFORT = 'model = "logistic_effort"\n'

IN_TOML = [
    ("", "study.toml:", "empty"),
    ("[grid]\nE = [1]", "study.toml:", "'model' is missing"),
    ('[equations]\nx = "-x"', "study.toml:", "a model, not a study"),
    ('model = "holing4"', "line 1: model", "did you mean 'holling4'"),
    ('model = "absent.toml"', "line 1: model", "no model file 'absent.toml'"),
    ("model = 4", "line 1: model", "not a number"),
    ("model = holling4", "line 1", 'needs "quotes"'),
    ("model = “holling4”", "line 1", "typographic quote"),
    ('model = "C:\\Users\\m.toml"', "line 1", "backslash"),
    ('model = "holling4', "study.toml", "quote"),
    (PULSED + "[gird]\nE = [1]", "line 2: gird", "did you mean 'grid'"),
    (PULSED + "until = 5", "line 2: until", "under [solver]"),
    (PULSED + '[equations]\nx = "1"', "line 2: equations", "belongs to a model"),
    (PULSED + "[[grid]]\nE = [1]", "grid", "expected a table, not a list"),
    (PULSED + "[parameters]\nk = 1", "line 3: parameters.k", "did you mean 'K'"),
    (PULSED + "[parameters]\nx = 1", "line 3: parameters.x", "under [initial]"),
    (PULSED + "[parameters]\nE = 1.5", "line 3: parameters.E", "maximum is 1"),
    (PULSED + "[parameters]\nE = 0,5", "line 3", "decimal comma; write '0.5'"),
    (PULSED + '[parameters]\nE = "0,5"', "line 3: parameters.E", "decimal comma"),
    (PULSED + "[parameters]\nK = 250,000", "line 3", "250000 if it marks thousands"),
    (PULSED + "[parameters]\nE = .5", "line 3", "a digit on each side"),
    (PULSED + "[parameters]\nE = −1", "line 3", "typographic minus"),
    (PULSED + "[parameters]\nE = 1/3", "line 3", 'needs "quotes"'),
    (PULSED + "[parameters]\nE: 1", "line 3", "not a colon"),
    (PULSED + "[parameters]\nβ = 1", "line 3", 'write "β" or beta'),
    (PULSED + '[parameters]\n"β" = 1\nbeta = 2', "parameters", "'beta' is given twice"),
    (PULSED + "[parameters]\nE = 0\nE = 1\n", "line 4", "given twice"),
    (PULSED + "[parameters]\nE = 0\nE = 1", "line 4", "given twice"),
    (PULSED + "[parameters]\nE = nan", "line 3: parameters.E", "not NaN"),
    (PULSED + "[parameters]\nE = NaN", "line 3", "NaN is not a finite number"),
    (PULSED + "[parameters]\nK = inf", "line 3: parameters.K", "not infinity"),
    (PULSED + "[parameters]\nK = " + "9" * 400, "parameters.K", "not infinity"),
    (PULSED + "[parameters]\nK = " + "9" * 5000, "study.toml", "too many digits"),
    (PULSED + "[parameters]\nE = true", "parameters.E", "not true"),
    (PULSED + '[parameters]\nE = "high"', "parameters.E", "not 'high'"),
    (PULSED + "[parameters]\nE = [0, 1]", "parameters.E", "under [grid]"),
    (PULSED + "[initial]\nx = -1", "line 3: initial.x", "negative"),
    (PULSED + "[initial]\nX = 1", "line 3: initial.X", "did you mean 'x'"),
    (GRID + "x = [1]", "line 3: grid.x", "'x_initial'"),
    (GRID + "x_inital = [1]", "grid.x_inital", "did you mean 'x_initial'"),
    (GRID + "x_initial = [-1, 1]", "grid.x_initial", "negative"),
    (GRID + "E = 0.5", "grid.E", "a list of values"),
    (GRID + "E = []", "grid.E", "empty"),
    (GRID + "E = [0.1, 0.2, 0.1]", "line 3: grid.E", "0.1 is repeated"),
    (GRID + "E = [0.1, nan]", "grid.E", "NaN"),
    (GRID + "E = [[0.1]]", "grid.E", "not a list"),
    (GRID + "E = [0.5, 2]", "grid.E", "maximum is 1"),
    (GRID + "s = [0,5, 1,2]", "line 3", "decimal comma"),
    (GRID + "s = [0,5, 1,5]", "line 3", "decimal comma"),
    (GRID + "s = [0,5; 1,5]", "line 3", "decimal comma"),
    (GRID + "s = [0,05, 1]", "line 3", "decimal comma"),
    (GRID + "s = { start = 0,5, stop = 1, num = 3 }", "line 3", "decimal comma"),
    (GRID + "s = { start = 0, stop = 1,\nnum = 3 }", "line 3", "must close on the line"),
    (GRID + "s = { start = 0, stop = 1, nmu = 3 }", "line 3: grid.s.nmu", "did you mean 'num'"),
    (GRID + "s = { start = 0, num = 3 }", "grid.s", "'stop' is missing"),
    (GRID + "s = { start = 0, stop = 1 }", "grid.s", "exactly one of"),
    (GRID + "s = { start = 0, stop = 1, num = 3, step = 1 }", "grid.s", "exactly one of"),
    (GRID + "s = { start = 0, stop = 1, num = 2.5 }", "grid.s.num", "whole number"),
    (GRID + "s = { start = 0, stop = 1, num = 0 }", "grid.s.num", "at least 1"),
    (GRID + "s = { start = 0, stop = 1, num = 1 }", "grid.s", "both ends"),
    (GRID + "s = { start = 1, stop = 1, num = 2 }", "grid.s", "repeated"),
    (GRID + "s = { start = 0, stop = 1, step = 0 }", "grid.s", "never leads"),
    (GRID + "s = { start = 0, stop = 1, step = -1 }", "grid.s", "never leads"),
    (GRID + "s = { start = 0, stop = 1, step = 1e-300 }", "grid.s", "limit of 10,000,000"),
    (GRID + 's = { start = 0, stop = 1, num = 3, scale = "log" }', "grid.s", "above 0"),
    (GRID + 's = { start = 1, stop = 2, num = 3, scale = "ln" }', "grid.s.scale", "'linear' or 'log'"),
    (GRID + "".join(f"{n} = {{start=0, stop=1, num=1e6}}\n" for n in "Ers"), "grid", "1e+18 cells"),
    (PULSED + "a = " + "[" * 5000, "study.toml", "nested too deeply"),
    (PULSED + "a." * 50_000 + "a = 1", "study.toml", "nested too deeply"),
    (PULSED + "[solver]\ntolerence = 1e-6", "line 3: solver.tolerence", "did you mean 'tolerance'"),
    (PULSED + "[solver]\ntolerance = 0", "solver.tolerance", "1e-15"),
    (PULSED + "[solver]\nuntil = -1", "solver.until", "above 0"),
    (PULSED + '[solver]\nmethod = "euler"', "solver.method", "'auto', 'rk45', 'dop853' or 'stiff'"),
    ('model = "ricker"\n[solver]\nuntil = 2.5', "solver.until", "whole number of steps"),
    (SWEPT + "[solver]\nuntil = 5\n[boundaries]", "line 6: boundaries", "until"),
    (SWEPT + "[solver]\nuntil = 5\n[basins]\nbox = { x = [1, 2] }", "line 6: basins", "until"),
    (SWEPT + '[boundaries]\nalong = ["s"]', "line 5: boundaries.along", "'s' is not an axis"),
    (PULSED + "[boundaries]", "boundaries.along", "at least one axis"),
    (GRID + 'E = [0.1]\n[boundaries]\nalong = ["E"]', "boundaries.along", "one value"),
    (OPTIMUM + 'maximise = "x_mean"', "optimize.best.maximise", "did you mean 'maximize'"),
    (OPTIMUM + 'maximize = "total_yeild"', "line 6: optimize.best.maximize", "did you mean 'total_yield'"),
    (OPTIMUM + 'maximize = "profit"', "optimize.best.maximize", "[economics]"),
    (OPTIMUM + 'maximize = "present_value"', "optimize.best.maximize", "outputs = "),
    (OPTIMUM + 'maximize = "E"\nrequire = "x_min = 5"', "optimize.best.require", "== to compare"),
    (SWEPT + '[optimize]\nmaximize = "E"\nover = ["E"]', "optimize", "[optimize.msy]"),
    (SWEPT + '[optimize.period]\nmaximize = "E"\nover = "E"', "optimize.period", "would name both"),
    (SWEPT + '[optimize.E]\nmaximize = "E"\nover = "E"', "optimize.E", "an axis"),
    (SWEPT + '[optimize."a/b"]\nmaximize = "E"\nover = "E"', "optimize.a/b", "not a name"),
    (OPTIMUM + 'maximize = "E"\n[optimize.best_E]\nmaximize = "E"\nover = "E"', "best_E", "would name both"),
    (PULSED + "[basins]\nsamples = 8", "basins", "'box' is missing"),
    (PULSED + "[basins]\nbox = { x = [2, 1] }", "basins.box.x", "must be below"),
    (PULSED + "[basins]\nbox = { x = [-1, 1] }", "basins.box.x", "negative"),
    (PULSED + "[basins]\nbox = { y = [0, 1] }", "basins.box.y", "not a state"),
    (PULSED + "[basins]\nsamples = 1e9\nbox = { x = [0, 1] }", "basins.samples", "65,536"),
    (PULSED + 'outputs = ["present_value"]', "line 2: outputs", "[economics]"),
    ('model = "open_access"\noutputs = ["present_value"]', "outputs", "'discount'"),
    (EFFORT + 'outputs = ["presentvalue"]', "outputs", "did you mean 'present_value'"),
    (PULSED + "[policy]\nhorizon = 5", "policy", "controls"),
    (EFFORT + "[policy]\nbounds = { r = [0, 1] }", "policy.bounds.r", "not a control"),
    (EFFORT + "[policy]\nbounds = { E = [-1, 1] }", "policy.bounds.E", "minimum is 0"),
]


@pytest.mark.parametrize(("text", "place", "cause"), IN_TOML, ids=[cause for *_, cause in IN_TOML])
def test_in_a_study(text, place, cause):
    with pytest.raises(StudyError) as error:
        parse_study(text, "study.toml")
    message = str(error.value)
    assert message.startswith("study.toml")
    assert place in message
    assert cause in message
    assert "\n" not in message


MODEL = {"parameters": {"r": 1, "T": 1}, "initial": {"x": 1}, "equations": {"x": "r*x"}}
JUMP = {"jump": {"x": "x/2"}}
DOUBLING = {"d0": "x"} | {f"d{i + 1}": f"d{i}*d{i}" for i in range(60)}
NESTED = {"d0": "x"} | {f"d{i + 1}": f"sin(d{i})" for i in range(900)}

IN_MODEL = [
    ({"kind": "sde"}, "model.kind: expected 'ode' or 'map'"),
    ({"nonnegative": "no"}, "model.nonnegative: expected true or false"),
    ({"description": "\x1b[2J"}, "model.description: the text holds the control character"),
    ({"initial": {"y": 1}}, "model.equations: the state 'y' has no equation"),
    ({"equations": {"y": "1"}}, "model.equations.y: 'y' is not a state"),
    ({"initial": {f"x{i}": 1 for i in range(32)}}, "33 states, and the limit is 32"),
    ({"initial": {"x": -1}}, "model.initial.x: -1 is negative"),
    ({"initial": {"t": 1}}, "model.initial.t: 't' is already the time"),
    ({"initial": {"total": 1}}, "total_yield"),
    ({"initial": {"x_yield": 1}}, "already the catch of x"),
    ({"parameters": {"x": 1}}, "model.parameters.x: 'x' is already a state"),
    ({"parameters": {"x_initial": 1}}, "already the initial value of x"),
    ({"parameters": {"π": 3}}, "'pi' is already part of the language"),
    ({"parameters": {"a b": 1}}, "not a name"),
    ({"parameters": {"a²": 1}}, "not a name"),
    ({"parameters": {"a" * 65: 1}}, "limit of 64"),
    ({"parameters": {"r": {"value": 1, "min": 2}}}, "model.parameters.r: 1 is out of range"),
    ({"parameters": {"r": {"value": 1, "min": 2, "max": 0}}}, "min is above max"),
    ({"parameters": {"r": {"value": 1, "unit": "kg"}}}, "did you mean 'units'"),
    ({"definitions": {"r": "1"}}, "already a parameter"),
    ({"definitions": {"a": "b", "b": "c", "c": "a"}}, "cycle: 'a uses b uses c uses a'"),
    ({"definitions": {"a": "a + 1"}}, "cycle: 'a uses a'"),
    ({"definitions": DOUBLING}, "model.definitions.d14: written out in full"),
    ({"definitions": NESTED}, "model.definitions.d51: the expression is nested"),
    ({"definitions": {"a": "9^9", "b": "9^a"}}, "model.definitions.b: '9^a' has an exponent"),
    ({"equations": {"x": "x*cos(t)"}}, "model.equations.x: this depends on the time t"),
    ({"definitions": {"season": "cos(t)"}, "harvest": {"x": "season"}}, "needs a forcing_period"),
    ({"equations": {"x": "-x_yield"}}, "only the profit"),
    ({"forcing_period": "x"}, "model.forcing_period: this may depend on parameters alone"),
    ({"forcing_period": "T - 1"}, "forcing_period must be above 0, but is 0 at T = 1"),
    ({"forcing_period": 1.5, "kind": "map"}, "a whole number of steps"),
    ({"kind": "map", "pulse": JUMP | {"every": 1}}, "a map cannot have a pulse"),
    ({"pulse": JUMP}, "exactly one of 'every' and 'when'"),
    ({"pulse": JUMP | {"every": 1, "when": "x - 2"}}, "exactly one of 'every' and 'when'"),
    ({"pulse": {"every": 1}}, "model.pulse: 'jump' is missing"),
    ({"pulse": JUMP | {"every": "d"}, "definitions": {"d": "2*x"}}, "parameters alone, not on 'x'"),
    ({"pulse": JUMP | {"every": -1}}, "must be 0 or more, but is -1"),
    ({"pulse": JUMP | {"when": "x > 2"}}, "not a comparison"),
    ({"pulse": JUMP | {"when": "r"}}, "depends on no state"),
    ({"economics": {"profit": "x_yield", "controls": ["x"]}}, "model.economics.controls: 'x' is not a param"),
]


def model_with(changes):
    model = copy.deepcopy(MODEL)
    for key, value in changes.items():
        model[key] = model[key] | value if key in model else value
    return model


def message_for(study):
    with pytest.raises(StudyError) as error:
        load_study(study)
    return str(error.value)


@pytest.mark.parametrize(("changes", "message"), IN_MODEL, ids=[message for _, message in IN_MODEL])
def test_in_a_model(changes, message):
    assert message in message_for({"model": model_with(changes)})


def test_a_clock_is_checked_over_the_grid():
    model = model_with({"pulse": JUMP | {"every": "T - r"}})
    message = message_for({"model": model, "grid": {"T": [3, 2], "r": [1, 2.5]}})
    assert (
        message == "study: grid.T: the model's pulse.every must be 0 or more, but is -0.5 at r = 2.5, T = 2"
    )


@pytest.mark.parametrize("name", ["x_mean", "attractor", "period"])
def test_a_parameter_named_like_an_output_is_refused_only_where_the_two_meet(name):
    study = {"model": model_with({"parameters": {name: 1}}), "grid": {"r": [1, 2]}}
    assert name in load_study(study).model.parameters
    assert "both an axis and an output" in message_for(study | {"grid": {name: [1, 2]}})
    optimum = {"best": {"maximize": name, "over": "r"}}
    assert "both an output and a parameter" in message_for(study | {"optimize": optimum})


def test_a_threshold_needs_stocks():
    study = {"model": model_with({"nonnegative": False}), "solver": {"extinction_threshold": 1}}
    assert "has no extinction" in message_for(study)


@pytest.mark.parametrize(
    ("axis", "cause"),
    [
        (np.ones((2, 2)), "not a list"),
        (np.array([1, np.nan]), "NaN"),
        (np.array([True]), "not true"),
        (np.array([1j]), "expected a number"),
        (range(10**30), "limit of 1,000,000"),
        (None, "a list of values"),
    ],
)
def test_in_an_axis_from_python(axis, cause):
    assert cause in message_for({"model": "ricker", "grid": {"h": axis}})


def test_a_study_of_the_wrong_type():
    assert "path of a TOML file or a dict" in message_for(42)
