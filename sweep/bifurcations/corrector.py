"""The corrector: Newton's method on a defining system within a hyperplane, for many systems at once.

It is undamped, and gives up as soon as it diverges: a shorter step of the predictor is the cure. A root is
believed when the steps have converged and the residual has fallen with them. With slack, as between the
bifurcations of a cycle, it is enough that the steps are short and converging fast.
"""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Dynamics, Kind, Modes
from sweep.bifurcations.linearisation import Frames, Linearised, linearise
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Result, Search, Shoot, answer_shots
from sweep.bifurcations.spectra import Spectrum, spectrum
from sweep.bifurcations.systems import Extra, System
from sweep.bifurcations.window import Window, own_size
from sweep.engine import Resolution
from sweep.numerics.coroutines import drive, together

_ORDER = 5
"""Of the solver, whose steps grow in number as this root of the tolerance."""


class Correct(NamedTuple):
    """Which `Point` lies in the hyperplane through the guess? None if Newton's method fails.

    With delays the answer may be `Resolution.TOO_COARSE`, and then the whole search has to begin again.
    """

    system: System
    window: Window
    guess: Floats
    normal: Floats
    budget: float = CRITERIA.most_solver_steps
    slack: float = 1.0
    """A factor on the solver's tolerance. Newton's method is less exacting with it."""
    reach: float = CRITERIA.longest_step
    """The longest step of Newton's that is worth taking."""
    sensitivity: float = 0.0
    """That of a point beside it."""


def correct(
    system: System,
    window: Window,
    guess: Floats,
    normal: Floats,
    slack: float = 1.0,
    sensitivity: float = 0.0,
) -> Search[Point | None]:
    found: list[Point | None] = yield [
        Correct(system, window, guess, normal, slack=slack, sensitivity=sensitivity)
    ]
    return found[0]


def correct_beside(
    point: Point, guess: Floats, normal: Floats, slack: float = 1.0, reach: float = CRITERIA.longest_step
) -> Search[Point | None]:
    """An iterate that costs far more than the point beside it has left the orbit."""
    steps = max(point.steps.tolist()) * max(point.slack / slack, 1) ** (1 / _ORDER)
    budget = CRITERIA.spare_solver_steps + CRITERIA.cost_growth * steps
    found: list[Point | None] = yield [
        Correct(point.system, point.window, guess, normal, budget, slack, reach, point.sensitivity)
    ]
    return None if found[0] and _has_left(point, found[0]) else found[0]


def _has_left(cycle: Point, found: Point) -> bool:
    """An equilibrium also closes the segments of a free cycle, and so does a further lap within one."""
    if cycle.system.kind is not Kind.FREE:
        return False
    return found.amplitude < CRITERIA.vanished * cycle.amplitude or found.travel - cycle.travel > CRITERIA.lap


def run(dynamics: Dynamics, search: Search[Result]) -> Result:
    """Infinities and NaN are ordinary values in a search, so numpy's warnings about them are off."""
    with np.errstate(all="ignore"):
        return drive(search, partial(answer, dynamics))


def answer(dynamics: Dynamics, questions: list[Correct | Shoot]) -> list[Any]:
    """Like systems are solved as one array, and all share their calls of the model."""
    groups: dict[object, list[int]] = defaultdict(list)
    for index, each in enumerate(questions):
        groups[(each.system, len(each.guess)) if isinstance(each, Correct) else None].append(index)

    def respond(alike: list[Any]) -> Search[list[Any]]:
        if not isinstance(alike[0], Correct):
            return (yield alike)
        return _if_resolved(dynamics, (yield from _newton(dynamics, alike)))

    searches = together(respond([questions[index] for index in indices]) for indices in groups.values())
    answers: dict[int, Any] = {}
    for indices, found in zip(groups.values(), drive(searches, partial(answer_shots, dynamics)), strict=True):
        answers.update(zip(indices, found, strict=True))
    return [answers[index] for index in range(len(questions))]


def _if_resolved(dynamics: Dynamics, points: list[Point | None]) -> list[Any]:
    """A root of a history that is too coarse for it is none of the delay equation's."""
    if not dynamics.equations.is_collocated or not (found := [point for point in points if point]):
        return points
    system, values = found[0].system, np.array([point.values for point in found]).T
    positions = dynamics.position(np.array([point.nodes for point in found]), system.mask).transpose(1, 2, 0)
    at = dict(zip(dynamics.axes, values, strict=True))
    verdicts = dynamics.equations.resolution(at, positions, dynamics.typical, system.kind is Kind.STEADY)
    dynamics.met_unresolved |= Resolution.OUT_OF_REACH in verdicts
    in_turn, instead = (
        iter(verdicts),
        {Resolution.OUT_OF_REACH: None, Resolution.TOO_COARSE: Resolution.TOO_COARSE},
    )
    return [point and instead.get(next(in_turn), point) for point in points]


def _newton(dynamics: Dynamics, questions: list[Correct]) -> Search[list[Point | None]]:
    system, is_exact = questions[0].system, dynamics.is_exact(questions[0].system.kind)
    _, windows, *fields = zip(*questions, strict=True)
    unknowns, normal, budgets, slacks, reach, sensitivities = map(np.array, fields)
    cells, tables = np.array([x.cell for x in windows]), np.array([x.table for x in windows]).swapaxes(0, 1)
    frames, active = Frames(cells, tables, budgets, slacks, sensitivities), np.arange(len(questions))
    previous, roots = np.full(len(active), np.inf), []
    for iteration in range(1, CRITERIA.most_iterations + 1):
        found = yield from linearise(system, frames, unknowns, normal, is_exact)
        step, tangent, lengthening = _solve(found, normal)
        size, unknowns = np.abs(step * found.weights).max(axis=1), unknowns + step
        done = _has_converged(system, frames, found, unknowns, size, previous)
        if done.any():
            tangent = tangent / np.sqrt(np.square(tangent * found.weights).sum(axis=1, keepdims=True))
            vectors = unknowns, tangent, found.weights, lengthening, *_measures(system, found, unknowns)
            effort = frames.slacks, np.full(len(active), iteration)
            roots.append([x[done] for x in (active, *vectors, *effort, *found.segments.modes)])
        going = ~done & (size < np.minimum(CRITERIA.divergence * previous, reach[active]))
        if not going.any():
            break
        active, unknowns, normal, previous = (x[going] for x in (active, unknowns, normal, size))
        frames = frames._replace(sensitivities=found.sensitivity).take(going)
    points: list[Point | None] = [None] * len(questions)
    if roots:
        indices, *columns, own, stages, invasion = map(np.concatenate, zip(*roots, strict=True))
        spectra = spectrum(system.kind, Modes(own, stages, invasion), system.test, is_exact)
        rows = zip(*(x.tolist() if x.ndim == 1 else x for x in columns), map(Spectrum, *spectra), strict=True)
        for index, row in zip(indices.tolist(), rows, strict=True):
            points[index] = Point._make([system, windows[index], *row])
    return points


def _has_converged(
    system: System, frames: Frames, found: Linearised, unknowns: Floats, size: Floats, previous: Floats
) -> Mask:
    """From the sizes of this step of Newton's and of the one before."""
    slacks = frames.slacks
    is_stalled = (size <= CRITERIA.noisy_precision * np.sqrt(slacks)) & (size > previous / 2)
    done: Mask = (size <= CRITERIA.precision * slacks) | is_stalled
    if done.any():
        done &= _is_root(system, frames, found, unknowns)
    if system.kind is Kind.FREE:
        is_loose = (slacks > 1) | (system.extra is Extra.LONG_PERIOD)
        is_fast = np.isfinite(previous) & (size < CRITERIA.vanished * previous)
        done |= is_loose & is_fast & (size <= CRITERIA.loose_precision * slacks ** (1 / _ORDER))
    return done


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


def _is_root(system: System, frames: Frames, found: Linearised, unknowns: Floats) -> Any:
    """Steps also vanish where a Jacobian is huge, and where a branch point is only nearly one.

    The terms of a rate are about as large as its slopes, in the states and in the parameters' own sizes.
    """
    size = system.nodes * sum(system.present)
    sizes = own_size(frames.tables, system.unpack(unknowns)[2], least=CRITERIA.still)
    if system.kind is not Kind.STEADY:
        scale = 1 + np.abs(found.segments.value).reshape(len(sizes), size)
    else:
        slopes = np.abs(found.jacobian[:, :size])
        scale = slopes[..., :size].sum(axis=2) + (
            slopes[..., size : size + sizes.shape[1]] * sizes[:, None]
        ).sum(2)
    if system.extra is Extra.BRANCH_POINT:  # where all the slopes of one rate may vanish
        scale = scale + np.abs(found.jacobian[:, size, :-1]).max(axis=1, keepdims=True) * CRITERIA.fine_step
    return (np.abs(found.residual[:, :size]) <= CRITERIA.residual * frames.slacks[:, None] * scale).all(
        axis=1
    )


def _measures(system: System, found: Linearised, unknowns: Floats) -> tuple[Floats, ...]:
    """The fields of a `Point` from `low` to `sensitivity`."""
    own, weights = found.segments, system.unpack(found.weights)[0]
    period = own.duration.sum(axis=1)
    scaled = own.matrix * np.roll(weights, -1, axis=1)[..., None] / weights[:, :, None]
    expansion = np.log(np.abs(scaled).max(axis=(2, 3), initial=1.0))
    mean = own.stock.sum(axis=1) / period[:, None]
    low, high = own.low.min(axis=1), own.high.max(axis=1)
    travel = (own.high - own.low).sum(axis=(1, 2)) / (high - low).sum(axis=1)
    if system.kind is Kind.FREE:
        period = np.exp(system.unpack(unknowns)[1]).sum(axis=1)
    return (
        low,
        high,
        mean,
        period,
        np.roll(own.rate, 1, axis=1),
        expansion,
        own.steps,
        travel,
        found.sensitivity,
    )
