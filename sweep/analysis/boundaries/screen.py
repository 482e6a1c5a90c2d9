"""Which neighbouring cells may have a boundary between them, judged from the swept grid alone.

This is edge detection along each line: a change of regime, a difference that is out of line with the slopes
beside it, or an exponent whose linear extrapolation vanishes. A window between two cells that are alike
leaves no trace, and is missed.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.boundaries.criteria import CRITERIA
from sweep.analysis.orbits.criteria import CRITERIA as ORBITS
from sweep.analysis.orbits.sampling import PERIODIC, attractors, by_state, sizes
from sweep.arrays import Columns, Floats, Ints, Mask
from sweep.labels import Attractor
from sweep.results.regimes import encode
from sweep.study.evaluation import evaluate_defined
from sweep.study.model import Model
from sweep.study.quantities import parameter_values
from sweep.study.study import Study

BLOCK_CELLS = 1 << 19
SAMPLED_CELLS = 256
_OSCILLATING = (Attractor.LIMIT_CYCLE, Attractor.QUASIPERIODIC, Attractor.CHAOS)


class Pairs(NamedTuple):
    """Neighbours, or cells with only undecided ones between them. Each array has pairs on its last axis."""

    along: Ints
    """The position of the axis in the study."""
    cells: Ints
    """(2, pairs): flat indices into the grid, the lower value first."""
    attractors: Ints
    regimes: Ints


class Runs(NamedTuple):
    """Stretches of a line on which the same species oscillate."""

    along: Ints
    cells: Ints
    """(3, runs): the cell before, one in the middle, and the cell after."""
    levels: Floats
    """(3, states, runs): the means, least and greatest values in the middle."""


def screen(study: Study, grid: xr.Dataset) -> tuple[Pairs, Runs]:
    names = [axis.name for axis in study.axes]
    pairs, runs = [], []
    for along in map(names.index, study.boundaries):
        for block in _blocks(study.shape, along):
            cells, points = _read(study, grid, along, block)
            pairs.append(_suspect_pairs(study, along, cells, points))
            runs.append(_oscillating_runs(study, along, cells))
    return Pairs(*_joined(pairs)), Runs(*_joined(runs))


def sampled_levels(study: Study, grid: xr.Dataset) -> Floats:
    """(cells, states): the greatest values in some cells, spread evenly over the grid."""
    side = max(round(SAMPLED_CELLS ** (1 / len(study.axes))), 1)
    some = grid.isel(
        {axis.name: slice(None, None, math.ceil(len(axis.values) / side)) for axis in study.axes}
    )
    return np.array([some[f"{name}_max"].values.ravel() for name in study.model.states]).T


def _joined(parts: Sequence[tuple[NDArray[Any], ...]]) -> list[NDArray[Any]]:
    return [np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]


def _blocks(shape: tuple[int, ...], along: int) -> Iterator[tuple[slice, ...]]:
    """Boxes of whole lines, which together are the grid."""
    room, lengths = max(BLOCK_CELLS // shape[along], 1), list(shape)
    for axis in reversed(range(len(shape))):
        if axis != along:
            lengths[axis] = min(shape[axis], room)
            room //= lengths[axis]
    cuts = (
        [slice(start, min(start + length, size)) for start in range(0, size, length)]
        for size, length in zip(shape, lengths, strict=True)
    )
    return itertools.product(*cuts)


def _read(study: Study, grid: xr.Dataset, along: int, block: tuple[slice, ...]) -> tuple[Columns, Columns]:
    """The block's cells and points, line by line in rising order. Undecided cells stay only at the ends."""
    order = np.argsort(study.axes[along].values)

    def lines(values: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(values, along, -1)[..., order].reshape(-1, len(order))

    names = [f"{state}_{part}" for state in study.model.states for part in ("survives", "mean", "min", "max")]
    columns = {name: lines(grid[name][block].values) for name in (*names, "attractor", "period", "lyapunov")}
    columns["attractor"] = attractors(columns)
    columns["cell"] = lines(np.asarray(np.ravel_multi_index(np.mgrid[block], study.shape)))
    line, place = np.mgrid[: len(columns["cell"]), : len(order)]
    columns["line"] = line
    kept = (columns["attractor"] != Attractor.UNDECIDED) | (place == 0) | (place == len(order) - 1)
    cells = {name: values[kept] for name, values in columns.items()}
    indices = np.unravel_index(cells["cell"], study.shape)
    points = {each.name: each.values[index] for each, index in zip(study.axes, indices, strict=True)}
    cells["ticks"] = ticks(study.model, points, cells["period"])
    return cells, points


def _oscillating_runs(study: Study, along: int, cells: Columns) -> Runs:
    model = study.model
    survives = by_state(model, cells, "survives")
    # An orbit that repeats with every pulse or season is itself what an oscillation would surround.
    oscillates = np.isin(cells["attractor"], _OSCILLATING) & (survives.sum(axis=0) > 1)
    oscillates &= ~(np.abs(cells["ticks"] - 1) < CRITERIA.whole)
    oscillates &= study.axes[along].name in model.parameters
    in_line = np.diff(cells["line"]) == 0
    linked = in_line & oscillates[:-1] & oscillates[1:] & ~np.diff(survives).any(axis=0)
    first = np.flatnonzero(oscillates & ~np.append(False, linked))
    last = np.flatnonzero(oscillates & ~np.append(linked, False))
    before, after = first - np.append(False, in_line)[first], last + np.append(in_line, False)[last]
    chosen = np.array([before, (first + last) // 2, after])[:, before < after]
    levels = np.array([by_state(model, cells, part)[:, chosen[1]] for part in ("mean", "min", "max")])
    return Runs(np.full(chosen.shape[1], along), cells["cell"][chosen], levels)


def _suspect_pairs(study: Study, along: int, cells: Columns, points: Columns) -> Pairs:
    model, axis = study.model, study.axes[along]
    regimes = encode(cells["attractor"], *by_state(model, cells, "survives"))
    in_line, alike = np.diff(cells["line"]) == 0, np.diff(regimes) == 0
    comparable = in_line & alike & np.isin(cells["attractor"][1:], PERIODIC)
    with np.errstate(all="ignore"):
        steps = np.diff(np.log(points[axis.name]) if axis.scale == "log" else points[axis.name])
        steps[~comparable] = np.nan
        hints = _ticks_differ(cells["ticks"]) | _exponent_vanishes(cells["lyapunov"], steps)
        hints |= _period_jumps(cells["period"], steps)
        for values, size in _extents(model, points, cells):
            hints |= _jumps(values, size, steps)
    lower = np.flatnonzero((in_line & ~alike) | (comparable & hints))
    both = np.array([lower, lower + 1])
    return Pairs(np.full(len(lower), along), cells["cell"][both], cells["attractor"][both], regimes[both])


def _extents(model: Model, points: Columns, cells: Columns) -> Iterator[tuple[Floats, Floats]]:
    """The least and the greatest of each state, with the size against which each pair judges a change."""
    least, greatest = by_state(model, cells, "min"), by_state(model, cells, "max")
    size = sizes(model, points, np.maximum(np.abs(least), np.abs(greatest)))
    for levels in (least, greatest):
        yield from zip(levels, np.maximum(size[:, :-1], size[:, 1:]), strict=True)


def _jumps(values: Floats, size: Floats, steps: Floats) -> Mask:
    """A smooth curve's slope lies between the slopes on either side, however steep they are."""
    change = np.diff(values)
    before, after = (slope * steps for slope in _beside(change / steps))
    allowed = np.maximum(CRITERIA.out_of_line * np.abs(change), ORBITS.same_extent * size)
    between = np.abs(change - np.clip(change, np.fmin(before, after), np.fmax(before, after))) <= allowed
    straight = np.fmin(np.abs(change - before), np.abs(change - after)) <= allowed
    is_smooth = np.where(np.abs(change) > CRITERIA.leap * size, straight, between)
    return np.logical_and(np.abs(change) > ORBITS.same_extent * size, ~is_smooth)


def _period_jumps(period: Floats, steps: Floats) -> Mask:
    """A period that soars towards the end of its regime is no jump, and its cycles are the dearest of all."""
    octaves = np.log2(period)
    change = np.abs(np.diff(octaves))
    before, after = _beside(change + 0 * steps)
    doubles = (np.abs(change - np.round(change)) < CRITERIA.off_the_octave) & (np.round(change) > 0)
    soars = (np.isnan(before) | np.isnan(after)) & (np.fmax(before, after) > CRITERIA.off_the_octave / 2)
    jumps = _jumps(octaves, np.array(CRITERIA.period_range), steps)
    return np.where(soars, doubles & (np.round(change) == 1), doubles | jumps)


def _exponent_vanishes(lyapunov: Floats, steps: Floats) -> Mask:
    """Stability may pass from one orbit to another without a jump."""
    margin = np.abs(lyapunov)
    before, after = (slope * steps for slope in _beside(np.diff(margin) / steps))
    found: Mask = np.isnan(before) & np.isnan(after) & np.isfinite(margin[1:])
    for here, there, fall in ((margin[:-1], margin[1:], -before), (margin[1:], margin[:-1], after)):
        allowed = CRITERIA.out_of_line * fall
        goes_on = (here > fall + allowed) & (np.abs(here - fall - there) <= allowed)
        found |= (here <= CRITERIA.foresight * fall) & ~goes_on
    return found


def ticks(model: Model, points: Columns, period: Floats) -> Floats:
    """The period in map steps, pulses or seasons."""
    values = parameter_values(model, points)
    clocks = filter(None, (model.pulse.every if model.pulse else None, model.forcing_period))
    ticks = [evaluate_defined(clock.tree, model.definitions, values) for clock in clocks]
    tick = 1.0 if model.kind == "map" else ticks[0] if ticks else math.nan
    return period / np.where(np.greater(tick, 0), tick, np.nan)


def _ticks_differ(counts: Floats) -> Mask:
    counted = np.abs(counts - np.round(counts)) < CRITERIA.whole
    found: Mask = (np.abs(np.diff(counts)) > CRITERIA.whole) & (counted[:-1] | counted[1:])
    return found


def _beside(slopes: Floats) -> tuple[Floats, Floats]:
    """For each pair, the slope of the pair before it and of the pair after it."""
    padded = np.pad(slopes, 1, constant_values=np.nan)
    return padded[:-2], padded[2:]
