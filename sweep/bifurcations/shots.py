"""The one question that reaches the model: which segments of orbits start from these nodes?"""

from collections import defaultdict
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics, Kind, Segments
from sweep.bifurcations.systems import System
from sweep.numerics.coroutines import Batched

Result = TypeVar("Result")
Search: TypeAlias = Batched[Any, Any, Result]


class Shoot(NamedTuple):
    """Each array has one row for each segment."""

    system: System
    is_bare: bool
    """Whether only the orbit is wanted, and not its linearisation."""
    values: Floats
    nodes: Floats
    durations: Floats | None
    """Only a free cycle has them."""
    budgets: Floats
    """Of the solver's steps."""
    slacks: Floats
    """Factors on the solver's tolerance."""


def shoot(
    system: System,
    values: Floats,
    nodes: Floats,
    durations: Floats | None = None,
    *,
    is_bare: bool = False,
    budget: float = CRITERIA.most_solver_steps,
    slack: float = 1.0,
) -> Search[Segments]:
    """All at the same values of the axes."""
    limits = np.full(len(nodes), budget), np.full(len(nodes), slack)
    found: list[Segments] = yield [
        Shoot(system, is_bare, values[None].repeat(len(nodes), 0), nodes, durations, *limits)
    ]
    return found[0]


def answer_shots(dynamics: Dynamics, questions: list[Shoot]) -> list[Segments]:
    """Those of one kind, with the same species, share a call."""
    groups: dict[tuple[Kind, tuple[bool, ...], bool], list[int]] = defaultdict(list)
    for index, each in enumerate(questions):
        groups[*each.system[:2], each.is_bare].append(index)
    answers: dict[int, Segments] = {}
    for (kind, present, is_bare), indices in groups.items():
        _, _, *fields = zip(*(questions[index] for index in indices), strict=True)
        joined: list[Any] = [None if parts[0] is None else np.concatenate(parts) for parts in fields]
        found = dynamics.segments(kind, np.array(present), is_bare, *joined)
        ends = pairwise(accumulate((len(questions[index].nodes) for index in indices), initial=0))
        answers |= {i: found.each(itemgetter(slice(*own))) for i, own in zip(indices, ends, strict=True)}
    return [answers[index] for index in range(len(questions))]
