"""Whether a better optimum lies on an attractor that the study's initial state does not reach.

Two kinds of initial state are screened: the attractor at the optimum, which keeps a stock above a tipping
point that the controls have moved past the real start; and states scattered over decades. The best is
refined, and its attractor is the next start, until that gains nothing. What is found exists, but an
attractor whose basin holds none of these states is missed.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Objective, Position, Trial
from sweep.analysis.optimum.status import rays
from sweep.analysis.optimum.trials import Asking, Optimum
from sweep.arrays import Floats
from sweep.labels import Attractor
from sweep.numerics.multistart import even_sequence, scattered
from sweep.study.limits import OPTIMA
from sweep.study.quantities import initial_values

_REPEATABLE = (Attractor.EQUILIBRIUM, Attractor.LIMIT_CYCLE, Attractor.QUASIPERIODIC)
"""On chaos, or in a family of cycles, every start has a mean of its own."""


def beats(other: Trial, best: Trial) -> bool:
    better = other.rank > (best.feasibility, best.merit + CRITERIA.least_gain)
    better &= best.community != Attractor.UNDECIDED
    return better and other.feasibility == Feasibility.FEASIBLE and other.output("attractor") in _REPEATABLE


def from_other_states(optimum: Optimum, best: Trial) -> Asking[Trial | None]:
    if not optimum.objective.is_of_attractor or best.community == Attractor.UNDECIDED:
        return None
    if _conserves_totals(optimum.objective):
        return None  # Another start would be another amount of matter, and yield without limit.
    model, found = optimum.objective.problem.model, None
    own = initial_values(model, {name: np.array(x) for name, x in optimum.point_at(best.position).items()})
    usual = np.array(list(own.values()))

    def starting_at(state: Floats) -> Optimum:
        point = optimum.point | dict(zip(own, state.tolist(), strict=True))
        return replace(optimum, point=point)

    start = starting_at(usual)
    questions = [(starting_at(state), x) for state, x in _scattered(optimum, usual, best.position)]
    for _ in range(CRITERIA.most_restarts):
        # The optimum itself may rest on the tipping point, so the attractor is taken from beside it.
        near = [x for ray in rays(optimum, best.position, CRITERIA.distances[1::2]) for x in ray]
        reached = dict(zip(near, (yield from start.trials(near)), strict=True))
        beside = max(reached.values(), key=lambda trial: trial.rank, default=best)
        # A species that is lost there starts as usual: the question is not what its removal would gain.
        means = np.array([beside.output(name) for name in optimum.objective.stocks])
        settled = starting_at(np.where(np.isfinite(means) & (means != 0), means, usual))
        questions += [(settled, x) for x in near]
        better = [
            (trial, start)
            for trial, (start, x) in zip((yield questions), questions, strict=True)
            if trial.rank > best.rank and beats(trial, reached.get(x, best))
        ]
        if not better:
            break
        trial, start = max(better, key=lambda each: each[0].rank)
        refined = yield from start.search([trial.position])
        found = best = max(refined, trial, key=lambda each: (beats(each, best), each.rank))
        questions = []
    return found


@lru_cache(maxsize=OPTIMA)
def _conserves_totals(objective: Objective) -> bool:
    from sweep import engine

    return engine.VariationalEquations(objective.problem).totals > 0


def _scattered(optimum: Optimum, usual: Floats, position: Position) -> list[tuple[Floats, Position]]:
    """Half are at the optimum's controls, and half anywhere in their range."""
    numbers, signed = np.arange(CRITERIA.other_states), not optimum.objective.problem.model.nonnegative
    shares = even_sequence(numbers, len(usual) + len(position))
    states = scattered(np.where(signed & (usual == 0), 1.0, usual), shares[:, : len(usual)], signed)
    low, high, _ = np.array(optimum.spans(position)).T
    anywhere = (low + (high - low) * shares[:, len(usual) :]).tolist()
    return [(states[n], tuple(anywhere[n]) if n % 2 else position) for n in numbers]
