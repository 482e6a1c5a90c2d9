"""The holling4 plane to a fixed time, beside heyoka at its fastest setting that is as accurate."""

import functools
from bisect import bisect_left
from itertools import product

import numpy as np

import sweep
from benchmarks.peers import solvers, tuning
from benchmarks.peers.table import Row, per_cell
from benchmarks.timing import interleaved
from benchmarks.workloads import HORIZON, SIDE, efforts, finals, log_finals, median_error, plane, sample

PEER = "holling4 to a fixed time, heyoka"
JUDGED = sample(48)
TIGHT = 1e-12
TOLERANCES = [float(f"{digit}e-{power}") for power in (11, 12, 13) for digit in (8, 6, 5, 4, 3, 2, 1.5, 1)]


@functools.cache
def _exact():
    return finals(solvers.extended_precision, efforts()[JUDGED])


def _error(logs):
    """A solver that fails on any of the judged cells has not done the work."""
    return median_error(logs, _exact()) if np.isfinite(logs).all() else np.inf


def _our_error(study):
    return _error(log_finals(sweep.run(study, workers=1))[JUDGED])


def tune():
    def trial(order, batch, longest_step):
        settings = {"order": order, "batch": batch, "longest_step": longest_step}
        run = functools.partial(finals, solvers.heyoka_batch(**settings), efforts()[JUDGED])
        seconds, logs = tuning.cpu_seconds(run, 5)
        return settings, seconds / len(JUDGED), _error(logs)

    tuning.record(PEER, [trial(*each) for each in product((8, 9, 10, 12, 13, 14, 16), (16, 32), (10, 40))])


def _row(work, study, error, allowed, target):
    settings, cells = tuning.fastest(PEER, allowed), efforts()
    peer = functools.partial(finals, solvers.heyoka_batch(**settings), cells)
    logs = peer()
    failed = np.count_nonzero(~np.isfinite(logs).all(axis=1))
    ours, theirs = interleaved([lambda: sweep.run(study, workers=1), peer], 25) / len(cells)
    return Row(
        f"holling4, {SIDE}×{SIDE} to t = {HORIZON:g}, {work}",
        "heyoka (order {order}, batches of {batch}, steps up to {longest_step})".format(**settings),
        per_cell(ours, f"error {error:.1e}"),
        per_cell(theirs, f"error {_error(logs[JUDGED]):.1e}" + f", {failed} cells NaN" * bool(failed)),
        theirs / ours,
        target,
    )


def rows():
    study = plane(until=HORIZON)
    error = _our_error(study)
    yield _row("tolerance 1e-8", study, error, error, 2)

    def tight(tolerance):
        return plane(until=HORIZON, tolerance=tolerance)

    error_at = functools.cache(lambda tolerance: _our_error(tight(tolerance)))
    place = bisect_left(TOLERANCES, True, hi=len(TOLERANCES) - 1, key=lambda each: error_at(each) <= TIGHT)
    tolerance = TOLERANCES[place]
    yield _row(
        f"error {TIGHT:g} (tolerance {tolerance:g})", tight(tolerance), error_at(tolerance), TIGHT, 1.2
    )
