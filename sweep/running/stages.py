"""Cutting the tasks of the stages into calls, all of which share one queue.

Tasks that go together share each call of the engine, so calls are as few as keep every worker busy. The
stages are laid end to end by their guessed seconds and cut into equal shares, one for each worker
(McNaughton's rule), and the longest calls go first. Workers finish unevenly where the guesses are wrong.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from sweep.analysis.stage import Stage


class Call(NamedTuple):
    stage: int
    tasks: range


def seconds_of(stages: Sequence[Stage], missing: Sequence[list[range]]) -> float:
    return sum(stage.task_seconds * sum(map(len, gaps)) for stage, gaps in zip(stages, missing, strict=True))


def plan_calls(stages: Sequence[Stage], missing: Sequence[list[range]], workers: int) -> list[Call]:
    """`missing` lists the tasks of each stage that are still to do."""
    calls = _cut(stages, missing, workers)
    return sorted(calls, key=lambda call: -len(call.tasks) * stages[call.stage].task_seconds)


def _cut(stages: Sequence[Stage], missing: Sequence[list[range]], workers: int) -> Iterator[Call]:
    room = share = seconds_of(stages, missing) / workers
    for index, (stage, gaps) in enumerate(zip(stages, missing, strict=True)):
        # However cheap it is guessed to be, a stage is spread over its part of the workers.
        most = min(math.ceil(sum(map(len, gaps)) / math.ceil(workers / len(stages))), stage.most_together)
        for gap in gaps:
            while gap:
                count = min(max(math.ceil(room / stage.task_seconds), 1), most, len(gap))
                yield Call(index, gap[:count])
                gap, room = gap[count:], room - count * stage.task_seconds
                room = room if room > 0 else share
