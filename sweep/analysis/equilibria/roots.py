"""All the equilibria of some cells, by Newton's method from many guesses for every set of species.

Guesses are spread over twelve decades around the initial state, and then put among the equilibria already
found, until a round finds no more. That is thorough but no proof.
"""

from collections.abc import Iterator

import numpy as np

from sweep import engine
from sweep.analysis.continuation.answers import Answerer, by_state, exist, sizes, starts
from sweep.analysis.continuation.sample import Sample, is_same
from sweep.arrays import Floats, Ints, Mask, Points
from sweep.errors import StudyError
from sweep.study.model import Model
from sweep.study.study import Problem

MOST_COMMUNITIES = 1 << 16
MOST_PER_COMMUNITY = 256
"""Equilibria with the same species, in one cell."""
DISTINCT = 1e-5

_GUESSES_IN_ALL = 1 << 14
_GUESSES_PER_STATE = 128
_FEWEST_GUESSES = 2
_COST_OF_A_LAP = 16
_DECADES = (0.5, 1.5, 3.0, 6.0)
_ROUNDS = 4
_BATCH = 1 << 14


def find_roots(answerer: Answerer, points: Points, places: list[float]) -> list[list[Sample]]:
    """For each of the points, its equilibria, as samples at that place."""
    problem, random = answerer.problem, np.random.default_rng(0)
    typical = _typical_states(problem, points, len(places))
    communities = _communities(problem, points, typical, random)
    share = _GUESSES_IN_ALL // (len(communities) * len(places))
    count = min(share, _GUESSES_PER_STATE * len(typical))
    count = max(count // _COST_OF_A_LAP if _is_driven_flow(problem.model) else count, _FEWEST_GUESSES)
    found: list[dict[bytes, list[Sample]]] = [{} for _ in places]
    for attempt in range(_ROUNDS):
        known = [np.array([each.means for group in cell.values() for each in group]).T for cell in found]
        batches = _guesses(problem, typical, known, communities, count, random)
        added = [
            _add(found[cell], sample)
            for cells, guesses in batches
            for cell, sample in _solve(answerer, points, places, cells, guesses)
        ]
        if attempt and not any(added):
            break
    return [[each for group in cell.values() for each in group] for cell in found]


def _is_driven_flow(model: Model) -> bool:
    return model.kind == "ode" and bool(model.forcing_period or (model.pulse and model.pulse.every))


def _typical_states(problem: Problem, points: Points, cells: int) -> Floats:
    start = np.abs(starts(problem.model, points, cells))
    largest = start.max(axis=0)
    return np.where(start > 0, start, np.where(largest > 0, largest, 1.0))


def _communities(problem: Problem, points: Points, typical: Floats, random: np.random.Generator) -> Mask:
    """(communities, states): the sets of species that can be present without the others appearing."""
    states = len(typical)
    if not problem.model.nonnegative:
        return np.ones((1, states), dtype=bool)
    found = newest = _close(problem, points, typical, np.zeros((1, states), dtype=bool), random)
    while len(newest):
        grown = _unique((newest[:, None] | np.eye(states, dtype=bool)).reshape(-1, states))
        if len(grown) > MOST_COMMUNITIES or len(found) > MOST_COMMUNITIES:
            raise StudyError(
                f"{problem.model.name} has more than {MOST_COMMUNITIES:,} sets of species that can live "
                "without the others: too many to list their equilibria"
            )
        grown = _unique(_close(problem, points, typical, grown, random))
        newest = grown[~np.isin(_codes(grown), _codes(found))]
        found = np.vstack([found, newest])
    return found


def _codes(communities: Mask) -> Ints:
    codes: Ints = communities @ (1 << np.arange(communities.shape[1]))
    return codes


def _unique(communities: Mask) -> Mask:
    return communities[np.unique(_codes(communities), return_index=True)[1]]


def _close(
    problem: Problem, points: Points, typical: Floats, communities: Mask, random: np.random.Generator
) -> Mask:
    """Adds the species that appear by themselves, wherever they are tried, as young do from adults."""
    cells = np.linspace(0, typical.shape[1] - 1, 8).astype(int)
    levels = typical[:, cells] * 10 ** random.uniform(-3, 3, (len(typical), len(cells)))
    while True:
        appears = np.ones_like(communities)
        for cell, level in zip(cells, levels.T, strict=True):
            at = {name: np.full(len(communities), values[cell]) for name, values in points.items()}
            appears &= engine.field(problem, at, (communities * level).T).T > 0
        if not (appears & ~communities).any():
            return communities
        communities = communities | appears


def _guesses(
    problem: Problem,
    typical: Floats,
    known: list[Floats],
    communities: Mask,
    count: int,
    random: np.random.Generator,
) -> Iterator[tuple[Ints, Floats]]:
    """Batches of cells, with a guess for each."""
    total = len(known) * len(communities) * count
    for start in range(0, total, _BATCH):
        cells, community = np.divmod(np.arange(start, min(start + _BATCH, total)) // count, len(communities))
        spread = random.choice(_DECADES, len(cells)) * random.uniform(-1, 1, (len(typical), len(cells)))
        guesses = typical[:, cells] * 10**spread
        if not problem.model.nonnegative:
            guesses *= random.choice([-1, 1], guesses.shape)
        for cell in np.unique(cells):
            if known[cell].size:
                guesses[:, cells == cell] = _among(known[cell], guesses[:, cells == cell], random)
        yield cells, guesses * communities[community].T


def _among(roots: Floats, otherwise: Floats, random: np.random.Generator) -> Floats:
    """Guesses between two known equilibria, where saddles lie, and around them."""
    count = otherwise.shape[1]
    first, second = roots[:, random.integers(roots.shape[1], size=(2, count))].swapaxes(0, 1)
    between = first + random.uniform(0, 1, count) * (second - first)
    jitter = 10 ** (random.choice([0.003, 0.03, 0.3, 1.0], count) * random.standard_normal(otherwise.shape))
    return np.where((between == 0) | (random.random(otherwise.shape) < 0.2), otherwise, between * jitter)


def _solve(
    answerer: Answerer, points: Points, places: list[float], cells: Ints, guesses: Floats
) -> Iterator[tuple[int, Sample]]:
    problem, model = answerer.problem, answerer.problem.model
    at = {name: values[cells] for name, values in points.items()}
    refined = engine.refine(problem, at, engine.orbits_at(problem, at, guesses))
    # Most guesses reach the same few roots: they are thinned as arrays before they become samples.
    solved = np.flatnonzero(exist(problem, refined))
    means = by_state(model, refined.columns, "mean")
    size = sizes(model, at, np.abs(means))[:, solved]
    rounded = np.round(np.vstack([means[:, solved] / size, np.log(size)]) / DISTINCT) + 0.0
    chosen = solved[np.sort(np.unique(np.vstack([cells[solved], rounded]), axis=1, return_index=True)[1])]
    if len(chosen):
        at = {name: values[chosen] for name, values in at.items()}
        samples = answerer.samples([places[cell] for cell in cells[chosen]], at, refined.orbits.take(chosen))
        for cell, sample in zip(cells[chosen].tolist(), samples, strict=True):
            if sample:
                yield cell, sample


def _add(found: dict[bytes, list[Sample]], sample: Sample) -> bool:
    group = found.setdefault(bytes(sample.orbit.present), [])
    if len(group) == MOST_PER_COMMUNITY or any(is_same(sample, other, DISTINCT) for other in group):
        return False
    # One point stands for a whole line of equilibria.
    if sample.is_singular and any(other.is_singular for other in group):
        return False
    group.append(sample)
    return True
