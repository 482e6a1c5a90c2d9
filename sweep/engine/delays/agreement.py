"""When the results at two resolutions of a history count as the same."""

from dataclasses import dataclass

import numpy as np

from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.labels import Attractor, StopReason
from sweep.numerics.batches import all_states
from sweep.study.delays import lags_at
from sweep.study.model import Model
from sweep.study.quantities import initial_values


@dataclass(frozen=True)
class _Criteria:
    agreement: float = 3e-4
    """Relative, of states, periods and eigenvalues. The finer result is usually a hundred times better."""
    transient_agreement: float = 1e-5
    """Sought for a run to a fixed time, while finer resolutions are left. The kink at time 0 makes those
    converge slowly, and they cost little."""
    aperiodic_agreement: float = 0.05
    """Of the means on a torus or in chaos, which are themselves good to about 1%."""
    exponent_agreement: float = 0.02
    """Relative. The leading exponent shows whether a finer history finds a less stable mode."""
    fastest_decay: float = 3.0
    """In e-folds a lag. The collocation has modes of its own from 4 on, so faster decay is not compared."""
    least_multiplier: float = 1e-3
    """Nor is that of a cycle whose multiplier is below this, and lost in the error of the solver."""
    least_nodes_without_root: int = 14
    """A result that has no exact measures to compare is believed only from this resolution on."""
    share_of_start: float = 1e-3
    """A state is judged against at least this share of its initial value, as it has no scale at 0."""


CRITERIA = _Criteria()


def same_attractor(model: Model, points: Points, coarse: Columns, fine: Columns, nodes: int) -> Mask:
    label = fine["attractor"]
    is_root = label <= Attractor.NEUTRAL_CYCLE
    is_aperiodic = (label == Attractor.QUASIPERIODIC) | (label == Attractor.CHAOS)
    same = (coarse["attractor"] == label) & (coarse["stop_reason"] == fine["stop_reason"])
    same &= all_states(_by_state(model, coarse, "survives") == _by_state(model, fine, "survives"))
    # More nodes would only spend the budget sooner.
    same &= (
        is_root
        | (nodes >= CRITERIA.least_nodes_without_root)
        | (fine["stop_reason"] == StopReason.BUDGET_SPENT)
    )

    size = np.maximum(np.abs(_by_state(model, fine, "min")), np.abs(_by_state(model, fine, "max")))
    size = np.maximum(size, 0 if model.nonnegative else _least_size(model, points))
    gaps = {
        part: np.abs(_by_state(model, coarse, part) - _by_state(model, fine, part))
        for part in ("mean", "min", "max")
    }
    same &= ~is_aperiodic | all_states(gaps["mean"] <= CRITERIA.aperiodic_agreement * size)
    exact = all_states(np.max([*gaps.values()], axis=0) <= CRITERIA.agreement * size)
    exact &= _same_values(coarse, fine, "period", "present_value") & _same_exponent(
        model, points, coarse, fine
    )
    agreed: Mask = same & (exact | ~is_root)
    return agreed


def same_end(model: Model, points: Points, coarse: Columns, fine: Columns, roughly: bool) -> Mask:
    """Of runs to a fixed time."""
    ends = _by_state(model, fine, "final")
    size = np.maximum(np.abs(ends), _least_size(model, points))
    allowed = CRITERIA.agreement if roughly else CRITERIA.transient_agreement
    differ = np.abs(_by_state(model, coarse, "final") - ends) > allowed * size
    same: Mask = all_states(~differ) & (coarse["stop_reason"] == fine["stop_reason"])
    return same & _same_values(coarse, fine, "present_value")


def true_modes(values: Complexes, others: Complexes, e_folds: Floats, least: Ints) -> Complexes:
    """Without those that decay and are not among the `others`, of another resolution.

    They are the collocation's own, or too fast to be resolved. `e_folds` is the growth of each in one lag.
    The `least` number is kept in any case, and so is a slow leading pair, which has been compared already.
    """
    is_leading = np.arange(len(values))[:, None] < 2
    gaps = np.fmin.reduce(np.abs(values[:, None] - others), axis=1, initial=np.inf)
    is_own = (e_folds < -CRITERIA.fastest_decay * is_leading) & (gaps > CRITERIA.agreement * np.abs(values))
    is_own &= np.cumsum(is_own[::-1], axis=0)[::-1] <= (~np.isnan(values)).sum(axis=0) - least
    return np.take_along_axis(
        np.where(is_own, np.nan, values), np.argsort(is_own, axis=0, kind="stable"), axis=0
    )


def _by_state(model: Model, columns: Columns, part: str) -> Floats:
    return np.array([columns[f"{name}_{part}"] for name in model.states])


def _least_size(model: Model, points: Points) -> Floats:
    starts = np.abs(np.broadcast_arrays(*map(np.atleast_1d, initial_values(model, points).values())))
    return np.asarray(CRITERIA.share_of_start * np.where(starts > 0, starts, starts.max(axis=0)))


def _same_values(coarse: Columns, fine: Columns, *names: str) -> Mask:
    same = np.ones(len(fine["stop_reason"]), bool)
    for name in filter(fine.__contains__, names):
        same &= np.isclose(coarse[name], fine[name], rtol=CRITERIA.agreement, atol=0, equal_nan=True)
    return same


def _same_exponent(model: Model, points: Points, coarse: Columns, fine: Columns) -> Mask:
    lag = lags_at(model, points, len(fine["lyapunov"])).max(axis=0)
    least = np.fmax(-CRITERIA.fastest_decay / lag, np.log(CRITERIA.least_multiplier) / fine["period"])
    first, second = (np.maximum(columns["lyapunov"], least) for columns in (coarse, fine))
    allowed = CRITERIA.exponent_agreement * np.abs(second) + CRITERIA.agreement / np.fmax(lag, fine["period"])
    same: Mask = ~(np.abs(first - second) > allowed)
    return same
