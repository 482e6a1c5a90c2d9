"""What must not change a result: chunking, lane-mates, units, and the order of states and axes."""

import re

import numpy as np
import pytest

import sweep
from tests.engine.cases import CLASSICS, labels, sweep_points

FAMILIES = {
    "holling4_pulsed": {"E1": (4, 10.5), "E2": (0.4, 1.8), "s": (-1, 2)},
    "ricker": {"r": (0.5, 3.5), "h": (-5e4, 1e5)},
    "logistic_threshold": {"E": (0.1, 0.9), "trigger": (20, 120)},
    "rosenzweig": {"E1": (0, 11), "E2": (0.1, 5)},
}


def draw(spans, count, seed=0):
    random = np.random.default_rng(seed)
    return {name: np.maximum(random.uniform(*span, count), 0) for name, span in spans.items()}


@pytest.mark.parametrize("model", FAMILIES)
def test_results_are_identical_for_any_chunking_and_order(model):
    points, solver = draw(FAMILIES[model], 90), {"max_steps": 100_000}
    whole = sweep_points(model, points, solver=solver)
    assert len(set(labels(whole))) > 1
    for chunk in np.split(np.random.default_rng(1).permutation(90), [1, 3, 10, 43]):
        part = sweep_points(model, {name: values[chunk] for name, values in points.items()}, solver=solver)
        for name, values in part.items():
            np.testing.assert_array_equal(values, whole[name][chunk], err_msg=name)


def rescalable(model):
    """The same model with each state measured in a unit `<state>_unit`, and time in a unit `tau`."""
    states = list(model["initial"])

    def convert(text):
        text = re.sub(rf"\b({'|'.join(states)})\b", r"(\1*\1_unit)", text)
        return re.sub(r"\bt\b", "(t*tau)", text)

    factor = "tau*" if model["kind"] == "ode" else ""
    scaled = model | {
        "parameters": model["parameters"] | {"tau": 1} | {f"{x}_unit": 1 for x in states},
        "equations": {x: f"{factor}({convert(model['equations'][x])})/{x}_unit" for x in reversed(states)},
        "initial": dict(reversed(model["initial"].items())),
    }
    if "forcing_period" in model:
        scaled["forcing_period"] = f"{model['forcing_period']}/tau"
    if "pulse" in model:
        jump = {x: f"({convert(text)})/{x}_unit" for x, text in model["pulse"]["jump"].items()}
        scaled["pulse"] = {"every": f"{model['pulse']['every']}/tau", "jump": jump}
    return scaled


@pytest.mark.parametrize("name", CLASSICS)
def test_units_and_the_order_of_states_change_no_label(name):
    model, random = CLASSICS[name]["model"], np.random.default_rng(2)
    cells = CLASSICS[name]["cells"] * 4
    points = {
        p: [cell["parameters"].get(p, value) for cell in cells] for p, value in model["parameters"].items()
    }
    points["tau"] = 10.0 ** random.choice([-6, -2.5, 3.1, 6], len(cells))
    for x, start in model["initial"].items():
        points[f"{x}_unit"] = 10.0 ** random.choice([-6, -2.5, 3.1, 6], len(cells))
        points[f"{x}_initial"] = start / points[f"{x}_unit"]
    columns = sweep_points(rescalable(model), points)

    assert labels(columns) == [cell["attractor"] for cell in cells]
    for i, cell in enumerate(cells):
        survivors = [x for x in model["initial"] if columns[f"{x}_survives"][i]]
        assert survivors == cell.get("survivors", survivors)


def test_the_order_of_axes_changes_nothing():
    grid = {"E1": [2, 6, 9.5, 10.5], "E2": [0.5, 1, 1.6], "x_initial": [20, 100]}
    first, second = (
        sweep.run({"model": "holling4", "grid": axes}) for axes in (grid, dict(reversed(grid.items())))
    )
    assert first.equals(second.transpose(*grid))


def test_pulsed_fishing_tends_to_continuous_fishing():
    points = draw({"E1": (7.5, 9.8), "E2": (0.2, 0.7)}, 8) | {"delta": np.full(8, 0.002)}
    limit = sweep_points("holling4_competition", points)

    def gap(s):
        pulsed = sweep_points("holling4_pulsed", points | {"s": np.full(8, s)})
        np.testing.assert_array_equal(pulsed["y_survives"], limit["y_survives"])
        return max(
            np.abs(pulsed[name] / limit[name] - 1).max() for name in ("x_mean", "y_mean", "total_yield")
        )

    gaps = [gap(s) for s in (1, 0.1, 0.01, 0)]
    assert gaps[1] < gaps[0] / 8
    assert gaps[2] < gaps[1] / 8
    assert gaps[2] < 1e-4
    assert gaps[3] < 1e-10
