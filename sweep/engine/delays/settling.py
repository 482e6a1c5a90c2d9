"""The attractor of each cell of a model with delays, at a resolution that the one before it agrees with.

An equilibrium or a cycle of a smooth flow goes from one resolution to the next by the two-grid method.
Anything else, and whatever that leaves in doubt, is classified anew from the initial state.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sweep.arrays import Columns, Floats, Ints, Mask, Points
from sweep.engine.attractors.classify import classify
from sweep.engine.classification import Classification, Orbits
from sweep.engine.delays import two_grid
from sweep.engine.delays.agreement import by_state, is_akin, of_species, same_attractor
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.delays.frequencies import follows_all_modes
from sweep.engine.delays.resolution import FROM_4, FROM_6, abandoned, among, count_of, put, take, until_agreed
from sweep.engine.delays.system import DelayedSystem
from sweep.engine.system import System
from sweep.labels import Attractor
from sweep.study.study import Problem

Find = Callable[[System, Floats, Floats], Classification]
"""From the constants and the initial positions to the attractors."""
Solve = Callable[[Problem, Points, Find], tuple[Columns, Orbits]]


class _Settled(NamedTuple):
    columns: Columns
    orbits: Orbits
    """In the form that all resolutions share."""


def settle(solve: Solve, problem: Problem, points: Points) -> tuple[Columns, Orbits]:
    model = problem.model
    has_two_grids = model.kind == "ode" and DelayedSystem(problem).is_smooth

    def compute(resolved: Problem, cells: Ints, coarse: _Settled | None) -> _Settled:
        if not (has_two_grids and any(resolved.history_nodes)):
            return _found(solve, resolved, among(points, cells), classify)
        if coarse is None:
            return _found(solve, resolved, among(points, cells), two_grid.roughly)
        return _refined(solve, resolved, among(points, cells), coarse)

    def agree(resolved: Problem, cells: Ints, coarse: _Settled, fine: _Settled) -> Mask:
        at = among(points, cells)
        same = same_attractor(resolved, at, coarse.columns, fine.columns)
        return same & ~may_hide_a_mode(resolved, at, fine.orbits, same & (fine.columns["lyapunov"] < 0))

    # A present value depends on the transient, on which the coarsest two can agree by chance.
    node_counts = FROM_4 if has_two_grids and not problem.present_value else FROM_6
    (columns, orbits), failed = until_agreed(problem, points, count_of(points), compute, agree, node_counts)
    orbits.returns[failed], orbits.present[:, failed] = -1, False
    return abandoned(columns, failed), orbits


def may_hide_a_mode(problem: Problem, points: Points, orbits: Orbits, is_stable: Mask) -> Mask:
    """The equilibria that seem stable, and yet could oscillate too fast for this resolution."""
    hides: Mask = is_stable & (orbits.returns == 0)
    if len(cells := np.flatnonzero(hides)):
        system = DelayedSystem(problem)
        constants = system.constants(among(points, cells))
        constants = np.repeat(constants, len(cells) // constants.shape[1], axis=1)
        position = system.imported(orbits.take(cells)).position
        hides[cells] = ~follows_all_modes(system, constants, position, CRITERIA.visible_phase)
    return hides


def _found(solve: Solve, problem: Problem, points: Points, find: Find) -> _Settled:
    columns, orbits = solve(problem, points, find)
    return _Settled(of_species(problem.model, columns), DelayedSystem(problem).exported(orbits))


def _refined(solve: Solve, problem: Problem, points: Points, coarse: _Settled) -> _Settled:
    system, model = DelayedSystem(problem), problem.model
    period, exponent = coarse.columns["period"], coarse.columns["lyapunov"]
    attracts = (coarse.columns["attractor"] <= Attractor.LIMIT_CYCLE) & (exponent < 0) & (exponent > -np.inf)
    guesses = system.imported(coarse.orbits._replace(returns=np.where(attracts, coarse.orbits.returns, -1)))
    correct = partial(two_grid.corrected, orbits=guesses, period=period, exponent=exponent)
    fine = _found(solve, problem, points, correct)
    confirmed = attracts & is_akin(problem, points, coarse.columns, fine.columns)
    # Those that still differ go on to the next resolution, and have to arrive there.
    is_final = confirmed & same_attractor(problem, points, coarse.columns, fine.columns)
    if len(cells := np.flatnonzero(is_final)):
        at, (columns, orbits) = among(points, cells), take(fine, cells)
        low, high = (by_state(model, columns, part) for part in ("min", "max"))
        root = system.imported(orbits), low, high, columns["lyapunov"]
        confirmed[cells] = two_grid.arrives(system, system.constants(at), system.start(at), *root)
    if len(cells := np.flatnonzero(~confirmed)):
        put(fine, cells, _found(solve, problem, among(points, cells), classify))
    return fine
