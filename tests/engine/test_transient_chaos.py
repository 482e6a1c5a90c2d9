"""Chaos that ends is not an attractor."""

import numpy as np

import sweep
from tests.engine.cases import CLASSICS, fault, labels, sweep_points


def test_a_pulsed_orbit_that_wanders_for_a_thousand_pulses_ends_on_its_cycle():
    result = sweep.run(fault("transient_chaos"))
    assert result.sweep.mask("limit_cycle").item()
    assert result.period.item() == 11.05


def test_lorenz_is_chaotic_only_past_its_crisis():
    # The chaotic saddle becomes an attractor at 24.06; at 23 an orbit stays on it for about a thousand turns.
    model = CLASSICS["lorenz"]["model"]
    starts = np.linspace(1, 2, 12)
    assert set(labels(sweep_points(model, {"x_initial": starts}, parameters={"rho": 23}))) == {"equilibrium"}
    assert set(labels(sweep_points(model, {"x_initial": starts}, parameters={"rho": 25}))) == {"chaos"}
