"""One step of a derivative-free line search: how much may still be gained, and where to try next.

The method is safeguarded interpolation, as in Brent's, with several trials a step. A parabola predicts a
smooth peak, and a secant of the margin the edge of the feasible region. Where two such predictions disagree
the bracket is subdivided evenly, which finds a cliff or a kink. The gain is bounded by extrapolating the
slopes on either side, so a spike between two samples that neither slope points to is missed.
"""

from collections.abc import Sequence
from math import inf, isfinite, sqrt
from typing import NamedTuple

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Trial
from sweep.labels import Attractor


class Sample(NamedTuple):
    x: float
    trial: Trial


class Side(NamedTuple):
    """The gap from the best sample to the next one, or to the end of the range."""

    gain: float
    """An estimate, from above, of how much higher the merit gets in it."""
    end: float
    ahead: Sequence[Sample]
    behind: Sequence[Sample]
    """Both lead away from the best sample."""


class Bracket:
    """The best sample of a line, whose merit has this `error`, and the two on either side of it."""

    def __init__(
        self, samples: Sequence[Sample], top: int, error: float, ends: tuple[float, float], finest: float
    ) -> None:
        self.best, self.error, self.finest = samples[top], error, finest
        left, right = samples[max(top - 2, 0) : top][::-1], samples[top + 1 : top + 3]
        self.sides = (self._side(left, right, ends[0]), self._side(right, left, ends[1]))
        self.gain = max(self.sides[0].gain, self.sides[1].gain)

    def undecided_within(self, distance: float) -> bool:
        beside = (sample for side in self.sides for sample in side.ahead)
        return any(t.community == Attractor.UNDECIDED and abs(x - self.best.x) < distance for x, t in beside)

    def is_at_barrier(self, tolerance: float) -> bool:
        """Whether the next sample on either side is beyond a cliff or a constraint."""
        low = self.best.trial.feasibility, self.best.trial.merit - CRITERIA.barrier_drop * tolerance
        return any(side.ahead[0].trial.rank < low for side in self.sides if side.ahead)

    def interpolate(self, tolerance: float) -> list[float]:
        """A tight cluster where a smooth model puts the optimum; empty if there is no credible model."""
        side = self._open_sides(tolerance)[0]
        if not side.ahead or not isfinite(side.gain):
            return []
        if side.ahead[0].trial.feasibility < self.best.trial.feasibility:
            return self._secant_step(side, tolerance)
        if not side.behind or side.behind[0].trial.feasibility != self.best.trial.feasibility:
            return self._step_from_bound(side, tolerance)
        return self._parabolic_step(side, tolerance)

    def subdivide(self, tolerance: float, count: int) -> list[float]:
        """About `count` points that cut the open gaps evenly, or expand where there is no sample yet."""
        x, sides = self.best.x, self._open_sides(tolerance)
        each = max(count // len(sides), 1)
        found: list[float] = []
        for side in sides:
            if side.ahead:
                found += [x + (side.end - x) * part / (each + 1) for part in range(1, each + 1)]
            else:
                step = x - side.behind[0].x if side.behind else (side.end - x) / CRITERIA.expansion[-1]
                found += [x + factor * step for factor in CRITERIA.expansion]
        return found

    def _open_sides(self, tolerance: float) -> list[Side]:
        """Those worth another trial, the more promising first."""
        worth = [s for s in self.sides if s.gain > tolerance and s.gain >= self.gain * CRITERIA.lesser_side]
        return sorted(worth, key=lambda side: -side.gain)

    def _side(self, ahead: Sequence[Sample], behind: Sequence[Sample], limit: float) -> Side:
        end = ahead[0].x if ahead else limit
        gap = abs(end - self.best.x)
        if gap <= self.finest or self.best.trial.feasibility == Feasibility.UNKNOWN:
            return Side(0.0, end, ahead, behind)
        return Side(min(self._rise_from(behind, gap), self._misfit_of(ahead, gap)), end, ahead, behind)

    def _rise_from(self, behind: Sequence[Sample], gap: float) -> float:
        """What the slope that leads up to the best sample would add across the gap."""
        x, best = self.best
        if not behind or behind[0].trial.feasibility != best.feasibility:
            return inf
        return (max(best.merit - behind[0].trial.merit, 0.0) + self.error) * gap / abs(x - behind[0].x)

    def _misfit_of(self, ahead: Sequence[Sample], gap: float) -> float:
        """How far the line through the samples beyond the gap misses the best one."""
        best = self.best.trial
        if len(ahead) < 2 or any(trial.branch != best.branch for _, trial in ahead):
            return inf
        near, far = ahead
        slope = (near.trial.merit - far.trial.merit) / abs(far.x - near.x)
        return abs(near.trial.merit + slope * gap - best.merit)

    def _secant_step(self, side: Side, tolerance: float) -> list[float]:
        """Two secants of the margin predict its root, and their difference the error."""
        x, inside, outside = self.best.x, side.behind[0], side.ahead[0]
        across, onward = _secant_root(self.best, outside), _secant_root(inside, self.best)
        correction = (onward - across) * (outside.x - across) / (outside.x - inside.x)
        gap = abs(outside.x - x)
        if not abs(correction) < CRITERIA.credible_error * gap:
            return []
        width = max(abs(correction), gap * tolerance / side.gain)
        return self._cluster(across + correction, width, x, outside.x)

    def _parabolic_step(self, side: Side, tolerance: float) -> list[float]:
        """Two parabolas predict the peak, and their difference the error."""
        x, near, back = self.best.x, side.ahead[0], side.behind[0]
        further = [*side.ahead[1:], *side.behind[1:]]
        further = [sample for sample in further if sample.trial.feasibility == self.best.trial.feasibility]
        if not further:
            return []
        fourth = min(further, key=lambda sample: abs(sample.x - x))
        vertex, bend = _parabola(back, self.best, near)
        second, _ = _parabola(self.best, near if (fourth.x - x) * (near.x - x) > 0 else back, fourth)
        error = abs(second - vertex)
        if not error < CRITERIA.credible_error * abs(near.x - back.x):
            return []
        return self._cluster(vertex, max(error, sqrt(tolerance / bend)), back.x, near.x)

    def _step_from_bound(self, side: Side, tolerance: float) -> list[float]:
        """The best sample is against an edge or a constraint: is there a peak just inside?"""
        x, gap = self.best.x, side.end - self.best.x
        vertex, _ = _parabola(self.best, *side.ahead)
        close = x + gap * tolerance / side.gain / CRITERIA.safety
        return [vertex, (x + vertex) / 2] if 0 < (vertex - x) / gap < 1 else [close]

    def _cluster(self, centre: float, width: float, *ends: float) -> list[float]:
        radius = max(width, self.finest) / 2
        inside = (x for x in (centre - radius, centre, centre + radius) if min(ends) < x < max(ends))
        return [x for x in inside if abs(x - self.best.x) > radius * CRITERIA.twin_distance]


def _secant_root(one: Sample, other: Sample) -> float:
    change = one.trial.margin - other.trial.margin
    return one.x + (other.x - one.x) * one.trial.margin / change if change and isfinite(change) else inf


def _parabola(a: Sample, b: Sample, c: Sample) -> tuple[float, float]:
    """The vertex and the downward bend of a parabola through three samples; only a peak has a vertex."""
    first = (b.trial.merit - a.trial.merit) / (b.x - a.x)
    second = (c.trial.merit - b.trial.merit) / (c.x - b.x)
    bend = (first - second) / (c.x - a.x)
    return ((a.x + b.x + first / bend) / 2 if bend > 0 else inf), bend
