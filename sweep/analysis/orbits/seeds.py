"""From the orbits that the engine finds to the starts of pseudo-arclength continuation."""

import numpy as np
from numpy.typing import ArrayLike

from sweep.analysis.orbits.criteria import CRITERIA as ORBITS
from sweep.analysis.orbits.sample import Sample
from sweep.analysis.orbits.sampling import stack, starts
from sweep.arrays import Floats, Mask
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics, Kind
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search
from sweep.bifurcations.spectra import Test
from sweep.bifurcations.starts import on_line
from sweep.bifurcations.window import Window
from sweep.study.study import Problem


def dynamics_around(problem: Problem, axes: tuple[str, ...], stocks: ArrayLike) -> Dynamics:
    """A state's typical size is the median of its `stocks`, by state last, or else its initial value."""
    start = np.abs(starts(problem.model, {}, 1)[:, 0])
    start = np.where(start > 0, start, start.max() or 1.0)
    levels = np.nan_to_num(np.abs(stocks), posinf=0).reshape(-1, len(start)).T
    known = (
        level[level > CRITERIA.noisy_precision * size] for level, size in zip(levels, start, strict=True)
    )
    typical = [np.median(level) if len(level) else size for level, size in zip(known, start, strict=True)]
    return Dynamics(problem, axes, np.array(typical))


def first_node(dynamics: Dynamics, sample: Sample) -> tuple[Floats, Mask]:
    """The orbit's point in the coordinates of continuation, and the states that are present."""
    position, present = dynamics.equations.positions(stack([sample.orbit]))
    return dynamics.coordinates(position[:, 0], present[:, 0]), present[:, 0]


def seed(dynamics: Dynamics, line: Window, place: float, sample: Sample) -> Search[Point | None]:
    """None also for an orbit that is not isolated, as on a line of equilibria, or that is too long."""
    orbit, (node, present) = sample.orbit, first_node(dynamics, sample)
    if not orbit.is_free_cycle and orbit.returns * present.sum() > ORBITS.most_unknowns:
        return None
    period = sample.period if orbit.is_free_cycle else None
    point = yield from on_line(line, place, present, node, orbit.returns, period)
    if (
        point
        and point.system.kind is Kind.FREE
        and not (point.high - point.low).max() > CRITERIA.least_amplitude
    ):
        return None
    return point if point and (point.spectrum.tests[Test.FOLD] or not present.any()) else None
