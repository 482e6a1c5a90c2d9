"""The peers' integrators, in log coordinates and float64, each with the signature of `scalar_rk45`'s."""

import functools
import math

import numpy as np

from benchmarks.scalar import CATCHABILITY, PULSED_COMPETITION, log_rates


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
def _jax_function(substeps):
    import jax

    jax.config.update("jax_enable_x64", True)
    h = 1 / substeps

    def rates(state):
        return jax.numpy.stack(log_rates(*state, 0.0, 0.0, PULSED_COMPETITION, jax.numpy.exp))

    @jax.jit
    def track(fishing, state, counts):
        def pulse(_, state):
            for _ in range(substeps):
                k1 = rates(state)
                k2 = rates(state + h / 2 * k1)
                k3 = rates(state + h / 2 * k2)
                state = state + h / 6 * (k1 + 2 * (k2 + k3) + rates(state + h * k3))
            return state - fishing

        return jax.lax.scan(
            lambda state, count: 2 * (jax.lax.fori_loop(0, count, pulse, state),), state, counts
        )

    return track


def jax_rk4(substeps, batch):
    """The pulsed model alone, by fixed steps without error control, on whole batches of cells at once."""
    track = _jax_function(substeps)

    def solve(efforts, starts, times):
        fishing, counts = efforts * CATCHABILITY, np.diff(times, prepend=0).astype(int)
        batches = [slice(first, first + batch) for first in range(0, len(efforts), batch)]
        found = [track(fishing[cells].T, starts[cells].T, counts)[1] for cells in batches]
        return np.concatenate(found, axis=2).transpose(0, 2, 1)

    return solve
