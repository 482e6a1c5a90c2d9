"""Equilibria traced along an axis, through their changes of stability, up to where they cease to exist.

Natural-parameter continuation is restarted just past each bifurcation. It stops at a fold, so the far side
needs a seed of its own.
"""

from typing import NamedTuple

from sweep.analysis.continuation.branch import Branch, End
from sweep.analysis.continuation.classification import classify_end, escapes, loses_species
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.questions import Search, refine, together
from sweep.analysis.continuation.sample import Sample, common_size, is_same
from sweep.analysis.continuation.segment import Segment
from sweep.labels import BoundaryType

WEIGHTS = (3.0, -3.0, 1.0)
"""They extrapolate to distance 0 from distances 1, 4 and 9, for what is smooth in the distance's root."""


class Event(NamedTuple):
    end: End
    slack: float
    kind: BoundaryType
    approach: list[Sample]
    """The samples to which `WEIGHTS` apply."""
    size: list[float]
    """Of the states along the curve."""


class Curve(NamedTuple):
    branches: list[Branch]
    """Stability does not change within one."""
    events: list[Event]


def trace_all(segment: Segment, seeds: list[list[Sample]]) -> Search[list[Curve]]:
    """The curves through all the seeds, which are the equilibria at several places."""
    curves: list[Curve] = []
    while any(seeds):
        # The equilibria of one place are on different curves, so they can be traced side by side.
        busiest = max(seeds, key=len)
        traced = yield from together(_trace(segment, seed) for seed in busiest)
        curves += traced
        branches = [branch for curve in traced for branch in curve.branches]
        seeds = yield from together(_not_on(branches, place) for place in seeds if place is not busiest)
    return curves


def _not_on(branches: list[Branch], seeds: list[Sample]) -> Search[list[Sample]]:
    held = yield from together(_is_on(branches, seed) for seed in seeds)
    return [seed for seed, is_held in zip(seeds, held, strict=True) if not is_held]


def _is_on(branches: list[Branch], seed: Sample) -> Search[bool]:
    for branch in branches:
        if branch.samples[0].orbit.present != seed.orbit.present:
            continue
        # Beside a bifurcation curves are too close to tell apart; another seed will show a new one.
        if branch.end and abs(branch.end.t - seed.t) <= _hop(branch, branch.end):
            return True
        if (yield from branch.holds(seed)):
            return True
    return False


def _trace(segment: Segment, seed: Sample) -> Search[Curve]:
    back, forth = yield from together(_trace_one_way(segment, seed, direction) for direction in (-1, 1))
    return Curve(back.branches + forth.branches, back.events + forth.events)


def _trace_one_way(segment: Segment, seed: Sample, direction: int) -> Search[Curve]:
    curve, limit = Curve([], []), segment.place(segment.span[direction > 0])
    origin: Sample | None = seed
    while origin and len(curve.branches) < CRITERIA.most_branches:
        branch = Branch(segment, origin, direction)
        curve.branches.append(branch)
        yield from branch.advance(limit)
        if (end := branch.end) is None or (end.is_local and escapes(branch, end)):
            break
        kind = yield from classify_end(branch, end)
        stops = kind is BoundaryType.FOLD or (end.is_local and loses_species(branch, end))
        origin = None if stops else (yield from _past(branch, end, limit))
        if end.is_local or (origin and branch.margin(origin) < 0):
            size = common_size(branch.samples[0], branch.samples[-1])
            curve.events.append(Event(end, branch.slack, kind, (yield from _approach(branch, end)), size))
    return curve


def _hop(branch: Branch, end: End) -> float:
    return max(CRITERIA.meeting * branch.segment.stretch(end.t), 2 * branch.slack)


def _past(branch: Branch, end: End, limit: float) -> Search[Sample | None]:
    t = end.t + branch.direction * _hop(branch, end)
    if branch.ahead(t, limit) > 0:
        return None
    guess = branch.guess(t)
    found = yield from refine(branch.segment, t, guess.orbit)
    if found is None or not is_same(found, guess, CRITERIA.first_change):
        return None
    # If stability has not changed, this is not the curve going on but the one that it has joined.
    return None if end.is_local and branch.margin(found) > 0 else found


def _approach(branch: Branch, end: End) -> Search[list[Sample]]:
    segment = branch.segment
    nearest = min(CRITERIA.last_gap * segment.scale(end.t), CRITERIA.meeting * segment.stretch(end.t))
    places = [segment.within_span(end.t - branch.direction * nearest * k**2) for k in (1, 2, 3)]
    found = yield from together(refine(segment, t, branch.guess(t).orbit) for t in places)
    samples = [sample for sample in found if sample and branch.margin(sample) > 0]
    return samples if len(samples) == len(WEIGHTS) else [branch.samples[-1]] * len(WEIGHTS)
