"""Searches that read as if each had the engine to itself, and that share its batches.

A search is a generator: it yields a list of questions, is sent the answers, and returns its result. What it
is told never depends on the searches beside it.
"""

from collections.abc import Generator, Iterable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from sweep.analysis.continuation.sample import Fate, Orbit, Sample
from sweep.analysis.continuation.segment import Segment

Result = TypeVar("Result")


class Settle(NamedTuple):
    """Where does the initial state go?"""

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
Search: TypeAlias = Generator[list[Question], list[Any], Result]


def settle(segment: Segment, t: float) -> Search[Fate]:
    fates: list[Fate] = yield [Settle(segment, t)]
    return fates[0]


def refine(segment: Segment, t: float, guess: Orbit) -> Search[Sample | None]:
    samples: list[Sample | None] = yield [Refine(segment, t, guess)]
    return samples[0]


def solve(segment: Segment, t: float, states: list[float]) -> Search[Sample | None]:
    samples: list[Sample | None] = yield [Solve(segment, t, states)]
    return samples[0]


def together(searches: Iterable[Search[Result]]) -> Search[list[Result]]:
    """One search that runs several side by side.

    Settling is slow however few cells are in the batch, so it waits until nothing else is asked.
    """
    members = list(searches)
    results: dict[int, Result] = {}
    settling: dict[int, list[Question]] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(members)))
    while True:
        asked: dict[int, list[Question]] = {}
        for index, reply in replies.items():
            try:
                questions = members[index].send(reply)
            except StopIteration as finished:
                results[index] = finished.value
            else:
                (settling if isinstance(questions[0], Settle) else asked)[index] = questions
        if not asked:
            asked, settling = settling, {}
        if not asked:
            return [results[index] for index in range(len(members))]
        answers = iter((yield [question for questions in asked.values() for question in questions]))
        replies = {index: [next(answers) for _ in questions] for index, questions in asked.items()}
