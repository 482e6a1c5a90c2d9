"""The clocks, the noise and the initial values of a model must make sense in every cell of the grid."""

from collections.abc import Callable

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.study import limits
from sweep.study.evaluation import evaluate_defined, evaluate_tree, names_behind, names_in
from sweep.study.grammar import spell, spell_number
from sweep.study.mistakes import Mistake
from sweep.study.model import Model, Noise
from sweep.study.names import initial_name, quoted
from sweep.study.quantities import parameter_values, with_columns
from sweep.study.study import Axis, Study
from sweep.study.tree import Expression, Node

_MOST_CHECKED = 250_000


def check_timing(study: Study) -> None:
    model = study.model
    if model.pulse and model.pulse.every:
        _check(study, "pulse.every", model.pulse.every, "0 or more", lambda every: every >= 0)
    if model.forcing_period:
        _check(study, "forcing_period", model.forcing_period, "above 0", lambda period: period > 0)
    if model.forcing_period and model.kind == "map":
        _check(study, "forcing_period", model.forcing_period, "a whole number of steps", _is_whole)
    for delay in model.delays:
        _check_lag(study, Expression(spell(delay.lag), delay.lag))
    for name, noise in model.noise.items():
        _check_noise(study, name, noise)
    swept = {name for axis in study.axes for name in _set_by(model, axis)}
    for name, state in model.states.items():
        if state.formula and initial_name(name) not in swept:
            _check_initial_value(study, name, state.formula)


def longest_lags(study: Study) -> tuple[float, ...]:
    def longest(lag: Node) -> float:
        values = parameter_values(study.model, mesh_of(axes_setting(study, names_in(lag))))
        return float(evaluate_tree(lag, values).max())

    return tuple(longest(delay.lag) for delay in study.model.delays)


def _check_lag(study: Study, lag: Expression) -> None:
    key = f"lag {quoted(lag.text)}"
    _check(study, key, lag, "0 or more", lambda lags: lags >= 0)
    if study.model.kind == "map":
        _check(study, key, lag, "a whole number of steps", _is_whole)
        _check(study, key, lag, f"at most the limit of {limits.MAP_LAG}", lambda lags: lags <= limits.MAP_LAG)


def _check_noise(study: Study, name: str, noise: Noise) -> None:
    key = f"noise.{name}.every"
    _check(study, key, noise.every, "above 0", lambda every: every > 0)
    if study.model.kind == "map":
        _check(study, key, noise.every, "a whole number of steps", _is_whole)
    if study.projection:
        least = study.projection.horizon * len(study.model.noise) / limits.DRAWS
        rule = f"at least {least:g}, to keep a replicate within the limit of {limits.DRAWS:,} draws"
        _check(study, key, noise.every, rule, lambda every: every >= least)
    _check(study, f"noise.{name}.correlation", noise.correlation, "from -1 to 1", lambda rho: abs(rho) <= 1)


def _check_initial_value(study: Study, name: str, formula: Expression) -> None:
    state, key = study.model.states[name], f"initial {name}"
    _check(study, key, formula, "a finite number", np.isfinite)
    if study.model.nonnegative:
        _check(study, key, formula, "0 or more", lambda start: start >= 0)
    if (low := state.min) is not None:
        _check(study, key, formula, f"at least {spell_number(low)}", lambda start: start >= low)
    if (high := state.max) is not None:
        _check(study, key, formula, f"at most {spell_number(high)}", lambda start: start <= high)


def _is_whole(values: Floats) -> Mask:
    return np.isclose(values, np.round(values), rtol=1e-12, atol=0)


def _check(study: Study, key: str, clock: Expression, rule: str, holds: Callable[[Floats], Mask]) -> None:
    model = study.model
    needed = names_behind(clock.tree, model.definitions)
    fixed = {name: np.array(each.value) for name, each in model.parameters.items() if name in needed}
    mesh = mesh_of(axes_setting(study, needed))
    swept = {name: values for name, values in with_columns(model, mesh).items() if name in fixed}
    values, *inputs = np.broadcast_arrays(
        evaluate_defined(clock.tree, model.definitions, fixed | swept), *(fixed | swept).values()
    )
    with np.errstate(invalid="ignore"):
        wrong = np.flatnonzero(~(np.isfinite(values) & holds(values)))
    if not len(wrong):
        return
    at = ", ".join(
        f"{name} = {spell_number(each.flat[wrong[0]])}" for name, each in zip(fixed, inputs, strict=True)
    )
    place = ("grid", next(iter(mesh))) if mesh else ("parameters", *list(fixed)[:1]) if fixed else ("model",)
    found = spell_number(values.flat[wrong[0]]) + (f" at {at}" if at else "")
    raise Mistake(f"the model's {key} must be {rule}, but is {found}", place)


def _set_by(model: Model, axis: Axis) -> list[str]:
    return list(model.parameter_sets[axis.name].columns) if axis.name in model.parameter_sets else [axis.name]


def axes_setting(study: Study, names: set[str]) -> list[Axis]:
    return [axis for axis in study.axes if names.intersection(_set_by(study.model, axis))]


def mesh_of(axes: list[Axis]) -> dict[str, Floats]:
    """Every combination of the axes' values; of a vast grid, an even sample that includes the corners."""
    most = max(2, int(_MOST_CHECKED ** (1 / max(len(axes), 1))))
    samples = [
        np.sort(axis.values)[np.linspace(0, len(axis.values) - 1, min(most, len(axis.values))).astype(int)]
        for axis in axes
    ]
    return dict(
        zip((axis.name for axis in axes), np.meshgrid(*samples, indexing="ij", sparse=True), strict=True)
    )
