"""The search for one optimum, under increasing budgets of steps.

An optimum often lies beside a bifurcation, where cells are slow to classify. So each start is searched with
the least of a few budgets that decides it, and only if it may still win. The search is repeated with more
where the undecided cells beside its result could hide a better value. The status reports what is left there.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.initial_states import beats, from_other_states
from sweep.analysis.optimum.objective import Feasibility, Trial
from sweep.analysis.optimum.status import ALL_AT_STAKE, Status, judge, off_the_edges
from sweep.analysis.optimum.trials import Asking, Optimum, answer
from sweep.labels import Attractor
from sweep.numerics.coroutines import drive, together


class Found(NamedTuple):
    best: Trial
    status: Status
    unreachable: Trial | None = None
    """A better one, from another initial state."""


def find_optima(optima: list[Optimum]) -> list[Found]:
    """Trials with a greater budget wait for each other, since a call lasts as long as its slowest cell."""
    searches = together(map(_find, optima), lambda question: question[0].budget > CRITERIA.first_steps)
    return drive(searches, answer)


def _find(optimum: Optimum) -> Asking[Found]:
    optimum, best = yield from _from_all_starts(optimum)
    found = yield from _confirmed(optimum, best)
    if other := (yield from from_other_states(optimum, found.best)):
        (own,) = yield from optimum.with_budget(1).trials([other.position])
        if own.rank > found.best.rank:
            found = yield from _confirmed(optimum, (yield from _improved(optimum, own)))
        if own.community != Attractor.UNDECIDED and beats(other, found.best):
            return found._replace(unreachable=other)
    return found


def _improved(optimum: Optimum, best: Trial) -> Asking[Trial]:
    return max((yield from optimum.search([best.position])), best, key=lambda trial: trial.rank)


def _from_all_starts(optimum: Optimum) -> Asking[tuple[Optimum, Trial]]:
    """The best trial, and the budget that found it. The grid's best cell stands until it is beaten."""
    ladder = [optimum.with_budget(share) for share in CRITERIA.budgets]
    least = CRITERIA.first_steps if len(optimum.objective.controls) > 1 else inf
    optimum = replace(optimum, budget=int(min(least, ladder[0].budget)))
    best, waiting, to_beat = optimum.starts.best, optimum.starts.hopes, -inf
    for patient in (optimum, *ladder):
        trials = yield from patient.trials([x for x, hope in waiting.items() if hope >= to_beat])
        if decided := [trial.position for trial in trials if trial.community != Attractor.UNDECIDED]:
            if (found := (yield from patient.search(decided, to_beat))).rank >= best.rank:
                optimum, best = patient, found
            waiting = {x: hope for x, hope in waiting.items() if x not in decided}
            to_beat = best.merit if best.feasibility == Feasibility.FEASIBLE else -inf
    return optimum, best


def _confirmed(optimum: Optimum, best: Trial) -> Asking[Found]:
    """Looks again, with more patience, where undecided cells beside it have enough at stake."""
    best = yield from off_the_edges(optimum, best)
    verdict = yield from judge(optimum, best.position)
    for share, worth in CRITERIA.single_rechecks if len(best.position) == 1 else CRITERIA.nested_rechecks:
        if verdict.stake <= worth or optimum.starts.best.feasibility == Feasibility.UNKNOWN:
            break
        patient = optimum.with_budget(share)
        if all(t.community == Attractor.UNDECIDED for t in (yield from patient.trials(verdict.undecided))):
            continue
        # With only undecided cells to one side, the search has not even begun.
        enough = optimum.objective.problem.solver.tolerance if verdict.stake >= ALL_AT_STAKE else worth
        verdict = yield from judge(patient, best.position)
        if verdict.missed > enough:
            best = yield from _improved(patient, best)
            verdict = yield from judge(patient, best.position)
    (best,) = yield from optimum.with_budget(1).trials([best.position])
    if best.feasibility == Feasibility.FEASIBLE:
        return Found(best, verdict.status)
    return Found(best, Status.UNDECIDED if best.community == Attractor.UNDECIDED else Status.INFEASIBLE)
