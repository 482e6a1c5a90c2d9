"""Replicates of cells under noise, by Monte Carlo with common random numbers.

A noise variable is a stationary Gaussian AR(1) sequence, each value of which is held until the next draw.
Between draws a flow is deterministic, and is integrated to the solver's tolerance with the variable as a
parameter. So this is no solver of stochastic differential equations: white noise is only approached, as the
draws come faster, and then in the sense of Stratonovich.

Draws depend on the seed, the variable's name and the replicate alone, so all cells meet the same ones.
"""

import zlib
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from kernels import noisy_maps
from kernels.lanes import ALIGNMENT, WIDTH
from kernels.layout import DONE, RUNNING
from kernels.noise import DRAWS_AT_ONCE, normals
from sweep.arrays import Floats, Ints, Mask, Points
from sweep.engine.horizon import limit_steps, stop_reasons, unbounded_cells
from sweep.engine.system import System
from sweep.labels import StopReason
from sweep.study.evaluation import evaluate_defined, names_behind
from sweep.study.model import Model
from sweep.study.quantities import parameter_values
from sweep.study.tree import Expression

_SAME_TIME = 1e-12
"""Times this close, relative to their size, are one: 3 × 0.1 is 0.3."""
_STEPS_AT_ONCE = 128
"""Of a map. The draws for so many stay in the processor's cache."""
_STEPS_A_DRAW = 100
"""Added to a replicate's budget, since each draw interrupts the integration."""


class Snapshot(NamedTuple):
    """The last two axes are the cell and the replicate."""

    values: Floats
    """Of the states, and then of the definitions that are outputs."""
    totals: Floats
    """The catch of each state so far, and then the profit."""
    happened: Mask
    stop_reason: Ints
    """By cell alone: why one of its replicates failed."""


def noise_settings(model: Model, points: Points, key: str) -> Floats:
    """(variable, cell): `every` or `correlation`."""
    values, cells = parameter_values(model, points), max(map(len, points.values()), default=1)
    found = [evaluate_defined(getattr(z, key).tree, model.definitions, values) for z in model.noise.values()]
    return np.array([np.broadcast_to(each, cells) for each in found]).reshape(-1, cells)


def _is_noisy(model: Model, expression: Expression) -> bool:
    return not names_behind(expression.tree, model.definitions).isdisjoint(model.noise)


class Ensemble(ABC):
    """Of cells in which each noise variable is drawn at the same times."""

    def __init__(self, system: System, points: Points, replicates: range, seed: int) -> None:
        self.system, self.replicates, self.seed, self.time = system, replicates, seed, 0.0
        model = system.model
        self.keys = [zlib.crc32(name.encode()) for name in model.noise]
        self.every = noise_settings(model, points, "every")[:, 0]
        correlation = noise_settings(model, points, "correlation")
        self.weights = np.stack([correlation, np.sqrt(1 - correlation**2)])
        self.shape = correlation.shape[1], len(replicates)
        self.events = len(model.events or {})

    @abstractmethod
    def advance(self, until: float) -> None: ...

    @abstractmethod
    def snapshot(self) -> Snapshot: ...

    def _first_noise(self) -> Floats:
        """(variable, 1, replicate)"""
        first = [normals(self.seed, key, 0, self.replicates)[0] for key in self.keys]
        return np.reshape(first, (len(self.keys), 1, len(self.replicates)))

    def _lanes(self, points: Points, noise: Floats) -> Points:
        """One point for each replicate of each cell."""
        named = {name: values[:, None] for name, values in points.items()}
        named |= zip(self.system.model.noise, noise, strict=True)
        return {name: np.broadcast_to(values, self.shape).ravel() for name, values in named.items()}


class MapEnsemble(Ensemble):
    def __init__(self, system: System, points: Points, replicates: range, seed: int) -> None:
        padded = range(replicates.start, replicates.start + -(-len(replicates) // WIDTH) * WIDTH)
        super().__init__(system, points, padded, seed)
        self.wanted, self.constants = len(replicates), system.constants(points)
        self.first_event = 2 * system.n + 1
        rows = self.first_event + self.events + len(self.keys)
        self.memory = np.zeros(rows * self.shape[0] * self.shape[1] + ALIGNMENT)
        aligned = self.memory[-self.memory.ctypes.data % ALIGNMENT // self.memory.itemsize :]
        self.table = aligned[: len(self.memory) - ALIGNMENT].reshape(rows, *self.shape)
        self.table[rows - len(self.keys) :] = noise = self._first_noise()
        if any(
            state.formula and _is_noisy(system.model, state.formula) for state in system.model.states.values()
        ):
            self.table[: system.n] = system.start(self._lanes(points, noise)).reshape(-1, *self.shape)
        else:
            self.table[: system.n] = system.start(points)[:, :, None]

    def advance(self, until: float) -> None:
        for start in range(int(self.time), max(int(until), 1), _STEPS_AT_ONCE):
            self._iterate(start, min(start + _STEPS_AT_ONCE, int(until)))
        self.time = until

    def _iterate(self, start: int, stop: int) -> None:
        system, every = self.system, np.round(self.every).astype(np.int64)
        first_group = (start // every + 1) // DRAWS_AT_ONCE
        groups = stop // every // DRAWS_AT_ONCE + 1 - first_group
        first_row = DRAWS_AT_ONCE * (np.cumsum(groups) - groups)
        schedule = np.array([self.keys, first_group, groups, first_row], dtype=np.int64).T.copy()
        times = np.arange(start, stop + 1)[:, None]
        draw, phase = np.divmod(times, every)
        due = np.where((phase == 0) & (times > start), first_row + draw - DRAWS_AT_ONCE * first_group, -1)
        compiled = system.compiled
        run = noisy_maps.Run(
            noise_terms=compiled.address("noise_terms"),
            steps=compiled.address("noisy_steps"),
            note_events=compiled.address("note_events"),
            states=system.n,
            rows=len(self.table),
            forcing_rows=compiled.forcing_rows,
            blocks=self.shape[1] // WIDTH,
            first_replicate=self.replicates.start,
            seed=self.seed,
            start=start,
            stop=stop,
            threshold=float(system.solver.extinction_threshold),
        )
        shaping = np.vstack([self.constants[list(compiled.noise_constants)], *self.weights])
        is_new = np.append(1, (shaping[:, 1:] != shaping[:, :-1]).any(axis=0))
        scratch = len(self.constants) + len(self.table) + len(times) * compiled.forcing_rows
        scratch += DRAWS_AT_ONCE * groups.sum()
        by_cell = self.constants.T.copy(), self.weights.T.copy(), is_new
        noisy_maps.iterate(run, schedule, due, *by_cell, self.memory, np.empty(scratch * WIDTH + ALIGNMENT))

    def snapshot(self) -> Snapshot:
        system, table = self.system, self.table[..., : self.wanted]
        values = table[: system.n]
        sizes = np.abs(values).max(axis=(0, 2))
        failures = [np.isnan(sizes), np.isinf(sizes)], [StopReason.NOT_A_NUMBER, StopReason.OVERFLOW]
        if outputs := len(system.model.outputs):
            constants = np.repeat(self.constants, self.wanted, axis=1)
            derived = system.apply(
                "definitions", table.reshape(len(table), -1), constants, outputs, self.time
            )
            values = np.concatenate([values, derived.reshape(outputs, *table.shape[1:])])
        happened = table[self.first_event : self.first_event + self.events] > 0
        reason = np.select(*failures, StopReason.FINISHED)
        return Snapshot(values, table[system.n : self.first_event], happened, reason)


class FlowEnsemble(Ensemble):
    def __init__(self, system: System, points: Points, replicates: range, seed: int) -> None:
        super().__init__(system, points, replicates, seed)
        first = self._first_noise()
        self.noise = np.array(np.broadcast_to(first, (len(first), *self.shape)))
        self.points = dict(self._lanes(points, self.noise))
        self.draws, self.groups = [0] * len(first), [np.empty(0)] * len(first)
        self.reason = np.full(self.shape[0] * self.shape[1], StopReason.FINISHED)
        self.going = np.arange(len(self.reason))
        """The lanes that have not failed, which are those that `cells` holds."""
        constants, start = (
            np.broadcast_to(table, (len(table), len(self.going)))
            for table in (system.constants(self.points), system.start(self.points))
        )
        watching = {"monitor": system.compiled.address("events"), "monitored": 2 * self.events}
        threshold = system.solver.extinction_threshold
        self.cells = unbounded_cells(
            system, constants, start, observed=True, finds_extremes=threshold > 0, **watching
        )
        self.cells.set(status=DONE)

    def advance(self, until: float) -> None:
        limit_steps(self.system, self.cells, until)
        while self.time < until and len(self.going):
            moments = (np.array(self.draws) + 1) * self.every
            stop = moments.min(initial=np.inf)
            self.time = until if stop > until * (1 - _SAME_TIME) else stop
            self._integrate()
            if len(due := np.flatnonzero(moments <= self.time * (1 + _SAME_TIME))):
                self._draw(due)

    def _integrate(self) -> None:
        cells = self.cells
        cells.set(status=RUNNING, until=self.time, max_steps=cells.max_steps + _STEPS_A_DRAW)
        self.system.advance(cells)
        if not (arrived := cells.status == DONE).all():
            self.reason[self.going] = stop_reasons(cells)["stop_reason"]
            self.going, self.cells = self.going[arrived], cells.take(np.flatnonzero(arrived))

    def _draw(self, variables: Ints) -> None:
        for j in variables:
            self.draws[j] += 1
            group, place = divmod(self.draws[j], DRAWS_AT_ONCE)
            if place == 0 or self.draws[j] == 1:
                self.groups[j] = normals(self.seed, self.keys[j], group, self.replicates)
            kept, fresh = self.weights[:, j, :, None]
            self.noise[j] = kept * self.noise[j] + fresh * self.groups[j][place]
        self.points |= zip(self.system.model.noise, self.noise.reshape(len(self.noise), -1), strict=True)
        constants = self.system.constants(self.points)
        self.cells.set(
            constants=constants if len(self.going) == len(self.reason) else constants[:, self.going]
        )

    def snapshot(self) -> Snapshot:
        system, cells = self.system, self.cells

        def now(function: str, rows: int) -> Floats:
            if not rows:
                return np.empty((0, len(self.going)))
            return system.apply(function, cells.state, cells.constants, rows, self.time)

        values = [system.natural(cells.state), now("definitions", len(system.model.outputs))]
        totals = [system.observable(name, cells.integrals) for name in ("catch", "profit")]
        happened = np.fmax(cells.greatest, now("events", 2 * self.events))[: self.events]
        return Snapshot(
            self._by_cell(np.vstack(values)),
            self._by_cell(np.vstack(totals)),
            self._by_cell(happened) > 0,
            self.reason.reshape(self.shape).max(axis=1),
        )

    def _by_cell(self, rows: Floats) -> Floats:
        whole = np.full((len(rows), len(self.reason)), np.nan)
        whole[:, self.going] = rows
        return whole.reshape(len(rows), *self.shape)
