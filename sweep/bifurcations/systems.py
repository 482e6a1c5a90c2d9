"""Defining systems: the equations whose solutions form a branch of orbits, or a curve of bifurcations.

An equilibrium is a root of the vector field, and a cycle is closed by multiple shooting. The segments of a
free cycle have unknown durations, and each node has a phase condition that moves it as little as possible. A
curve of bifurcations adds one test function (a minimally augmented system), and a curve of branch points adds
Moore's condition too, with an unfolding parameter. A homoclinic curve holds the period.

The systems are singular where two curves of one kind cross, and have no solution where an orbit meets a kink.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.dynamics import Kind


class Extra(Enum):
    BRANCH_POINT = auto()
    """Two branches cross where the fold test vanishes."""
    LONG_PERIOD = auto()


class System(NamedTuple):
    """Its unknowns are the nodes, then the logarithms of a free cycle's durations, then the place."""

    kind: Kind
    present: tuple[bool, ...]
    nodes: int = 1
    test: int | None = None
    """The test function that vanishes."""
    extra: Extra | None = None
    laps: int = 1
    """Of a cycle: its map steps, pulses or seasons, or its returns to a section if it is free."""

    @property
    def mask(self) -> Mask:
        return np.array(self.present)

    @property
    def family(self) -> "System":
        """What stays the same along a path."""
        return self._replace(nodes=0, laps=1) if self.kind is Kind.FREE else self

    def unpack(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of the nodes, of the logarithms of the durations (none unless free), and of the place."""
        states = sum(self.present)
        first, second = self.nodes * states, self.nodes * (states + (self.kind is Kind.FREE))
        nodes = unknowns[..., :first].reshape(*unknowns.shape[:-1], self.nodes, states)
        return nodes, unknowns[..., first:second], unknowns[..., second:]
