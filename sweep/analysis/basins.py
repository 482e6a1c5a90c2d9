"""Which attractors a cell has, and what share of a box of starts each class of them draws.

This is basin stability by quasi-Monte Carlo: the starts are a scrambled Sobol sequence, and their attractors
are grouped by leader clustering of period, means and extremes. A basin that holds less than about one start
is missed, and two chaotic attractors that overlap in every state count as one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sweep import engine
from sweep.arrays import Columns, Floats, Ints, Mask, Points
from sweep.labels import Attractor
from sweep.study.model import Model
from sweep.study.study import Basins, Study

NO_ATTRACTOR = -1
_ORBITS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Criteria:
    """How far two measurements of one attractor may differ."""

    same_point: float = 1e-5
    """As a share of the mean: a double root is located only to the square root of rounding."""
    same_zero: float = 1e-9
    """As a share of the starts, for a signed state that rests at 0 and has no size of its own."""
    same_cycle: float = 2e-3
    """As a share of the period, and of the range. Both are ill-conditioned where a cycle nears a saddle."""
    same_torus: float = 0.03
    """As a share of the range. A torus is followed only until its label is sure."""
    same_chaos: float = 0.15
    """The same; means over chaos converge only as the square root of time."""
    extremes: float = 3
    """Extremes may differ this many times more than means, as nothing averages their errors."""


CRITERIA = Criteria()


def evaluate_basins(study: Study, points: Points) -> Columns:
    assert study.basins
    count = max((len(values) for values in points.values()), default=1)
    starts, stride = _starts(study.basins), max(1, _ORBITS_AT_ONCE // study.basins.samples)
    parts = [
        _evaluate(study, {name: values[first : first + stride] for name, values in points.items()}, starts)
        for first in range(0, count, stride)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _starts(basins: Basins) -> dict[str, Floats]:
    """The same for every cell, so that shares change with the parameters and not by chance."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(len(basins.box), seed=basins.seed)
    shares = sequence.random_base2(math.ceil(math.log2(basins.samples)))[: basins.samples]
    return {
        f"{name}_initial": low + (high - low) * share
        for (name, (low, high)), share in zip(sorted(basins.box.items()), shares.T, strict=True)
    }


def _evaluate(study: Study, points: Points, starts: dict[str, Floats]) -> Columns:
    count, samples = max(map(len, points.values()), default=1), len(next(iter(starts.values())))
    orbits = {name: np.repeat(values, samples) for name, values in points.items()}
    orbits |= {name: np.tile(values, count) for name, values in starts.items()}
    fates = engine.evaluate(replace(study.problem, present_value=False), orbits)
    fates = {name: values.reshape(count, samples) for name, values in fates.items()}
    scale = max(float(np.abs(values).max()) for values in starts.values())
    columns: Columns = {
        "n_attractors": (distinct_attractors(study.model, fates, scale).max(axis=1) + 1).astype("int32")
    }
    for label in Attractor:
        columns[f"basin_{label.name.lower()}"] = (fates["attractor"] == label).mean(axis=1)
    for name in study.model.states:
        columns[f"basin_{name}_survives"] = fates[f"{name}_survives"].mean(axis=1)
    return columns


def distinct_attractors(model: Model, fates: Columns, scale: float = 0.0) -> Ints:
    """Number the attractors that the starts along the last axis reach, from 0.

    They are told apart by measures of the whole attractor, so the phase on a cycle does not matter.
    Undecided and unbounded starts get `NO_ATTRACTOR`. `scale` is the size of the starts: a signed state
    that comes to rest at 0 has none of its own.
    """
    attractor = fates["attractor"]
    group = np.full(attractor.shape, NO_ATTRACTOR)
    waiting = (attractor != Attractor.UNDECIDED) & (attractor != Attractor.UNBOUNDED)
    for number in range(attractor.shape[-1]):
        if not waiting.any():
            break
        first = waiting.argmax(axis=-1)[..., None]
        example = {name: np.take_along_axis(values, first, axis=-1) for name, values in fates.items()}
        same = waiting & (_alike(model, fates, example, scale) | (np.arange(attractor.shape[-1]) == first))
        group[same], waiting = number, waiting & ~same
    return group


def _alike(model: Model, fates: Columns, example: Columns, scale: float) -> Mask:
    ours, theirs = fates["attractor"], example["attractor"]
    # A lock too long or too weak to be found from one start may be found from another.
    regular = (Attractor.LIMIT_CYCLE, Attractor.QUASIPERIODIC)
    torus = ((ours == Attractor.QUASIPERIODIC) | (theirs == Attractor.QUASIPERIODIC)) & np.isin(ours, regular)
    torus &= np.isin(theirs, regular)
    chaos, family = ours == Attractor.CHAOS, ours == Attractor.NEUTRAL_CYCLE
    alike: Mask = (ours == theirs) | torus
    alike &= torus | family | ~(np.abs(fates["period"] / example["period"] - 1) > CRITERIA.same_cycle)
    share = np.select([chaos, torus], [CRITERIA.same_chaos, CRITERIA.same_torus], CRITERIA.same_cycle)
    floor = 0 if model.nonnegative else CRITERIA.same_zero * scale
    for name in model.states:
        mean, low, high = (example[f"{name}_{measure}"] for measure in ("mean", "min", "max"))
        slack = CRITERIA.same_point * np.abs(mean) + floor + share * (high - low)
        close = np.abs(fates[f"{name}_mean"] - mean) <= slack
        # The extremes of a chaotic orbit are rare, and so vary too much to compare.
        ends = np.maximum(np.abs(fates[f"{name}_min"] - low), np.abs(fates[f"{name}_max"] - high))
        overlap = (fates[f"{name}_min"] <= mean + slack) & (fates[f"{name}_max"] >= mean - slack)
        close &= np.where(chaos, overlap, ends <= CRITERIA.extremes * slack)
        alike &= (fates[f"{name}_survives"] == example[f"{name}_survives"]) & (close | family)
    return alike
