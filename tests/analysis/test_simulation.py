import numpy as np
import pytest

import sweep


def test_a_pulsed_orbit_has_both_sides_of_each_pulse():
    orbit = sweep.simulate({"model": "logistic_pulse", "parameters": {"s": 0.1}}, until=3)
    before = np.flatnonzero(np.diff(orbit.time) == 0)
    np.testing.assert_allclose(orbit.time[before], 0.1 * np.arange(1, 31))
    np.testing.assert_allclose(orbit.x[before + 1].values, 0.7 * orbit.x[before].values)
    first = orbit.isel(time=slice(before[0] + 1))
    np.testing.assert_allclose(first.x, 100 / (1 + np.exp(-first.time)), rtol=1e-8)


def test_a_trigger_is_located_exactly():
    orbit = sweep.simulate({"model": "logistic_threshold"}, until=6)
    before = np.flatnonzero(np.diff(orbit.time) == 0)
    np.testing.assert_allclose(orbit.time[before], np.log(4) + np.log(6) * np.arange(3), rtol=1e-8)
    np.testing.assert_allclose(orbit.x[before], 80, rtol=1e-10)


def test_a_map_gives_every_step():
    orbit = sweep.simulate({"model": "quadratic_quota"}, until=2)
    assert orbit.time.values.tolist() == [0, 1, 2]
    np.testing.assert_allclose(orbit.x, [1, 0.9, 0.845])


def test_the_default_span_shows_a_few_laps_of_a_slow_cycle():
    orbit = sweep.simulate({"model": "holling4", "parameters": {"E1": 1, "E2": 0.2}})
    assert 3 < orbit.time[-1] / 4436 < 12
    assert orbit.x.max() == pytest.approx(539.996, rel=1e-4)


def test_a_long_orbit_has_every_pulse_and_all_its_catch():
    orbit = sweep.simulate({"model": "logistic_pulse", "parameters": {"s": 0.5}}, until=2000)
    before = np.flatnonzero(np.diff(orbit.time) == 0)
    np.testing.assert_allclose(orbit.time[before], 0.5 * np.arange(1, 4001))
    assert (np.diff(orbit.time) >= 0).all()
    np.testing.assert_allclose(orbit.x_cumulative_catch[before + 1], np.cumsum(0.3 * orbit.x[before]))


@pytest.mark.parametrize(
    "study", [{"model": "ricker"}, {"model": "logistic_pulse", "parameters": {"s": 1e-3, "E": 1e-4}}]
)
def test_an_orbit_ends_where_its_budget_does(study):
    orbit = sweep.simulate(study | {"solver": {"max_steps": 3000}}, until=10_000)
    assert orbit.attrs["stop_reason"] == "budget_spent"
    assert 2900 < len(np.unique(orbit.time)) <= 3001


def test_an_orbit_that_blows_up_ends_early_and_says_why():
    orbit = sweep.simulate({"model": "malthus", "parameters": {"r": 1}}, until=1000)
    assert orbit.attrs["stop_reason"] == "overflow"
    assert np.isfinite(orbit.x).all()


@pytest.mark.parametrize(("model", "until"), [("malthus", -1), ("malthus", np.inf), ("ricker", 2.5)])
def test_a_span_that_makes_no_sense_is_refused(model, until):
    with pytest.raises(sweep.StudyError, match="until"):
        sweep.simulate({"model": model}, until=until)
