"""An attractor followed along a segment, for as long as it exists and attracts.

This is the pseudo-arclength continuation of `sweep.bifurcations`, stopped at the first bifurcation. Species
that the initial state lacks, or that an extinction threshold holds at 0, cannot invade, so their tests are
ignored.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep.analysis.boundaries.criteria import CRITERIA
from sweep.analysis.boundaries.questions import together
from sweep.analysis.boundaries.segment import Segment
from sweep.analysis.orbits.sample import Sample, distance, is_same
from sweep.analysis.orbits.seeds import first_node, seed
from sweep.bifurcations import arclength, steps
from sweep.bifurcations.branches import Bifurcation, with_bifurcations
from sweep.bifurcations.criteria import CRITERIA as CORE
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.points import Point
from sweep.bifurcations.records import describe
from sweep.bifurcations.shots import Search, shoot
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.steps import Step
from sweep.bifurcations.systems import System
from sweep.labels import BoundaryType, Criticality, OrbitType


class End(NamedTuple):
    t: float
    uncertainty: float
    kind: BoundaryType = BoundaryType.UNKNOWN
    orbit: OrbitType = OrbitType.NONE
    criticality: Criticality = Criticality.NONE


def first_point(dynamics: Dynamics, segment: Segment, sample: Sample, towards: int) -> Search[Point | None]:
    """An equilibrium that pulses or seasons are about to move, as where `s` or `E` is 0, is strobed."""
    t, orbit = sample.t, sample.orbit
    if orbit.is_free_cycle or not orbit.returns:
        inside = t + towards * CRITERIA.solved * segment.scale(t)
        node, present = first_node(dynamics, sample)
        strobed = yield from shoot(
            System(Kind.STROBED, tuple(present)), np.array(segment.point(inside)), node[None]
        )
        if strobed.duration[0] and orbit.is_free_cycle:
            return None
        if strobed.duration[0]:
            t, sample = inside, sample._replace(orbit=orbit._replace(returns=1))
    point = yield from seed(dynamics, segment.window, segment.share(t), sample)
    return point and (point if towards > 0 else point.reversed())


def watched(dynamics: Dynamics, sample: Sample) -> list[int]:
    """The tests whose zeros change the stability of this orbit."""
    absent, may = ~np.array(sample.orbit.present), np.array(sample.may_invade)
    alone = dynamics.equations.logarithmic[: len(absent)]
    stages = [Test.STAGES] if (absent & ~alone & may).any() else []
    return [Test.FOLD, Test.FLIP, Test.PAIR, *stages, *(Test.INVASION + np.flatnonzero(may[absent & alone]))]


class Branch:
    def __init__(
        self, dynamics: Dynamics, segment: Segment, origin: Sample, start: Point, threshold: float
    ) -> None:
        self.dynamics, self.segment, self.origin, self.threshold = dynamics, segment, origin, threshold
        self.direction = 1 if start.heading[0] > 0 else -1
        self.start = self.last = start
        self.steps: list[Step] = []
        self.reach = origin.t
        """How far it has been followed."""
        self.end: End | None = None
        self._watched = watched(dynamics, origin)

    def ahead(self, t: float, of: float) -> float:
        """How far `t` lies past `of` in the direction of travel."""
        return (t - of) * self.direction

    def advance(self, limit: float, other: "Branch | None" = None) -> Search[None]:
        """Goes on to `limit`, or a little further, or to the end. That may be the end of the `other`."""
        if self.end or self.ahead(limit, self.reach) <= 0:
            return

        def stop(step: Step) -> Search[Point | None]:
            yield from ()
            is_done = self._has_changed(step) or self.ahead(self._t(step.end), limit) >= 0
            return step.end if is_done or self._is_born_at_end(step, other) else None

        # Stability is looked at between two cells, but no more often on a longer way.
        longest = CRITERIA.longest_step * max(abs(limit - self.reach), 1)
        stride = abs(self.segment.share(self.reach + longest) - self.segment.share(self.reach))
        path = yield from arclength.follow(self.last, stop, arclength.Pace(stride, CORE.fine_slack))
        self.steps += path.steps
        if path.steps:
            self.last = path.steps[-1].end
            self.end = yield from self._first_end(path)
            if other and not self.end and self._is_born_at_end(path.steps[-1], other):
                self.end = other.end
        self.reach = self.end.t if self.end else self._t(self.last)
        if path.end is arclength.End.EDGE and not self.end:
            self.reach = self.segment.place(self.segment.span[self.direction > 0])
        elif not self.end and path.end is not arclength.End.STOPPED:
            # A cycle that is too dear to follow may end anywhere on the rest of the way.
            left = abs(limit - self.reach) / 2 * (self.last.steps.sum() > CORE.dearest_cycle)
            self.end = End(self.reach + self.direction * left, max(left, self._last_stride()))

    def holds(self, sample: Sample, near_enough: float) -> Search[bool]:
        """Whether the sample is the orbit of this branch at its place. One `near_enough` needs no check."""
        is_covered = self.ahead(sample.t, self.origin.t) >= 0 and self.ahead(self.reach, sample.t) >= 0
        if not is_covered or sample.orbit.present != self.origin.orbit.present:
            return False
        place = np.array([self.segment.share(sample.t)])
        points = [self.start, *(step.end for step in self.steps if step.end.heading * self.direction > 0)]
        if is_same(self.sample(min(points, key=lambda x: abs(x.place - place)[0])), sample, near_enough):
            return True
        found = yield from together(
            search for step in self.steps for search in steps.crossings(step, 0, place)
        )
        return bool(found) and is_same(self.sample(found[0]), sample)

    def sample(self, point: Point) -> Sample:
        count = len(self.origin.means)
        extent = self.dynamics.states(np.array([point.low, point.high]), point.system.mask)[:, :count]
        period = point.period * (point.system.kind is not Kind.STEADY)
        return self.origin._replace(t=self._t(point), extent=extent.ravel().tolist(), period=period)

    def _t(self, point: Point) -> float:
        return self.segment.at_share(float(point.place[0]))

    def _last_stride(self) -> float:
        return abs(self._t(self.steps[-1].end) - self._t(self.steps[-1].start)) if self.steps else 0.0

    def _above_threshold(self, point: Point) -> float:
        if not self.threshold:
            return math.inf
        least = np.array(self.sample(point).extent[: len(self.origin.means)])[self.origin.orbit.present]
        return float(least.min(initial=math.inf)) - self.threshold

    def _has_changed(self, step: Step) -> bool:
        signs = (self.start.spectrum.tests * step.end.spectrum.tests)[self._watched]
        turned = step.end.heading[0] * self.direction < -CORE.noisy_precision
        return bool((signs < 0).any() or turned or not step.end.decays or self._above_threshold(step.end) < 0)

    def _is_born_at_end(self, step: Step, other: "Branch | None") -> bool:
        """Whether it closes in on the other's bifurcation as the normal form says."""
        if other is None or other.end is None:
            return False
        power = 1 / 2 if other.end.criticality is Criticality.SUPERCRITICAL else 1
        if power == 1 and other.end.kind is not BoundaryType.TRANSCRITICAL:
            return False
        left, whole = (self.ahead(other.end.t, t) for t in (self._t(step.end), self.origin.t))
        if not 0 < left <= CRITERIA.closing_in * whole:
            return False
        parent, size = other.sample(other.last).extent, self.origin.size
        near, far = (distance(each.extent, parent, size) for each in (self.sample(step.end), self.origin))
        return bool(near <= (1 + CRITERIA.out_of_line) * far * (left / whole) ** power)

    def _first_end(self, path: arclength.Path) -> Search[End | None]:
        last = path.steps[-1]
        found = (yield from with_bifurcations(path)).bifurcations
        found = [each for each in found if each.test is None or each.test in self._watched]
        if self._above_threshold(last.end) < 0:
            found.append(
                Bifurcation(BoundaryType.UNKNOWN, (yield from steps.locate(last, self._above_threshold))[0])
            )
        if not found:
            return None
        chord = (last.end.unknowns - last.start.unknowns) * last.start.weights**2
        alike = (each for each in found if each.point.system == last.end.system)
        first = min(alike, key=lambda each: float(each.point.unknowns @ chord), default=found[0])
        self.last, t = first.point, self._t(first.point)
        uncertainty = CORE.precision * self.segment.scale(t)
        if path.end is not arclength.End.STOPPED and first.test is None:
            # The place of a saddle-node is approached only as the inverse square of the period.
            is_slow = first.type is BoundaryType.SADDLE_NODE_ON_CYCLE
            uncertainty = CORE.same_place * self.segment.scale(t) if is_slow else self._last_stride()
        return End(t, uncertainty, first.type, *(yield from describe(first)))
