"""The type of bifurcation at the end of a branch, from the scaling laws of normal forms.

The critical mode tells Hopf, Neimark–Sacker, period-doubling and invasion points apart. A real mode is told
by the powers with which the exponent, the stocks and the amplitude vanish, and a homoclinic orbit by the
logarithmic growth of the period. Near a point of codimension 2 the laws hold only very close to the end; an
end without evidence is unknown.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sweep.analysis.continuation.branch import Branch, End
from sweep.analysis.continuation.criteria import CRITERIA
from sweep.analysis.continuation.questions import Refine, Search, Solve, ask, refine
from sweep.analysis.continuation.sample import Mode, Orbit, Sample, distance
from sweep.labels import BoundaryType

_PARTNERS = {1.0: BoundaryType.TRANSCRITICAL, 2.0: BoundaryType.PITCHFORK, 0.5: BoundaryType.PITCHFORK}
"""By the ratio of the two branches' critical exponents, which have opposite signs. Normal forms fix it."""
_LOG_SHIFTS, _DECADES, _ASIDE = (0.03, 0.3), range(-2, 7), 0.1
"""Where the other branch is sought: in logarithms, in multiples of the states, and off the axes."""


def classify_end(branch: Branch, end: End) -> Search[BoundaryType]:
    if not end.is_local:
        return BoundaryType.HOMOCLINIC if (yield from _meets_saddle(branch, end)) else BoundaryType.UNKNOWN
    mode = branch.critical_mode()
    if mode is Mode.INVASION:
        return BoundaryType.TRANSCRITICAL
    if mode is Mode.FLIP:
        return BoundaryType.PERIOD_DOUBLING
    if mode is Mode.PAIR:
        return BoundaryType.NEIMARK_SACKER if branch.samples[-1].orbit.returns else BoundaryType.HOPF
    return (yield from _name_real_crossing(branch, end))


def _name_real_crossing(branch: Branch, end: End) -> Search[BoundaryType]:
    """A real exponent vanishes at a fold, and wherever the orbit merges with another."""
    last = branch.samples[-1]
    if escapes(branch, end):
        return BoundaryType.UNKNOWN
    of_margin, of_swing = _powers(branch, end, lambda sample: [branch.margin(sample), _swing(sample, last)])
    if of_margin < CRITERIA.fold_power:
        return BoundaryType.FOLD
    if loses_species(branch, end):
        return BoundaryType.TRANSCRITICAL
    if last.orbit.is_free_cycle and of_swing > CRITERIA.vanishing_power:
        return BoundaryType.HOPF
    sample = branch.clear_of(end, CRITERIA.clear_of_the_end * branch.segment.stretch(end.t))
    if (yield from _was_doubled(branch, sample)):
        return BoundaryType.PERIOD_DOUBLING
    return (yield from _name_by_partner(branch, end, sample))


def loses_species(branch: Branch, end: End) -> bool:
    """Whether a state that cannot be negative dwindles to nothing at the end."""
    powers = _powers(branch, end, lambda sample: sample.means)
    return branch.samples[-1].is_nonnegative and any(power > CRITERIA.vanishing_power for power in powers)


def escapes(branch: Branch, end: End) -> bool:
    """Whether the orbit goes to infinity at the end."""
    return any(power < -CRITERIA.vanishing_power for power in _powers(branch, end, lambda each: each.size))


def _powers(branch: Branch, end: End, measures: Callable[[Sample], list[float]]) -> list[float]:
    """The power of the distance from the end by which each measure falls."""
    left = abs(branch.samples[-1].t - end.t)
    far = branch.clear_of(end, 2 * left)
    closing = math.log(abs(far.t - end.t) / left) if left else math.nan
    pairs = zip(measures(far), measures(branch.samples[-1]), strict=True)
    return [math.log(then / now) / closing if now > 0 and then > 0 else math.nan for then, now in pairs]


def _swing(sample: Sample, scale: Sample) -> float:
    states = len(sample.means)
    return distance(sample.extent[:states], sample.extent[states:], scale.size[:states])


def _was_doubled(branch: Branch, sample: Sample) -> Search[bool]:
    """Whether an orbit of half the period, with a multiplier close to -1, lies beside this one."""
    if sample.orbit.returns < 2 or sample.orbit.returns % 2:
        return False
    parent = yield from refine(branch.segment, sample.t, sample.orbit.halved())
    is_near = parent is not None and abs(parent.exponents[0]) < 2 * branch.margin(sample)
    return parent is not None and is_near and parent.modes[0] == Mode.FLIP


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
                if abs(_weakest(other) / sides[other.t] + ratio) <= CRITERIA.ratio_tolerance * ratio:
                    return kind
    return BoundaryType.UNKNOWN


def _weakest(sample: Sample) -> float:
    return min((exponent for exponent in sample.exponents if abs(exponent) > sample.noise), key=abs)


def _displaced(sample: Sample) -> Iterator[list[Orbit]]:
    """Ever wider guesses. Working coordinates may be logarithms, which need no scale, or the states."""
    orbit, present = sample.orbit, np.array(sample.orbit.present)
    # Every state moves a little, since Newton's steps are no longer than the states themselves.
    directions = (np.eye(len(present))[present] + _ASIDE) * present
    sizes = np.array(sample.size[: len(present)])
    for shift in (*_LOG_SHIFTS, *(sizes * 10.0**decade for decade in _DECADES)):
        positions = orbit.position + shift * np.vstack([directions, -directions])
        yield [orbit._replace(position=position) for position in positions.tolist()]


def _meets_saddle(branch: Branch, end: End) -> Search[bool]:
    """Whether the period diverges at the rate that a saddle on the cycle dictates."""
    near, gap = branch.samples[-1], 2 * end.uncertainty
    far = branch.clear_of(end, CRITERIA.much_nearer * gap)
    if not (near.orbit.is_free_cycle and abs(far.t - end.t) > 2 * gap > 0 and near.period > far.period):
        return False
    # The extra time is all spent in one place, so the means give that place away.
    delay = near.period - far.period
    place = [(a * near.period - b * far.period) / delay for a, b in zip(near.means, far.means, strict=True)]
    states = len(place)
    least, greatest = near.extent[:states], near.extent[states:]
    place = [min(max(x, low), high) for x, low, high in zip(place, least, greatest, strict=True)]
    saddle: Sample | None = yield from ask(Solve(branch.segment, near.t, place))
    if saddle is None or distance(saddle.means, place, near.size[:states]) > CRITERIA.at_the_saddle:
        return False
    return delay * saddle.exponents[0] >= math.log(abs(far.t - end.t) / gap) / 2
