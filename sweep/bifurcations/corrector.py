"""The corrector: Newton's method on a defining system within a hyperplane, for many systems at once.

It is undamped, and gives up as soon as it diverges: a shorter step of the predictor is the cure. A root is
believed when the steps have converged and the residual has fallen with them.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from sweep.arrays import Floats
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics, Kind, Modes, Segments
from sweep.bifurcations.spectra import Spectrum, spectrum
from sweep.bifurcations.systems import Extra, Frames, Linearised, System, linearise
from sweep.bifurcations.window import Window, own_size
from sweep.numerics.coroutines import Batched, drive

Result = TypeVar("Result")


class Point(NamedTuple):
    """A solution of a defining system."""

    system: System
    window: Window
    unknowns: Floats
    tangent: Floats
    """Of length 1, on the side to which the hyperplane's normal pointed."""
    weights: Floats
    lengthening: Floats
    """For a long period, the slopes of the unknowns in its logarithm."""
    low: Floats
    high: Floats
    mean: Floats
    """Of all the states, in natural units; the extremes are in coordinates."""
    period: float
    rates: Floats
    """At the nodes of a free cycle."""
    expansion: Floats
    """By segment, the logarithm of the most by which it magnifies an error."""
    steps: Floats
    """The solver's, by segment."""
    spectrum: Spectrum
    iterations: int

    @property
    def nodes(self) -> Floats:
        return self.system.unpack(self.unknowns)[0]

    @property
    def place(self) -> Floats:
        return self.unknowns[-len(self.window.ranges) :]

    @property
    def heading(self) -> Floats:
        """The tangent's part in the window."""
        return self.tangent[-len(self.window.ranges) :]

    @property
    def values(self) -> Floats:
        return self.window.values(self.place)

    @property
    def key(self) -> bytes:
        """The same whichever way it is heading."""
        return bytes(self.system.present) + self.unknowns.tobytes()

    @property
    def is_inside(self) -> bool:
        """Clear of the edges, on which a model often changes its nature, as where a quota is 0."""
        gaps = np.minimum(self.place, 1 - self.place)
        return bool((gaps > CRITERIA.same_place * self.window.unit(self.place)).all())

    @property
    def own_growth(self) -> Floats:
        """Of the modes among the present states: negative if they decay."""
        values = self.spectrum.values
        return values.real if self.system.kind is Kind.STEADY else np.abs(values) - 1

    @property
    def decays(self) -> bool:
        """Whether it attracts among the present states, or is neutral."""
        return bool((self.own_growth < 0).all() or not (self.spectrum.growth > 0).any())

    @property
    def is_stable(self) -> bool:
        """Apart from the modes that the system holds critical."""
        return bool((self.spectrum.growth < 0).all())

    def length(self, change: Floats) -> float:
        weighted = change * self.weights
        return float(np.sqrt(weighted @ weighted))

    def moved_to(self, place: Floats) -> "Point":
        return self._replace(unknowns=np.append(self.unknowns[: -len(place)], place))

    def reversed(self) -> "Point":
        return self._replace(tangent=-self.tangent)


class Correct(NamedTuple):
    """Which `Point` lies in the hyperplane through the guess? None if Newton's method fails."""

    system: System
    window: Window
    guess: Floats
    normal: Floats
    budget: float = CRITERIA.most_solver_steps


class Shoot(NamedTuple):
    """Which `Segments` start from these nodes?"""

    system: System
    values: Floats
    nodes: Floats
    durations: Floats | None = None
    budget: float = CRITERIA.most_solver_steps


Search: TypeAlias = Batched[Any, Any, Result]


def correct(system: System, window: Window, guess: Floats, normal: Floats) -> Search[Point | None]:
    found: list[Point | None] = yield [Correct(system, window, guess, normal)]
    return found[0]


def correct_beside(point: Point, guess: Floats, normal: Floats) -> Search[Point | None]:
    """An iterate that costs far more than the point beside it has left the orbit."""
    budget = CRITERIA.spare_solver_steps + CRITERIA.cost_growth * point.steps.max()
    found: list[Point | None] = yield [Correct(point.system, point.window, guess, normal, budget)]
    return found[0]


def shoot(system: System, values: Floats, nodes: Floats, durations: Floats | None = None) -> Search[Segments]:
    found: list[Segments] = yield [Shoot(system, values, nodes, durations)]
    return found[0]


def run(dynamics: Dynamics, search: Search[Result]) -> Result:
    """Infinities and NaN are ordinary values in a search, so numpy's warnings about them are off."""
    with np.errstate(all="ignore"):
        return drive(search, lambda questions: answer(dynamics, questions))


def answer(dynamics: Dynamics, questions: list[Correct | Shoot]) -> list[Any]:
    groups: dict[object, list[int]] = defaultdict(list)
    for index, each in enumerate(questions):
        groups[(each.system, len(each.guess)) if isinstance(each, Correct) else each.system[:2]].append(index)
    answers: list[Any] = [None] * len(questions)
    for indices in groups.values():
        alike: list[Any] = [questions[index] for index in indices]
        respond = _newton if isinstance(alike[0], Correct) else _shots
        for position, found in respond(dynamics, alike):
            answers[indices[position]] = found
    return answers


def _shots(dynamics: Dynamics, questions: list[Shoot]) -> Iterator[tuple[int, Any]]:
    system, counts = questions[0].system, [len(each.nodes) for each in questions]
    values = np.repeat([each.values for each in questions], counts, axis=0)
    times = [each.durations for each in questions if each.durations is not None]
    nodes, durations = np.vstack([each.nodes for each in questions]), np.hstack(times) if times else None
    budgets = np.repeat([each.budget for each in questions], counts)
    *parts, modes = dynamics.segments(system.kind, system.mask, values, nodes, durations, budgets)
    for index, (stop, count) in enumerate(zip(np.cumsum(counts), counts, strict=True)):
        own = slice(stop - count, stop)
        yield index, Segments._make([*(part[own] for part in parts), Modes(*(block[own] for block in modes))])


def _newton(dynamics: Dynamics, questions: list[Correct]) -> Iterator[tuple[int, Any]]:
    system = questions[0].system
    unknowns, normal = np.array([x.guess for x in questions]), np.array([x.normal for x in questions])
    cells = np.array([each.window.cell for each in questions])
    tables = np.array([each.window.table for each in questions]).swapaxes(0, 1)
    budgets = np.array([each.budget for each in questions])
    active, previous = np.arange(len(questions)), np.full(len(questions), np.inf)
    for iteration in range(1, CRITERIA.most_iterations + 1):
        found = linearise(
            dynamics,
            system,
            Frames(cells[active], tables[:, active], budgets[active]),
            unknowns,
            normal[active],
        )
        step, tangent, lengthening = _solve(found, normal[active])
        size = np.abs(step * found.weights).max(axis=1)
        unknowns = unknowns + step
        is_stalled = (size <= CRITERIA.noisy_precision) & (size > previous / 2)
        sizes = own_size(tables[:, active], system.unpack(unknowns)[2], least=CRITERIA.still)
        done = ((size <= CRITERIA.precision) | is_stalled) & _is_root(system, found, sizes)
        if system.extra is Extra.LONG_PERIOD:
            done |= (size <= CRITERIA.loose_precision) & (size < previous * CRITERIA.vanished)
        if done.any():
            chosen = np.flatnonzero(done)
            vectors = unknowns, tangent / np.linalg.norm(tangent * found.weights, axis=1, keepdims=True)
            rows = [x[chosen] for x in (*vectors, found.weights, lengthening, *_measures(system, found))]
            modes = Modes(*(block[chosen] for block in found.segments.modes))
            spectra = zip(
                *spectrum(system.kind, modes, system.test, dynamics.is_exact(system.kind)), strict=True
            )
            for index, parts, *row in zip(active[chosen].tolist(), spectra, *rows, strict=True):
                yield index, Point._make([system, questions[index].window, *row, Spectrum(*parts), iteration])
        going = ~done & (size < np.minimum(CRITERIA.divergence * previous, CRITERIA.longest_step))
        if not going.any():
            return
        active, unknowns, previous = active[going], unknowns[going], size[going]


def _solve(found: Linearised, normal: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton's step, and the responses to a move of the hyperplane and to one of the last condition."""
    batch, rows, columns = found.jacobian.shape
    matrix, sides = np.zeros((batch, columns, columns)), np.zeros((batch, columns, 3))
    matrix[:, :rows], matrix[:, rows, : normal.shape[1]] = found.jacobian, normal
    sides[:, :rows, 0], sides[:, rows, 1], sides[:, rows - 1, 2] = -found.residual, 1, 1
    scale = np.abs(matrix).max(axis=2, keepdims=True)
    matrix, sides = matrix / scale, sides / scale
    try:
        solved = np.linalg.solve(matrix, sides)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(matrix).sign != 0
        solved = np.full_like(sides, np.nan)
        solved[regular] = np.linalg.solve(matrix[regular], sides[regular])
    step, tangent, last = solved[:, : normal.shape[1]].transpose(2, 0, 1)
    return step, tangent, last


def _is_root(system: System, found: Linearised, sizes: Floats) -> Any:
    """Steps also vanish where a Jacobian is huge, and where a branch point is only nearly one.

    The terms of a rate are about as large as its slopes, in the states and in the parameters' own `sizes`.
    """
    size = system.nodes * sum(system.present)
    if system.kind is not Kind.STEADY:
        scale = 1 + np.abs(found.segments.value).reshape(len(sizes), size)
    else:
        slopes = np.abs(found.jacobian[:, :size])
        scale = slopes[..., :size].sum(axis=2) + (
            slopes[..., size : size + sizes.shape[1]] * sizes[:, None]
        ).sum(2)
    if system.extra is Extra.BRANCH_POINT:  # where all the slopes of one rate may vanish
        scale = scale + np.abs(found.jacobian[:, size, :-1]).max(axis=1, keepdims=True) * CRITERIA.fine_step
    return (np.abs(found.residual[:, :size]) <= CRITERIA.residual * scale).all(axis=1)


def _measures(system: System, found: Linearised) -> tuple[Floats, ...]:
    """The fields of a `Point` from `low` to `steps`."""
    own, weights = found.segments, system.unpack(found.weights)[0]
    period = own.duration.sum(axis=1)
    scaled = own.matrix * np.roll(weights, -1, axis=1)[..., None] / weights[:, :, None]
    expansion = np.log(np.abs(scaled).max(axis=(2, 3), initial=1.0))
    mean = own.stock.sum(axis=1) / period[:, None]
    return (
        own.low.min(axis=1),
        own.high.max(axis=1),
        mean,
        period,
        np.roll(own.rate, 1, axis=1),
        expansion,
        own.steps,
    )
