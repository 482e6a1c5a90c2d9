"""The cells of the grid from which an optimum is sought: its discrete local maxima.

A cell is compared only with neighbours in the same regime, since a slope that is cut short by a cliff may
rise above the rest between cells. A peak that leaves no trace on the grid is missed.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Position, Scores, Trial
from sweep.arrays import Floats, Ints, Mask
from sweep.labels import Attractor
from sweep.results.regimes import decode

_LEAST = -np.finfo(float).max / 8  # stands for minus infinity, and can still be subtracted from
_MOVES = {-1: (slice(1, None), slice(-1)), 0: (slice(None), slice(None)), 1: (slice(-1), slice(1, None))}


class Peak(NamedTuple):
    """A grid cell that no neighbour of its kind beats."""

    feasibility: int
    merit: float
    rise: float
    """How much higher it may get within one cell."""
    value: float
    regime: int
    position: Position


class Starts(NamedTuple):
    """For one value of the other axes."""

    best: Trial
    """The grid's best cell; its first if none has a value."""
    hopes: dict[Position, float]
    """The starts, each with the merit that it is likely to reach; minus infinity if it is infeasible."""
    value_scale: float
    margin_scale: float


def find_peaks(scores: Scores, nodes: list[Floats]) -> list[list[Peak]]:
    """For each index of the first dimension. The others are a box of the controls, at these `nodes`."""
    merit = np.choose(scores.feasibility, [0.0, np.fmax(scores.margin, _LEAST), scores.value])
    kind = scores.regime * len(Feasibility) + scores.feasibility
    is_peak = scores.feasibility != Feasibility.UNKNOWN
    for here, there in map(_beside, filter(any, product(_MOVES, repeat=len(nodes)))):
        unbeaten = merit[here] >= merit[there] - CRITERIA.tie * abs(merit[here])
        is_peak[here] &= unbeaten | (kind[here] != kind[there])
    fields = scores.feasibility, merit, _rise(scores), scores.value, scores.regime
    return [
        [
            Peak._make(
                [*(field[cell][node].item() for field in fields), tuple(map(np.ndarray.item, nodes, node))]
            )
            for node in _highest(is_peak[cell], kind[cell], merit[cell])
        ]
        for cell in range(len(merit))
    ]


def choose_starts(peaks: list[Peak], origin: Position) -> Starts:
    """The best peak, its rivals, and the places where the requirement is all but met at a better value."""
    if not peaks:
        return Starts(Trial(Feasibility.UNKNOWN, 0.0, origin), {}, 1.0, 1.0)
    peaks = sorted(peaks, key=lambda peak: (-peak.feasibility, -peak.merit))
    best = peaks[0]
    feasible = [peak for peak in peaks if peak.feasibility == Feasibility.FEASIBLE]
    infeasible = [peak for peak in peaks if peak.feasibility == Feasibility.INFEASIBLE and peak.rise > 0]
    nearly = [p for p in infeasible if p.merit + p.rise >= 0 and (not feasible or p.value > best.value)]
    # A slow peak will hardly be refined, so it must not rule out a quick one that may rise past it.
    regular = [peak for peak in feasible if not _is_slow(peak)]
    quick = _varied([peak for peak in regular if peak.merit + peak.rise >= regular[0].merit])
    slow = [peak for peak in feasible if _is_slow(peak) and peak.merit + peak.rise >= best.merit]
    nearly.sort(key=lambda peak: -peak.value)
    scale = abs(best.value) or best.rise or 1.0
    margin_scale = max((peak.rise for peak in infeasible), default=1.0)
    hopes = {
        peak.position: (peak.merit + CRITERIA.likely_rise * peak.rise) / scale
        if peak in feasible
        else -np.inf
        for peak in (best, *quick, *nearly[: CRITERIA.most_nearly_feasible], *slow[: CRITERIA.most_aperiodic])
    }
    top = Trial(best.feasibility, best.merit / (scale if feasible else margin_scale), best.position)
    return Starts(top, hopes, scale, margin_scale)


def _is_slow(peak: Peak) -> bool:
    return decode(peak.regime, ()).attractor in (Attractor.QUASIPERIODIC, Attractor.CHAOS)


def _beside(steps: Iterable[int]) -> tuple[Any, Any]:
    """Two slices that set each cell beside its neighbour in one direction."""
    here, there = zip(*(_MOVES[step] for step in steps), strict=True)
    return (..., *here), (..., *there)


def _rise(scores: Scores) -> Floats:
    """The greater change to a neighbour along each control, added up; within the regime where possible."""
    feasible = scores.feasibility == Feasibility.FEASIBLE
    total = np.zeros(feasible.shape)
    for control in np.eye(feasible.ndim - 1, dtype=int):
        within, across = np.full((2, *feasible.shape), np.nan)
        for here, there in map(_beside, (control, -control)):
            with np.errstate(invalid="ignore"):
                changes = (abs(level[here] - level[there]) for level in (scores.value, scores.margin))
                change = np.where(feasible[here], *changes)
            change[np.isinf(change)] = np.nan
            across[here] = np.fmax(across[here], change)
            change[scores.regime[here] != scores.regime[there]] = np.nan
            within[here] = np.fmax(within[here], change)
        total += np.nan_to_num(np.where(np.isnan(within), across, within))
    return total


def _highest(is_peak: Mask, kinds: Ints, merit: Floats) -> list[tuple[int, ...]]:
    """The highest peaks of each kind. A plateau counts once, by its middle, far from any cliff."""
    found = []
    for kind in np.unique(kinds[is_peak]):
        flat = np.flatnonzero(is_peak & (kinds == kind))
        flat = flat[np.argsort(-merit.ravel()[flat], kind="stable")]
        merits = merit.ravel()[flat]
        drops = 1 + np.flatnonzero(-np.diff(merits) > CRITERIA.tie * np.abs(merits[1:]))
        plateaus = np.split(flat, drops[: CRITERIA.most_plateaus])[: CRITERIA.most_plateaus]
        found += [np.sort(cells)[len(cells) // 2] for cells in plateaus if len(cells)]
    return [tuple(map(int, np.unravel_index(index, is_peak.shape))) for index in found]


def _varied(rivals: list[Peak]) -> list[Peak]:
    """The best of each regime, and then the next best, which may be mere steps of one slanting cliff."""
    leaders = list({peak.regime: peak for peak in reversed(rivals)}.values())
    leaders.sort(key=lambda peak: -peak.merit)
    return list(dict.fromkeys([*leaders, *rivals]))[: CRITERIA.most_starts]
