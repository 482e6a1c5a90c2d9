"""A model, written as in a study, as plain Python functions under SciPy's integrators.

Nothing here comes from the package: the equations, which are the tests' own, are run as Python.
"""

import copy
import functools
import itertools
import math
import re

import numpy as np
from numba import njit
from numba.extending import register_jitable
from scipy.integrate import ode, odeint, solve_ivp

TOLERANCE = 1e-11
FLOOR = -230.0
"""Rates per head are taken at e^FLOOR for a stock below it, so that a logarithm can dive to any depth."""
NEAR_ORIGIN = -100.0
"""Stocks that all lie below e^NEAR_ORIGIN are scaled up together first, which keeps their ratios."""
CUSHION = 1e-8
"""A stock's fall past 0 fades over this share of the start, since LSODA stalls at a dead stop."""
RAMP = 1e-6
"""`where(state > level, a, b)` in a flow passes from b to a over this share of the level.

An orbit that slides along the switch then rests inside the ramp, and needs no rule of its own.
"""

_NAMES = {name: getattr(math, name) for name in ("exp", "expm1", "log", "sqrt", "sin", "cos", "tanh", "pi")}
_NAMES["where"] = register_jitable(lambda condition, chosen, otherwise: chosen if condition else otherwise)
_NAMES["ramp"] = register_jitable(lambda x, level, a, b: b + (a - b) * min(max((x / level - 1) / RAMP, 0), 1))
_NAMES["mod"] = register_jitable(lambda x, period: x % period)
_NAMES["floor"], _NAMES["zeros"] = np.floor, np.zeros
_CALLS_LEFT, _CUSHION, _EARLIEST, _LATEST = range(4)


class GaveUp(Exception):
    """The run has used up its calls of the rate, or the integrator has failed."""


def _defined(source, parameters):
    source = source.replace("^", "**").replace("(1 - exp(", "(-expm1(")
    exec(source, scope := _NAMES | parameters)
    return scope["function"]


@functools.cache
def _compiled(source):
    """SciPy calls the rate millions of times."""
    return njit(_defined(source, {}), error_model="numpy")


class System:
    """States are held as logarithms, but in maps and signed models, or if they start at 0 or are `linear`.

    `edges` are the times within a beat at which the rates jump, as expressions. The integrator stops at each.
    """

    def __init__(self, model, values, linear=(), edges=(), most_calls=math.inf):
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
        self.start = self.working(initial)
        self.parameters = {name: values.get(name, value) for name, value in model["parameters"].items()}
        cushion = CUSHION * (max(initial) or 1)
        self._settings = np.array(
            [most_calls, cushion, -np.inf, np.inf, *self.logs, *self.parameters.values()], float
        )
        self._switch = re.compile(rf"where\(({'|'.join(self.names)}) > ")
        self.slides = not self.is_map and bool(self._switch.search(str(model)))
        self._rate = None if self.is_map else _compiled(self._ramped(self._rate_source()))

        pulse = model.get("pulse", {})
        self.equations = self._by_state(model["equations"], "0")
        self.harvest = self._by_state(model.get("harvest", {}), "0")
        self.jump = self._by_state(pulse.get("jump", {}), None)
        self.pulse_harvest = self._by_state(pulse.get("harvest", {}), "0")
        self.trigger = self._function(pulse["when"]) if "when" in pulse else None

        def constant(text):
            return self._function(text)(0, *initial)

        every = constant(pulse.get("every", "0"))
        self.beat = 1 if self.is_map else constant(model.get("forcing_period", "0")) or every
        """One map step, forcing period or pulse interval; 0 if there is none. Pulses must divide a period."""
        pulses = np.linspace(0, self.beat, round(self.beat / every) + 1)[1:].tolist() if every else []
        stops = sorted({0, self.beat, *pulses, *map(constant, edges)})
        self.legs = [(start, stop, stop in pulses) for start, stop in itertools.pairwise(stops)]
        """The smooth parts of a beat: from when, until when, and whether a pulse ends it."""

    def undriven(self):
        """The same flow without its periodic pulses, and with the season held at its start."""
        other = copy.copy(self)
        other.beat, other._settings = 0, self._settings.copy()
        other._settings[[_EARLIEST, _LATEST]] = 0
        return other

    def _ramped(self, source):
        return self._switch.sub(r"ramp(\1, ", source) if self.slides else source

    def _function(self, result):
        lines = [f"def function(t, {', '.join(self.names)}):", *self._definitions(), f"return {result}"]
        return _defined(self._ramped("\n ".join(lines)), self.parameters)

    def _definitions(self):
        return [f"{name} = {text}" for name, text in self.model.get("definitions", {}).items()]

    def _rate_source(self):
        """The rates of the states, then of the running totals of each stock and of each catch."""
        n, is_log = self.size, [f"_settings[{_LATEST + 1 + i}]" for i in range(self.size)]
        highest = ", ".join(f"_state[{i}] if {is_log[i]} else -1e300" for i in range(n))
        lines = [
            "def function(t, _state, _settings):",
            f"_settings[{_CALLS_LEFT}] -= 1",
            f"if _settings[{_CALLS_LEFT}] < 0: return zeros({3 * n})",  # lets any integrator end at once
            f"t = min(max(t, _settings[{_EARLIEST}]), _settings[{_LATEST}])",
            f"_lift = max({NEAR_ORIGIN} - max(-1e300, {highest}), 0.0)",
            *(f"{name} = _settings[{i}]" for i, name in enumerate(self.parameters, _LATEST + 1 + n)),
        ]
        results = [f"_rates = zeros({3 * n})"]
        for i, name in enumerate(self.names):
            results.append(f"_rate = {self.model['equations'][name]}")
            if self.signed:
                lines.append(f"{name} = _state[{i}]")
            else:
                from_log = f"exp(min(max(_state[{i}] + _lift, {FLOOR}), {-FLOOR}))"
                lines.append(f"{name} = {from_log} if {is_log[i]} else max(_state[{i}], 1e-200)")
                held = f"_rate*exp(min(_state[{i}], 0)/_settings[{_CUSHION}]) if _rate < 0 else _rate"
                results.append(f"_rate = _rate/{name} if {is_log[i]} else {held}")
            catch = self.model.get("harvest", {}).get(name, 0)
            results.append(f"_rates[{i}], _rates[{n + i}], _rates[{2 * n + i}] = _rate, {name}, {catch}")
        return "\n ".join([*lines, *self._definitions(), *results, "return _rates"])

    def _by_state(self, table, default):
        return self._function(f"[{', '.join(table.get(name, default or name) for name in self.names)}]")

    def working(self, stocks):
        return np.array([math.log(x) if log else float(x) for x, log in zip(stocks, self.logs, strict=True)])

    def stocks(self, state):
        state = state[: self.size].tolist()
        lift = max(NEAR_ORIGIN - max(itertools.compress(state, self.logs), default=0), 0)
        return [
            math.exp(min(max(u + lift, FLOOR), -FLOOR)) if log else u if self.signed else max(u, 0.0)
            for u, log in zip(state, self.logs, strict=True)
        ]

    def rate(self, t, state):
        return self._rate(t, state, self._settings)

    def _go_on(self, succeeded, calls=0):
        self._settings[_CALLS_LEFT] -= calls
        if not succeeded or self._settings[_CALLS_LEFT] < 0:
            raise GaveUp

    def pulsed(self, t, state):
        """The state and totals just after a pulse."""
        stocks = self.stocks(state)
        after = state.copy()
        for i, (old, new) in enumerate(zip(stocks, self.jump(t, *stocks), strict=True)):
            # Stock that is released into a deep dive does not inherit the depth.
            base = math.log(old) if self.logs[i] and new > 1e20 * old else state[i]
            after[i] = base + math.log(new / old) if self.logs[i] else new
        after[2 * self.size :] += self.pulse_harvest(t, *stocks)
        return after

    def sample(self, t, state, interval, count):
        """`count + 1` evenly spaced rows of states and totals; `interval` is the beat if there is one."""
        first = np.concatenate([state[: self.size], np.zeros(2 * self.size)])
        if self.is_map:
            return self._iterated(t, first, count)
        if self.beat:
            return np.array([*itertools.accumulate(range(count), self._beat, initial=first)])
        return (self._triggered if self.trigger else self._lsoda)(first, interval * np.arange(count + 1))

    def _iterated(self, t, first, count):
        self._go_on(True, calls=4 * count)  # a step in Python takes as long as four compiled rates
        stocks, rows = self.stocks(first), []
        for now in range(round(t), round(t) + count + 1):
            rows.append(stocks + self.harvest(now, *stocks))
            stocks = [x if self.signed or x > 0 else 0.0 for x in self.equations(now, *stocks)]
        rows = np.array(rows)
        return np.hstack([rows[:, : self.size], np.cumsum([first[self.size :], *rows[:-1]], axis=0)])

    def _lsoda(self, state, times):
        options = {"rtol": TOLERANCE, "atol": TOLERANCE, "mxstep": 10**7, "tfirst": True, "full_output": True}
        rows, report = odeint(self._rate, state, times, (self._settings,), **options)
        self._go_on(report["message"] == "Integration successful.")
        return rows

    @functools.cached_property
    def _dop853(self):
        return ode(self.rate).set_integrator("dop853", rtol=TOLERANCE, atol=TOLERANCE, nsteps=10**6)

    def _beat(self, state, _):
        for start, stop, pulse in self.legs:
            self.hold_time(start, stop)
            if self.slides:
                state = self._lsoda(state, [start, stop])[-1]
            else:
                state = self._dop853.set_initial_value(state, start).integrate(stop)
                self._go_on(self._dop853.successful())
            state = self.pulsed(stop, state) if pulse else state
        return state

    def hold_time(self, start, stop):
        """Keeps the rates from seeing the far side of an edge."""
        self._settings[[_EARLIEST, _LATEST]] = start + 1e-13 * self.beat, stop - 1e-13 * self.beat

    def _triggered(self, state, times):
        t, rows = 0.0, [state]
        while len(rows) < len(times):
            piece = self.piece(t, state, times[-1], self.at_trigger)
            t, state = piece.t[-1], self.pulsed(piece.t[-1], piece.y[:, -1])
            if len(passed := times[len(rows) : np.searchsorted(times, t, "right")]):
                rows.extend(piece.sol(passed).T)
        return np.array(rows)

    def at_trigger(self, t, state):
        return self.trigger(t, *self.stocks(state))

    def piece(self, t, state, end, section=None):
        """The dense solution until `end`, or until `section` rises through 0."""

        def event(now, state):
            value = section(now, state)
            return 1e-9 if now == t and abs(value) < 1e-9 else value  # a start on the section is past it

        event.terminal, event.direction = True, 1
        options = {"rtol": TOLERANCE, "atol": TOLERANCE, "dense_output": True}
        method = "LSODA" if self.slides else "DOP853"
        piece = solve_ivp(self.rate, (t, end), state, method, events=event if section else None, **options)
        self._go_on(piece.success, calls=10 * piece.nfev)  # solve_ivp steps in Python
        return piece
