"""The cells of the grid from which an optimum is sought."""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.optimum.bracket import Standing
from sweep.analysis.optimum.goal import Scores
from sweep.arrays import Floats, Mask
from sweep.labels import Attractor
from sweep.results.regimes import decode

_MOST_PEAKS = 5
_MOST_SLIVERS = 2
_MOST_SLOW = 2
_CANDIDATES = 64
_TIE = 1e-7
_MOVES = {-1: (slice(1, None), slice(-1)), 0: (slice(None), slice(None)), 1: (slice(-1), slice(1, None))}


class Peak(NamedTuple):
    """A grid cell that no neighbour of its kind beats."""

    standing: int
    height: float
    rise: float
    """How much higher it may get within one cell."""
    value: float
    regime: int
    node: tuple[int, ...]


class Starts(NamedTuple):
    """For one value of the other axes."""

    nodes: list[tuple[int, ...]]
    """The grid's best cell first; empty if no cell has a value."""
    rivals: list[Peak]
    """The feasible ones among `nodes`, and some on slow attractors, which wait until the rest set the bar."""
    value_scale: float
    margin_scale: float


def find_peaks(scores: Scores, corner: tuple[int, ...]) -> list[list[Peak]]:
    """The peaks for each index of the first dimension. The others are a box of the controls, from `corner`.

    Each regime has its own peaks: one that is cut short by a cliff may rise above the rest between cells.
    """
    height = np.where(np.isfinite(scores.height), scores.height, -np.finfo(float).max / 8)
    kind = scores.regime * len(Standing) + scores.standing
    summit = scores.standing != Standing.LOST
    for here, there in map(_beside, filter(any, product(_MOVES, repeat=len(corner)))):
        summit[here] &= (kind[here] != kind[there]) | (
            height[here] >= height[there] - _TIE * abs(height[here])
        )
    rise = _rise(scores)
    return [
        [
            Peak(
                int(scores.standing[cell][node]),
                float(height[cell][node]),
                float(rise[cell][node]),
                float(scores.value[cell][node]),
                int(scores.regime[cell][node]),
                tuple(int(index + offset) for index, offset in zip(node, corner, strict=True)),
            )
            for node in _highest(summit[cell], scores.standing[cell], height[cell])
        ]
        for cell in range(len(height))
    ]


def choose_starts(peaks: list[Peak]) -> Starts:
    """The best peak, its rivals, and the places where the requirement is all but met at a better value."""
    if not peaks:
        return Starts([], [], 1.0, 1.0)
    peaks = _distinct(sorted(peaks, key=lambda peak: (-peak.standing, -peak.height)))
    best = peaks[0]
    feasible = [peak for peak in peaks if peak.standing == Standing.FEASIBLE]
    infeasible = [peak for peak in peaks if peak.standing == Standing.INFEASIBLE and peak.rise > 0]
    slivers = [
        peak
        for peak in infeasible
        if peak.height + peak.rise >= 0 and (not feasible or peak.value > best.value)
    ]
    # A slow peak will hardly be refined, so it must not rule out a quick one that may climb past it.
    regular = [peak for peak in feasible if not _is_slow(peak)]
    quick = _varied([peak for peak in regular if peak.height + peak.rise >= regular[0].height])
    chosen = [
        best,
        *quick,
        *sorted(slivers, key=lambda peak: -peak.value)[:_MOST_SLIVERS],
    ]
    value_scale = max(abs(best.value), 1e-3 * best.rise if feasible else 0) or 1.0
    margin_scale = max((peak.rise for peak in infeasible), default=1.0)
    slow = [peak for peak in feasible if _is_slow(peak) and peak.height + peak.rise >= best.height]
    slow = slow[:_MOST_SLOW]
    return Starts(list(dict.fromkeys(peak.node for peak in chosen)), quick + slow, value_scale, margin_scale)


def _is_slow(peak: Peak) -> bool:
    return decode(peak.regime, ()).attractor in (Attractor.QUASIPERIODIC, Attractor.CHAOS)


def _beside(steps: Iterable[int]) -> tuple[Any, Any]:
    """Two slices that set each cell beside its neighbour in one direction."""
    here, there = zip(*(_MOVES[step] for step in steps), strict=True)
    return (..., *here), (..., *there)


def _rise(scores: Scores) -> Floats:
    """The greater change to a neighbour along each control, added up; within the regime where possible."""
    feasible = scores.standing == Standing.FEASIBLE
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


def _highest(summit: Mask, standing: Any, height: Floats) -> list[tuple[int, ...]]:
    """The highest summits of each standing. A plateau counts once, by its middle cell, far from any cliff."""
    found = []
    for level in (Standing.FEASIBLE, Standing.INFEASIBLE):
        flat = np.flatnonzero(summit & (standing == level))
        flat = flat[np.argsort(-height.ravel()[flat], kind="stable")]
        heights = height.ravel()[flat]
        drops = 1 + np.flatnonzero(-np.diff(heights) > _TIE * np.abs(heights[1:]))
        plateaus = np.split(flat, drops[:_CANDIDATES])[:_CANDIDATES]
        found += [np.sort(cells)[len(cells) // 2] for cells in plateaus if len(cells)]
    return [tuple(map(int, np.unravel_index(index, summit.shape))) for index in found]


def _distinct(peaks: list[Peak]) -> list[Peak]:
    """Without the repeats of a plateau that lies in several boxes."""
    kept = peaks[:1]
    for peak in peaks[1:]:
        if peak.standing != kept[-1].standing or kept[-1].height - peak.height > _TIE * abs(peak.height):
            kept.append(peak)
    return kept


def _varied(rivals: list[Peak]) -> list[Peak]:
    """The best of each regime, and then the next best, which may be mere steps of one slanting cliff."""
    leaders = list({peak.regime: peak for peak in reversed(rivals)}.values())
    leaders.sort(key=lambda peak: -peak.height)
    return list(dict.fromkeys([*leaders, *rivals]))[:_MOST_PEAKS]
