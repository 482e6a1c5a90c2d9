"""All the equilibria of some cells, by multistart Newton iteration for every set of species.

Starts are spread over many decades around the initial state, and then put among the equilibria already
found, where saddles lie. One whose basin holds no start is missed. Conserved totals keep their initial
values.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.analysis.equilibria.criteria import CRITERIA
from sweep.analysis.orbits.sample import Sample
from sweep.analysis.orbits.sampling import by_state, exist, samples, starts
from sweep.arrays import Floats, Ints, Mask, Points
from sweep.errors import StudyError
from sweep.numerics import multistart
from sweep.numerics.batches import take
from sweep.numerics.coroutines import Batched, drive, together
from sweep.numerics.multistart import Roots
from sweep.study.model import Model
from sweep.study.study import Problem


class _Guesses(NamedTuple):
    cells: Ints
    states: Floats


def find_roots(
    problem: Problem, points: Points, places: list[float], searches: int = 1, effort: float = 1.0
) -> list[list[Sample]]:
    """For each of the points, its equilibria, as samples at that place.

    The points are those of several `searches`, of equal length, which share their batches and nothing else.
    Each has that share of the usual starts and rounds that its `effort` says.
    """

    def answer(questions: list[_Guesses]) -> list[Roots]:
        cells, states = (np.concatenate(parts, axis=-1) for parts in zip(*questions, strict=True))
        roots = _solve(problem, points, places, cells, states)
        return [take(roots, np.isin(roots.group % len(places), each.cells)) for each in questions]

    parts = np.split(np.arange(len(places)), searches)
    found = drive(together(_search(problem, points, own, len(places), effort) for own in parts), answer)
    return [roots for by_cell in found for roots in by_cell]


def _search(
    problem: Problem, points: Points, own: Ints, total: int, effort: float
) -> Batched[_Guesses, Roots, list[list[Sample]]]:
    """At its `own` cells, of so many in `total`."""
    points, random = {name: values[own] for name, values in points.items()}, np.random.default_rng(0)
    typical = _typical_states(problem, points, len(own))
    communities = _communities(problem, points, typical)
    count = min(
        CRITERIA.starts_in_all // (len(communities) * len(own)), CRITERIA.starts_per_state * len(typical)
    )
    count = max(
        int(count * effort) // (CRITERIA.cost_of_shooting if _is_driven_flow(problem.model) else 1), 1
    )

    def by_cell(roots: Roots) -> list[list[Sample]]:
        """Those of one community follow each other."""
        _, first, group = np.unique(roots.group, return_index=True, return_inverse=True)
        order = np.argsort(first[group], kind="stable")
        return [roots.detail[order[roots.group[order] % total == cell]].tolist() for cell in own]

    def ask(cells: Ints, numbers: Ints, known: Roots | None) -> _Guesses:
        # Each cell has starts of its own, so that a branch that one misses is found at the next.
        shares = multistart.even_sequence(numbers * len(own) + cells, len(typical)).T
        guesses = multistart.scattered(typical[:, cells], shares, signed=not problem.model.nonnegative)
        for cell, roots in enumerate(by_cell(known) if known else ()):
            if roots and cell in cells:
                means = np.array([root.means for root in roots]).T
                guesses[:, cells == cell] = _among(means, guesses[:, cells == cell], random)
        return _Guesses(own[cells], guesses * communities[numbers // count % len(communities)].T)

    limits = {
        "rounds": math.ceil(effort * CRITERIA.rounds),
        "at_once": CRITERIA.starts_in_all,
        "most": CRITERIA.most_roots,
    }
    search = multistart.search_roots(
        ask, len(own), len(communities) * count, tolerance=CRITERIA.same_root, **limits
    )
    return by_cell((yield from search))


def _is_driven_flow(model: Model) -> bool:
    return model.kind == "ode" and bool(model.forcing_period or (model.pulse and model.pulse.every))


def _typical_states(problem: Problem, points: Points, cells: int) -> Floats:
    start = np.abs(starts(problem.model, points, cells))
    largest = start.max(axis=0)
    return np.where(start > 0, start, np.where(largest > 0, largest, 1.0))


def _communities(problem: Problem, points: Points, typical: Floats) -> Mask:
    """(communities, states): the sets of species that can be present without the others appearing."""
    states = len(typical)
    if not problem.model.nonnegative:
        return np.ones((1, states), dtype=bool)
    found = newest = _close(problem, points, typical, np.zeros((1, states), dtype=bool))
    while len(newest):
        grown = _unique((newest[:, None] | np.eye(states, dtype=bool)).reshape(-1, states))
        if max(len(grown), len(found)) > CRITERIA.most_communities:
            raise StudyError(
                f"{problem.model.name} has more than {CRITERIA.most_communities:,} sets of species that "
                "can live without the others: too many to list their equilibria"
            )
        grown = _unique(_close(problem, points, typical, grown))
        newest = grown[~np.isin(_codes(grown), _codes(found))]
        found = np.vstack([found, newest])
    return found


def _codes(communities: Mask) -> Ints:
    codes: Ints = communities @ (1 << np.arange(communities.shape[1]))
    return codes


def _unique(communities: Mask) -> Mask:
    return communities[np.unique(_codes(communities), return_index=True)[1]]


def _close(problem: Problem, points: Points, typical: Floats, communities: Mask) -> Mask:
    """Adds the species that appear by themselves, wherever they are tried, as young do from adults."""
    cells = np.linspace(0, typical.shape[1] - 1, CRITERIA.presence_trials).astype(int)
    levels = multistart.scattered(
        typical.T[cells], multistart.even_sequence(np.arange(len(cells)), len(typical)), False
    )
    while True:
        at = {name: np.tile(values[cells], len(communities)) for name, values in points.items()}
        states = (
            ((communities[:, None] + x) * levels).reshape(-1, len(typical)) for x in (0, CRITERIA.trace)
        )
        exact, near = (engine.field(problem, at, x.T).T.reshape(-1, *levels.shape) for x in states)
        appears = ((exact > 0) | (near > CRITERIA.least_inflow * levels)).all(axis=1)
        if not (appears & ~communities).any():
            return communities
        communities = communities | appears


def _among(roots: Floats, otherwise: Floats, random: np.random.Generator) -> Floats:
    """Guesses between two known equilibria, where saddles lie, and around them."""
    count = otherwise.shape[1]
    first, second = roots[:, random.integers(roots.shape[1], size=(2, count))].swapaxes(0, 1)
    between = first + random.uniform(0, 1, count) * (second - first)
    jitter = 10 ** (random.choice(CRITERIA.jitter, count) * random.standard_normal(otherwise.shape))
    return np.where(between == 0, otherwise, between * jitter)


def _solve(problem: Problem, points: Points, places: list[float], cells: Ints, guesses: Floats) -> Roots:
    model = problem.model
    at = {name: values[cells] for name, values in points.items()}
    refined = engine.refine(problem, at, engine.orbits_at(problem, at, guesses))
    means, every = by_state(model, refined.columns, "mean"), np.arange(len(cells))
    groups = cells + len(places) * _codes(refined.orbits.present.T)
    # A signed state that rests at 0 has only rounding for a size, so it borrows the start's.
    size = np.abs(means) + (not model.nonnegative) * CRITERIA.least_size * _typical_states(
        problem, at, len(cells)
    )
    roots = Roots(groups, means, size, every >= 0, every)
    # Most guesses reach the same few roots: they are thinned as arrays before they become samples.
    roots = multistart.distinct(take(roots, exist(problem, refined)), CRITERIA.same_root, CRITERIA.most_roots)
    at = {name: values[roots.detail] for name, values in at.items()}
    there = [places[cell] for cell in cells[roots.detail]]
    found = samples(problem, there, at, refined.orbits.take(roots.detail)) if there else []
    isolated = np.array([bool(sample and not sample.is_singular) for sample in found], dtype=bool)
    details = np.fromiter(found, dtype=object)
    roots = take(roots._replace(isolated=isolated, detail=details), details.astype(bool))
    # A root from a far guess is only as exact as that guess is large; its sample has been refined again.
    return roots._replace(point=np.reshape([sample.means for sample in roots.detail], roots.point.T.shape).T)
