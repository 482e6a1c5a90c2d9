"""Searches that begin again with finer histories, if a model's delays turn out to need them."""

from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from sweep import engine
from sweep.analysis.orbits.seeds import dynamics_around
from sweep.bifurcations import corrector
from sweep.bifurcations.dynamics import Dynamics
from sweep.bifurcations.shots import Result, Search
from sweep.numerics.coroutines import together
from sweep.study.study import Problem


def run_resolved(
    problem: Problem,
    axes: tuple[str, ...],
    stocks: ArrayLike,
    jobs: Sequence[Callable[[Dynamics], Search[Result]]],
    run_all: Callable[[Dynamics, list[Search[Result | None]]], list[Result | None]] | None = None,
) -> list[Result]:
    """Side by side, each at the first resolution that does for all of its orbits."""
    results: dict[int, Result] = {}
    for resolved in engine.resolutions(problem):
        if not (left := [index for index in range(len(jobs)) if index not in results]):
            break
        dynamics = dynamics_around(resolved, axes, stocks)
        searches = [_unless_too_coarse(jobs[index](dynamics)) for index in left]
        found = run_all(dynamics, searches) if run_all else corrector.run(dynamics, together(searches))
        results |= {index: each for index, each in zip(left, found, strict=True) if each is not None}
    return [results[index] for index in range(len(jobs))]


def _unless_too_coarse(search: Search[Result]) -> Search[Result | None]:
    try:
        questions = next(search)
        while True:
            answers = yield questions
            if any(answer is engine.Resolution.TOO_COARSE for answer in answers):
                return None
            questions = search.send(answers)
    except StopIteration as finished:
        result: Result = finished.value
        return result
