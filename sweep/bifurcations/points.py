"""A solution of a defining system, with all that is known of its orbit."""

import math
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.spectra import Spectrum
from sweep.bifurcations.systems import System
from sweep.bifurcations.window import Window


class Point(NamedTuple):
    system: System
    window: Window
    unknowns: Floats
    tangent: Floats
    """Of length 1, on the side to which the hyperplane's normal pointed."""
    weights: Floats
    lengthening: Floats
    """For a long period, the slopes of the unknowns in its logarithm."""
    low: Floats
    high: Floats
    mean: Floats
    """Of all the states, in natural units; the extremes are in coordinates."""
    period: float
    rates: Floats
    """At the nodes of a free cycle."""
    expansion: Floats
    """By segment, the logarithm of the most by which it magnifies an error."""
    steps: Floats
    """The solver's, by segment."""
    travel: float
    """The swings of the segments, added up, over that of the orbit. A further lap adds at least 1."""
    sensitivity: float
    """Of a free cycle to the parameters, as in `Linearised`."""
    slack: float
    """As it was asked for."""
    iterations: int
    spectrum: Spectrum

    @property
    def nodes(self) -> Floats:
        return self.system.unpack(self.unknowns)[0]

    @property
    def place(self) -> Floats:
        return self.unknowns[-len(self.window.ranges) :]

    @property
    def heading(self) -> Floats:
        """The tangent's part in the window."""
        return self.tangent[-len(self.window.ranges) :]

    @property
    def speed(self) -> float:
        """Of the fastest coordinate of the place."""
        fastest: float = max(map(abs, self.heading.tolist()))
        return fastest

    @property
    def unit(self) -> list[float]:
        """What precisions of its place are relative to."""
        units: list[float] = self.window.unit(self.place).tolist()
        return units

    @property
    def amplitude(self) -> float:
        return float((self.high - self.low).max()) / 2

    @property
    def values(self) -> Floats:
        return self.window.values(self.place)

    @property
    def key(self) -> bytes:
        """The same whichever way it is heading."""
        return bytes(self.system.present) + self.unknowns.tobytes()

    @property
    def is_inside(self) -> bool:
        """Clear of the edges, on which a model often changes its nature, as where a quota is 0."""
        gaps = np.minimum(self.place, 1 - self.place)
        return bool((gaps > CRITERIA.same_place * self.window.unit(self.place)).all())

    @property
    def own_growth(self) -> Floats:
        """Of the modes among the present states: negative if they decay."""
        values = self.spectrum.values
        return values.real if self.system.kind is Kind.STEADY else np.abs(values) - 1

    @property
    def decays(self) -> bool:
        """Whether it attracts among the present states, or is neutral."""
        return bool((self.own_growth < 0).all() or not (self.spectrum.growth > 0).any())

    @property
    def is_stable(self) -> bool:
        """Apart from the modes that the system holds critical."""
        return bool((self.spectrum.growth < 0).all())

    def length(self, change: Floats) -> float:
        weighted = change * self.weights
        return math.sqrt(weighted.dot(weighted))

    def moved_to(self, place: Floats) -> "Point":
        return self._replace(unknowns=np.append(self.unknowns[: -len(place)], place))

    def reversed(self) -> "Point":
        return self._replace(tangent=-self.tangent)
