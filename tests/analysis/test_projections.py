"""Projections under noise, against reference values, closed forms and a plain loop."""

import zlib

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import sweep
from kernels.noise import normals
from sweep import engine
from sweep.errors import StudyError
from sweep.study.load import load_study, parse_study
from sweep.study.write import study_text
from tests.study.test_manual import examples

STOCK = {
    "kind": "map",
    "parameters": {"r": 0.4, "h": 80, "u": 0, "rho": 0, "span": 1},
    "initial": {"B": 500},
    "noise": {"z": {"every": "span", "correlation": "rho"}},
    "definitions": {"A": "max(B + r*B*(1 - B/1000), 0)", "C": "min(h + u*B, A)"},
    "equations": {"B": "(A - C)*exp(0.2*z - 0.02)"},
    "harvest": {"B": "C"},
}
FIFTY_YEARS = {"horizon": 50, "events": {"collapse": "B < 100"}}
GROWTH = {
    "parameters": {"m": 0.1, "s": 0.3, "rho": 0, "E": 0, "spread": 0, "w": 0},
    "initial": {"x": "exp(spread*start)"},
    "noise": {"z": {"every": 0.25, "correlation": "rho"}, "start": {"every": 1e9}, "luck": {}},
    "definitions": {"caught": "x*(1 - exp(-E*exp(luck)))"},
    "forcing_period": 1,
    "equations": {"x": "x*(m + s*z + w*cos(2*pi*t))"},
    "pulse": {"every": 1, "jump": {"x": "x - caught"}, "harvest": {"x": "caught"}},
}
GROWTH_EVENTS = {"low": "x < 0.8", "ends_low": "x < 0.8 and t > 4.99999"}


def draws(name, count, replicates, correlation=0.0):
    """(count, replicates)"""
    groups = [normals(0, zlib.crc32(name.encode()), k, range(replicates)) for k in range(count // 4 + 1)]
    values = np.concatenate(groups)[:count]
    for k in range(1, count):
        values[k] = correlation * values[k - 1] + np.sqrt(1 - correlation**2) * values[k]
    return values


def grow(parameters, grid=None, **projection):
    projection = {"horizon": 5, "events": GROWTH_EVENTS} | projection
    study = {"model": GROWTH, "parameters": parameters, "grid": grid or {}, "projection": projection}
    return sweep.run(study | {"solver": {"until": 1}}, workers=1)


def test_the_chance_of_collapse_has_its_reference_values():
    rules = {"rule": {"table": {"h": [80, 0], "u": [0, 0.2]}}}
    result = sweep.run({"model": STOCK, "grid": rules, "projection": FIFTY_YEARS | {"replicates": 200_000}})
    errors = np.hypot(result.p_collapse_se.values, [0.001, 0.0002])
    assert (abs(result.p_collapse - [0.511, 0.0080]) < errors).all()
    np.testing.assert_allclose(result.p_collapse_se, [0.00112, 0.0002], rtol=0.03)


def test_a_map_matches_a_plain_loop_on_the_same_draws():
    grid, replicates = {"rho": [0, 0.7], "span": [1, 3], "h": [30, 60]}, 75
    projection = FIFTY_YEARS | {"horizon": 150, "replicates": replicates}
    result = sweep.run({"model": STOCK, "outputs": ["A"], "grid": grid, "projection": projection}, workers=1)
    for place in np.ndindex(2, 2, 2):
        cell = result.isel(dict(zip(grid, place, strict=True)))
        stock, caught, collapsed = np.full(replicates, 500.0), 0, False
        for z in draws("z", 150, replicates, float(cell.rho)).repeat(int(cell.span), axis=0)[:150]:
            grown = np.maximum(stock + 0.4 * stock * (1 - stock / 1000), 0)
            catch = np.minimum(float(cell.h), grown)
            stock, caught = (grown - catch) * np.exp(0.2 * z - 0.02), caught + catch
            collapsed |= stock < 100
        assert cell.p_collapse == collapsed.mean()
        np.testing.assert_allclose(cell.projected_total_yield, caught.mean() / 150, rtol=1e-9)
        np.testing.assert_allclose(cell.projected_B_final, stock.mean(), rtol=1e-8)
        np.testing.assert_allclose(
            cell.projected_B_quantiles, np.quantile(stock, cell["quantile"]), rtol=1e-8
        )
        grown = np.maximum(stock + 0.4 * stock * (1 - stock / 1000), 0)
        np.testing.assert_allclose(cell.projected_A_final, grown.mean(), rtol=1e-8)


def test_a_noisy_flow_is_lognormal():
    replicates, levels = 8000, np.array([0.1, 0.5, 0.9])
    result = grow({"spread": 0.2}, {"rho": [0, 0.6]}, replicates=replicates, quantiles=levels)
    lags = abs(np.subtract.outer(np.arange(20), np.arange(20)))
    for rho in 0, 0.6:
        cell, sigma = result.sel(rho=rho), np.sqrt(0.2**2 + (0.3 * 0.25) ** 2 * (rho**lags).sum())
        mean = np.exp(0.5 + sigma**2 / 2)
        assert abs(cell.projected_x_final - mean) < 3 * mean * np.sqrt(np.expm1(sigma**2) / replicates)
        assert abs(cell.p_ends_low - norm.cdf(np.log(0.8), 0.5, sigma)) < 3 * cell.p_ends_low_se
        reached = norm.cdf(np.log(cell.projected_x_quantiles), 0.5, sigma)
        assert (abs(reached - levels) < 3 * np.sqrt(levels * (1 - levels) / replicates)).all()


def test_pulses_take_their_noisy_catch():
    result = grow({"E": 0.2}, replicates=50)
    stock, caught, low = np.ones(50), 0, False
    for year, luck in zip(draws("z", 20, 50).reshape(5, 4, 50), draws("luck", 5, 50), strict=True):
        course = stock * np.exp(np.cumsum(0.25 * (0.1 + 0.3 * year), axis=0))
        stock = course[-1] * np.exp(-0.2 * np.exp(luck))
        caught, low = caught + course[-1] - stock, low | (np.minimum(course.min(axis=0), stock) < 0.8)
    np.testing.assert_allclose(result.projected_x_final, stock.mean(), rtol=1e-7)
    np.testing.assert_allclose(result.projected_x_yield, caught.mean() / 5, rtol=1e-7)
    assert result.p_low == low.mean()


def test_an_event_is_seen_inside_a_step():
    # The stock is least at t = 3/4, where its logarithm is -w/2π.
    touching = -2 * np.pi * np.log(0.8)
    result = grow({"m": 0, "s": 0}, {"w": touching * np.array([0.9999, 1.0001])}, replicates=1, horizon=0.9)
    assert result.p_low.values.tolist() == [0, 1]


def test_a_threshold_ends_the_stocks_that_fall_below_it():
    study = {
        "model": STOCK,
        "projection": FIFTY_YEARS | {"replicates": 101, "quantiles": np.arange(101) / 100},
    }
    free, ended = sweep.run(study), sweep.run(study, overrides={"extinction_threshold": 300})
    assert ended.p_collapse > free.p_collapse
    finals = ended.projected_B_quantiles.values.round(6)  # one for each replicate
    assert (finals == 0).mean() == ended.p_collapse
    assert finals[finals > 0].min() >= 300


def test_a_cell_with_an_unfinished_replicate_has_no_values():
    result = grow({}, {"s": [0.3, 400]}, replicates=40)
    assert result.projected_stop_reason.values.tolist() == [0, 4]
    assert np.isnan(result.p_low).values.tolist() == [False, True]


def test_the_result_is_the_same_in_a_file_for_any_workers_and_repeats_itself(tmp_path):
    study = {"model": STOCK, "grid": {"h": np.linspace(0, 90, 7), "rho": [0, 0.5]}, "projection": FIFTY_YEARS}
    alone = sweep.run(study, workers=1)
    xr.testing.assert_identical(sweep.run(study, tmp_path / "a.nc", workers=3, scheduler="threads"), alone)
    xr.testing.assert_identical(sweep.run(tmp_path / "a.nc"), alone)
    one = sweep.run(study, tmp_path / "b.nc", overrides={"h": 75, "rho": 0.5})
    xr.testing.assert_equal(one, alone.sel(h=75, rho=0.5, drop=True))
    assert (np.diff(alone.p_collapse, axis=0) >= 0).all()  # as only common noise makes sure
    plain = sweep.run({"model": STOCK, "grid": study["grid"]})
    xr.testing.assert_equal(alone[list(plain)], plain)


def test_an_interrupted_projection_resumes_to_the_same_bits(tmp_path, monkeypatch):
    study = {"model": STOCK, "grid": {"h": np.linspace(0, 90, 100)}, "projection": FIFTY_YEARS}
    whole, project, sizes = sweep.run(study, workers=1), engine.project, []

    def interrupted_once(problem, projection, points):
        sizes.append(len(points["h"]))
        if len(sizes) == 2:
            raise KeyboardInterrupt
        return project(problem, projection, points)

    monkeypatch.setattr(engine, "project", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        sweep.run(study, tmp_path / "out.nc", workers=1)
    xr.testing.assert_identical(sweep.run(study, tmp_path / "out.nc", workers=1), whole)
    assert sizes[0] + sum(sizes[2:]) == 100


def test_an_optimum_keeps_the_risk_that_it_is_allowed():
    best = {"maximize": "projected_total_yield", "over": ["h"], "require": "p_collapse <= 0.05"}
    optima = {"each": best, "all": best | {"across": ["draw"]}}
    optima["stocked"] = best | {"require": "projected_B_q5 >= 300"}
    grid = {"draw": {"table": {"r": [0.3, 0.4, 0.5]}}, "h": np.linspace(0, 100, 6)}
    study = {"model": STOCK, "grid": grid, "projection": FIFTY_YEARS | {"replicates": 400}}
    result = sweep.run(study | {"optimize": optima}, workers=1)
    assert result["all"].dims == ()
    np.testing.assert_allclose([*result.each_p_collapse, result.all_p_collapse], 0.05)

    def around(quota):
        return sweep.run(study, overrides={"h": [float(quota), float(quota) + 1e-3]})

    assert (around(result.each_h[1]).p_collapse[1] > 0.05).values.tolist() == [False, True]
    pooled = around(result.all_h).mean("draw")
    assert (pooled.p_collapse > 0.05).values.tolist() == [False, True]
    np.testing.assert_allclose(result["all"], pooled.projected_total_yield[0], rtol=1e-12)
    np.testing.assert_allclose(around(result.stocked_h[2]).projected_B_quantiles[2, 0, 0], 300, rtol=1e-6)


def test_noise_and_the_projection_are_stored():
    study = load_study({"model": GROWTH, "projection": {"horizon": 5, "events": GROWTH_EVENTS, "seed": 3}})
    stored = parse_study(study_text(study), "stored")
    assert (stored.model, stored.projection) == (study.model, study.projection)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"projection.replicates": 10**9}, "limit of 10,000,000"),
        ({"projection.horizon": 10**7}, "limit of 1,000,000 steps"),
        ({"projection.horizon": 2.5}, "whole number of steps"),
        ({"projection.quantiles": [5, 95]}, "a quantile is from 0 to 1"),
        ({"projection.events.collapse": "B"}, "an event is a condition"),
        ({"projection.events.collapse": "b < 1"}, "did you mean 'B'"),
        ({"rho": [0, 1.5]}, "correlation must be from -1 to 1, but is 1.5 at rho = 1.5"),
        ({"span": 0.5}, "every must be a whole number of steps"),
        (
            {"optimize.a": {"maximize": "projected_B_quantiles", "over": "h"}},
            "name one of them: projected_B_q5",
        ),
        ({"optimize.a": {"maximize": "p_collapse", "over": "h", "across": "h"}}, "that is a table"),
    ],
)
def test_a_projection_that_cannot_be_made_is_refused(change, message):
    with pytest.raises(StudyError, match=message):
        load_study({"model": STOCK, "grid": {"h": [0, 1]}, "projection": FIFTY_YEARS}, change)


def test_the_study_in_the_manual_is_valid():
    (study,) = examples("projections.md")
    assert list(load_study(study).optimize) == ["safe"]
