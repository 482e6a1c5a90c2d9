"""A model, written as in a study, as plain Python functions under SciPy's integrators.

Nothing here comes from the package: the equations, which are the tests' own, are run as Python.
"""

import functools
import math

import numpy as np
from numba import njit
from numba.extending import register_jitable
from scipy.integrate import ode, odeint, solve_ivp

TOLERANCE = 1e-11
FLOOR = -230.0
"""Rates per head are taken at e^FLOOR for a stock below it, so that a logarithm can dive to any depth."""

_NAMES = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "pi")}
_NAMES["where"] = register_jitable(lambda condition, chosen, otherwise: chosen if condition else otherwise)
_NAMES["array"] = np.array


def _defined(source, parameters):
    exec(source.replace("^", "**"), scope := _NAMES | parameters)
    return scope["function"]


@functools.cache
def _compiled(source):
    """SciPy calls the rate millions of times."""
    return njit(_defined(source, {}), error_model="numpy")


class System:
    """States are held as logarithms, but in maps and signed models, or if they start at 0 or are `linear`."""

    def __init__(self, model, values, linear=()):
        self.model = model
        self.names = list(model["initial"])
        self.size = len(self.names)
        self.is_map = model["kind"] == "map"
        self.signed = not model.get("nonnegative", True)
        initial = [values.get(f"{name}_initial", value) for name, value in model["initial"].items()]
        self.logs = [
            not (self.is_map or self.signed or name in linear or value == 0)
            for name, value in zip(self.names, initial, strict=True)
        ]
        self.parameters = {name: values.get(name, value) for name, value in model["parameters"].items()}
        self._parameters = np.array([*self.parameters.values()], dtype=float)
        self._rate = None if self.is_map else _compiled(self._rate_source())
        self.start = self.working(initial)
        options = {"rtol": TOLERANCE, "atol": TOLERANCE, "nsteps": 10**6}
        self._solver = ode(self.rate).set_integrator("dop853", **options)

        pulse = model.get("pulse", {})
        self.equations = self._by_state(model["equations"], "0")
        self.harvest = self._by_state(model.get("harvest", {}), "0")
        self.jump = self._by_state(pulse.get("jump", {}), None)
        self.pulse_harvest = self._by_state(pulse.get("harvest", {}), "0")
        self.trigger = self._function(pulse["when"]) if "when" in pulse else None
        beat = "1" if self.is_map else pulse.get("every", model.get("forcing_period", "0"))
        self.beat = self._function(beat)(0, *initial)
        """The time from one map step, pulse or forcing cycle to the next; 0 if there is none."""

    def _function(self, result):
        lines = [f"def function(t, {', '.join(self.names)}):", *self._definitions(), f"return {result}"]
        return _defined("\n ".join(lines), self.parameters)

    def _definitions(self):
        return [f"{name} = {text}" for name, text in self.model.get("definitions", {}).items()]

    def _rate_source(self):
        """The rates of the states, then of the running totals of each stock and of each catch."""
        lines = [f"{name} = parameters[{i}]" for i, name in enumerate(self.parameters)]
        rates = []
        for i, (name, log) in enumerate(zip(self.names, self.logs, strict=True)):
            rate = f"({self.model['equations'][name]})"
            if log:
                lines.append(f"{name} = exp(min(max(state[{i}], {FLOOR}), {-FLOOR}))")
                rates.append(f"{rate}/{name}")
            else:
                lines.append(f"{name} = state[{i}]" if self.signed else f"{name} = max(state[{i}], 0.0)")
                rates.append(rate if self.signed else f"{rate} if {name} > 0 else max({rate}, 0.0)")
        catches = [f"1.0*({self.model.get('harvest', {}).get(name, 0)})" for name in self.names]
        result = f"return array([{', '.join(rates + self.names + catches)}])"
        return "\n ".join(["def function(t, state, parameters):", *lines, *self._definitions(), result])

    def _by_state(self, table, default):
        return self._function(f"[{', '.join(table.get(name, default or name) for name in self.names)}]")

    def working(self, stocks):
        return np.array([math.log(x) if log else float(x) for x, log in zip(stocks, self.logs, strict=True)])

    def stocks(self, state):
        return [
            math.exp(min(max(u, FLOOR), -FLOOR)) if log else u if self.signed else max(u, 0.0)
            for u, log in zip(state[: self.size].tolist(), self.logs, strict=True)
        ]

    def rate(self, t, state):
        return self._rate(t, state, self._parameters)

    def pulsed(self, t, state):
        """The state and totals just after a pulse."""
        stocks = self.stocks(state)
        after = state.copy()
        for i, (old, new) in enumerate(zip(stocks, self.jump(t, *stocks), strict=True)):
            after[i] = state[i] + math.log(new / old) if self.logs[i] else new
        after[2 * self.size :] += self.pulse_harvest(t, *stocks)
        return after

    def sample(self, t, state, interval, count):
        """`count + 1` evenly spaced rows of states and totals; `interval` is the beat if there is one."""
        rows = [np.concatenate([state[: self.size], np.zeros(2 * self.size)])]
        times = t + interval * np.arange(count + 1)
        if not (self.beat or self.trigger):
            return odeint(
                self.rate, rows[0], times, tfirst=True, rtol=TOLERANCE, atol=TOLERANCE, mxstep=10**7
            )
        advance = self._step if self.is_map else self._triggered if self.trigger else self._beat
        for now in times[:-1]:
            rows.append(advance(now, rows[-1], interval))
        return np.array(rows)

    def _step(self, t, state, _):
        stocks = self.stocks(state)
        following = [x if self.signed else max(x, 0.0) for x in self.equations(t, *stocks)]
        return np.concatenate([following, state[self.size :] + np.array(stocks + self.harvest(t, *stocks))])

    def _beat(self, t, state, interval):
        return self.pulsed(t + interval, self._solver.set_initial_value(state, t).integrate(t + interval))

    def _triggered(self, t, state, interval):
        end = t + interval
        while (piece := self.piece(t, state, end, self.at_trigger)).status == 1:
            t, state = piece.t[-1], self.pulsed(piece.t[-1], piece.y[:, -1])
        return piece.y[:, -1]

    def at_trigger(self, t, state):
        return self.trigger(t, *self.stocks(state))

    def piece(self, t, state, end, section=None):
        """The dense solution until `end`, or until `section` rises through 0."""

        def event(now, state):
            value = section(now, state)
            return 1e-9 if now == t and abs(value) < 1e-9 else value  # a start on the section is past it

        event.terminal, event.direction = True, 1
        options = {"rtol": TOLERANCE, "atol": TOLERANCE, "dense_output": True}
        return solve_ivp(self.rate, (t, end), state, "DOP853", events=event if section else None, **options)
