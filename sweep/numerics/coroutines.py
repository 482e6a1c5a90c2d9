"""Batching of coroutines: sequential algorithms that share their calls of a vectorised function.

Each algorithm is a generator that yields a list of questions, is sent their answers in the same order, and
returns its result. It reads as if it ran alone, and its answers never depend on the others in the batch.
A round lasts as long as its slowest question, and there are as many rounds as the longest algorithm needs.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

Question = TypeVar("Question")
Answer = TypeVar("Answer")
Result = TypeVar("Result")

Batched: TypeAlias = Generator[list[Question], list[Answer], Result]


def together(
    coroutines: Iterable[Batched[Question, Answer, Result]], is_slow: Callable[[Question], bool] | None = None
) -> Batched[Question, Answer, list[Result]]:
    """One coroutine that runs several side by side, and returns their results in order.

    A coroutine whose first question `is_slow` waits until nothing else is asked, so that slow rounds are few.
    """
    members = list(coroutines)
    results: dict[int, Result] = {}
    waiting: dict[int, list[Question]] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(members)))
    while True:
        asked: dict[int, list[Question]] = {}
        for index, reply in replies.items():
            try:
                questions = members[index].send(reply)
            except StopIteration as finished:
                results[index] = finished.value
            else:
                (waiting if is_slow and questions and is_slow(questions[0]) else asked)[index] = questions
        if not asked:
            asked, waiting = waiting, {}
        if not asked:
            return [results[index] for index in range(len(members))]
        answers = iter((yield [question for questions in asked.values() for question in questions]))
        replies = {index: [next(answers) for _ in questions] for index, questions in asked.items()}


def drive(
    coroutine: Batched[Question, Answer, Result], answer: Callable[[list[Question]], Sequence[Answer]]
) -> Result:
    """Runs a coroutine to its end, with one call of `answer` for each round that asks something."""
    reply: Any = None
    while True:
        try:
            questions = coroutine.send(reply)
        except StopIteration as finished:
            result: Result = finished.value
            return result
        reply = list(answer(questions)) if questions else []
