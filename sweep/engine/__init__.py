"""Evaluate a model at points of its parameters: the one primitive that every analysis is a client of.

All functions work on many cells at once, with the cell on the last axis. A cell's result never depends on
the others. Infinities and NaN are ordinary values here, so numpy's warnings about them are off.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from kernels import algebra, driver, queue
from kernels.compiling import digest, kernels_digest, source_digest
from sweep.arrays import Columns, Floats, Points
from sweep.compiler.loading import Notify, compiler_digest
from sweep.engine import horizon, inputs, projections, trajectories
from sweep.engine.attractors.classify import classify
from sweep.engine.classification import Orbits, as_columns
from sweep.engine.delays import operations as delays
from sweep.engine.delays import settling
from sweep.engine.delays.continuation import Resolution
from sweep.engine.delays.resolution import for_all_cells, resolutions
from sweep.engine.delays.system import DelayedSystem, system_of
from sweep.engine.derived import derived_columns
from sweep.engine.periodic.refinement import Refined, guess_orbits, refine_orbits
from sweep.engine.system import System
from sweep.engine.trajectories import Trajectory
from sweep.engine.variational import VariationalEquations
from sweep.labels import StopReason
from sweep.study.study import Problem, Projection

__all__ = [
    "KERNELS",
    "Orbits",
    "Refined",
    "Resolution",
    "Trajectory",
    "VariationalEquations",
    "evaluate",
    "field",
    "fingerprint",
    "orbits_at",
    "prepare",
    "project",
    "projected_courses",
    "refine",
    "resolutions",
    "samples",
    "settle",
    "snapshots",
    "states_of",
    "trajectory",
    "under_inputs",
]

KERNELS = ((queue, "run_bursts"), (queue, "apply"), (algebra, "solve_in_place"))
"""Where the compiled entry points are, for those who time them."""

_quietly = np.errstate(all="ignore")


def fingerprint() -> str:
    """Equal for two installations only if they compute the same way."""
    here = Path(__file__).parent
    sources = map(source_digest, [here, here.with_name("numerics")])
    return digest(kernels_digest(), compiler_digest(), *sources)


def prepare(problem: Problem, notify: Notify | None = None, projection: Projection | None = None) -> None:
    """Compile or load now what `evaluate` and `project` would on first use."""
    is_map = problem.model.kind == "map"
    if notify and not driver.is_compiled(is_map):
        notify("Compiling the kernels for this machine; later runs will not need to.")
    driver.generic_burst(is_map)
    for module, name in KERNELS:
        getattr(module, name).load()
    system_of(replace(problem, present_value=False), notify)
    system_of(problem, notify)
    if projection:
        projections.prepare(problem, projection, notify)


@_quietly
def evaluate(problem: Problem, points: Points) -> Columns:
    """The variables of `sweep.study.outputs`. With no points, of one cell at the model's values."""
    if problem.solver.until is None:
        return settle(problem, points)[0]
    return _at_horizon(problem, points, np.array([problem.solver.until]))


@_quietly
def settle(problem: Problem, points: Points) -> tuple[Columns, Orbits]:
    """The long-run outputs, and where each attractor is."""
    if delays.is_unresolved(problem):
        return settling.settle(_settle, problem, points)
    return _settle(problem, points, classify)


def _settle(problem: Problem, points: Points, find: settling.Find) -> tuple[Columns, Orbits]:
    system = system_of(replace(problem, present_value=False))
    constants = system.constants(points)
    found = find(system, constants, system.start(points))
    columns = as_columns(system, found) | derived_columns(system, constants, found)
    if problem.present_value:
        system = system_of(problem)
        value = horizon.present_value(
            system, system.constants(points), system.start(points), columns["profit"]
        )
        columns = {**columns, "present_value": value, "stop_reason": columns.pop("stop_reason")}
    return columns, found.orbits


@_quietly
def project(problem: Problem, projection: Projection, points: Points) -> Columns:
    """The variables of `sweep.study.projection.projection_outputs`, from replicates under noise."""
    return projections.project(problem, projection, points)


@_quietly
def projected_courses(problem: Problem, projection: Projection, points: Points, times: Floats) -> Floats:
    """(time, state or output, cell, replicate): the replicates of `project`, on their way."""
    return projections.courses(problem, projection, points, times)


@_quietly
def refine(problem: Problem, points: Points, orbits: Orbits) -> Refined:
    """Newton's method from those orbits at these points, with the same species and number of returns."""
    if delays.is_unresolved(problem):
        return delays.refine(refine, problem, points, orbits)
    system, constants = _at(problem, points, orbits.position)
    return refine_orbits(system, constants, orbits, system.start(points))


@_quietly
def orbits_at(problem: Problem, points: Points, states: Floats) -> Orbits:
    """Guesses of rest points, or of orbits that repeat with every strobe. A state of 0 is absent."""
    system, constants = _at(problem, points, states)
    guesses = guess_orbits(system, constants, np.asarray(states, float))
    return system.exported(guesses) if isinstance(system, DelayedSystem) else guesses


@_quietly
def states_of(problem: Problem, orbits: Orbits) -> Floats:
    system = system_of(replace(problem, present_value=False))
    position = orbits.position[: system.species]
    return np.where(system.logarithmic[: system.species], np.exp(position), position)


@_quietly
def field(problem: Problem, points: Points, states: Floats) -> Floats:
    """The rates at these states, or for a map the next states. With delays, as if they had always been so."""
    system, constants = _at(problem, points, states)
    position = system.working(np.asarray(states, float))
    if system.is_map:
        return system.natural(system.apply("jump", position, constants, system.n))[: system.species]
    rates = system.rates(position, constants)[: system.species]
    return rates * np.where(system.logarithmic[: system.species], states, 1.0)


@_quietly
def samples(problem: Problem, points: Points, orbits: Orbits, count: int) -> Floats:
    """(count, n, cells): the states after the next map steps, pulses or forcing periods; else NaN."""
    if delays.is_unresolved(problem):
        return delays.samples(partial(samples, count=count), problem, points, orbits)
    return trajectories.strobes(*_at(problem, points, orbits.position), orbits.position, count)


@_quietly
def trajectory(problem: Problem, until: float) -> Trajectory:
    """Of the model at its own values."""
    problem, is_faithful = replace(problem, present_value=False), True
    if delays.is_unresolved(problem):
        problem, is_faithful = delays.for_trajectory(_at_horizon, problem, until)
    found = trajectories.trajectory(system_of(problem), until)
    return found if is_faithful else found._replace(stop_reason=StopReason.HISTORY_UNRESOLVED)


@_quietly
def snapshots(problem: Problem, times: Floats) -> Floats:
    """(n, times): the states of the model at its own values; NaN where the budget does not reach.

    They serve to choose a scale of time, so the resolution of a history is not checked.
    """
    final = _at_horizon(for_all_cells(replace(problem, present_value=False)), {}, times)
    return np.array([final[f"{name}_final"] for name in problem.model.states])


@_quietly
def under_inputs(problem: Problem, points: Points, times: Floats, series: Points) -> Floats:
    """(time, state, cell), from time 0, as parameters follow `series`; NaN after a failure.

    With delays, the problem is one of its `resolutions`.
    """
    system = system_of(for_all_cells(replace(problem, present_value=False)))
    return inputs.under_inputs(system, points, times, series)[:, : system.species]


def _at_horizon(problem: Problem, points: Points, times: Floats) -> Columns:
    """One point, or one time, may stand for all."""
    if delays.is_unresolved(problem):
        return delays.at_horizon(_at_horizon, problem, points, times)
    system = system_of(problem)
    constants, start = system.constants(points), system.start(points)
    if len(times) > constants.shape[1]:
        constants = np.repeat(constants, len(times), axis=1)
    return horizon.at_horizon(system, constants, start, times, problem.present_value)


def _at(problem: Problem, points: Points, states: Floats) -> tuple[System, Floats]:
    system = system_of(replace(problem, present_value=False))
    constants = system.constants(points)
    return system, np.array(np.broadcast_to(constants, (len(constants), np.shape(states)[1])), order="C")
