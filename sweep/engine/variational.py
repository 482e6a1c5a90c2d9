"""The vector field and the flow with their derivatives, by the variational equations.

Continuation builds its defining systems from these. Positions are in working coordinates, and the cell is on
the last axis. The flow's derivative includes pulses and switches, so it jumps where an orbit grazes one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kernels.layout import DONE
from sweep.arrays import Floats, Mask, Points
from sweep.engine.allowance import advance_with_tangents
from sweep.engine.classification import Orbits
from sweep.engine.delays.continuation import Resolution, judge
from sweep.engine.delays.resolution import for_all_cells
from sweep.engine.delays.system import DelayedSystem, system_of
from sweep.engine.stroboscope import find_drive
from sweep.engine.system import clock
from sweep.study.study import Problem


class Variation(NamedTuple):
    """Of the flow over some time. For the vector field, integrals and extremes are those of an instant."""

    value: Floats
    """Where the flow ends, or the vector field. NaN if the solver did not get there."""
    matrix: Floats
    """(n, n, cells): its derivative, with each column multiplied by that state's `scale`."""
    rate: Floats
    """The vector field at the end."""
    stock: Floats
    growth: Floats
    """The integral of each logarithmic state's rate, even if it is absent."""
    divergence: Floats
    low: Floats
    high: Floats
    duration: Floats
    steps: Floats


class VariationalEquations:
    def __init__(self, problem: Problem) -> None:
        self._system = system = system_of(for_all_cells(replace(problem, present_value=False)))
        self.is_map, self.is_smooth = system.is_map, system.is_smooth
        self.totals = system.compiled.conserved
        self.logarithmic: Mask = system.logarithmic[:, 0]
        self.signed: Mask = system.signed[:, 0]
        self.zero: Floats = system.zero[:, 0]
        """The position of an absent state."""
        self.species, self.owners = system.species, system.owners
        """The model's own states come first. Any others hold the history of their owner."""
        self.is_collocated = isinstance(system, DelayedSystem) and not system.is_map
        """Whether it has histories that are only approximate."""

    def positions(self, orbits: Orbits) -> tuple[Floats, Mask]:
        """Of all the states, and which are present."""
        orbits = self._system.imported(orbits) if isinstance(self._system, DelayedSystem) else orbits
        return orbits.position, orbits.present

    def resolution(
        self, points: Points, positions: Floats, typical: Floats, at_rest: bool
    ) -> list[Resolution]:
        """Of the histories, on orbits that are given by their `positions`: (node of the mesh, n, cells)."""
        assert isinstance(self._system, DelayedSystem)
        return judge(self._system, self._constants(points, positions.shape[2]), positions, typical, at_rest)

    def field(self, points: Points, position: Floats, scale: Floats) -> Variation:
        system, (n, count) = self._system, position.shape
        state = np.concatenate([position, self._tangents(position, scale)])
        rows = len(state) + system.compiled.integrals
        out = system.apply("observed_rates", state, self._constants(points, count), rows, tangents=n)
        matrix, once = out[n : len(state)].reshape(n, n, count).transpose(1, 0, 2), np.ones(count)
        observed = self._observed(out[len(state) :])
        return Variation(out[:n], matrix, out[:n], *observed, position, position, once, once)

    def flow(
        self,
        points: Points,
        position: Floats,
        scale: Floats,
        duration: Floats | None,
        budget: Floats,
        slack: Floats,
        is_bare: bool,
    ) -> Variation:
        """From time 0 over the duration, or else over one map step or period of the pulses and forcing.

        Each cell has a `budget` of steps, and the solver's tolerance times its `slack`. A bare orbit has no
        tangents, which may cost far more than it does, and its matrix is 0.
        """
        system, (n, count) = self._system, position.shape
        constants = self._constants(points, count)
        if duration is None:
            duration = np.minimum(*clock(constants)[:2])
            if system.model.forcing_period and (system.model.pulse or system.is_map):
                duration = find_drive(system, constants, [position]).strobe
        usable = (duration > 0) & (duration < np.inf) & np.isfinite(position).all(axis=0)
        duration = np.where(usable, duration, 0.0)
        cells = system.cells(
            constants, position, observed=True, tangents=0 if is_bare else n, tracks_range=True
        )
        cells.set(size=scale, per_size=1 / scale, until=duration)
        if not is_bare:
            cells.set(tangents=self._tangents(position, scale))
        cells.set(max_steps=np.minimum(budget, system.solver.max_steps), tolerance=cells.tolerance * slack)
        if not system.is_map:
            fastest = np.fmax.reduce(np.abs(system.rates(position, constants)) / scale, axis=0) + 1 / duration
            cells.set(floor=system.error_floors(np.full_like(scale, np.inf), fastest))
            system.observable("divergence", cells.floor)[:] = fastest
        advance_with_tangents(system, cells)
        end = np.where(usable & (cells.status == DONE), cells.state, np.nan)
        tangents = np.zeros((n * n, count)) if is_bare else cells.tangents
        matrix = tangents.reshape(n, n, count).transpose(1, 0, 2) * np.exp(cells.log_growth)
        observed = self._observed(cells.integrals)
        return Variation(end, matrix, cells.rate, *observed, cells.low, cells.high, duration, cells.steps)

    def conserved(self, points: Points, count: int) -> tuple[Floats, Floats]:
        """The weights of each conserved total, (totals, n, cells), and its value at the initial state."""
        weights = self._system.conserved_weights(self._constants(points, count))
        return weights, (weights * self._system.natural(self._system.start(points))).sum(axis=1)

    def _constants(self, points: Points, count: int) -> Floats:
        constants = self._system.constants(points)
        return constants if constants.shape[1] == count else np.repeat(constants, count, axis=1)

    def _tangents(self, position: Floats, scale: Floats) -> Floats:
        movable = self._system.is_present(position) | self._system.linear
        return (np.eye(len(scale))[:, :, None] * (scale * movable)).reshape(-1, scale.shape[1])

    def _observed(self, table: Floats) -> tuple[Floats, Floats, Floats]:
        stock, growth, divergence = (
            self._system.observable(x, table) for x in ("stock", "growth", "divergence")
        )
        return stock, growth, divergence
