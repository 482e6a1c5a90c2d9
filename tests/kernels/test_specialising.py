import functools
from dataclasses import replace

import numpy as np
import pytest

from kernels import driver, queue, specialising
from kernels.compiling import Address, Entry
from kernels.criteria import SPECIALISING
from kernels.layout import DONE
from sweep.engine.birkhoff import averaging_cells
from sweep.engine.delays.system import system_of
from tests.engine.cases import problem_of

# A season, a switch in a state, a triggered pulse and an output, with one state in logarithms and one not.
EVERY_EVENT = {
    "parameters": {"E": 0.3},
    "initial": {"x": 1, "y": 0.2},
    "forcing_period": 1,
    "definitions": {"eaten": "x*y/(1 + x)"},
    "equations": {
        "x": "x*(2 - x/4) - eaten - where(t - floor(t) < 0.3, E*x, 0)",
        "y": "where(x > 2, 0.3, 0.1) - y",
    },
    "pulse": {"when": "x - 3", "jump": {"x": "x*(1 - E)"}},
}
HUTCHINSON = {"parameters": {"r": 1}, "initial": {"x": 0.5}, "equations": {"x": "r*x*(1 - delayed(x, 1))"}}
CASES = {
    "events": (problem_of(EVERY_EVENT, outputs=["eaten"]), {"E": np.linspace(0.1, 0.9, 5)}),
    "implicit": (problem_of("holling4_pulsed", solver={"method": "stiff"}), {"E2": np.linspace(0.1, 0.9, 5)}),
    # Its code has a large table, and calls out of itself.
    "delayed": (replace(problem_of(HUTCHINSON), history_nodes=(6,)), {"r": np.linspace(1, 2, 5)}),
    "map": (problem_of("ricker"), {"r": np.linspace(1, 4, 45)}),
}


@pytest.fixture
def followed(monkeypatch, tmp_path):
    """The table of a case, and its loop, as in a new process that specialises after so many bursts."""
    monkeypatch.setattr(specialising, "Entry", lambda name: Entry(tmp_path / name))  # an absolute name wins
    monkeypatch.setattr(queue, "SPECIALISING", SPECIALISING._replace(bursts_in_a_call=1))

    @np.errstate(all="ignore")
    def run(case, after_bursts):
        problem, points = CASES[case]
        system, loops = system_of(problem), []
        loop = functools.cache(lambda *job, **method: loops.append(driver._Loop(*job, **method)) or loops[-1])
        monkeypatch.setattr(driver, "_loop", loop)
        monkeypatch.setattr(driver, "SPECIALISING", SPECIALISING._replace(after_bursts=after_bursts))
        constants, start = system.constants(points), system.start(points)
        durations = 20.0 * np.arange(1, start.shape[1] + 1)
        cells = averaging_cells(system, constants, start, np.ones_like(start), durations, strobe=1.0)
        if case == "implicit":  # With tangents it would take seconds to compile.
            cells = system.cells(constants, start)
            cells.set(until=durations)
        system.advance(cells)
        assert np.all(cells.status == DONE)
        return cells.table, loops[0]

    return run


@pytest.mark.parametrize("case", CASES)
def test_a_change_of_code_and_of_width_in_mid_run_changes_no_bit(followed, case):
    generic, loop = followed(case, np.inf)
    assert not loop.narrow.address
    mixed, loop = followed(case, 1)
    assert loop.narrow.address
    np.testing.assert_array_equal(mixed, generic)


def test_a_later_process_begins_on_the_cached_code(followed):
    first, _ = followed("map", 0)
    second, loop = followed("map", np.inf)
    assert loop.wide.address
    np.testing.assert_array_equal(second, first)


def test_without_templates_the_generic_code_serves(followed, monkeypatch):
    expected, _ = followed("map", np.inf)
    monkeypatch.setattr(Address, "template", "")
    table, loop = followed("map", 0)
    assert not loop.wide.address
    np.testing.assert_array_equal(table, expected)
