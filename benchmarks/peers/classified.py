"""The classified plane, beside an integrator run to the shortest fixed horizon that labels it as well."""

from functools import partial
from itertools import product

import numpy as np

import sweep
from benchmarks.peers.labels import CELLS, Thresholds, by_thresholds, of_result, true_regimes
from benchmarks.peers.solvers import heyoka_batch
from benchmarks.peers.table import Row, per_cell
from benchmarks.scalar import scalar_rk45
from benchmarks.timing import interleaved, seconds
from benchmarks.workloads import efforts, plane, sample, starts

RIGHT_ENOUGH = 0.995
LOOKS = 16
"""At the orbit in each stretch; each stretch ends 2^(1/4) times later than the last."""
TIMES = (250 * 2 ** (np.arange(1, 40 * LOOKS + 1) / (4 * LOOKS))).round()
TIMED = sample(12)
BUDGETS = [10_000 * 2**doublings for doublings in range(8)]

# A rule is thresholds and the number of last stretches that they are applied to.
RULES = {
    "usual thresholds": [(Thresholds(extinct=1e-6, steady=1e-3), stretches) for stretches in (1, 2, 4)],
    "thresholds fitted to the true labels": [
        (Thresholds(extinct, steady), stretches)
        for extinct, steady, stretches in product(
            (1e-1, 1e-2, 1e-3, 1e-6), (1, 0.3, 0.1, 1e-2, 1e-3), (1, 2, 4)
        )
    ],
}


def _solvers(pulsed):
    """By name, the fastest first."""
    found = {f"scalar numba RK45 ({tol:g})": scalar_rk45(tol, pulsed) for tol in (1e-3, 1e-4, 1e-6)}
    for order, batch in product((5, 6, 8, 10), (32, 128) if pulsed else (16, 32)):
        found[f"heyoka (order {order}, batches of {batch})"] = heyoka_batch(order, batch, 10.0, pulsed)

    def cost(item):
        trial = partial(item[1], efforts()[TIMED], starts(len(TIMED)), TIMES[: 12 * LOOKS])
        return min(seconds(trial), seconds(trial))

    return sorted(found.items(), key=cost)


def _shortest_horizons(solver, truth):
    """For each set of rules that gets there: the times to look at, and the share of labels right."""
    logs, now, found = starts(len(CELLS))[None], 0.0, {}
    for end in range(LOOKS, len(TIMES) + 1, LOOKS):
        logs = np.concatenate([logs, solver(efforts()[CELLS], logs[-1], TIMES[end - LOOKS : end] - now)])
        logs, now = logs[-4 * LOOKS :], TIMES[end - 1]
        for name in RULES.keys() - found.keys():
            right, looks = max(
                (np.mean(by_thresholds(logs[-stretches * LOOKS :], thresholds) == truth), stretches * LOOKS)
                for thresholds, stretches in RULES[name]
            )
            if right >= RIGHT_ENOUGH:
                found[name] = (TIMES[:end][-looks:], right)
        if len(found) == len(RULES) or np.isnan(logs[-1]).any(axis=1).mean() > 1 - RIGHT_ENOUGH:
            break
    return found


def _right(result, truth, pulsed):
    return np.mean(of_result(result, pulsed) == truth)


def _least_budget(study, truth, pulsed):
    """The study with the least of `BUDGETS` that labels well enough, as the peer has its least horizon."""
    for budget in BUDGETS:
        hurried = study | {"solver": {"max_steps": budget}}
        if _right(sweep.run(hurried, workers=1), truth, pulsed) >= RIGHT_ENOUGH:
            return hurried
    return study


def _rows(model, target):
    pulsed, truth, study = model.endswith("pulsed"), true_regimes(model), plane(model)
    if pulsed:  # only the rows that hold the sample, to keep the table quick
        study["grid"]["E1"] = np.unique(efforts()[CELLS, 0]).tolist()
    for name, solver in _solvers(pulsed):  # noqa: B007
        if len(horizons := _shortest_horizons(solver, truth)) == len(RULES):
            break
    cells = TIMED if pulsed else CELLS
    peers = [partial(solver, efforts()[cells], starts(len(cells)), horizons[rule][0]) for rule in RULES]
    hurried = _least_budget(study, truth, pulsed)
    runs = [partial(sweep.run, each, workers=1) for each in (hurried, study)]
    at_least_budget, by_default, *theirs = interleaved([*runs, *peers], 90)
    (usual, fitted), took = RULES, dict(zip(RULES, theirs, strict=True))
    for run, ours, rule, goal in (
        (runs[0], at_least_budget, usual, target),
        (runs[1], by_default, usual, None),
        (runs[0], at_least_budget, fitted, None),
    ):
        result, budget = run(), run.args[0]["solver"].get("max_steps")
        ours, (times, their_right) = ours / result["attractor"].size, horizons[rule]
        settings = f"max_steps {budget:,}" if budget else "default settings"
        yield Row(
            f"{model}, {result.sizes['E1']}×{result.sizes['E2']}, classified, {settings}",
            f"{name} to t = {times[-1]:,.0f}, {rule}, on {len(cells):,} cells",
            per_cell(ours, f"{_right(result, truth, pulsed):.2%} right"),
            per_cell(took[rule] / len(cells), f"{their_right:.2%} right"),
            took[rule] / len(cells) / ours,
            goal,
        )


continuous = partial(_rows, "holling4", 20)
pulsed = partial(_rows, "holling4_pulsed", 10)
