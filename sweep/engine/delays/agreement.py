"""When the results at two resolutions of a history count as the same."""

import numpy as np

from sweep.arrays import Columns, Complexes, Floats, Ints, Mask, Points
from sweep.engine.criteria import CRITERIA as ENGINE
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.delays.resolution import most_nodes
from sweep.labels import Attractor, StopReason
from sweep.numerics.batches import all_states
from sweep.study.delays import lags_at
from sweep.study.model import Model
from sweep.study.quantities import initial_values
from sweep.study.study import Problem


def same_attractor(problem: Problem, points: Points, coarse: Columns, fine: Columns) -> Mask:
    """The problem has the finer resolution."""
    return _are_close(problem, points, coarse, fine, CRITERIA.agreement, CRITERIA.exponent_agreement)


def is_akin(problem: Problem, points: Points, coarse: Columns, fine: Columns) -> Mask:
    """Whether they are one attractor, however roughly the coarse one has it."""
    return _are_close(problem, points, coarse, fine, CRITERIA.kinship, CRITERIA.exponent_kinship)


def _are_close(
    problem: Problem, points: Points, coarse: Columns, fine: Columns, share: float, of_exponent: float
) -> Mask:
    model, nodes, label = problem.model, max(problem.history_nodes), fine["attractor"]
    is_root = label <= Attractor.NEUTRAL_CYCLE
    is_aperiodic = (label == Attractor.QUASIPERIODIC) | (label == Attractor.CHAOS)
    same = (coarse["attractor"] == label) & (coarse["stop_reason"] == fine["stop_reason"])
    same &= all_states(by_state(model, coarse, "survives") == by_state(model, fine, "survives"))
    # More nodes would only spend the budget sooner.
    is_believed = is_root | (fine["stop_reason"] == StopReason.BUDGET_SPENT)
    escapes = (label == Attractor.UNBOUNDED) & all_states(np.isnan(by_state(model, fine, "max")))
    fails = escapes | np.isin(fine["stop_reason"], (StopReason.STEP_TOO_SMALL, StopReason.NOT_A_NUMBER))
    least = np.where(fails, CRITERIA.least_nodes_without_attractor, CRITERIA.least_nodes_without_root)
    same &= is_believed | (nodes >= np.minimum(least, most_nodes(model)))

    size = np.maximum(np.abs(by_state(model, fine, "min")), np.abs(by_state(model, fine, "max")))
    size = np.maximum(size, 0 if model.nonnegative else _least_size(model, points))
    gaps = {
        part: np.abs(by_state(model, coarse, part) - by_state(model, fine, part))
        for part in ("mean", "min", "max")
    }
    same &= ~is_aperiodic | all_states(gaps["mean"] <= CRITERIA.aperiodic_agreement * size)
    exact = all_states(np.max([*gaps.values()], axis=0) <= share * size)
    exact &= _same_values(coarse, fine, share, "period", "present_value")
    exact &= _same_exponent(model, points, coarse, fine, of_exponent)
    agreed: Mask = same & (exact | ~is_root)
    return agreed


def same_end(model: Model, points: Points, coarse: Columns, fine: Columns, roughly: bool) -> Mask:
    """Of runs to a fixed time."""
    ends = by_state(model, fine, "final")
    size = np.maximum(np.abs(ends), _least_size(model, points))
    allowed = CRITERIA.agreement if roughly else CRITERIA.transient_agreement
    differ = np.abs(by_state(model, coarse, "final") - ends) > allowed * size
    same: Mask = all_states(~differ) & (coarse["stop_reason"] == fine["stop_reason"])
    return same & _same_values(coarse, fine, CRITERIA.agreement, "present_value")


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


def of_species(model: Model, columns: Columns) -> Columns:
    """The label as the model's own states have it. The history of an absent one may move with the seasons."""
    label, names = columns["attractor"], list(model.states)
    rests = np.all(
        [
            np.isclose(columns[f"{name}_min"], columns[f"{name}_max"], ENGINE.least_motion, 0)
            for name in names
        ],
        axis=0,
    )
    rests &= label < Attractor.UNBOUNDED
    survives = np.any([columns[f"{name}_survives"] for name in names], axis=0)
    at_rest = np.where(survives, Attractor.EQUILIBRIUM, Attractor.EXTINCTION)
    return columns | {
        "attractor": np.where(rests, at_rest, label).astype(label.dtype),
        "period": np.where(rests, np.nan, columns["period"]),
    }


def by_state(model: Model, columns: Columns, part: str) -> Floats:
    return np.array([columns[f"{name}_{part}"] for name in model.states])


def _least_size(model: Model, points: Points) -> Floats:
    starts = np.abs(np.broadcast_arrays(*map(np.atleast_1d, initial_values(model, points).values())))
    return np.asarray(CRITERIA.share_of_start * np.where(starts > 0, starts, starts.max(axis=0)))


def _same_values(coarse: Columns, fine: Columns, share: float, *names: str) -> Mask:
    same = np.ones(len(fine["stop_reason"]), bool)
    for name in filter(fine.__contains__, names):
        same &= np.isclose(coarse[name], fine[name], rtol=share, atol=0, equal_nan=True)
    return same


def _same_exponent(model: Model, points: Points, coarse: Columns, fine: Columns, share: float) -> Mask:
    lag = lags_at(model, points, len(fine["lyapunov"])).max(axis=0)
    least = np.fmax(-CRITERIA.fastest_decay / lag, np.log(CRITERIA.least_multiplier) / fine["period"])
    first, second = (np.maximum(columns["lyapunov"], least) for columns in (coarse, fine))
    allowed = share * np.abs(second) + CRITERIA.agreement / np.fmax(lag, fine["period"])
    same: Mask = ~(np.abs(first - second) > allowed)
    return same
