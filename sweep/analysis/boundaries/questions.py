"""What a search may ask of the engine, besides the questions of `sweep.bifurcations.corrector`."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep import engine
from sweep.analysis.boundaries.segment import Segment
from sweep.analysis.orbits.sample import Fate, Sample
from sweep.analysis.orbits.sampling import fates, samples
from sweep.bifurcations import corrector
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.shots import Result, Search
from sweep.numerics import coroutines
from sweep.study.study import Problem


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


def run(problem: Problem, dynamics: Dynamics, search: Search[Result]) -> Result:
    def answer(questions: list[Any]) -> list[Any]:
        kinds = [type(each) if isinstance(each, Settle | Solve) else None for each in questions]
        answers = {}
        for kind in dict.fromkeys(kinds):
            batch = [question for question, own in zip(questions, kinds, strict=True) if own is kind]
            answers[kind] = iter(
                _ask_engine(problem, dynamics.axes, batch) if kind else corrector.answer(dynamics, batch)
            )
        return [next(answers[kind]) for kind in kinds]

    with np.errstate(all="ignore"):
        return coroutines.drive(search, answer)


def _ask_engine(
    problem: Problem, axes: tuple[str, ...], questions: list[Any]
) -> Sequence[Fate | Sample | None]:
    places, values = [x.t for x in questions], np.array([x.segment.point(x.t) for x in questions])
    points = dict(zip(axes, values.T.copy(), strict=True))
    if isinstance(questions[0], Settle):
        return fates(problem, places, points)
    guesses = engine.orbits_at(problem, points, np.array([each.states for each in questions]).T)
    return samples(problem, places, points, guesses)
