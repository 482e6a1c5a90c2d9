"""What a search may ask of the engine, besides the questions of `sweep.bifurcations.corrector`."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from sweep.analysis.continuation.segment import Segment
from sweep.numerics import coroutines
from sweep.numerics.coroutines import Batched

Result = TypeVar("Result")
Search: TypeAlias = Batched[Any, Any, Result]


class Settle(NamedTuple):
    """Where does the initial state go? The answer is a `Fate`."""

    segment: Segment
    t: float


class Solve(NamedTuple):
    """Which equilibrium does Newton's method reach from these states? The answer is a `Sample`, or None."""

    segment: Segment
    t: float
    states: list[float]


def together(searches: Iterable[Search[Result]]) -> Search[list[Result]]:
    """Side by side. Settling is slow however few cells are in the batch, so it waits for the rest."""
    return coroutines.together(searches, lambda question: isinstance(question, Settle))
