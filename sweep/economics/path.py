"""The policy that earns the greatest present value over a finite horizon, by direct collocation.

The mesh is adapted to the states, and then the switch times become unknowns. A long horizon is solved in
receding windows. The result is a local optimum, and a control that chatters has no mesh that suits it.
"""

from collections.abc import Mapping
from functools import cache
from math import isclose
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.economics.arcs import arcs_of, open_limits, remeshed, sharp_limits, switch_times
from sweep.economics.criteria import CRITERIA
from sweep.economics.fishery import DISCOUNT
from sweep.economics.flags import PathStatus
from sweep.economics.replay import Replay, discounting, replay
from sweep.economics.transcription import Plan, Program, Setting, dynamics
from sweep.study.study import Problem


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
        agrees = error <= CRITERIA.value_error * np.abs(self.plan.profits).sum()
        agrees &= self.replay.mismatch <= CRITERIA.state_error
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
        for intervals in CRITERIA.intervals[:1] if self._is_map else CRITERIA.intervals:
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
        ahead, kept = (
            np.ceil(reach / rate) if rate > 0 else np.inf for reach in (CRITERIA.look_ahead, CRITERIA.kept)
        )
        whole = Plan(np.zeros(1), initial[None], np.empty((0, len(self.controls))), np.empty(0))
        while not isclose(now := whole.times[-1], self.horizon):
            plan = self._window(setting, whole.states[-1], now, min(now + ahead, self.horizon), intervals)
            if plan is None:
                return None
            count = len(plan.controls)
            if self.horizon - now > CRITERIA.last_window * kept:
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
        guesses = [self._guess(setting, initial, times, share) for share in CRITERIA.guesses]
        money = max((guess.profits for guess in guesses), key=lambda profits: np.abs(profits).sum())
        solved = [program.solve(setting, g._replace(profits=money), open_limits(g, setting)) for g in guesses]
        plan = max(filter(None, solved), key=lambda found: found.profits.sum(), default=None)
        if plan is None:
            return None
        for _ in range(1 if self._is_map else CRITERIA.remeshings):
            guess = plan if self._is_map else remeshed(plan, intervals)
            plan = program.solve(setting, guess, open_limits(guess, setting)) or plan
        for _ in range(0 if self._is_map else CRITERIA.switch_passes):
            sharp = program.solve(setting, plan, sharp_limits(plan, setting))
            least = plan.profits.sum() - CRITERIA.sharpening_loss * np.abs(plan.profits).sum()
            if sharp and sharp.profits.sum() >= least:
                plan = sharp
        return plan

    def _guess(self, setting: Setting, initial: Floats, times: Floats, share: float) -> Plan:
        controls = self.lowest + share * (self.highest - self.lowest)
        profit = np.nan_to_num(float(self._dynamics(times[0], initial, controls, setting.parameters)[1]))
        profits = profit * np.diff(times) * discounting(self.model, setting.discount, times[:-1] - times[0])
        return Plan(times, np.tile(initial, (len(times), 1)), np.tile(controls, (len(times) - 1, 1)), profits)
