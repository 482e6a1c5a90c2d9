"""What a search may ask of the engine. A search is a coroutine of `sweep.numerics.coroutines`."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from sweep.analysis.continuation.sample import Orbit, Sample
from sweep.analysis.continuation.segment import Segment
from sweep.numerics import coroutines
from sweep.numerics.coroutines import Batched

Result = TypeVar("Result")


class Settle(NamedTuple):
    """Where does the initial state go? The answer is a `Fate`."""

    segment: Segment
    t: float


class Refine(NamedTuple):
    """Which orbit does Newton's method reach from this one?"""

    segment: Segment
    t: float
    guess: Orbit


class Solve(NamedTuple):
    """Which equilibrium does Newton's method reach from these states?"""

    segment: Segment
    t: float
    states: list[float]


Question: TypeAlias = Settle | Refine | Solve
Search: TypeAlias = Batched[Question, Any, Result]


def ask(question: Question) -> Search[Any]:
    return (yield [question])[0]


def refine(segment: Segment, t: float, guess: Orbit) -> Search[Sample | None]:
    return ask(Refine(segment, t, guess))


def together(searches: Iterable[Search[Result]]) -> Search[list[Result]]:
    """Side by side. Settling is slow however few cells are in the batch, so it waits for the rest."""
    return coroutines.together(searches, lambda question: isinstance(question, Settle))
