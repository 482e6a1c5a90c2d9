"""Hopf and Neimark–Sacker points that no cell shows.

When such a point is subcritical, a stable equilibrium comes to lie inside a large oscillation, and a start
outside it goes on oscillating. So the equilibria inside each run of oscillating cells are traced through it.
"""

from typing import NamedTuple

import numpy as np

from sweep.analysis.boundaries.sides import Boundary
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.equilibrium_curves import trace_all
from sweep.analysis.continuation.questions import Search, Solve
from sweep.analysis.continuation.sample import Sample, is_same
from sweep.analysis.continuation.segment import Segment
from sweep.arrays import Floats
from sweep.labels import BoundaryType

_OSCILLATORY = (BoundaryType.HOPF, BoundaryType.NEIMARK_SACKER)


class Oscillation(NamedTuple):
    t: float
    means: Floats
    least: Floats
    greatest: Floats


def hidden_boundaries(segment: Segment, around: Oscillation) -> Search[list[Boundary]]:
    found: list[Sample | None] = yield [Solve(segment, around.t, guess) for guess in _guesses(around)]
    centres: list[Sample] = []
    for sample in filter(None, found):
        inside = ((around.least <= sample.means) & (sample.means <= around.greatest)).all()
        if inside and not any(is_same(sample, centre) for centre in centres):
            centres.append(sample)
    curves = yield from trace_all(segment, [centres])
    return [
        Boundary(event.end.t, event.end.uncertainty, event.kind, reached=False)
        for curve in curves
        for event in curve.events
        # All but the critical pair must decay, or the equilibrium is stable on neither side.
        if event.kind in _OSCILLATORY and event.approach[0].exponents[2] < 0
    ]


def _guesses(around: Oscillation) -> list[list[float]]:
    """The mean, and points within the swing. A stock that swings widely rests near the bottom."""
    shares = np.random.default_rng(0).random((CRITERIA.guesses_in_a_cycle, len(around.means)))
    shares[::2] **= 4
    guesses: list[list[float]] = (around.least + shares * (around.greatest - around.least)).tolist()
    return [around.means.tolist(), *guesses]
