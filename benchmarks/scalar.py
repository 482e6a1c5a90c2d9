"""What a careful modeller would write in numba: one cell at a time, with the model compiled in."""

import math

import numpy as np
from numba import njit
from scipy.integrate import RK45

FAST = {"fastmath": {"contract", "arcp", "nsz", "reassoc", "afn"}, "error_model": "numpy"}
A1, A2, A3, A4, A5 = (tuple(row[:stage]) for stage, row in enumerate(RK45.A) if stage)
WEIGHTS, ERROR = tuple(RK45.B), tuple(RK45.E)
CATCHABILITY = np.array([0.2, 0.02])
PULSED_COMPETITION = 0.0001


def log_rates(u, v, prey_fishing, predator_fishing, competition, exp):
    """Of the holling4 family, in any library's arithmetic."""
    x, y = exp(u), exp(v)
    attack = 0.099 / (1.0 + x * (0.00198 + 0.000198 * x))
    death = 0.00046 + predator_fishing
    if competition:
        death = death + competition * y
    return 2.0 - prey_fishing - x * (2 / 600) - attack * y, 0.01 * attack * x - death


_log_rates = njit(log_rates, **FAST)
_exp = njit(lambda x: math.exp(x), **FAST)


@njit(forceinline=True, **FAST)
def rates(state, fishing, competition):
    """A complex number holds the two states in registers, and adds and scales as a vector does."""
    u, v = _log_rates(state.real, state.imag, fishing.real, fishing.imag, competition, _exp)
    return complex(u, v)


@njit(forceinline=True, **FAST)
def _combined(h, weights, slopes):
    u = v = 0.0
    for i in range(len(weights)):
        u += weights[i] * slopes[i].real
        v += weights[i] * slopes[i].imag
    return complex(h * u, h * v)


@njit(forceinline=True, **FAST)
def _advance(state, step, duration, fishing, competition, tolerance):
    """Dormand–Prince 5(4). Returns the state after `duration`, and the step to try next."""
    k0 = rates(state, fishing, competition)
    while duration > 0:
        h = min(step, duration)
        k1 = rates(state + _combined(h, A1, (k0,)), fishing, competition)
        k2 = rates(state + _combined(h, A2, (k0, k1)), fishing, competition)
        k3 = rates(state + _combined(h, A3, (k0, k1, k2)), fishing, competition)
        k4 = rates(state + _combined(h, A4, (k0, k1, k2, k3)), fishing, competition)
        k5 = rates(state + _combined(h, A5, (k0, k1, k2, k3, k4)), fishing, competition)
        trial = state + _combined(h, WEIGHTS, (k0, k1, k2, k3, k4, k5))
        k6 = rates(trial, fishing, competition)
        slip = _combined(h, ERROR, (k0, k1, k2, k3, k4, k5, k6))
        error = (slip.real**2 + slip.imag**2) / (2 * tolerance**2) + 1e-30
        if error <= 1:
            state, k0, duration = trial, k6, duration - h
        if h == step or not error <= 1:  # a step cut short by the end says little about the next
            step = h * (min(5.0, 0.9 * error**-0.1) if error < 1e6 else 0.2)
    return state, step


@njit(**FAST)
def _track(fishing, starts, times, pulsed, tolerance):
    found = np.empty((len(times), len(starts), 2))
    for cell in range(len(starts)):
        state, taken = complex(starts[cell, 0], starts[cell, 1]), complex(fishing[cell, 0], fishing[cell, 1])
        now, step = 0.0, 0.01
        for i, time in enumerate(times):
            if pulsed:
                for _ in range(int(time - now)):
                    state, step = _advance(state, step, 1.0, 0j, PULSED_COMPETITION, tolerance)
                    state -= taken
            else:
                state, step = _advance(state, step, time - now, taken, 0.0, tolerance)
            now, found[i, cell, 0], found[i, cell, 1] = time, state.real, state.imag
    return found


def scalar_rk45(tolerance, pulsed=False):
    """A solver: from efforts (cells, 2), log starts (cells, 2) and times to log states (times, cells, 2).

    Pulses come at every whole time.
    """
    return lambda efforts, starts, times: _track(efforts * CATCHABILITY, starts, times, pulsed, tolerance)


@njit(**FAST)
def ricker_exponents(growth_rates, start, iterations):
    """The first tenth of each cell's iterations is its transient."""
    found = np.empty(len(growth_rates))
    for cell, r in enumerate(growth_rates):
        x, total, transient = start, 0.0, iterations[cell] // 10
        for _ in range(transient):
            x *= math.exp(r * (1 - x))
        for _ in range(iterations[cell] - transient):
            growth = math.exp(r * (1 - x))
            total += math.log(abs(growth * (1 - r * x)))
            x *= growth
        found[cell] = total / (iterations[cell] - transient)
    return found


@njit
def ricker_states(growth_rates, start, iterations):
    found = np.empty(len(growth_rates))
    for cell, r in enumerate(growth_rates):
        x = start
        for _ in range(iterations):
            x *= math.exp(r * (1 - x))
        found[cell] = x
    return found
