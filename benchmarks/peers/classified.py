"""The classified planes, beside the fastest peer that also stops early and labels 99.5% of them right."""

from functools import partial
from itertools import product

import numpy as np

import sweep
from benchmarks.peers import tuning
from benchmarks.peers.early_stopping import LOOKS, Rule, advancing, classify, integrator
from benchmarks.peers.labels import CELLS, of_result, true_regimes
from benchmarks.peers.table import Row, per_cell
from benchmarks.timing import interleaved
from benchmarks.workloads import SIDE, efforts, plane

MOST_WRONG = 0.005
TARGET = 10
DOUBLINGS = range(5, 11)
REPEATS = (0.01, 0.05, 0.2, 0.5)
RULES = {
    "usual thresholds": [Rule(*each) for each in product([1e-6], [1e-3], REPEATS, DOUBLINGS)],
    "thresholds fitted to the true labels": [
        Rule(*each)
        for each in product((1e-6, 1e-2, 0.1, 0.3, 1), (1e-3, 3e-3, 0.01, 0.03, 0.1), REPEATS, DOUBLINGS)
    ],
}
INTEGRATORS = {
    "holling4": [
        {"name": "heyoka", "order": order, "batch": 32, "longest_step": step}
        for order, step in ((6, 10), (8, 10), (8, 40), (10, 40))
    ],
    "holling4_pulsed": [
        {"name": "jax", "substeps": 1, "batch": 64},
        {"name": "jax", "substeps": 2, "batch": 64},
        {"name": "heyoka", "order": 5, "batch": 128, "longest_step": 1},
        {"name": "scalar", "tolerance": 1e-3},
    ],
}


def _cells(model):
    """The whole plane; of the pulsed one only the rows with judged cells, to keep the table quick."""
    rows = np.unique(CELLS // SIDE) if model.endswith("pulsed") else np.arange(SIDE)
    return (rows[:, None] * SIDE + np.arange(SIDE)).ravel()


def _remembering(advance, count):
    """Rules differ only in when they stop, so each cell is integrated once for all of them."""
    known = {}

    def remembered(stage, cells, logs):
        looks, done = known.setdefault(stage, (np.empty((LOOKS, count, 2)), np.zeros(count, bool)))
        if (new := ~done[cells]).any():
            looks[:, cells[new]], done[cells] = advance(stage, cells[new], logs[new]), True
        return looks[:, cells]

    return remembered


def _shortest(advance, rules, truth):
    """The rule that follows the cells for the least time and labels well enough, or None."""
    for doublings in DOUBLINGS:
        tried = [
            (*classify(advance, len(truth), rule), rule) for rule in rules if rule.doublings == doublings
        ]
        good = [(time, rule) for regimes, time, rule in tried if np.mean(regimes != truth) <= MOST_WRONG]
        if good:
            return min(good)[1]
    return None


def tune(model):
    truth, trials = true_regimes(model), {name: [] for name in RULES}
    for options in INTEGRATORS[model]:
        solver, _ = integrator(pulsed=model.endswith("pulsed"), **options)
        advance = advancing(solver, efforts()[CELLS])
        remembered = _remembering(advance, len(CELLS))
        for name, rules in RULES.items():
            if rule := _shortest(remembered, rules, truth):
                seconds, (regimes, _) = tuning.cpu_seconds(partial(classify, advance, len(CELLS), rule), 1)
                settings = {"integrator": options, "rule": rule._asdict()}
                trials[name].append((settings, seconds / len(CELLS), np.mean(regimes != truth)))
    for name, found in trials.items():
        tuning.record(f"{model} classified, {name}", found)


def rows(model):
    pulsed, truth, cells, study = model.endswith("pulsed"), true_regimes(model), _cells(model), plane(model)
    study["grid"]["E1"] = np.unique(efforts()[cells, 0]).tolist()
    right = {}

    def run():
        right["ours"] = np.mean(of_result(sweep.run(study, workers=1), pulsed) == truth)

    def peer(name, solver, rule):
        regimes, _ = classify(advancing(solver, efforts()[cells]), len(cells), rule)
        right[name] = np.mean(regimes[np.searchsorted(cells, CELLS)] == truth)

    sweep.run(plane(model, side=2, max_steps=20_000), workers=1)  # compiles
    peers, descriptions = [], []
    for name in RULES:
        settings = tuning.fastest(f"{model} classified, {name}", MOST_WRONG)
        solver, description = integrator(pulsed=pulsed, **settings["integrator"])
        classify(advancing(solver, efforts()), 1, Rule(**settings["rule"]))  # compiles
        peers.append(partial(peer, name, solver, Rule(**settings["rule"])))
        descriptions.append(f"{description}, stopping early, {name}")
    ours, *others = interleaved([run, *peers], 120) / len(cells)
    for name, description, theirs in zip(RULES, descriptions, others, strict=True):
        yield Row(
            f"{model}, {len(cells) // SIDE}×{SIDE}, classified",
            description,
            per_cell(ours, f"{right['ours']:.2%} right"),
            per_cell(theirs, f"{right[name]:.2%} right"),
            theirs / ours,
            TARGET,
        )
