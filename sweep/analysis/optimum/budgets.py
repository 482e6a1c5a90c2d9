"""The search for one optimum, under increasing budgets of steps.

An optimum often lies beside a bifurcation, where cells are slow to classify. So the search is made with a
small share of `max_steps`, and repeated with more only from starts that this left undecided, or where the
undecided cells beside its result could hide a better value. What is left in them is reported by the status.
"""

from math import inf
from typing import NamedTuple

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.initial_states import beats, from_other_states
from sweep.analysis.optimum.objective import Feasibility, Trial
from sweep.analysis.optimum.starts import Peak
from sweep.analysis.optimum.status import ALL_AT_STAKE, Status, judge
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
    searches = together(map(_find, optima), lambda question: question[0].budget > CRITERIA.first_budget)
    return drive(searches, answer)


def _find(optimum: Optimum) -> Asking[Found]:
    found = yield from _confirmed(optimum, (yield from _from_all_starts(optimum)))
    if other := (yield from from_other_states(optimum, found.best)):
        (own,) = yield from optimum.trials([other.position])
        if own.rank > found.best.rank:
            found = yield from _confirmed(optimum, (yield from _improved(optimum, own)))
        if own.community != Attractor.UNDECIDED and beats(other, found.best):
            return found._replace(unreachable=other)
    return found


def _improved(optimum: Optimum, best: Trial, share: float = 0.0) -> Asking[Trial]:
    found = yield from optimum.with_budget(share or CRITERIA.first_budget).search([best.position])
    return max(found, best, key=lambda trial: trial.rank)


def _from_all_starts(optimum: Optimum) -> Asking[Trial]:
    """The grid's best cell stands until it is beaten, as a small budget may be unable to decide it."""
    starts, best = optimum.starts, optimum.starts.best
    found = yield from optimum.with_budget(CRITERIA.first_budget).search(starts.positions)
    best, waiting = max(found, best, key=lambda trial: trial.rank), starts.rivals
    for share in (CRITERIA.first_budget, *CRITERIA.later_budgets):
        value = best.merit if best.feasibility == Feasibility.FEASIBLE else -inf
        waiting = [peak for peak in waiting if _hope(peak) / starts.value_scale > value]
        patient = optimum.with_budget(share)
        trials = yield from patient.trials([peak.position for peak in waiting])
        decided = [trial.position for trial in trials if trial.community != Attractor.UNDECIDED]
        if share == CRITERIA.first_budget:
            decided = [position for position in decided if position in starts.positions]
        elif decided:
            best = max((yield from patient.search(decided, value)), best, key=lambda trial: trial.rank)
        waiting = [peak for peak in waiting if peak.position not in decided]
    return best


def _hope(peak: Peak) -> float:
    return peak.merit + peak.rise * CRITERIA.likely_rise


def _confirmed(optimum: Optimum, best: Trial) -> Asking[Found]:
    """Looks again, with more patience, where undecided cells beside it have enough at stake."""
    verdict = yield from judge(optimum.with_budget(CRITERIA.first_budget), best.position)
    for share, worth in CRITERIA.single_rechecks if len(best.position) == 1 else CRITERIA.nested_rechecks:
        if verdict.stake <= worth or optimum.starts.best.feasibility == Feasibility.UNKNOWN:
            break
        # With only undecided cells to one side, the search has not even begun.
        enough = optimum.objective.problem.solver.tolerance if verdict.stake >= ALL_AT_STAKE else worth
        verdict = yield from judge(optimum.with_budget(share), best.position)
        if verdict.missed > enough:
            best = yield from _improved(optimum, best, share)
            verdict = yield from judge(optimum.with_budget(share), best.position)
    (best,) = yield from optimum.trials([best.position])
    if best.feasibility == Feasibility.FEASIBLE:
        return Found(best, verdict.status)
    return Found(best, Status.UNDECIDED if best.community == Attractor.UNDECIDED else Status.INFEASIBLE)
