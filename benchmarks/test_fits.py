"""The time of a fit once it is compiled, and how often its intervals hold the truth."""

from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.fitting import dataset
from tests.fitting.series import CATCHES, TRUTH, covered, simulated, study


@pytest.mark.parametrize("model", ["map", "logistic_quota"])
def test_a_fit_of_60_years(benchmark, size, model):
    given = study(simulated(0, np.r_[CATCHES, CATCHES]))
    given |= {} if model == "map" else {"model": model, "initial": {"x": "K"}}
    result = benchmark.pedantic(sweep.fit, (given,), rounds=size(3, 1), warmup_rounds=size(1, 0))
    assert result["msy_lower"] < result["msy"] < result["msy_upper"]


def test_coverage(benchmark, size, monkeypatch):
    # The particles only start the search for the intervals, so fewer give the same ones sooner.
    monkeypatch.setattr(dataset, "CRITERIA", replace(dataset.CRITERIA, fewest_particles=100))

    def shares():
        hits = [covered(sweep.fit(study(simulated(seed), draws=1))) for seed in range(size(120, 1))]
        return {name: float(np.mean([each[name] for each in hits])) for name in TRUTH}

    benchmark.extra_info.update(found := benchmark.pedantic(shares, rounds=1))
    print(found)
    # Three standard errors. The estimate of sigma is biased low, so the manual gives its share as it is.
    assert min(found[name] for name in ("r", "K", "msy")) >= size(0.89, 0)
