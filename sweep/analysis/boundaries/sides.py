"""The two sides of an interval that holds a change, and the ends of their attractors within it."""

from dataclasses import dataclass
from typing import NamedTuple

from sweep.analysis.boundaries.branch import Branch, End
from sweep.analysis.boundaries.criteria import CRITERIA
from sweep.analysis.orbits.criteria import CRITERIA as ORBITS
from sweep.analysis.orbits.sample import Fate
from sweep.bifurcations.criteria import CRITERIA as CORE
from sweep.bifurcations.shots import Search


class Boundary(NamedTuple):
    end: End
    reached: bool = True
    """Whether the fate of the initial state changes here."""


@dataclass
class Side:
    t: float
    fate: Fate
    """The nearest that is known: at `t`, unless the fate there was undecided."""
    branch: Branch | None
    """Its attractor, if that can be followed."""

    def holds(self, fate: Fate, other: "Side") -> Search[bool]:
        """Whether the initial state has gone to this side's attractor."""
        if self.branch and fate.sample:
            near = ORBITS.same_extent if self.fate.regime == other.fate.regime else CRITERIA.like_enough
            return (yield from self.branch.holds(fate.sample, near))
        return fate.regime == self.fate.regime and _ticks(fate) == _ticks(self.fate)

    def end_before(self, other: "Side") -> "Ending | None":
        if self.branch is None or self.branch.end is None:
            return None
        ending = Ending(self, other, self.branch, self.branch.end)
        return ending if self.branch.ahead(ending.end.t, other.t) <= ending.slack else None


class Ending(NamedTuple):
    """The attractor of `side` ends before it gets to `other`."""

    side: Side
    other: Side
    branch: Branch
    end: End

    @property
    def slack(self) -> float:
        return self.branch.segment.slack(self.end.t, self.end.uncertainty)


def simpler_first(left: Side, right: Side) -> list[tuple[Side, Side]]:
    """Each side with the other. Of two orbits that merge, the simpler goes on, and locates it best."""

    def complexity(pair: tuple[Side, Side]) -> tuple[bool, int, int]:
        sample = pair[0].fate.sample
        if sample is None:
            return True, 0, 0
        return sample.orbit.is_free_cycle, sample.orbit.returns, sum(sample.orbit.present)

    return sorted([(left, right), (right, left)], key=complexity)


def endings(left: Side, right: Side) -> list[Ending]:
    return [ending for side, other in simpler_first(left, right) if (ending := side.end_before(other))]


def overlap(first: Ending, second: Ending) -> float:
    """The length over which both attractors exist; negative for a gap, and 0 if they end together."""
    length = first.branch.ahead(first.end.t, second.end.t)
    return 0.0 if abs(length) <= first.slack + second.slack else length


def is_too_dear(fate: Fate) -> bool:
    """Whether its cycle takes too long to be followed or tried again."""
    return fate.sample is not None and fate.sample.orbit.steps > 2 * CORE.dearest_cycle


def _ticks(fate: Fate) -> int:
    """The period in map steps, pulses or seasons; 0 if nothing counts it."""
    return fate.sample.orbit.returns if fate.sample and not fate.sample.orbit.is_free_cycle else 0
