"""A compiled problem: its coordinates, its clocks, and the calls into the kernels."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels import driver, queue
from kernels.lanes import ALIGNMENT, WIDTH
from kernels.layout import ABSENT, LINEAR, SIGNED, TINY, Cells, Job
from sweep.arrays import Floats, Ints, Mask, Points
from sweep.compiler.loading import Notify, compile_model
from sweep.engine.criteria import CRITERIA
from sweep.study.quantities import initial_values, parameter_values
from sweep.study.study import Problem

UNDERFLOWING = 1e-200
"""A linear state below this is at, or close to, the floor of the range of numbers."""
SMALLEST, HUGE = 1e-300, 1e100
"""Guards against division by 0 and against overflow."""
GOLDEN_SECTION = 0.381966
"""A share of a period that is far from every simple fraction."""
_LONGEST_STEP = 1e200
_TOLERANCE_FOR_HIGH_ORDER = 1e-10
"""Below it DOP853 takes about half the time of RK45, or less."""
# Nothing tells a step that it skipped a smooth peak, or a switch that moves with a state as well as in time.
_STEPS_PER_PERIOD, _STEPS_PER_SWITCHING_PERIOD = 12, 64


class Clock(NamedTuple):
    pulse_interval: Floats
    """1 for a map, and inf for none."""
    forcing_period: Floats
    discount: Floats


def clock(constants: Floats) -> Clock:
    intervals = np.where(constants[:2] > 0, constants[:2], np.inf)
    return Clock(intervals[0], intervals[1], constants[2])


def next_multiple(time: Floats, interval: Floats) -> Floats:
    passed: Floats = np.floor(time / interval * (1 + 2e-14))
    return (passed + 1) * interval


class System:
    """Positions are in working coordinates: the logarithm, for a state whose rate has it as a factor."""

    def __init__(self, problem: Problem, notify: Notify | None = None) -> None:
        self.model, self.solver = problem.model, problem.solver
        self.compiled = compile_model(problem.model, problem.present_value, notify)
        self.n = self.species = len(self.model.states)
        """All states, and the model's own. Those come first, and the rest hold histories."""
        self.owners = np.arange(self.n)
        """For each state, itself or the one whose history it holds."""
        self.is_species: Mask = np.ones((self.n, 1), bool)
        self.is_map = self.model.kind == "map"
        self.has_trigger = self.compiled.address("trigger") != 0
        self.is_smooth = self.compiled.is_smooth and self.solver.extinction_threshold == 0
        self.refines_multipliers = True
        """Whether a multiplier that drowns in the error of its shot is worth another."""
        self.kinds = np.array(self.compiled.kinds)
        self.logarithmic: Mask = (self.kinds < LINEAR)[:, None]
        self.linear: Mask = (self.kinds == LINEAR)[:, None]
        self.signed: Mask = (self.kinds == SIGNED)[:, None]
        self.zero: Floats = np.where(self.logarithmic, ABSENT, 0.0)

    def constants(self, points: Points) -> Floats:
        parameters = _table(parameter_values(self.model, points), points)
        return self.apply(
            "derive_constants", np.empty((0, parameters.shape[1])), parameters, self.compiled.constants
        )

    def start(self, points: Points) -> Floats:
        initial = _table(initial_values(self.model, points), points)
        if self.model.nonnegative:
            initial[initial < self.solver.extinction_threshold] = 0
        return self.working(initial)

    def conserved_weights(self, constants: Floats) -> Floats:
        """(totals, n, cells): the weights of the states, in natural units, in each conserved total."""
        totals, count = self.compiled.conserved, constants.shape[1]
        if not totals:
            return np.empty((0, self.n, count))
        weights = self.apply("conserved_weights", np.empty((0, count)), constants, totals * self.n)
        return weights.reshape(totals, self.n, count)

    def feedbacks(self, constants: Floats) -> Floats:
        """0 for each state that nothing depends on."""
        if not self.compiled.address("feedbacks"):
            return np.ones((self.n, constants.shape[1]))
        return self.apply("feedbacks", np.empty((0, constants.shape[1])), constants, self.n)

    def idle(self, position: Floats) -> Mask:
        """The states whose modes mean nothing, as they describe the past of an absent species."""
        return np.zeros(position.shape, bool)

    def working(self, natural: Floats) -> Floats:
        return np.where(self.logarithmic, np.maximum(np.log(natural), ABSENT), natural)

    def natural(self, position: Floats) -> Floats:
        return np.where(self.logarithmic, np.exp(position), position)

    def is_present(self, position: Floats) -> Mask:
        present: Mask = (position > self.zero / 2) | self.signed
        return present

    def scale(self, position: Floats, magnitude: Floats) -> Floats:
        """For each state, a change that counts as large. `magnitude` is how large it has been of late."""
        if self.logarithmic.all():
            return np.ones_like(position)
        own = np.where(self.signed | (position == 0), np.maximum(np.abs(position), magnitude), position)
        return np.where(self.logarithmic | ~(own > 0), 1.0, np.maximum(own, TINY))

    def observable(self, name: str, table: Floats) -> Floats:
        """Its row or rows in a table of all the observables, as `sweep.compiler.observables` lists them."""
        return table[self.compiled.observables[name]]

    def error_floors(self, magnitude: Floats, rate: Floats | float) -> Floats:
        """Errors are controlled in the stocks and the growth rates; the rest follow from them."""
        floors = np.full((self.compiled.integrals, magnitude.shape[1]), np.inf)
        self.observable("stock", floors)[:] = CRITERIA.stock_error_floor * magnitude + SMALLEST
        self.observable("growth", floors)[:] = rate
        return floors

    def apply(
        self,
        name: str,
        state: Floats,
        constants: Floats,
        rows: int,
        time: Floats | float = 0.0,
        tangents: int = 0,
    ) -> Floats:
        """Call one of the model's functions, which writes that many rows."""
        count = constants.shape[1]
        out = np.empty((rows, count))
        memory = np.zeros((len(state) + len(constants) + 1 + rows + tangents) * WIDTH + ALIGNMENT)
        inputs = np.ascontiguousarray(state), np.ascontiguousarray(constants), np.full((1, count), time)
        queue.apply(self.compiled.address(name), *inputs, tangents, out, memory)
        return out

    def rates(self, position: Floats, constants: Floats, time: Floats | float = 0.0) -> Floats:
        return self.apply("rates", position, constants, self.n, time)

    def cells(
        self,
        constants: Floats,
        position: Floats,
        *,
        time: Floats | float = 0.0,
        strobe: Floats | float = np.inf,
        observed: bool = False,
        **options: Any,
    ) -> Cells:
        """Cells that are ready to `advance` without end. `observed` ones carry the integrals."""
        prefix, address = "observed_" if observed else "", self.compiled.address
        threshold = float(self.solver.extinction_threshold)
        job = Job(
            rates=address(f"{prefix}rates"),
            jump=address(f"{prefix}jump"),
            trigger=address("trigger"),
            switch=address("switch") if options.get("tangents") else 0,
            next_switch=address("next_switch"),
            depends_on_time=self.compiled.depends_on_time,
            states=self.n,
            constants=len(constants),
            integrals=self.compiled.integrals if observed else 0,
            variational_rates=address("observed_rates"),
            integrands=self.compiled.integrals,
            finds_extremes=observed or threshold > 0,
            threshold=threshold,
        )._replace(**options)
        if observed and job.tracks_range:
            job = job._replace(monitor=address("definitions"), monitored=len(self.model.outputs))
        cells = Cells(job, constants.shape[1])
        pulse_interval, forcing_period, _ = clock(constants)
        pieces = _STEPS_PER_SWITCHING_PERIOD if self.compiled.has_moving_switch else _STEPS_PER_PERIOD
        cells.set(constants=constants, state=position, time=time, tolerance=self.solver.tolerance)
        cells.set(pulse_interval=pulse_interval, next_pulse=next_multiple(cells.time, pulse_interval))
        cells.set(strobe_interval=strobe, max_step=np.minimum(forcing_period / pieces, _LONGEST_STEP))
        cells.set(next_strobe=next_multiple(cells.time, cells.strobe_interval), last_sample_time=time)
        cells.set(until=np.inf, pause_after=np.inf, return_limit=np.inf, max_steps=self.solver.max_steps)
        cells.set(guard_reach=np.inf, floor=np.inf, least=np.inf, greatest=-np.inf)
        if job.tracks_range:
            cells.set(anchor=position, low=position, high=position, last_sample=position)
        return cells

    def advance_longest_first(self, cells: Cells, expected_steps: Floats) -> None:
        """So that no long cell runs on alone, with the other lanes empty."""
        self.advance(cells, np.argsort(-expected_steps))

    def advance(self, cells: Cells, order: Ints | None = None) -> None:
        """Run each cell until it has a reason to stop, which it leaves in `cells.status`."""
        self._adjust(cells)
        driver.advance(cells, self.kinds, self._methods(cells.job), order)

    def trace(self, cell: Cells) -> Iterator[Cells]:
        """One cell after each try of a step, in portions, until it stops."""
        self._adjust(cell)
        return driver.trace(cell, self.kinds, self._methods(cell.job))

    def _adjust(self, cells: Cells) -> None:
        """Before each run, for a system whose states are not all the model's own."""

    def _methods(self, job: Job) -> tuple[str, ...]:
        method = self.solver.method
        # The steps of DOP853 are too long to interpolate in.
        high_order = "rk45" if job.finds_extremes else "dop853"
        if method == "auto":
            return high_order if self.solver.tolerance < _TOLERANCE_FOR_HIGH_ORDER else "rk45", "stiff"
        return (high_order if method == "dop853" else method,)


def _table(defaults: Mapping[str, Floats | float], points: Points) -> Floats:
    table = np.empty((len(defaults), max((len(values) for values in points.values()), default=1)))
    for row, (name, default) in zip(table, defaults.items(), strict=True):
        row[:] = points.get(name, default)
    return table
