"""The time of a fit once it is compiled, and how often its intervals hold the truth."""

import numpy as np
import pytest

import sweep
from tests.fitting.series import CATCHES, TRUTH, covered, simulated, study


@pytest.mark.parametrize("model", ["map", "logistic_quota"])
def test_a_fit_of_60_years(benchmark, size, model):
    given = study(simulated(0, np.r_[CATCHES, CATCHES][: size(60, 15)]))
    given |= {} if model == "map" else {"model": model, "initial": {"x": "K"}}
    result = benchmark.pedantic(sweep.fit, (given,), rounds=size(3, 1), warmup_rounds=size(1, 0))
    assert result["msy_lower"] < result["msy"] < result["msy_upper"]


def test_coverage(benchmark, size):
    def shares():
        hits = [covered(sweep.fit(study(simulated(seed)))) for seed in range(size(400, 1))]
        return {name: float(np.mean([each[name] for each in hits])) for name in TRUTH}

    benchmark.extra_info.update(found := benchmark.pedantic(shares, rounds=1))
    print(found)
    assert min(found.values()) >= size(0.9, 0)
