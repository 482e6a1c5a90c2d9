"""Hopf and Neimark–Sacker points that no cell shows.

When such a point is subcritical, a stable equilibrium comes to lie inside a large oscillation, and a start
outside it goes on oscillating. So the equilibria inside each run of oscillating cells are traced through it.
"""

from typing import NamedTuple

import numpy as np

from sweep.analysis.boundaries.branch import End, first_point, watched
from sweep.analysis.boundaries.criteria import CRITERIA
from sweep.analysis.boundaries.questions import Solve, together
from sweep.analysis.boundaries.segment import Segment
from sweep.analysis.boundaries.sides import Boundary
from sweep.analysis.orbits.sample import Sample, is_same
from sweep.arrays import Floats
from sweep.bifurcations.arclength import Pace, both_ways
from sweep.bifurcations.branches import with_bifurcations
from sweep.bifurcations.criteria import CRITERIA as CORE
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.records import describe
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test


class Oscillation(NamedTuple):
    t: float
    means: Floats
    least: Floats
    greatest: Floats


def hidden_boundaries(dynamics: Dynamics, segment: Segment, around: Oscillation) -> Search[list[Boundary]]:
    found: list[Sample | None] = yield [Solve(segment, around.t, guess) for guess in _guesses(around)]
    centres: list[Sample] = []
    for sample in filter(None, found):
        inside = ((around.least <= sample.means) & (sample.means <= around.greatest)).all()
        if inside and not any(is_same(sample, centre) for centre in centres):
            centres.append(sample)
    found_on = yield from together(_on_branch(dynamics, segment, centre) for centre in centres)
    return [boundary for boundaries in found_on for boundary in boundaries]


def _on_branch(dynamics: Dynamics, segment: Segment, centre: Sample) -> Search[list[Boundary]]:
    start = yield from first_point(dynamics, segment, centre, 1)
    if start is None:
        return []
    path = yield from both_ways(start, None, Pace(1 / CRITERIA.steps_in_a_run))
    invaders, boundaries = [test for test in watched(dynamics, centre) if test >= Test.INVASION], []
    for each in (yield from with_bifurcations(path)).bifurcations:
        # All but the critical pair must decay, or the equilibrium is stable on neither side.
        others = np.append(np.sort(each.point.own_growth)[:-2], each.point.spectrum.raw[invaders])
        if each.test == Test.PAIR and (others < -CORE.precision).all():
            t = segment.place(each.point.values[segment.axis])
            end = End(t, CORE.precision * segment.scale(t), each.type, *(yield from describe(each)))
            boundaries.append(Boundary(end, reached=False))
    return boundaries


def _guesses(around: Oscillation) -> list[list[float]]:
    """The mean, and points within the swing. A stock that swings widely rests near the bottom."""
    shares = np.random.default_rng(0).random((CRITERIA.guesses_in_a_cycle, len(around.means)))
    shares[::2] **= 4
    guesses: list[list[float]] = (around.least + shares * (around.greatest - around.least)).tolist()
    return [around.means.tolist(), *guesses]
