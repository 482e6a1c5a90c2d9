"""A plane of lag and effort, beside JiTCDDE under the classifier that stops early, at equal accuracy.

The true labels come from the characteristic equation, which shares nothing with either side. Equal accuracy
means no more wrong labels than ours. JiTCDDE is compiled once and integrates the logarithms, with the
cheapest tolerance and rule that reach that accuracy. Only its own calls are timed, not the rule's decisions.

We run the whole plane. It runs every cell that borders on another regime, and a sample of the rest.
"""

import time
import warnings
from contextlib import chdir
from functools import cache, partial
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import generate_binary_structure, maximum_filter, minimum_filter

import sweep
from benchmarks.peers import tuning
from benchmarks.peers.classified import TARGET
from benchmarks.peers.early_stopping import LOOKS, Rule, classify, duration
from benchmarks.peers.labels import Regime
from benchmarks.peers.table import Row, per_cell
from benchmarks.timing import seconds
from sweep.labels import Attractor

SIDE, ONE_IN, ROUNDS = 64, 24, 5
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
INTEGRATORS = [
    {"atol": tolerance, "max_step": step}
    for tolerance, step in ((1e-3, 100), (1e-3, 1.5), (1e-3, 1), (1e-4, 100), (1e-4, 1.5))
]
"""Without a longest step it chatters round an equilibrium, by about its tolerance."""
REPEATS, DOUBLINGS = (0.02, 0.05, 0.1, 0.2, 0.5), range(3, 11)
USUAL, FITTED = "usual thresholds", "thresholds fitted to the true labels"
RULES = {
    USUAL: [Rule(*each) for each in product([1e-6], [1e-3], REPEATS, DOUBLINGS)],
    FITTED: [
        Rule(*each)
        for each in product((1e-6, 1e-2, 0.1), (1e-3, 3e-3, 0.01, 0.03, 0.05, 0.1, 0.2), REPEATS, DOUBLINGS)
    ],
}
STRICTEST = Rule(1e-6, 1e-3, min(REPEATS), max(DOUBLINGS))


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
    return np.select(
        [x >= K, (own > 0) | (lag > first)], [Regime.PREY_ALONE, Regime.OSCILLATING], Regime.STEADY
    )


def labels_of(result):
    rests = result.attractor == Attractor.EQUILIBRIUM
    cases = [rests & ~result.y_survives, rests, result.attractor == Attractor.LIMIT_CYCLE]
    return np.select(cases, [Regime.PREY_ALONE, Regime.STEADY, Regime.OSCILLATING], Regime.UNKNOWN)


@cache
def _judged():
    """The peer's cells, their true labels, and the share of the plane that each stands for."""
    grid = np.stack(np.meshgrid(LAGS, EFFORTS, indexing="ij"), axis=-1)
    truth, beside = true_labels(grid[..., 0], grid[..., 1]), generate_binary_structure(2, 1)
    borders = maximum_filter(truth, footprint=beside) != minimum_filter(truth, footprint=beside)
    inside = np.flatnonzero(~borders)
    cells = np.append(np.flatnonzero(borders), np.random.default_rng(0).permutation(inside)[::ONE_IN])
    weights = np.where(borders.ravel()[cells], 1, len(inside) / (len(cells) - borders.sum())) / SIDE**2
    return grid.reshape(-1, 2)[cells], truth.ravel()[cells], weights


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


def _followed(solver, cells, options, rule):
    """The looks (stage, time, cell, state) at each cell until the rule stops it, and each stage's seconds."""
    looks = np.full((rule.doublings + 1, LOOKS, len(cells), 2), np.nan)
    took = np.zeros((len(looks), len(cells)))

    def advance(cell, stage, *_):
        times = (duration(stage) * (bool(stage) + np.arange(1, LOOKS + 1) / LOOKS)).tolist()
        started = time.process_time()
        if stage == 0:
            solver.purge_past()
            solver.constant_past(np.log(START), time=0)
            solver.set_parameters(*cells[cell])
            solver.set_integration_parameters(rtol=0, **options)
            solver.adjust_diff()
        seen = list(map(solver.integrate, times))
        took[stage, cell], looks[stage, :, cell] = time.process_time() - started, seen
        return looks[stage][:, [cell]]

    with warnings.catch_warnings(action="ignore"):  # It remarks on every look within its last step.
        for cell in range(len(cells)):
            classify(partial(advance, cell), 1, rule)
    return looks, took


def _score(looks, took, rule):
    """The seconds a cell and the share of wrong labels, under a rule that needs no further looks."""
    (_, truth, weights), spent = _judged(), np.zeros(took.shape[1])

    def advance(stage, cells, _):
        spent[cells] += took[stage, cells]
        return looks[stage][:, cells]

    regimes, _ = classify(advance, len(truth), rule)
    return weights @ spent, weights @ (regimes != truth)


def tune():
    solver, cells, trials = _compiled(), _judged()[0], {name: [] for name in RULES}
    for options in INTEGRATORS:
        followed = _followed(solver, cells, options, STRICTEST)
        for name, rules in RULES.items():
            trials[name] += [
                ({"integrator": options, "rule": x._asdict()}, *_score(*followed, x)) for x in rules
            ]
    for name, found in trials.items():
        tuning.record(f"delayed, {name}", found)


def rows():
    ours, solver = partial(sweep.run, STUDY, workers=1, progress=False), _compiled()
    wrong = np.mean(labels_of(ours()) != true_labels(LAGS[:, None], EFFORTS))  # also compiles
    chosen = {name: tuning.fastest(f"delayed, {name}", wrong) for name in RULES}

    def peer(settings):
        rule = Rule(**settings["rule"])
        return _score(*_followed(solver, _judged()[0], settings["integrator"], rule), rule)

    own, others = [], []
    for _ in range(ROUNDS):
        own.append(seconds(ours) / SIDE**2)
        others.append([peer(settings) for settings in chosen.values()])
    by_rule = np.transpose(others, (1, 2, 0))
    for (name, settings), (theirs, errors) in zip(chosen.items(), by_rule, strict=True):
        yield Row(
            f"lag and effort, {SIDE}×{SIDE}, classified",
            f"JiTCDDE ({settings['integrator']['atol']:g}), stopping early, {name}",
            per_cell(own, f"{1 - wrong:.2%} right"),
            per_cell(theirs, f"{1 - errors[0]:.2%} right"),
            theirs / own,
            TARGET,
        )
