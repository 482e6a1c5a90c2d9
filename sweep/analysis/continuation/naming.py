"""What happens where a branch ends. Each name needs its own evidence; without any, the end is unknown."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sweep.analysis.continuation.branch import Branch, End
from sweep.analysis.continuation.sample import Mode, Orbit, Sample, distance
from sweep.analysis.continuation.search import Refine, Search, refine, solve
from sweep.labels import BoundaryType

_CLEAR_OF_THE_END = 1e-4
"""In steps: nearer than this, the branches that meet at the end are too alike to tell apart."""
_PARTNERS = {1.0: BoundaryType.TRANSCRITICAL, 2.0: BoundaryType.PITCHFORK, 0.5: BoundaryType.PITCHFORK}
"""By the ratio of the two branches' critical exponents, which have opposite signs. Normal forms fix it."""
_RATIO_TOLERANCE = 0.1
_AT_THE_SADDLE = 0.1


def name_end(branch: Branch, end: End) -> Search[BoundaryType]:
    if not end.is_local:
        return BoundaryType.HOMOCLINIC if (yield from _meets_saddle(branch, end)) else BoundaryType.UNKNOWN
    mode = branch.critical_mode()
    if mode is Mode.INVASION:
        return BoundaryType.TRANSCRITICAL
    if mode is Mode.FLIP:
        return BoundaryType.PERIOD_DOUBLING
    if mode is Mode.PAIR:
        return BoundaryType.NEIMARK_SACKER if branch.trail[-1].orbit.returns else BoundaryType.HOPF
    return (yield from _name_real_crossing(branch, end))


def _name_real_crossing(branch: Branch, end: End) -> Search[BoundaryType]:
    """A real exponent vanishes at a fold, and wherever the orbit merges with another."""
    last = branch.trail[-1]
    if escapes(branch, end):
        return BoundaryType.UNKNOWN
    if _power(branch, end, branch.margin) < 0.75:
        return BoundaryType.FOLD
    if loses_species(branch, end):
        return BoundaryType.TRANSCRITICAL
    if last.orbit.is_free_cycle and _power(branch, end, lambda sample: _swing(sample, last)) > 0.25:
        return BoundaryType.HOPF
    clear = _CLEAR_OF_THE_END * branch.segment.stretch(end.t)
    sample = next((each for each in reversed(branch.trail) if abs(each.t - end.t) >= clear), branch.trail[0])
    if (yield from _was_doubled(branch, sample)):
        return BoundaryType.PERIOD_DOUBLING
    return (yield from _name_by_partner(branch, end, sample))


def loses_species(branch: Branch, end: End) -> bool:
    """Whether a state that cannot be negative dwindles to nothing at the end."""

    def dwindles(state: int) -> bool:
        return _power(branch, end, lambda sample: sample.means[state]) > 0.25

    last = branch.trail[-1]
    return last.is_nonnegative and any(map(dwindles, range(len(last.means))))


def escapes(branch: Branch, end: End) -> bool:
    """Whether the orbit goes to infinity at the end."""

    def grows(entry: int) -> bool:
        return _power(branch, end, lambda sample: sample.size[entry]) < -0.25

    return any(map(grows, range(len(branch.trail[-1].size))))


def _power(branch: Branch, end: End, measure: Callable[[Sample], float]) -> float:
    """The power of the distance from the end by which the measure falls."""
    *earlier, near = branch.trail
    left = abs(near.t - end.t)
    far = next((each for each in reversed(earlier) if abs(each.t - end.t) >= 2 * left), earlier[0])
    if not (left and measure(near) > 0 and measure(far) > 0):
        return math.nan
    return math.log(measure(far) / measure(near)) / math.log(abs(far.t - end.t) / left)


def _swing(sample: Sample, scale: Sample) -> float:
    states = len(sample.means)
    return distance(sample.extent[:states], sample.extent[states:], scale.size[:states])


def _was_doubled(branch: Branch, sample: Sample) -> Search[bool]:
    """Whether an orbit of half the period, with a multiplier close to -1, lies beside this one."""
    if sample.orbit.returns < 2 or sample.orbit.returns % 2:
        return False
    parent = yield from refine(branch.segment, sample.t, sample.orbit.halved())
    return (
        parent is not None
        and parent.modes[0] == Mode.FLIP
        and abs(parent.exponents[0]) < 2 * branch.margin(sample)
    )


def _name_by_partner(branch: Branch, end: End, sample: Sample) -> Search[BoundaryType]:
    """Looks on both sides of the end for the other branch that passes through it."""
    own = _weakest(sample)
    mirrored = 2 * end.t - sample.t
    sides = {sample.t: own} | ({mirrored: -own} if branch.segment.within_span(mirrored) == mirrored else {})
    for guesses in _displaced(sample):
        asked = [(t, guess) for t in sides for guess in guesses]
        found: list[Sample | None] = yield [Refine(branch.segment, t, guess) for t, guess in asked]
        for other in filter(None, found):
            for ratio, kind in _PARTNERS.items():
                if abs(_weakest(other) / sides[other.t] + ratio) <= _RATIO_TOLERANCE * ratio:
                    return kind
    return BoundaryType.UNKNOWN


def _weakest(sample: Sample) -> float:
    return min((exponent for exponent in sample.exponents if abs(exponent) > sample.noise), key=abs)


def _displaced(sample: Sample) -> Iterator[list[Orbit]]:
    """Ever wider guesses. Working coordinates may be logarithms, which need no scale, or the states."""
    orbit, present = sample.orbit, np.array(sample.orbit.present)
    # Every state moves a little, since Newton's steps are no longer than the states themselves.
    directions = (np.eye(len(present))[present] + 0.1) * present
    sizes = np.array(sample.size[: len(present)])
    for shift in (0.03, 0.3, *(sizes * 10.0**decade for decade in range(-2, 7))):
        positions = orbit.position + shift * np.vstack([directions, -directions])
        yield [orbit._replace(position=position) for position in positions.tolist()]


def _meets_saddle(branch: Branch, end: End) -> Search[bool]:
    """Whether the period diverges at the rate that a saddle on the cycle dictates."""
    near = branch.trail[-1]
    gap = 2 * end.uncertainty
    far = next((each for each in reversed(branch.trail) if abs(each.t - end.t) >= 16 * gap), branch.trail[0])
    if not (near.orbit.is_free_cycle and abs(far.t - end.t) > 2 * gap > 0 and near.period > far.period):
        return False
    # The extra time is all spent in one place, so the means give that place away.
    delay = near.period - far.period
    place = [(a * near.period - b * far.period) / delay for a, b in zip(near.means, far.means, strict=True)]
    states = len(place)
    least, greatest = near.extent[:states], near.extent[states:]
    place = [min(max(x, low), high) for x, low, high in zip(place, least, greatest, strict=True)]
    saddle = yield from solve(branch.segment, near.t, place)
    if saddle is None or distance(saddle.means, place, near.size[:states]) > _AT_THE_SADDLE:
        return False
    return delay * saddle.exponents[0] >= math.log(abs(far.t - end.t) / gap) / 2
