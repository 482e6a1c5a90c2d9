"""The holling4 plane to a fixed time: each peer at the cheapest setting that is as accurate as ours."""

import functools
from bisect import bisect_left
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

import sweep
from benchmarks.peers import solvers
from benchmarks.peers.table import Row, per_cell
from benchmarks.scalar import scalar_rk45
from benchmarks.timing import interleaved, seconds
from benchmarks.workloads import HORIZON, SIDE, efforts, finals, log_finals, median_error, plane, sample

ORDERS = range(6, 21)
PLANE = np.arange(SIDE**2)
RUNS = sample(48)
SINGLES = sample(48, length=1)
JUDGED = np.union1d(RUNS, SINGLES)


class Setting(NamedTuple):
    name: str
    solver: Callable
    error: float


def _tolerances(first, last):
    """From loose to tight, over the decades from 1e-`first` to 1e-`last`."""
    digits = (8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.2, 1)
    return [float(f"{digit}e-{power}") for power in range(first, last + 1) for digit in digits]


@functools.cache
def _exact():
    exact = np.full((SIDE**2, 2), np.nan)
    exact[JUDGED] = finals(solvers.extended_precision, efforts()[JUDGED])
    return exact


def _error(logs, cells):
    """Of a solver's results for these cells. One that fails on any of them has not done the work."""
    return median_error(logs, _exact()[cells]) if np.isfinite(logs).all() else np.inf


def _loosest(ladder, make, cells, allowed):
    """The first rung that is accurate enough, or None. `make(rung)` gives a name and a solver."""

    @functools.cache
    def setting(rung):
        name, solver = make(rung)
        return Setting(name, solver, _error(finals(solver, efforts()[cells]), cells))

    place = bisect_left(ladder, True, key=lambda rung: setting(rung).error <= allowed)
    return setting(ladder[place]) if place < len(ladder) else None


def _fastest(settings, cells, repeats=1):
    chosen = efforts()[cells]
    return min(
        filter(None, settings),
        key=lambda setting: min(seconds(lambda: finals(setting.solver, chosen)) for _ in range(repeats)),
    )


def _heyoka(allowed):
    def make(order, batch=16, step=10.0):
        name = f"heyoka (order {order}, batches of {batch}, steps up to {step:g})"
        return name, solvers.heyoka_batch(order, batch, step)

    # A higher order than it needs can be cheaper, by its longer steps.
    lowest = bisect_left(ORDERS, True, key=lambda order: bool(_loosest([order], make, RUNS, allowed)))
    choices = product(ORDERS[lowest : lowest + 5 : 2], (8, 16, 32), (10.0, 40.0))
    return _fastest((_loosest([choice], lambda c: make(*c), RUNS, allowed) for choice in choices), RUNS, 2)


def _scalar(allowed):
    return _loosest(
        _tolerances(7, 9), lambda tol: (f"scalar numba RK45 ({tol:g})", scalar_rk45(tol)), RUNS, allowed
    )


def _diffrax(allowed):
    def make(method, batch, tol):
        return f"diffrax ({method}, {tol:g}, batches of {batch})", solvers.diffrax_vmap(tol, method, batch)

    choices = [("Tsit5", 32), ("Tsit5", 256), ("Dopri8", 32)]
    return _fastest(
        (_loosest(_tolerances(7, 9), functools.partial(make, *c), RUNS, allowed) for c in choices), RUNS
    )


def _scipy(allowed):
    def make(method, tol):
        return f"SciPy solve_ivp ({method}, {tol:g})", solvers.scipy_solve_ivp(tol, method)

    settings = (
        _loosest(_tolerances(7, 11), functools.partial(make, m), SINGLES, allowed)
        for m in ("LSODA", "DOP853")
    )
    return _fastest(settings, SINGLES)


def _row(work, study, error, peer, cells, target):
    chosen = efforts()[cells]
    failed = np.count_nonzero(~np.isfinite(finals(peer.solver, chosen)).all(axis=1))
    ours, theirs = interleaved([lambda: sweep.run(study, workers=1), lambda: finals(peer.solver, chosen)], 15)
    ours, theirs = ours / SIDE**2, theirs / len(cells)
    beside = peer.name if cells is PLANE else f"{peer.name}, on {len(cells):,} cells"
    their_error = f"error {peer.error:.1e}" + (f", {failed} cells NaN" if failed else "")
    return Row(
        work,
        beside,
        per_cell(ours, f"error {error:.1e}"),
        per_cell(theirs, their_error),
        theirs / ours,
        target,
    )


def _at_default_tolerance(tune, judged, timed, target):
    study = plane(until=HORIZON, tolerance=1e-8)
    error = _error(log_finals(sweep.run(study, workers=1))[judged], judged)
    yield _row(
        f"holling4, {SIDE}×{SIDE} to t = {HORIZON:g}, tolerance 1e-8",
        study,
        error,
        tune(error),
        timed,
        target,
    )


beside_heyoka = functools.partial(_at_default_tolerance, _heyoka, RUNS, PLANE, 1.5)
beside_scalar = functools.partial(_at_default_tolerance, _scalar, RUNS, RUNS, 10)
beside_diffrax = functools.partial(_at_default_tolerance, _diffrax, RUNS, RUNS, 15)
beside_scipy = functools.partial(_at_default_tolerance, _scipy, SINGLES, SINGLES, 1000)


def tight(allowed=1e-12):
    def study(tolerance):
        return plane(until=HORIZON, tolerance=tolerance, method="dop853")

    @functools.cache
    def error(tolerance):
        return _error(log_finals(sweep.run(study(tolerance), workers=1))[RUNS], RUNS)

    ladder = _tolerances(11, 13)
    tolerance = ladder[bisect_left(ladder, True, hi=len(ladder) - 1, key=lambda tol: error(tol) <= allowed)]
    work = f"the same at a median error of {allowed:g} (DOP853, {tolerance:g})"
    yield _row(work, study(tolerance), error(tolerance), _heyoka(allowed), PLANE, 1)
