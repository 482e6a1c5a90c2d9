import math

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.analysis.lines import BUDWORM, SIRS, at, budworm_folds, classic, model, span, words
from tests.engine.cases import CLASSICS

PLANE = {"model": "holling4", "grid": {"E1": [6, 8.5], "E2": span(0, 2, 21), "x_initial": [20, 60]}}


def of_cell(model, **tables):
    return sweep.equilibria({"model": model, **tables})


def along(model, name, axis, **tables):
    found = sweep.equilibria({"model": model, "grid": {name: axis}, **tables})
    places = found[f"bifurcation_{name}"].values.tolist()
    return found, list(zip(words(found["bifurcation_type"]), places, strict=True))


def eigenvalues(found):
    return found["eigenvalue_real"].values + 1j * found["eigenvalue_imag"].values


def test_both_sides_of_a_bistable_cell():
    found = of_cell("holling4", parameters={"E1": 8.5, "E2": 1.6})
    death = 0.00046 + 0.02 * 1.6
    prey = np.sort(np.roots([0.000198 * death, 0.00198 * death - 0.00099, death]))
    assert found["x"].values == pytest.approx([0, 90, *prey], rel=1e-9)
    assert words(found["equilibrium_type"]) == ["saddle", "stable_node", "stable_node", "saddle"]
    assert found["stable"].values.tolist() == [False, True, True, False]
    assert eigenvalues(found)[0] == pytest.approx([0.3, -death])


@pytest.mark.parametrize("start", [1e-3, 1, 1e5])
def test_the_start_does_not_matter(start):
    found = of_cell(BUDWORM, initial={"x": start})
    assert found["x"].values == pytest.approx([0, *np.sort(np.roots([0.05, -0.5, 1.05, -0.5]))], rel=1e-9)
    assert found["stable"].values.tolist() == [False, True, False, True]


def test_two_equilibria_about_to_meet():
    found = of_cell("logistic_quota", parameters={"h": 25 * (1 - 1e-8)})
    assert found["x"].values == pytest.approx([0, 499.95, 500.05], rel=1e-9)
    assert words(found["equilibrium_type"]) == ["absorbing", "unstable_node", "stable_node"]


def test_every_community_of_competitors():
    random, count = np.random.default_rng(1), 6
    matrix = np.eye(count) + random.uniform(0, 0.9, (count, count)) * (1 - np.eye(count))
    names = [f"n{i}" for i in range(count)]
    crowding = [" - ".join(f"{a}*{name}" for a, name in zip(row, names, strict=True)) for row in matrix]
    equations = {name: f"{name}*(r - {text})" for name, text in zip(names, crowding, strict=True)}
    found = of_cell(model(equations, {"r": 1}, dict.fromkeys(names, 0.1)))

    expected = []
    for code in range(2**count):
        present, levels = (code >> np.arange(count)) % 2 == 1, np.zeros(count)
        levels[present] = np.linalg.solve(matrix[np.ix_(present, present)], np.ones(present.sum()))
        expected += [levels.tolist()] if (levels[present] > 0).all() else []
    listed = found[names].to_dataarray().T.values
    assert np.array(sorted(listed.tolist())) == pytest.approx(np.array(sorted(expected)), rel=1e-9)


def test_signed_states():
    found = of_cell(classic("lorenz"))
    assert found["x"].values.tolist() == pytest.approx([-math.sqrt(72), 0, math.sqrt(72)], rel=1e-12, abs=0)
    assert words(found["equilibrium_type"]) == ["saddle_focus", "saddle", "saddle_focus"]
    assert np.poly(eigenvalues(found)[2]) == pytest.approx([1, 41 / 3, 304 / 3, 1440])


def test_the_multipliers_of_a_map_whose_states_vanish_together():
    found = of_cell(classic("delayed_logistic"))
    assert words(found["equilibrium_type"]) == ["saddle", "stable_focus"]
    assert eigenvalues(found) == pytest.approx(np.array([[1.8, 0], np.roots([1, -1, 0.8])]))
    assert "multiplier" in found["eigenvalue_real"].long_name


def test_a_centre_and_a_line_of_equilibria_are_not_called_stable():
    assert words(of_cell("lotka_volterra")["equilibrium_type"]) == ["saddle", "centre"]
    conserved = of_cell(SIRS)
    assert words(conserved["equilibrium_type"]) == ["nonhyperbolic"] * 3
    assert not conserved["stable"].any()


def test_a_pulsed_system_gives_the_state_after_the_pulse():
    found = of_cell("logistic_pulse")
    assert found["x"].values == pytest.approx([0, 100 * (0.7 * math.e - 1) / (math.e - 1)], rel=1e-7)
    assert eigenvalues(found).ravel() == pytest.approx([0.7 * math.e, 1 / (0.7 * math.e)], rel=1e-6)


def test_a_predator_that_starves_has_no_pulsed_orbit():
    found = of_cell("holling4_pulsed")
    assert words(found["equilibrium_type"]) == ["saddle", "saddle", "stable_focus"]


def test_a_model_without_equilibria():
    growing = model({"x": "1 + p*x"}, {"p": 1}, {"x": 1})
    assert of_cell(growing).sizes["equilibrium"] == 0
    found, events = along(growing, "p", span(-1, 1, 9))
    assert events == []
    assert found["x"].values == pytest.approx(-1 / found["p"].values)


def test_a_hysteresis_loop():
    found, events = along(BUDWORM, "r", span(0.01, 10, 4, scale="log"))
    assert events == [at("fold", r) for r in sorted(budworm_folds(10))]
    stock = found["bifurcation_x"].values
    assert 2 * stock**3 / (stock**2 - 1) == pytest.approx([10, 10], rel=1e-5)
    middle = found.isel(equilibrium=(found["branch"] == 2).values)
    assert middle["x"].values[[0, -1]].tolist() == stock.tolist()
    assert not middle["stable"].any()
    assert (np.diff(middle["r"]) > 0).all()


def test_every_value_of_the_axis_has_all_its_equilibria():
    found, events = along("logistic_quota", "h", span(0, 30, 31))
    assert events == [("fold", 25)]
    for quota in range(31):
        spread = [500 * (1 + sign * math.sqrt(1 - quota / 25)) for sign in (-1, 1) if quota <= 25]
        listed = np.unique(found["x"].values[found["h"] == quota])
        assert listed == pytest.approx(np.unique([0, *spread]), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "parameter", "axis", "more"),
    [
        ("rosenzweig_macarthur", "mu", [0.01, 0.15], []),
        ("strong_allee", "a", [50, 150], []),
        ("may_leonard", "beta", [1.1, 1.6], [at("heteroclinic", 1.25)]),
        ("lorenz", "rho", [0, 30], [at("hopf", 470 / 19), *[at("homoclinic", 13.9265574, 1e-6)] * 2]),
        ("seasonal_predator_prey", "b0", [0.2, 1.3], []),
        ("delayed_logistic", "r", [0, 3], []),
    ],
)
def test_classic_bifurcations_whether_reached_or_not(name, parameter, axis, more):
    known = [each for each in CLASSICS[name]["thresholds"] if each["type"] != "basin_boundary"]
    expected = [at(each["type"], each["value"]) for each in known if each["parameter"] == parameter]
    found = along(classic(name), parameter, axis)[1]
    assert sorted(found) == sorted(expected + more, key=lambda each: (each[0], each[1].expected))


def test_other_axes_are_fixed_by_at_or_by_a_selection():
    found = sweep.equilibria(PLANE, at={"E1": 8.5})
    assert words(found["bifurcation_type"]) == ["transcritical", "fold"]
    assert found["bifurcation_E2"][1] == pytest.approx(1.620290196, rel=1e-7)
    result = sweep.run(PLANE | {"solver": {"until": 1}})
    assert (sweep.equilibria(result.sel(E1=8.5))["x"] == found["x"]).all()
    assert "branch" not in sweep.equilibria(result.sel(E1=8.5, E2=1.6)).coords


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "sweeps E1, E2: fix all but one"),
        ({"along": "E2"}, "--at E1="),
        ({"along": "e2"}, "did you mean 'E2'"),
        ({"along": "β"}, "does not sweep it"),
        ({"along": "x_initial"}, "do not depend on the initial state"),
        ({"along": "E2", "at": {"E2": 1}}, "cannot also be fixed"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(sweep.StudyError, match=message):
        sweep.equilibria(PLANE, **options)


def test_the_command(cli, tmp_path):
    study, output = tmp_path / "quota.toml", tmp_path / "quota.nc"
    study.write_text('model = "logistic_quota"\n[grid]\nh = [1, 30]\n')
    cell = cli("equilibria", study, "--at", "h=16").stdout.splitlines()
    assert cell[3].split() == ["200", "unstable", "node", "0.06"]
    line = cli("equilibria", study, "-o", output).stdout
    assert ["fold", "25", "500"] in [row.split() for row in line.splitlines()]
    with xr.open_dataset(output) as written:
        xr.testing.assert_equal(written, sweep.equilibria(study))
    assert cli("equilibria", study, "-o", output).exit_code == 2
