"""What depends on each criterion of classification.

`python -m tests.engine.sensitivity [NAME[:CASE]...]` tries each at half and at double, and if neither matters
at a millionth and a millionfold, which turns its rule off. It records in tests/data/criteria.json the first
case whose labels, values or cost then change, and lists the criteria on which nothing depends.
"""

import contextlib
import dataclasses
import functools
import json
import sys
import time

import numpy as np

from sweep import engine
from sweep.engine.criteria import CRITERIA, Criteria
from sweep.engine.system import System
from tests.engine.cases import CLASSICS, DATA, fault, ode, problem_of
from tests.engine.test_slow_cycles import slow_circle
from tests.engine.test_spirals import hopf, pulsed_hopf
from tests.oracles.published import SYSTEMS

RECORD = DATA / "criteria.json"
NAMES = [field.name for field in dataclasses.fields(Criteria)]


def plane(**axes):
    return dict(zip(axes, (grid.ravel() for grid in np.meshgrid(*axes.values())), strict=True))


def listed(model, cells):
    defaults = model["parameters"] | {f"{x}_initial": value for x, value in model["initial"].items()}
    return model, {name: [cell.get(name, value) for cell in cells] for name, value in defaults.items()}


TWO_DRIVES = ode(
    {"x": "x*(1 + 0.5*sin(2*pi*t) - x)"},
    {"x": 1},
    {"s": 1},
    pulse={"every": "s", "jump": {"x": "0.8*x"}},
    forcing_period=1,
)
CASES = {
    "logistic_pulse": ("logistic_pulse", plane(E=np.linspace(0.05, 0.95, 8), s=[0.1, 1, 3])),
    "logistic_quota": ("logistic_quota", {"h": [0, 10, 24.99, 25, 25.01, 40]}),
    "logistic_threshold": ("logistic_threshold", plane(E=[0.1, 0.5, 0.9], trigger=[55, 80, 99])),
    "holling2": ("holling2", plane(E1=[0.5, 1.47, 2.3, 4, 9.9, 10], E2=[0.02, 0.145, 0.9, 2, 6])),
    "holling4": ("holling4", plane(E1=[1, 4, 7, 8.5, 9.5], E2=[0.2, 0.5, 0.9, 1.3, 1.6])),
    "holling4_pulsed": ("holling4_pulsed", plane(E1=[4, 6, 7.5, 9], E2=[0.3, 0.6, 1.6], s=[1, 3])),
    "jitter": ("holling4_pulsed", plane(E1=[2.6, 3, 3.5], E2=[0.2, 0.4], s=[3], beta=[0.15])),
    "rosenzweig": ("rosenzweig", {"E1": [1, 10.05, 10.35, 10.35], "E2": [1, 0.1, 3, 5.75]}),
    "ricker": ("ricker", {"r": np.linspace(1.9, 3.6, 60), "h": np.zeros(60), "x_initial": np.full(60, 1e5)}),
    "doubling": (CLASSICS["hastings_powell"]["model"], {"b1": np.linspace(2.3776, 2.3778, 8)}),
    "saddle": (CLASSICS["lorenz"]["model"], {"x_initial": [0], "y_initial": [0]}),
    "crisis": (CLASSICS["lorenz"]["model"], {"rho": [22, 23, 23.3]}),
    "hopf": (hopf(), {"mu": [-1e-2, -1e-4, -1e-8, 1e-6, 1.7e-5]}),
    "pulsed_hopf": (pulsed_hopf(), {"mu": [-1e-3, -1e-6, 2.5e-6]}),
    "stiff_spiral": ("holling4_open_access", {"c1": [5, 15], "c2": [0.15, 0.5]}),
    "thick_circles": (
        "holling4_pulsed",
        {"E1": [4, 4.6, 5.6], "E2": [0.8, 0.24, 0.2], "beta": [0.15] * 3, "delta": [5e-4] * 3, "s": [3] * 3},
    ),
    "slow_circle": (slow_circle(0.05), {}),
    "remainder": (fault("small_remainder")["model"], {"beta": [0.3, 2.5, 6]}),
    "lost_state": (fault("exponent_of_a_lost_state")["model"], {"K": np.geomspace(3e5, 9e8, 12)}),
    "tally": (fault("tally_under_pulses")["model"], {"E": [0.3, 0.9]}),
    "two_drives": (TWO_DRIVES, {"s": [0.4, 2**0.5]}),
    "long_intervals": ("holling4_pulsed", {"s": [100, 2000], "E1": [1, 1], "E2": [3, 3]}),
    "fold_of_cycles": (
        "holling4_pulsed",
        plane(beta=[0.13], E1=[4.255918425689229], E2=[0.9038820617697134]),
    ),
    "faint_pulses": ("logistic_pulse", {"E": [1e-9, 1e-11]}),
    "faint_decline": (
        ode({"x": "-d*x - h", "y": "1 - y"}, {"x": 1, "y": 2}, {"d": 1, "h": 0}),
        {"d": [1e-4, 1e-5]},
    ),
    "pulsed_decline": (
        ode(
            {"x": "1e-4*(1e-3 - x)", "y": "1 - y + x"},
            {"x": 1, "y": 2},
            pulse={"every": 1, "jump": {"y": "y/2"}},
        ),
        {},
    ),
    "chattering": (ode({"x": "where(x > 0, -1, 1)", "y": "-y"}, {"x": 1, "y": 1}, nonnegative=False), {}),
    "pulsed_chattering": (
        ode(
            {"x": "where(x > 0, -1, 1)"},
            {"x": 1},
            nonnegative=False,
            pulse={"every": 3, "jump": {"x": "x + 1"}},
        ),
        {},
    ),
    "lost_stage": (
        ode({"x": "x*exp(3*(1 - x))", "y": "0.5*y + h"}, {"x": 0.5, "y": 1}, {"h": 0}, kind="map"),
        {},
    ),
    "overtaking": (
        ode({"x": "x*(3*y/(x + y) - 1 - x)", "y": "y*(2*y/(x + y) - 0.99 - y)"}, {"x": 1e-265, "y": 1e-290}),
        {},
    ),
    "held": (ode({"x": "-0.1*x - 1"}, {"x": 10}), {}),
    **{
        name: listed(entry["model"], [cell["parameters"] for cell in entry["cells"]])
        for name, entry in CLASSICS.items()
    },
    **{name: listed(each["model"], [cell["at"] for cell in each["cells"]]) for name, each in SYSTEMS.items()},
}


def run(case):
    """The columns of a case, and those of the roots that Newton's method finds from guesses beside them."""
    if case == "present_value":
        problem = problem_of("holling2", parameters={"E1": 1, "E2": 0.5}, outputs=["present_value"])
        return engine.evaluate(problem, {"discount": np.array([0, 1e-2, 0.05, 1])})
    if case == "horizon":
        return engine.evaluate(
            problem_of(CLASSICS["lorenz"]["model"], solver={"until": 50}), {"rho": np.array([0.5])}
        )
    model, points = CASES[case.removesuffix(" refined")]
    points = {name: np.asarray(values, float) for name, values in points.items()}
    problem = problem_of(model, solver={"max_steps": 250_000})
    columns, orbits = engine.settle(problem, points)
    if not case.endswith(" refined"):
        return columns
    guesses = engine.orbits_at(problem, points, 30 * np.nan_to_num(engine.states_of(problem, orbits)))
    refined = [
        engine.refine(problem, points, each)
        for each in (guesses, orbits._replace(position=orbits.position + 0.3))
    ]
    return {
        f"{name} {i}": values
        for i, each in enumerate(refined)
        for name, values in (each.columns | {"position": each.orbits.position}).items()
    }


ALL_CASES = [
    *CASES,
    "present_value",
    "horizon",
    *(f"{name} refined" for name in ("holling2", "logistic_pulse", "long_intervals")),
]


@contextlib.contextmanager
def replaced(owner, name, value):
    usual, assign = getattr(owner, name), setattr if isinstance(owner, type) else object.__setattr__
    assign(owner, name, value)
    try:
        yield usual
    finally:
        assign(owner, name, usual)


def outcome(case):
    """The columns, and the cost: the steps of the kernels, and the calls of the model from Python."""
    cost = np.zeros(2)

    def counted_advance(system, cells, *options):
        cost[0] -= cells.steps.sum()
        advance(system, cells, *options)
        cost[0] += cells.steps.sum()

    def counted_apply(system, name, state, *arguments, **options):
        cost[1] += state.shape[1]
        return apply(system, name, state, *arguments, **options)

    with (
        replaced(System, "advance", counted_advance) as advance,
        replaced(System, "apply", counted_apply) as apply,
    ):
        return run(case), cost


usual_outcome = functools.cache(outcome)


def effect(case, name, value):
    """What changes in that case when the criterion has that value: "labels", "values", "cost" or None."""
    usual, usual_cost = usual_outcome(case)
    with replaced(CRITERIA, name, value):
        columns, cost = outcome(case)
    changed = [key for key in usual if not np.allclose(columns[key], usual[key], 1e-9, 0, equal_nan=True)]
    if changed:
        return "values" if all(usual[key].dtype == float for key in changed) else "labels"
    return None if np.allclose(cost, usual_cost, rtol=0.005) else "cost"


def scaled(name, factor):
    value = getattr(CRITERIA, name)
    if isinstance(value, tuple):
        return [factor * each for each in value]
    return max(round(factor * value), 1) if Criteria.__annotations__[name] is int else factor * value


@functools.cache
def readers():
    """For each criterion, the cases that read it, the quickest first."""
    found, seconds = {name: set() for name in NAMES}, {}
    for case in ALL_CASES:
        usual_outcome(case)

        def read(criteria, name, case=case):
            found.get(name, set()).add(case)
            return object.__getattribute__(criteria, name)

        start = time.process_time()
        with replaced(Criteria, "__getattribute__", read):
            run(case)
        seconds[case] = time.process_time() - start
    return {name: sorted(cases, key=seconds.get) for name, cases in found.items()}


def witnesses(name, cases, factors):
    values = (scaled(name, factor) for factor in factors)
    firsts = (
        next(([value, case, seen] for case in cases if (seen := effect(case, name, value))), None)
        for value in values
    )
    return [first for first in firsts if first]


def main(arguments):
    record = json.loads(RECORD.read_text())
    for name, _, case in (argument.partition(":") for argument in arguments or NAMES):
        cases = [case] if case else readers()[name]
        record[name] = witnesses(name, cases, (0.5, 2)) or witnesses(name, cases, (1e-6, 1e6))
        print(name, record[name] or "NOTHING DEPENDS ON IT", flush=True)
        lines = (f"  {json.dumps(key)}: {json.dumps(record[key])}" for key in NAMES if key in record)
        RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
