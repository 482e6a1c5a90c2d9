"""The studies that are timed, and the same cells as plain arrays for the peers."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
ATLAS = ROOT / "configs" / "atlas.toml"

SIDE = 192
HORIZON = 2000.0
SPANS = {"E1": (0, 9.9), "E2": (0.02, 1.7)}
LOG_START = np.log([20, 0.8])

RICKER_SPAN = (1.5, 4)
RICKER_START = 0.4
"""As a share of the carrying capacity."""


def plane(model="holling4", side=SIDE, **solver):
    grid = {name: {"start": start, "stop": stop, "num": side} for name, (start, stop) in SPANS.items()}
    return {"model": model, "grid": grid, "solver": solver}


def efforts(side=SIDE):
    """(E1, E2) of each cell of the plane, in the order of its flattened variables."""
    axes = np.meshgrid(*(np.linspace(*span, side) for span in SPANS.values()), indexing="ij")
    return np.column_stack([axis.ravel() for axis in axes])


def sample(runs, length=32):
    """Cells spread evenly over the plane, in runs of neighbours: a batch is fastest on similar cells."""
    rows = ((np.arange(runs) + 0.5) * SIDE / runs).astype(int)
    golden = (np.arange(runs) + 0.5) * (np.sqrt(5) - 1) / 2 % 1
    columns = (golden * (SIDE // length)).astype(int) * length
    return ((rows * SIDE + columns)[:, None] + np.arange(length)).ravel()


def starts(count):
    return np.tile(LOG_START, (count, 1))


def finals(solver, cells):
    """The log states that a peer's solver reaches at the horizon, from these efforts."""
    return solver(cells, starts(len(cells)), np.array([HORIZON]))[-1]


def log_finals(result):
    """A fixed-horizon result in the peers' terms."""
    return floored(
        np.log(np.column_stack([result[f"{name}_final"].values.ravel() for name in "xy"]) + 5e-324)
    )


def floored(logs):
    """A result file holds stocks, not their logarithms, so no solver is judged on what lies below e^-700."""
    return np.maximum(logs, -700)


def median_error(logs, exact):
    """Over the cells, of the greater relative error of the two stocks."""
    return float(np.median(np.nan_to_num(np.abs(floored(logs) - floored(exact)), nan=np.inf).max(axis=1)))


def ricker(count):
    start, stop = RICKER_SPAN
    return {
        "model": "ricker",
        "parameters": {"h": 0, "K": 1},
        "initial": {"x": RICKER_START},
        "grid": {"r": {"start": start, "stop": stop, "num": count}},
    }
