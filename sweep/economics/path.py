"""The policy that earns the greatest present value over a finite horizon."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.economics.arcs import arcs_of, open_limits, remeshed, sharp_limits, switch_times
from sweep.economics.fishery import DISCOUNT
from sweep.economics.flags import PathStatus
from sweep.economics.replay import Replay, discounting, replay
from sweep.economics.transcription import Plan, Program, Setting, dynamics
from sweep.study.study import Problem

_INTERVALS = (100, 400)
"""The second mesh is for a path that fails its replay on the first."""
_GUESSES = (0.02, 0.3, 0.8)
"""Constant controls to start from, as shares of their range."""
_REMESHINGS = 3
_LOOK_AHEAD, _KEPT = 16.0, 8.0
"""In multiples of 1/discount."""
_MISMATCH, _VALUE_ERROR = 1e-3, 1e-4


class Path(NamedTuple):
    plan: Plan
    switches: list[Floats]
    replay: Replay

    @property
    def present_value(self) -> float:
        return float(self.plan.profits.sum())

    @property
    def status(self) -> PathStatus:
        error = abs(self.replay.present_value - self.present_value)
        agrees = error <= _VALUE_ERROR * np.abs(self.plan.profits).sum() and self.replay.mismatch <= _MISMATCH
        return PathStatus.VERIFIED if agrees else PathStatus.UNVERIFIED


class Planner:
    def __init__(self, problem: Problem, horizon: float, bounds: Mapping[str, tuple[float, float]]) -> None:
        self.problem, self.model, self.horizon = problem, problem.model, horizon
        self.controls = list(bounds)
        self.lowest, self.highest = np.array(list(bounds.values()), dtype=float).T
        self._is_map = self.model.kind == "map"
        self._dynamics = dynamics(self.model, self.controls)
        self._program = cache(lambda size, logs: Program(self.model, self.controls, size, np.array(logs)))

    def optimal_path(self, cell: Mapping[str, float]) -> Path | None:
        """`cell` has every parameter and `<state>_initial`."""
        initial = np.array([cell[f"{name}_initial"] for name in self.model.states])
        setting = self._setting(cell, initial)
        path = None
        for intervals in _INTERVALS[:1] if self._is_map else _INTERVALS:
            if plan := self._whole_plan(setting, initial, intervals):
                controls = dict(zip(self.controls, plan.controls.T, strict=True))
                switches = switch_times(plan, arcs_of(plan, setting, tidy=not self._is_map))
                path = Path(plan, switches, replay(self.problem, cell, plan.times, plan.states, controls))
                if path.status == PathStatus.VERIFIED:
                    break
        return path

    def _setting(self, cell: Mapping[str, float], initial: Floats) -> Setting:
        parameters = np.array([cell[name] for name in self.model.parameters])
        emptied = np.where(np.eye(len(initial)), 0.0, np.where(initial == 0, 1.0, initial))
        from_nothing = [
            self._dynamics(time, emptied.T, controls, parameters)[0].full().diagonal()
            for time, controls in ((0.0, self.highest), (self.horizon / 3, self.lowest))
        ]
        proportional = (np.array(from_nothing) == 0).all(axis=0) & self.model.nonnegative
        logarithmic = proportional & (initial > 0) & (not self._is_map)
        floored = self.model.nonnegative & ~logarithmic & ~(proportional & (initial == 0))
        return Setting(parameters, cell.get(DISCOUNT, 0.0), self.lowest, self.highest, logarithmic, floored)

    def _whole_plan(self, setting: Setting, initial: Floats, intervals: int) -> Plan | None:
        """The far future weighs too little to be solved for with the present, so it waits its turn."""
        rate = np.log1p(setting.discount) if self._is_map else setting.discount
        ahead, kept = (np.ceil(reach / rate) if rate > 0 else np.inf for reach in (_LOOK_AHEAD, _KEPT))
        whole = Plan(np.zeros(1), initial[None], np.empty((0, len(self.controls))), np.empty(0))
        while (now := whole.times[-1]) < self.horizon * (1 - 1e-12):
            plan = self._window(setting, whole.states[-1], now, min(now + ahead, self.horizon), intervals)
            if plan is None:
                return None
            count = len(plan.controls)
            if self.horizon - now > 1.25 * kept:
                count = int(np.searchsorted(plan.times, now + kept))
            whole = Plan(
                np.r_[whole.times, plan.times[1 : count + 1]],
                np.r_[whole.states, plan.states[1 : count + 1]],
                np.r_[whole.controls, plan.controls[:count]],
                np.r_[whole.profits, plan.profits[:count] * discounting(self.model, setting.discount, now)],
            )
        return whole

    def _window(
        self, setting: Setting, initial: Floats, start: float, stop: float, intervals: int
    ) -> Plan | None:
        intervals = round(stop - start) if self._is_map else intervals
        program = self._program(intervals, tuple(setting.logarithmic))
        times = np.linspace(start, stop, intervals + 1)
        guesses = [self._guess(setting, initial, times, share) for share in _GUESSES]
        money = max((guess.profits for guess in guesses), key=lambda profits: np.abs(profits).sum())
        solved = [program.solve(setting, g._replace(profits=money), open_limits(g, setting)) for g in guesses]
        plan = max(filter(None, solved), key=lambda found: found.profits.sum(), default=None)
        if plan is None:
            return None
        for _ in range(1 if self._is_map else _REMESHINGS):
            guess = plan if self._is_map else remeshed(plan, intervals)
            plan = program.solve(setting, guess, open_limits(guess, setting)) or plan
        for _ in range(0 if self._is_map else 2):
            sharp = program.solve(setting, plan, sharp_limits(plan, setting))
            if sharp and sharp.profits.sum() >= plan.profits.sum() - 1e-7 * np.abs(plan.profits).sum():
                plan = sharp
        return plan

    def _guess(self, setting: Setting, initial: Floats, times: Floats, share: float) -> Plan:
        controls = self.lowest + share * (self.highest - self.lowest)
        profit = np.nan_to_num(float(self._dynamics(times[0], initial, controls, setting.parameters)[1]))
        profits = profit * np.diff(times) * discounting(self.model, setting.discount, times[:-1] - times[0])
        return Plan(times, np.tile(initial, (len(times), 1)), np.tile(controls, (len(times) - 1, 1)), profits)
