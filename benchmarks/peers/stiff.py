"""An Oregonator grid to a fixed time, beside stiff solvers at their fastest setting that is as accurate."""

import functools
import math
from itertools import product

import numpy as np
from numba import cfunc, njit

import sweep
from benchmarks.peers import tuning
from benchmarks.peers.table import Row, per_cell
from benchmarks.scalar import FAST
from benchmarks.timing import interleaved

SIDE = 64
HORIZON = 360.0
SPANS = {"f": (0.7, 2.0), "w": (0.1, 0.5)}
START = np.array([1.0, 2.0, 3.0])
STUDY = {
    "model": {
        "parameters": {"s": 77.27, "q": 8.375e-6, "f": 1, "w": 0.161},
        "initial": dict(zip("xyz", START.tolist(), strict=True)),
        "equations": {"x": "s*(y + x*(1 - q*x - y))", "y": "(f*z - (1 + x)*y)/s", "z": "w*(x - z)"},
    },
    "grid": {name: {"start": start, "stop": stop, "num": SIDE} for name, (start, stop) in SPANS.items()},
    "solver": {"until": HORIZON},
}
GRID = np.array([*product(*(np.linspace(*span, SIDE) for span in SPANS.values()))])
JUDGED = np.arange(SIDE) * SIDE + np.arange(SIDE) * 39 % SIDE
"""One cell of each row and of each column."""


def _rates(state, f, w, exp):
    """In logarithms, if there is an `exp` to undo them."""
    x, y, z = (state[0], state[1], state[2]) if exp is None else (exp(state[0]), exp(state[1]), exp(state[2]))
    dx, dy, dz = 77.27 * (y + x * (1 - 8.375e-6 * x - y)), (f * z - (1 + x) * y) / 77.27, w * (x - z)
    return (dx, dy, dz) if exp is None else (dx / x, dy / y, dz / z)


@functools.cache
def _lsoda_function(logarithms):
    from numbalsoda import lsoda, lsoda_sig

    rates, exp = njit(_rates, **FAST), njit(lambda x: math.exp(x), **FAST) if logarithms else None

    @cfunc(lsoda_sig, **FAST)
    def right_hand_side(_, state, out, cell):
        out[0], out[1], out[2] = rates(state, cell[0], cell[1], exp)

    @njit
    def finals(address, cells, start, rtol, atol):
        found, times = np.empty((len(cells), 3)), np.array([0, HORIZON])
        for i in range(len(cells)):
            states, done = lsoda(address, start.copy(), times, cells[i], rtol, atol, 1_000_000)
            found[i] = states[-1] * (1.0 if done else np.nan)
        return found

    return lambda *arguments: finals(right_hand_side.address, *arguments)


@functools.cache
def _kvaerno_function(logarithms, batch):
    import diffrax
    import jax
    import optimistix

    jax.config.update("jax_enable_x64", True)
    exp = jax.numpy.exp if logarithms else None
    term = diffrax.ODETerm(lambda _, state, cell: jax.numpy.stack(_rates(state, *cell, exp)))
    # With the default root finder half the steps are refused, and it takes ten times as long.
    solver = diffrax.Kvaerno5(root_finder=diffrax.with_stepsize_controller_tols(optimistix.Chord)())

    @jax.jit
    def finals(cells, start, rtol, atol):
        def one(cell):
            control = diffrax.PIDController(rtol=rtol, atol=atol)
            options = {
                "stepsize_controller": control,
                "max_steps": 10_000,
                "throw": False,
                "adjoint": diffrax.ForwardMode(),
            }
            return diffrax.diffeqsolve(term, solver, 0.0, HORIZON, 1e-4, start, cell, **options).ys[0]

        # One vmap over all the cells would hold each of them until the slowest had finished.
        return jax.lax.map(one, cells, batch_size=batch)

    return finals


def _log_finals(function, cells, tolerance, logarithms, **options):
    finals = function(logarithms, **options)
    if logarithms:
        return np.asarray(finals(cells, np.log(START), 0.0, tolerance))
    return np.log(finals(cells, START, tolerance, tolerance / 1000))


PEERS = {
    "LSODA (numbalsoda)": functools.partial(_log_finals, _lsoda_function),
    "Kvaerno5 (diffrax)": functools.partial(_log_finals, _kvaerno_function),
}


@functools.cache
def _exact():
    return _log_finals(_lsoda_function, GRID[JUDGED], 1e-13, logarithms=False)


def _error(logs):
    return float(np.median(np.abs(logs - _exact()).max(axis=1))) if np.isfinite(logs).all() else np.inf


def tune():
    def trials(solver, tolerances, choices):
        for choice in choices:
            solver(GRID[JUDGED], tolerances[0], **choice)  # compiles
            for tolerance in tolerances:
                settings = {"tolerance": tolerance, **choice}
                seconds, logs = tuning.cpu_seconds(functools.partial(solver, GRID[JUDGED], **settings), 1)
                yield settings, seconds / len(JUDGED), _error(logs)

    def ladder(powers, digits):
        return [float(f"{digit}e-{power}") for power in powers for digit in digits]

    lsoda, kvaerno = PEERS.values()
    both = [{"logarithms": False}, {"logarithms": True}]
    found = [
        trials(lsoda, ladder(range(7, 13), (5, 2, 1)), both),
        trials(kvaerno, ladder(range(6, 9), (3, 1)), [{"logarithms": False, "batch": 16}]),
    ]
    for name, each in zip(PEERS, found, strict=True):
        tuning.record(f"Oregonator, {name}", list(each))


def rows():
    result = sweep.run(STUDY, workers=1)
    error = _error(
        np.log(np.column_stack([result[f"{name}_final"].values.ravel() for name in "xyz"]))[JUDGED]
    )
    calls, notes = [], []
    for name, solver in PEERS.items():
        settings = tuning.fastest(f"Oregonator, {name}", error)
        calls.append(functools.partial(solver, GRID[JUDGED], **settings))
        beside = f"{name}, {settings['tolerance']:g}{' in logarithms' * settings['logarithms']}"
        notes.append((f"{beside}, on {len(JUDGED)} cells", f"error {_error(calls[-1]()):.1e}"))
    ours, *others = interleaved([lambda: sweep.run(STUDY, workers=1), *calls], 60)
    ours, others = ours / len(GRID), np.array(others) / len(JUDGED)
    for theirs, (beside, their_error) in zip(others, notes, strict=True):
        work = f"the Oregonator, {SIDE}×{SIDE} to t = {HORIZON:g}"
        yield Row(
            work,
            beside,
            per_cell(ours, f"error {error:.1e}"),
            per_cell(theirs, their_error),
            theirs / ours,
            5,
        )
