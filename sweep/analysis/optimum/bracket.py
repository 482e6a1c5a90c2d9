"""The arithmetic of a search along one control: how much may still be gained, and where to look next.

Nothing here assumes smoothness. A parabola or a secant is used while it keeps its promises, and the gap
is cut into equal parts when it does not, which is what finds a cliff or a kink.
"""

from collections.abc import Sequence
from enum import IntEnum
from math import inf, isfinite, sqrt
from typing import NamedTuple

from sweep.labels import Attractor

Position = tuple[float, ...]

_CREDIBLE = 1 / 8
"""A prediction is tried if its error is at most this share of the gap."""


class Standing(IntEnum):
    LOST = 0
    """Undecided, or without a value."""
    INFEASIBLE = 1
    FEASIBLE = 2


class Probe(NamedTuple):
    """What the model gave at one position. Better probes compare greater."""

    standing: int
    height: float
    """The objective where feasible, else the margin; both are scaled to about 1."""
    margin: float
    """By how much the requirement is met; negative if it is not."""
    regime: int
    """Who survives, or that the cell is undecided."""
    noise: float
    position: Position


class Sample(NamedTuple):
    x: float
    probe: Probe


class Side(NamedTuple):
    """The stretch from the best sample to the next one, or to the end of the range."""

    gain: float
    """An estimate, from above, of how much higher the objective gets in it."""
    end: float
    ahead: Sequence[Sample]
    behind: Sequence[Sample]
    """Both lead away from the best sample."""


class Bracket:
    """The best sample of a line, and the two on either side of it."""

    def __init__(
        self, samples: Sequence[Sample], top: int, doubt: float, span: tuple[float, float], finest: float
    ) -> None:
        self.best, self.doubt, self.finest = samples[top], doubt, finest
        left, right = samples[max(top - 2, 0) : top][::-1], samples[top + 1 : top + 3]
        self.sides = (self._side(left, right, span[0]), self._side(right, left, span[1]))
        self.gain = max(self.sides[0].gain, self.sides[1].gain)

    def open_sides(self, tolerance: float) -> list[Side]:
        """Those worth another look, the more promising first."""
        worth = [side for side in self.sides if side.gain > tolerance and side.gain >= self.gain / 8]
        return sorted(worth, key=lambda side: -side.gain)

    def undecided_within(self, distance: float) -> bool:
        beside = (sample for side in self.sides for sample in side.ahead)
        return any(p.regime == Attractor.UNDECIDED and abs(x - self.best.x) < distance for x, p in beside)

    def touches_wall(self, distance: float, tolerance: float) -> bool:
        """Whether a cliff or a constraint is within `distance` of the best sample."""
        x, best = self.best
        beside = [side.ahead[0].probe for side in self.sides if side.ahead and abs(side.end - x) < distance]
        return any(probe[:2] < (best.standing, best.height - 1000 * tolerance) for probe in beside)

    def predicted(self, tolerance: float) -> list[float]:
        """A tight cluster where a smooth model puts the optimum; empty if there is no credible model."""
        side = self.open_sides(tolerance)[0]
        if not side.ahead or not isfinite(side.gain):
            return []
        if side.ahead[0].probe.standing < self.best.probe.standing:
            return self._around_constraint(side, tolerance)
        return self._around_peak(side, tolerance)

    def sections(self, tolerance: float, count: int) -> list[float]:
        """About `count` points that cut the open gaps evenly, or reach out where there is no sample yet."""
        x, sides = self.best.x, self.open_sides(tolerance)
        each = max(count // len(sides), 1)
        found: list[float] = []
        for side in sides:
            if side.ahead:
                found += [x + (side.end - x) * part / (each + 1) for part in range(1, each + 1)]
            else:
                stride = x - side.behind[0].x if side.behind else (side.end - x) / 8
                found += [x + 2 * stride, x + 8 * stride]
        return found

    def _side(self, ahead: Sequence[Sample], behind: Sequence[Sample], limit: float) -> Side:
        end = ahead[0].x if ahead else limit
        gap = abs(end - self.best.x)
        if gap <= self.finest or self.best.probe.standing == Standing.LOST:
            return Side(0.0, end, ahead, behind)
        return Side(min(self._rise_from(behind, gap), self._surprise_in(ahead, gap)), end, ahead, behind)

    def _rise_from(self, behind: Sequence[Sample], gap: float) -> float:
        """What the slope that leads up to the best sample would add across the gap."""
        x, best = self.best
        if not behind or behind[0].probe.standing != best.standing:
            return inf
        drop = max(best.height - behind[0].probe.height, 0.0)
        return (drop + self.doubt) * gap / abs(x - behind[0].x)

    def _surprise_in(self, ahead: Sequence[Sample], gap: float) -> float:
        """How far the line through the samples beyond the gap misses the best one."""
        best = self.best.probe
        if len(ahead) < 2 or any(p.standing != best.standing or p.regime != best.regime for _, p in ahead):
            return inf
        near, far = ahead
        slope = (near.probe.height - far.probe.height) / abs(far.x - near.x)
        return abs(near.probe.height + slope * gap - best.height)

    def _around_constraint(self, side: Side, tolerance: float) -> list[float]:
        """Two secants of the margin predict its root, and their difference the error."""
        x, inside, outside = self.best.x, side.behind[0], side.ahead[0]
        across, onward = _root(self.best, outside), _root(inside, self.best)
        correction = (onward - across) * (outside.x - across) / (outside.x - inside.x)
        gap = abs(outside.x - x)
        if not abs(correction) < _CREDIBLE * gap:
            return []
        radius = max(abs(correction) / 2, gap * tolerance / side.gain / 2)
        return self._cluster(across + correction, radius, x, outside.x)

    def _around_peak(self, side: Side, tolerance: float) -> list[float]:
        x, standing = self.best.x, self.best.probe.standing
        others = [sample for sample in (*side.ahead, *side.behind) if sample.probe.standing == standing]
        if not side.behind or side.behind[0].probe.standing != standing:
            return self._beside_wall(side, tolerance)
        if len(others) < 3:
            return []
        near, back = side.ahead[0], side.behind[0]
        fourth = min((s for s in others if s is not near and s is not back), key=lambda s: abs(s.x - x))
        vertex, bend = _parabola(back, self.best, near)
        second, _ = _parabola(self.best, near if (fourth.x - x) * (near.x - x) > 0 else back, fourth)
        error = abs(second - vertex)
        if not error < _CREDIBLE * abs(near.x - back.x):
            return []
        return self._cluster(vertex, max(error / 2, sqrt(tolerance / bend) / 2), back.x, near.x)

    def _beside_wall(self, side: Side, tolerance: float) -> list[float]:
        """The best sample is against an edge or a constraint: is there a peak just inside?"""
        x, gap = self.best.x, side.end - self.best.x
        vertex, _ = _parabola(self.best, *side.ahead)
        close = x + gap * max(tolerance / side.gain / 4, 1e-7)
        return [vertex, (x + vertex) / 2] if 0 < (vertex - x) / gap < 1 else [close]

    def _cluster(self, centre: float, radius: float, one_end: float, other_end: float) -> list[float]:
        low, high = sorted((one_end, other_end))
        radius = max(radius, self.finest / 2)
        # Slopes between near twins are all noise.
        points = (x for x in (centre - radius, centre, centre + radius) if abs(x - self.best.x) > radius / 8)
        return [x for x in points if low < x < high]


def _root(one: Sample, other: Sample) -> float:
    change = one.probe.margin - other.probe.margin
    if change == 0 or not isfinite(change):
        return inf
    return one.x + (other.x - one.x) * one.probe.margin / change


def _parabola(a: Sample, b: Sample, c: Sample) -> tuple[float, float]:
    """The vertex and the downward bend of a parabola through three samples; only a peak has a vertex."""
    first = (b.probe.height - a.probe.height) / (b.x - a.x)
    second = (c.probe.height - b.probe.height) / (c.x - b.x)
    bend = (first - second) / (c.x - a.x)
    return ((a.x + b.x + first / bend) / 2 if bend > 0 else inf), bend
