"""The peers' integrators, in log coordinates and float64, each with the signature of `scalar_rk45`'s."""

import functools
import math

import numpy as np
from numba import njit

from benchmarks.scalar import CATCHABILITY, PULSED_COMPETITION, log_rates, rates


def heyoka_tolerance(order):
    """heyoka uses its tolerance only to choose an order, as ceil(1 - log(tolerance)/2)."""
    return math.exp(3 - 2 * order)


def _heyoka_system(pulsed):
    import heyoka

    u, v = heyoka.make_vars("u", "v")
    model = (0.0, 0.0, PULSED_COMPETITION) if pulsed else (heyoka.par[0], heyoka.par[1], 0.0)
    return list(zip((u, v), log_rates(u, v, *model, heyoka.exp), strict=True))


@functools.cache
def _heyoka_integrator(order, batch, pulsed):
    import heyoka

    options = {"tol": heyoka_tolerance(order), "fast_math": True}
    return heyoka.taylor_adaptive_batch(_heyoka_system(pulsed), np.zeros((2, batch)), **options)


def heyoka_batch(order, batch, longest_step=math.inf, pulsed=False):
    """The cells must fill whole batches. Without a longest step, it can leap out of a dive into NaN."""
    integrator = _heyoka_integrator(order, batch, pulsed)
    state = integrator.state

    def continuous(fishing, times):
        integrator.pars[:] = fishing
        if len(times) == 1:
            integrator.propagate_until(times[0], max_delta_t=longest_step)
            return state
        grid = np.repeat(np.r_[0, times][:, None], batch, axis=1)
        return integrator.propagate_grid(grid, max_delta_t=longest_step)[-1][1:]

    def in_pulses(fishing, times):
        found = np.empty((len(times), 2, batch))
        for i, pulses in enumerate(np.diff(times, prepend=0).astype(int)):
            for _ in range(pulses):
                integrator.propagate_for(1.0)
                np.subtract(state, fishing, out=state)
            found[i] = state
        return found

    def solve(efforts, starts, times):
        fishing, found = (efforts * CATCHABILITY).T, np.empty((len(times), 2, len(efforts)))
        for first in range(0, len(efforts), batch):
            cells = slice(first, first + batch)
            integrator.set_time(0.0)
            state[:] = starts[cells].T
            found[..., cells] = (in_pulses if pulsed else continuous)(fishing[:, cells].copy(), times)
        return found.transpose(0, 2, 1)

    return solve


def extended_precision(efforts, starts, times):
    """What errors are measured against: heyoka in long double, at its machine precision."""
    import heyoka

    wide = np.longdouble
    integrator = heyoka.taylor_adaptive(
        _heyoka_system(False), np.zeros(2, wide), fp_type=wide, compact_mode=True
    )
    found = np.empty((len(times), len(efforts), 2))
    for cell, fishing in enumerate(efforts * CATCHABILITY):
        integrator.time, integrator.state[:], integrator.pars[:] = wide(0), starts[cell], fishing
        for i, time in enumerate(times):
            integrator.propagate_until(wide(time), max_delta_t=wide(5))
            found[i, cell] = integrator.state
    return found


@functools.cache
def _diffrax_function(method, batch):
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda _, state, fishing: log_rates(*state, *fishing, 0.0, jax.numpy.exp))

    @jax.jit
    def finals(fishing, starts, until, tolerance):
        def one(cell):
            control = diffrax.PIDController(rtol=0.0, atol=tolerance)
            options = {"stepsize_controller": control, "max_steps": 10_000, "adjoint": diffrax.ForwardMode()}
            solver = getattr(diffrax, method)()
            ends = diffrax.diffeqsolve(
                term, solver, 0.0, until, 0.01, *map(tuple, cell), throw=False, **options
            )
            return jax.numpy.stack(ends.ys, axis=-1)

        # One vmap over all the cells would hold each of them until the slowest had finished.
        return jax.lax.map(one, (starts, fishing), batch_size=batch)

    return finals


def diffrax_vmap(tolerance, method, batch):
    """To one time only."""
    finals = _diffrax_function(method, batch)
    return lambda efforts, starts, times: np.swapaxes(
        np.asarray(finals(efforts * CATCHABILITY, starts, times.item(), tolerance)), 0, 1
    )


@njit
def _array_rates(_, state, fishing):
    found = rates(complex(state[0], state[1]), fishing, 0.0)
    return np.array([found.real, found.imag])


def scipy_solve_ivp(tolerance, method):
    """To one time only, with a compiled right-hand side."""
    from scipy.integrate import solve_ivp

    def final(fishing, start, until):
        options = {"args": (complex(*fishing),), "atol": tolerance, "rtol": 1e-13}
        return solve_ivp(_array_rates, (0, until), start, method, **options).y[:, -1]

    return lambda efforts, starts, times: np.array(
        [[final(*cell, times.item()) for cell in zip(efforts * CATCHABILITY, starts, strict=True)]]
    )
