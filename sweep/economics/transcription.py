"""An optimal control problem as a nonlinear program for IPOPT: the one module that knows CasADi.

Controls are constant on each interval of a mesh. A flow is collocated at three Radau points an interval,
which is of fifth order and copes with stiffness; a map has one interval a step. The mesh's times are
variables, which their bounds fix or set free, so one program serves every mesh of its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi
import numpy as np

from sweep.arrays import Floats, Mask
from sweep.study.model import TIME, Model
from sweep.study.operators import Backend
from sweep.study.tree import Number

_CASADI = Backend(casadi.SX, lambda operator, operands: getattr(casadi, operator.casadi)(*operands))
_OPTIONS: dict[str, Any] = {
    "expand": True,
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",  # or it obeys any ipopt.opt in the working folder
        "tol": 1e-10,
        "acceptable_tol": 1e-7,
        "max_iter": 500,
        "bound_relax_factor": 0,  # a revenue such as sqrt(h) has no value beyond the bound
    },
}


class Plan(NamedTuple):
    """A policy and what follows from it, in the model's units."""

    times: Floats
    """(node,)"""
    states: Floats
    """(node, state)"""
    controls: Floats
    """(interval, control)"""
    profits: Floats
    """(interval,), discounted to the first node."""


@dataclass(frozen=True)
class Setting:
    """The numbers of one problem."""

    parameters: Floats
    discount: float
    lowest: Floats
    highest: Floats
    """Of each control."""
    logarithmic: Mask
    floored: Mask
    """The states that are solved for in their logarithm, and those that must be kept from going below 0."""


class Limits(NamedTuple):
    """The least and the greatest that each time and each control of a plan may be."""

    times: tuple[Floats, Floats]
    controls: tuple[Floats, Floats]


def dynamics(model: Model, controls: Sequence[str]) -> Any:
    """(time, states, controls, parameters) -> (the equations' right-hand side, profit)"""
    assert model.economics is not None
    sizes = (1, len(model.states), len(controls), len(model.parameters))
    time, *vectors = inputs = [casadi.SX.sym(f"v{i}", size) for i, size in enumerate(sizes)]
    states, chosen, parameters = map(casadi.vertsplit, vectors)
    scope = {TIME: time, **dict(zip(model.parameters, parameters, strict=True))}
    scope |= zip([*model.states, *controls], [*states, *chosen], strict=True)
    for name, definition in model.definitions.items():
        scope[name] = _CASADI.evaluate(definition.tree, scope)
    right = [_CASADI.evaluate(model.equations[name].tree, scope) for name in model.states]
    for name in model.states:
        catch = model.harvest[name].tree if name in model.harvest else Number(0.0)
        scope[f"{name}_yield"] = _CASADI.evaluate(catch, scope)
    return casadi.Function(
        "dynamics", inputs, [casadi.vertcat(*right), _CASADI.evaluate(model.economics.profit.tree, scope)]
    )


class Program:
    """Its variables are all of about unit size: each solve is scaled by the guess that it starts from."""

    def __init__(self, model: Model, controls: Sequence[str], intervals: int, logarithmic: Mask) -> None:
        self._dynamics, self._logarithmic = dynamics(model, controls), logarithmic
        self._is_map = model.kind == "map"
        self._stages = np.array([1.0] if self._is_map else casadi.collocation_points(3, "radau"))
        count, stages = len(model.states), len(self._stages)
        times, chosen = casadi.MX.sym("t", 1, intervals + 1), casadi.MX.sym("u", len(controls), intervals)
        states = casadi.MX.sym("x", count, 1 + stages * intervals)
        interval = self._interval(count, len(controls), len(model.parameters))
        numbers = casadi.MX.sym("n", interval.size1_in(5))
        defects, profits = interval.map(intervals)(
            times[:-1], times[1:], states[:, :-1:stages], states[:, 1:], chosen, numbers
        )
        unknowns = casadi.veccat(times, states, chosen)
        problem = {"x": unknowns, "p": numbers, "f": -casadi.sum2(profits), "g": casadi.vec(defects)}
        self._solver = casadi.nlpsol("path", "ipopt", problem, _OPTIONS)
        self._profits = casadi.Function("profits", [unknowns, numbers], [profits])

    def solve(self, setting: Setting, guess: Plan, limits: Limits) -> Plan | None:
        """A local optimum from the guess's first state, or None if IPOPT does not converge."""
        origin, span = guess.times[0], guess.times[-1] - guess.times[0]
        sizes = np.abs(guess.states).max(axis=0)
        sizes[sizes == 0] = 1
        width = setting.highest - setting.lowest
        # The tolerance is absolute, and each interval holds only a small share of the profit.
        money = np.abs(guess.profits).mean() or 1.0
        numbers = np.r_[
            origin, span, setting.discount, money, sizes, setting.lowest, width, setting.parameters
        ]

        def pack(times: Floats, states: Floats, controls: Floats) -> Floats:
            shares = (controls - setting.lowest) / np.where(width > 0, width, 1)
            return np.concatenate([(times - origin) / span, states.ravel(), shares.ravel()])

        states = self._staged(guess.states / sizes)
        least = np.broadcast_to(np.where(setting.floored, 0.0, -np.inf), states.shape).copy()
        most = np.full(states.shape, np.inf)
        least[0] = most[0] = states[0]
        lower, upper = (
            pack(*ends) for ends in zip(limits.times, (least, most), limits.controls, strict=True)
        )
        start = pack(guess.times, states, guess.controls)
        found = self._solver(x0=start, lbx=lower, ubx=upper, lbg=0, ubg=0, p=numbers)["x"]
        if not self._solver.stats()["success"]:
            return None
        times, working, shares = np.split(found.full().ravel(), np.cumsum([len(guess.times), states.size]))
        working = working.reshape(states.shape)[:: len(self._stages)]
        working[:, self._logarithmic] = np.exp(working[:, self._logarithmic])
        return Plan(
            guess.times if self._is_map else origin + span * times,
            working * sizes,
            setting.lowest + width * shares.reshape(guess.controls.shape),
            money * self._profits(found, numbers).full().ravel(),
        )

    def _staged(self, states: Floats) -> Floats:
        """From the nodes to every collocation point, in working coordinates."""
        working = states.copy()
        working[:, self._logarithmic] = np.log(np.maximum(states[:, self._logarithmic], 1e-300))
        within = working[:-1, None] + np.diff(working, axis=0)[:, None] * self._stages[:, None]
        return np.vstack([working[:1], within.reshape(-1, states.shape[1])])

    def _interval(self, count: int, controls: int, parameters: int) -> Any:
        """(start, stop, first state, later states, controls, numbers) -> (defects, discounted profit)"""
        symbol = casadi.SX.sym
        layout = np.cumsum([0, 1, 1, 1, 1, count, controls, controls, parameters]).tolist()
        start, stop, shares, numbers = (
            symbol("a"),
            symbol("b"),
            symbol("u", controls),
            symbol("n", layout[-1]),
        )
        first, later = symbol("x", count), symbol("y", count, len(self._stages))
        origin, span, discount, money, sizes, lowest, width, values = casadi.vertsplit(numbers, layout)
        logarithmic = self._logarithmic.tolist()

        def rates(elapsed: Any, working: Any) -> tuple[Any, Any]:
            levels = [casadi.exp(x) if log else x for x, log in zip(working.nz, logarithmic, strict=True)]
            units = casadi.vertcat(*(x if log else 1 for x, log in zip(levels, logarithmic, strict=True)))
            states = sizes * casadi.vertcat(*levels)
            right, profit = self._dynamics(origin + elapsed, states, lowest + width * shares, values)
            weight = (1 + discount) ** -elapsed if self._is_map else casadi.exp(-discount * elapsed)
            return right / (sizes * units), weight * profit / money

        if self._is_map:
            following, profit = rates(span * start, first)
            defects = following - later
        else:
            slopes, _, weights = casadi.collocation_coeff(self._stages.tolist())
            elapsed = [span * (start + (stop - start) * stage) for stage in self._stages]
            growth, profits = zip(*map(rates, elapsed, casadi.horzsplit(later)), strict=True)
            step = span * (stop - start)
            defects = casadi.horzcat(first, later) @ slopes - step * casadi.horzcat(*growth)
            profit = step * casadi.horzcat(*profits) @ weights
        return casadi.Function("interval", [start, stop, first, later, shares, numbers], [defects, profit])
