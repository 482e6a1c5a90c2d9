"""A plane of lag and effort, beside JiTCDDE run to the shortest fixed horizon that labels it as well.

The true labels come from the characteristic equation, which shares nothing with either side. JiTCDDE is
compiled once, and integrates the logarithms at a loose tolerance, with thresholds fitted to the truth.
"""

import warnings
from contextlib import chdir
from functools import partial
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

import sweep
from benchmarks.peers.table import Row, per_cell
from benchmarks.timing import seconds
from sweep.labels import Attractor

SIDE, SAMPLED = 64, 200
RIGHT_ENOUGH, TOLERANCE = 0.995, 1e-3
LAGS, EFFORTS = np.linspace(0.1, 6.4, SIDE), np.linspace(0.005, 0.635, SIDE)
K, M, START = 2.0, 0.1, (1.0, 0.5)
STUDY = {
    "model": {
        "parameters": {"K": K, "m": M, "E": 0.3, "tau": 3},
        "initial": dict(zip("xy", START, strict=True)),
        "equations": {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "delayed(x*y/(1 + x), tau) - (m + E)*y"},
        "harvest": {"y": "E*y"},
    },
    "grid": {"tau": LAGS, "E": EFFORTS},
}
PREY_ALONE, AT_REST, CYCLING = range(3)
HORIZONS = 200 * 2 ** (np.arange(15) / 2)
LOOKS = 24
"""At the orbit, over the last quarter of a horizon."""
RULES = list(product((1e-1, 1e-2, 1e-3, 1e-6), (0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 1e-2, 1e-3)))
"""The stock below which a predator is lost, and the swing of the logarithms below which an orbit rests."""


def true_labels(lag, effort):
    """Coexistence is stable below the first lag at which λ² + aλ + b + (cλ + d) exp(-λ lag) has a root iω."""
    death = M + effort
    x = death / (1 - death)
    y = (1 - x / K) * (1 + x)
    own, gain = x * (y / (1 + x) ** 2 - 1 / K), y / (1 + x) ** 2
    a, b, c, d = death - own, -own * death, -death, death * (own + gain)
    half = (a**2 - 2 * b - c**2) / 2
    with np.errstate(invalid="ignore"):
        root = 1j * np.sqrt(np.sqrt(half**2 + d**2 - b**2) - half)
        first = np.angle(-(c * root + d) / (root**2 + a * root + b)) % (2 * np.pi) / root.imag
    return np.select([x >= K, (own > 0) | (lag > first)], [PREY_ALONE, CYCLING], AT_REST)


def labels_of(result):
    known = [~result.y_survives & (result.attractor == Attractor.EQUILIBRIUM)]
    known += [result.attractor == Attractor.EQUILIBRIUM, result.attractor == Attractor.LIMIT_CYCLE]
    return np.select(known, range(3), -1)


def _compiled():
    import symengine
    from jitcdde import jitcdde, t, y

    lag, effort = symengine.symbols("lag effort")
    prey, predator, eaten = symengine.exp(y(0)), symengine.exp(y(1)), symengine.exp(y(0, t - lag))
    births = eaten / (1 + eaten) * symengine.exp(y(1, t - lag) - y(1))
    rates = [1 - prey / K - predator / (1 + prey), births - M - effort]
    solver = jitcdde(rates, control_pars=[lag, effort], max_delay=LAGS[-1], verbose=False)
    with TemporaryDirectory() as folder, chdir(folder):  # or setuptools would read this project's settings
        solver.compile_C(verbose=False)
    return solver


def _looks(solver, cells, horizon):
    """(cell, look, state), in logarithms."""
    found = []
    for lag, effort in cells:
        solver.purge_past()
        solver.constant_past(np.log(START), time=0)
        solver.set_parameters(lag, effort)
        solver.set_integration_parameters(atol=TOLERANCE, rtol=0, max_step=100)
        solver.adjust_diff()
        found.append([solver.integrate(time) for time in horizon * np.linspace(0.75, 1, LOOKS)])
    return np.array(found)


def _wrong(looks, truth):
    """How many, by the best rule."""

    def labels(lost, resting):
        return np.select(
            [looks[:, :, 1].max(axis=1) < np.log(lost), np.ptp(looks, axis=1).max(axis=1) < resting],
            [PREY_ALONE, AT_REST],
            CYCLING,
        )

    return min(np.sum(labels(*rule) != truth) for rule in RULES)


def rows():
    grid = np.stack(np.meshgrid(LAGS, EFFORTS, indexing="ij"), axis=-1)
    truth = true_labels(grid[..., 0], grid[..., 1])
    ours = partial(sweep.run, STUDY, workers=1, progress=False)
    our_errors = np.sum(labels_of(ours()) != truth)
    own, solver = seconds(ours) / SIDE**2, _compiled()
    # The last cells to come right border on another regime, so the others are taken to be right already.
    borders = maximum_filter(truth, 3) != minimum_filter(truth, 3)
    timed = np.random.default_rng(0).permutation(grid.reshape(-1, 2))[:SAMPLED]
    allowances = sorted({int((1 - RIGHT_ENOUGH) * SIDE**2), our_errors})
    for horizon in HORIZONS:
        with warnings.catch_warnings(action="ignore"):  # It remarks on every look within its last step.
            errors = _wrong(_looks(solver, grid[borders], horizon), truth[borders])
            if errors > allowances[-1] and horizon < HORIZONS[-1]:
                continue
            other = seconds(partial(_looks, solver, timed, horizon)) / SAMPLED
        yield Row(
            f"a {SIDE}×{SIDE} plane of lag and effort, at most {allowances.pop()} cells wrong",
            f"JiTCDDE ({TOLERANCE:g}) to t = {horizon:.0f}",
            per_cell(own, f"{our_errors} wrong"),
            per_cell(other, f"{errors} wrong"),
            np.array([other / own]),
            10,
        )
        if not allowances:
            return
