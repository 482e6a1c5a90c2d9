"""The long run is found by comparing states one forcing period apart, so the equations must repeat with it.

An expression repeats by its form if `t` stands only inside `sin`, `cos` and `mod` that do. That is settled
for the whole grid at once. In a sample of the other cells a counterexample is sought: two times, a period
apart, at which the expression differs. They are tried all over the first periods, and next to each time at
which a sum or a comparison passes 0, so that a short season or a late closure is not missed.

Only a counterexample refuses a study. A dependence on time that shows only at states far from the initial
ones, or after a million periods, passes unseen.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.study.evaluation import evaluate_tree, names_in, subtrees, written_out
from sweep.study.grammar import COMPARISONS
from sweep.study.mistakes import Mistake, inside
from sweep.study.model import TIME, Model
from sweep.study.quantities import parameter_values
from sweep.study.study import Study
from sweep.study.timing import axes_setting, mesh_of
from sweep.study.tree import Call, Name, Node


@dataclass(frozen=True)
class _Criteria:
    period_error: float = 1e-6
    """The share by which the true period may differ from the stated one, as when 2π is typed in digits."""
    rounding: float = 1e-9
    """Relative. Values, and times, that are nearer than this are the same."""
    cells: int = 64
    """Searched for a counterexample, each with its own states: enough to meet every branch of most models."""
    zeros: int = 8
    """Located for each sum or comparison. One season that does not repeat is enough."""
    zooms: int = 20
    """Each narrows a zero fourfold, down to well within `rounding`."""


_CRITERIA = _Criteria()
_PHASES = (np.arange(128) + 0.381966) / 64
"""Of two periods, and off the round numbers at which seasons begin."""
_SEARCHED = np.concatenate([[0], _PHASES, np.geomspace(2, 1e6, 128)])
_PERIODIC = ("sin", "cos", "mod")
_DIFFERENCES = (*COMPARISONS, "min", "max", "-")
_SWITCHES = (*COMPARISONS, "min", "max", "abs", "where", "floor", "round", "mod")

Scope = Mapping[str, Floats]


def require_period(model: Model) -> None:
    """That a model which depends on time says how it repeats."""
    if model.forcing_period is None and model.timed:
        raise Mistake(
            "this depends on the time t, so the long run needs a forcing_period; "
            "a fixed time does not (until, under [solver])",
            ("model", *next(iter(model.timed))),
        )


@np.errstate(all="ignore")
def require_periodic(study: Study) -> None:
    """That every expression repeats with the forcing period, in every cell."""
    model = study.model
    require_period(model)
    for place, expression in model.timed.items():
        with inside("model", *place):
            _check(study, written_out(expression.tree, model.definitions))


def is_periodic(study: Study) -> bool:
    try:
        require_periodic(study)
    except Mistake:
        return False
    return True


def _check(study: Study, tree: Node) -> None:
    model = study.model
    assert model.forcing_period is not None
    period = written_out(model.forcing_period.tree, model.definitions)
    of_time = [part for part in subtrees(tree) if _is_of_time(part, model)]
    timing = names_in(period).union(*map(names_in, of_time))
    mesh = mesh_of(axes_setting(study, timing))
    grid = dict(zip(mesh, (values.ravel() for values in np.broadcast_arrays(*mesh.values())), strict=True))
    scope = parameter_values(model, grid)
    doubtful = np.flatnonzero(~_repeats_by_form(tree, model, scope, evaluate_tree(period, scope)))
    if not len(doubtful):
        return

    random, count = np.random.default_rng(0), _CRITERIA.cells
    chosen = doubtful[np.linspace(0, len(doubtful) - 1, count).round().astype(int)]
    points = {axis.name: random.choice(axis.values, count) for axis in axes_setting(study, names_in(tree))}
    points |= {name: values[chosen] for name, values in grid.items()}
    scope = parameter_values(model, points)
    for name, state in model.states.items():
        scope[name] = (state.value or 1.0) * random.lognormal(0, 2, count)
        scope[f"{name}_yield"] = scope[name]
    periods = np.broadcast_to(evaluate_tree(period, scope), count)
    times = _times_to_try(of_time, scope, periods, whole=model.kind == "map")
    differs = _differs(tree, scope, times, periods, 0.0 if model.kind == "map" else _CRITERIA.period_error)
    if differs.any():
        row, cell = np.argwhere(differs)[0]
        time, text = times[row, cell], model.forcing_period.text
        at = ", ".join(f"{name} = {points[name][cell]:g}" for name in grid)
        raise Mistake(
            f"this does not repeat with forcing_period = {text}{f' at {at}' if at else ''}: it differs "
            f"between t = {time:g} and t = {time + periods[cell]:g}. Write mod(t, {text}) for t to make it "
            "repeat, correct the period, or stop at a fixed time (until, under [solver])"
        )


def _is_of_time(node: Node, model: Model) -> bool:
    """Whether it depends on the time, and otherwise on parameters alone."""
    return names_in(node) - model.parameters.keys() == {TIME}


def _repeats_by_form(node: Node, model: Model, scope: Scope, period: Floats) -> Mask:
    if not isinstance(node, Call):
        return np.array(node != Name(TIME))
    repeats = np.array(True)
    for operand in node.operands:
        repeats = repeats & _repeats_by_form(operand, model, scope, period)
    inner = (part for operand in node.operands for part in subtrees(operand))
    if (
        node.operator in _PERIODIC
        and _is_of_time(node, model)
        and not any(part.operator in _SWITCHES and TIME in names_in(part) for part in inner)
    ):
        # With no switch inside, what holds at a few phases holds at all.
        times = _PHASES[::43, None] * period
        repeats = repeats | ~_differs(node, scope, times, period, _CRITERIA.period_error).any(axis=0)
    return np.broadcast_to(repeats, np.broadcast_shapes(repeats.shape, *map(np.shape, scope.values())))


def _differs(tree: Node, scope: Scope, times: Floats, period: Floats, error: float) -> Mask:
    """(times, cells): whether the value lies outside all that it has about one period later."""
    now, *later = np.broadcast_arrays(
        *(
            evaluate_tree(tree, {**scope, TIME: times + periods * period})
            for periods in (0, 1 - error, 1, 1 + error)
        )
    )
    size = np.where(np.isfinite(now), np.abs(now), 0)
    slack = _CRITERIA.rounding * np.maximum(size, size[: len(_PHASES)].max(axis=0))
    differs: Mask = (now < np.min(later, axis=0) - slack) | (now > np.max(later, axis=0) + slack)
    return differs


def _times_to_try(of_time: list[Call], scope: Scope, periods: Floats, whole: bool) -> Floats:
    times = [_PHASES[:, None] * periods]
    for difference in dict.fromkeys(_differences(of_time)):
        zeros = _zeros(difference, scope, periods)
        step = 1.0 if whole else _CRITERIA.rounding * (zeros + periods)
        times += [zeros - step, zeros + step, zeros - _PHASES[24] * periods, *([zeros] if whole else [])]
    tried: Floats = np.maximum(np.concatenate(times), 0 if whole else times[0][0])
    return tried.round() if whole else tried


def _differences(parts: list[Call]) -> Iterator[Node]:
    for part in parts:
        if part.operator in _DIFFERENCES:
            yield Call("-", part.operands)
        elif part.operator == "+":
            yield part


def _zeros(tree: Node, scope: Scope, periods: Floats) -> Floats:
    """(zeros, cells): the first few times at which the size of the value has a minimum, by grid search."""

    def size(times: Floats) -> Floats:
        return np.nan_to_num(np.abs(evaluate_tree(tree, {**scope, TIME: times})), nan=np.inf)

    sizes = size(_SEARCHED[:, None] * periods)
    padded = np.pad(sizes, ((1, 1), (0, 0)), constant_values=np.inf)
    is_least = (sizes < padded[:-2]) & (sizes <= padded[2:])
    found = np.argsort(~is_least, axis=0, kind="stable")[: _CRITERIA.zeros]
    low, high = (_SEARCHED.take(found + side, mode="clip") * periods for side in (-1, 1))
    for _ in range(_CRITERIA.zooms):
        times = np.linspace(low, high, 9)
        best = size(times).argmin(axis=0)[None]
        low, high = (np.take_along_axis(times, np.clip(best + side, 0, 8), 0)[0] for side in (-1, 1))
    return np.asarray((low + high) / 2)
