"""Whether a history follows all the frequencies at which an equilibrium could turn unstable.

The collocation passes the frequencies up to its *reach* as the delay does, and damps the higher ones. By the
small-gain theorem that does no harm where the gain around the delayed feedback is below 1: no phase could put
a root of the characteristic equation on the imaginary axis there. So the gain is sampled from the reach up to
a bound on such roots, and at the resonances. A narrow peak anywhere else would be missed.
"""

from math import exp, lgamma, log

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.delays.system import DelayedSystem
from sweep.numerics.batches import all_states, largest, take
from sweep.numerics.stability import EXACT_RESOLUTION, eigenvalues


def reach(nodes: int, error: float) -> float:
    """The frequency, times the lag, up to which the Padé approximant has that error, by its leading term."""
    factor = lgamma(nodes + 1) + lgamma(nodes) - lgamma(2 * nodes + 1) - lgamma(2 * nodes)
    return exp((log(error) - factor) / (2 * nodes)) if nodes else np.inf


def follows_all_modes(system: DelayedSystem, constants: Floats, position: Floats, error: float) -> Mask:
    """Of equilibria of a flow, with that `error` in the phase."""
    lags = system.lags(constants)
    limits = np.array([reach(nodes, error) for nodes in system.nodes])[:, None] / lags
    instant, delayed = system.jacobians(constants, position)
    bound = _spectral_radius(np.abs(instant) + sum(np.abs(delayed)))
    follows: Mask = ~(bound > limits.min(axis=0))
    if len(cells := np.flatnonzero(~follows)):
        instant, delayed, lags, limits, bound = take((instant, delayed, lags, limits, bound), cells)
        everything = np.ones(instant.shape[1:], bool)
        resonances = [np.abs(eigenvalues(x, everything).imag) for x in (instant, instant + sum(delayed))]
        sampled = np.geomspace(limits.min(axis=0), bound, CRITERIA.frequencies, endpoint=False)
        frequencies = np.clip(np.vstack([sampled, limits, *resonances]), sampled[0], bound)
        follows[cells] = all_states(
            np.array([_loop_gain(instant, delayed, lags, each >= limits, each) for each in frequencies]) < 1
        )
    return follows


def _loop_gain(instant: Floats, delayed: Floats, lags: Floats, is_open: Mask, frequency: Floats) -> Floats:
    """At most, around the open delays together. The others have the phases that they should."""
    # Just off the axis, as an undamped resonance would make the matrix singular.
    closed = np.eye(len(instant))[:, :, None] * frequency * (1j + EXACT_RESOLUTION) - instant
    closed -= sum(delayed * (np.exp(-1j * frequency * lags) * ~is_open)[:, None, None])
    opened = (delayed * is_open[:, None, None]).transpose(0, 3, 1, 2)
    responses = np.linalg.inv(closed.transpose(2, 0, 1)) @ opened
    return _spectral_radius(np.transpose(sum(np.abs(responses)), (1, 2, 0)))


def _spectral_radius(matrix: Floats) -> Floats:
    return largest(np.abs(eigenvalues(matrix, np.ones(matrix.shape[1:], bool))))
