import numpy as np
import pytest

import sweep
from sweep.analysis.basins import distinct_attractors
from sweep.labels import Attractor
from sweep.study.load import load_study
from tests.engine.cases import CLASSICS, ode


def basins(model, box, samples=64, **tables):
    return sweep.run({"model": model, "basins": {"samples": samples, "box": box}, **tables})


def test_group_defence_has_two_attractors():
    result = basins("holling4", {"x": [1, 600], "y": [0.1, 30]}, parameters={"E1": 8.5, "E2": 1.6})
    assert result.n_attractors == 2
    assert result.basin_equilibrium == result.basin_x_survives == 1
    assert 0 < result.basin_y_survives < 1


def test_shares_measure_the_basins():
    quota = np.array([0, 10, 20, 24, 26])
    result = basins("logistic_quota", {"x": [0, 1000]}, samples=256, grid={"h": quota})
    tipping_point = np.where(quota < 25, 0.5 - np.sqrt(np.abs(0.25 - quota / 100)), 1)
    np.testing.assert_allclose(result.basin_extinction, tipping_point, atol=1 / 256)
    assert result.n_attractors.values.tolist() == [1, 2, 2, 2, 1]


@pytest.mark.parametrize(
    ("model", "parameters", "box", "count"),
    [
        ("holling2", {"E1": 1, "E2": 0.5}, {"x": [1, 600], "y": [1, 30]}, 1),
        ("holling4", {"E1": 1, "E2": 0.2}, {"x": [1, 600], "y": [1, 30]}, 1),
        ("holling4_pulsed", {"E1": 6, "E2": 0.5}, {"x": [1, 600], "y": [1, 30]}, 1),
        ("logistic_map", {"R": 3.83, "h": 0}, {"x": [1e3, 3e5]}, 1),
        ("logistic_map", {"R": 3.6, "h": 0}, {"x": [1e3, 3e5]}, 1),
        ("lotka_volterra", {}, {"x": [1, 5]}, 1),
        (CLASSICS["lorenz"]["model"], {"rho": 0.5}, {"x": [-9, 9]}, 1),
        (CLASSICS["lorenz"]["model"], {"rho": 10}, {"x": [-9, 9]}, 2),
        (CLASSICS["lorenz"]["model"], {"rho": 28}, {"x": [-9, 9]}, 1),
        (CLASSICS["lorenz"]["model"], {"rho": 160}, {"x": [-9, 9]}, 1),
        (CLASSICS["lorenz"]["model"], {"rho": 260}, {"x": [-9, 9]}, 2),
    ],
)
def test_one_attractor_never_counts_as_two(model, parameters, box, count):
    result = basins(model, box, samples=24, parameters=parameters)
    assert (result.n_attractors, result.basin_undecided) == (count, 0)


@pytest.mark.parametrize(
    ("attractor", "mean", "swing", "measure", "tolerated"),
    [
        (Attractor.EQUILIBRIUM, 1, 0, "mean", 1e-5),
        (Attractor.EQUILIBRIUM, 0, 0, "mean", 1e-9),
        (Attractor.LIMIT_CYCLE, 0, 1, "mean", 2e-3),
        (Attractor.LIMIT_CYCLE, 0, 1, "max", 6e-3),
        (Attractor.QUASIPERIODIC, 0, 1, "mean", 0.03),
        (Attractor.CHAOS, 0, 1, "mean", 0.15),
    ],
)
def test_how_far_two_measurements_of_one_attractor_may_differ(attractor, mean, swing, measure, tolerated):
    model = load_study({"model": ode({"x": "-x"}, {"x": 1}, nonnegative=False)}).model
    first = {"x_mean": mean, "x_min": mean - swing / 2, "x_max": mean + swing / 2}
    first |= {"attractor": attractor, "x_survives": True, "period": np.nan}
    fates = {name: np.full(3, value) for name, value in first.items()}
    fates[f"x_{measure}"] = fates[f"x_{measure}"] + tolerated * np.array([0, 0.7, 1.4])
    assert distinct_attractors(model, fates, scale=1).tolist() == [0, 0, 1]
