"""A compiled problem with delays, at one resolution of its histories.

The rows of a position are the model's own states, then one tap for each history, and then the other nodes of
each history, newest first. A history without nodes has a lag of 0, and its tap is an absent state.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from kernels.history import FIRST, LAG, NODE_COUNTS, NODES, radau_points
from kernels.layout import ABSENT, LINEAR, LOG, SIGNED, Cells
from sweep.arrays import Floats, Mask, Points
from sweep.compiler.loading import Notify
from sweep.engine.classification import Orbits
from sweep.engine.criteria import CRITERIA as ENGINE
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.system import SMALLEST, System
from sweep.study import limits
from sweep.study.study import Problem


def system_of(problem: Problem, notify: Notify | None = None) -> System:
    return DelayedSystem(problem, notify) if problem.model.delays else System(problem, notify)


class DelayedSystem(System):
    def __init__(self, problem: Problem, notify: Notify | None = None) -> None:
        super().__init__(problem, notify)
        names, delays = list(self.model.states), [self.model.delays[i] for i in self.compiled.held]
        nodes = problem.history_nodes or (1 if self.is_map else NODE_COUNTS[0],) * len(self.model.delays)
        self.nodes = [nodes[i] for i in self.compiled.held]
        self.rows: list[list[int]] = []
        """Of each history, newest first."""
        self.n, taps = self.species + len(delays), range(self.species, self.species + len(delays))
        for tap, count in zip(taps, self.nodes, strict=True):
            self.rows.append([*range(self.n, self.n + count - 1), tap])
            self.n += len(self.rows[-1]) - 1
        self._taps, self.owners = np.arange(self.n), np.arange(self.n)
        self._unused = np.zeros(self.n, bool)
        for rows, delay, count in zip(self.rows, delays, self.nodes, strict=True):
            self._taps[rows], self.owners[rows], self._unused[rows] = (
                rows[-1],
                names.index(delay.state),
                not count,
            )

        kinds = self.kinds[self._taps]
        self.is_species = (np.arange(self.n) < self.species)[:, None]
        self._holds_ratio = (kinds < LINEAR) & ~self.is_species[:, 0]
        self._ratios = self._holds_ratio & ~self._unused
        # A ratio has a logarithm, but like a signed state it is never lost, and has no ceiling or threshold.
        self.kinds = np.select([self._unused, self._ratios], [LOG, SIGNED], kinds)
        self.logarithmic = ((self.kinds < LINEAR) | self._ratios)[:, None]
        self.linear, self.signed = (self.kinds == LINEAR)[:, None], (self.kinds == SIGNED)[:, None]
        self.zero = np.where(self.logarithmic, ABSENT, 0.0)

    def constants(self, points: Points) -> Floats:
        constants = super().constants(points)
        constants[self.compiled.history_row] = self.n
        for history, rows, count in zip(self._histories(constants), self.rows, self.nodes, strict=True):
            history[NODES], history[FIRST] = count, rows[0]
        return constants

    def _histories(self, constants: Floats) -> Floats:
        """A view of the constants of each."""
        first = self.compiled.history_row + 1
        return constants[first : first + (LAG + 1) * len(self.rows)].reshape(len(self.rows), LAG + 1, -1)

    def lags(self, constants: Floats) -> Floats:
        return self._histories(constants)[:, LAG]

    def jacobians(self, constants: Floats, position: Floats) -> tuple[Floats, Floats]:
        """A and each B of the linear delay equation x' = A x + Σ B x(t - lag), at an equilibrium."""
        own, count, varied = self.species, position.shape[1], self.species + len(self.rows)
        state = np.concatenate([position, np.eye(varied, self.n).reshape(-1, 1).repeat(count, axis=1)])
        out = self.apply(
            "observed_rates", state, constants, len(state) + self.compiled.integrals, 0.0, varied
        )
        slopes = out[self.n : len(state)].reshape(varied, self.n, count)[:, :own].transpose(1, 0, 2)
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        feeds = self.apply("history_gradients", position, constants, len(self.rows) * own)
        delayed = slopes[:, own:].transpose(1, 0, 2)[:, :, None] * feeds.reshape(-1, 1, own, count)
        delayed = np.where(np.isfinite(delayed), delayed, 0.0)
        # A ratio is the past less the present.
        return slopes[:, :own] - sum(delayed[self._holds_ratio[own:varied]]), delayed

    def tails(self, constants: Floats, positions: Floats, least: Floats) -> Floats:
        """The greatest of the last two Legendre coefficients, over the histories at several positions.

        That of a history of values is relative to their size, or to the `least` size of its state.
        """
        tails = np.zeros(positions.shape[2])
        for rows, lag in zip(self.rows, self.lags(constants), strict=True):
            values, tap = positions[:, rows].swapaxes(0, 1), rows[-1]
            size = 1.0 if self._holds_ratio[tap] else np.maximum(np.abs(values).max(axis=(0, 1)), least[tap])
            last = sum(
                weights[:, None, None] * x
                for weights, x in zip(_series(len(rows))[-2:].T, values, strict=True)
            )
            tails = np.maximum(tails, np.abs(last).max(axis=(0, 1)) / size * (lag > 0))
        return tails

    def working(self, natural: Floats) -> Floats:
        """The model's own states alone have always been as they are."""
        if len(natural) == self.species:
            natural = np.where(self._ratios[:, None], 1.0, natural[self.owners])
            natural[self._unused] = 0
        return super().working(natural)

    def idle(self, position: Floats) -> Mask:
        idle: Mask = self.signed & ~self.is_present(position)[self.owners]
        return idle

    def conserved_weights(self, constants: Floats) -> Floats:
        """The weight of a tap is that of the sum, or the integral, of its history."""
        totals, count = self.compiled.conserved, constants.shape[1]
        if not totals:
            return np.empty((0, self.n, count))
        rows = totals * len(self.compiled.kinds)
        weights = self.apply("conserved_weights", np.empty((0, count)), constants, rows)
        weights = weights.reshape(totals, -1, count)[:, self._taps]
        weights[:, self._unused] = 0
        for history, nodes, number in zip(self._histories(constants), self.rows, self.nodes, strict=True):
            if self.is_map:
                weights[:, nodes] *= np.append(np.arange(1, number), 0)[:, None] < history[LAG]
            elif number:
                weights[:, nodes] *= _series(number)[0, :, None] * history[LAG]
        return weights

    def feedbacks(self, constants: Floats) -> Floats:
        return np.where(self.is_species, super().feedbacks(constants), 1.0)

    def observable(self, name: str, table: Floats) -> Floats:
        """A history has the stock of its state, and does not grow."""
        rows = super().observable(name, table)
        if name not in ("stock", "growth"):
            return rows
        rows = rows[self.owners]
        if name == "growth":
            rows[self.species :] = np.where(self._unused, np.nan, 0.0)[self.species :, None]
        return rows

    def error_floors(self, magnitude: Floats, rate: Floats | float) -> Floats:
        floors, own = np.full((self.compiled.integrals, magnitude.shape[1]), np.inf), slice(self.species)
        super().observable("stock", floors)[own] = ENGINE.stock_error_floor * magnitude[own] + SMALLEST
        super().observable("growth", floors)[own] = rate
        return floors

    def _adjust(self, cells: Cells) -> None:
        cells.size[self._ratios] = CRITERIA.ratio_slack if cells.job.integrals else 1
        # Averages, and tangents across the flow, also measure by these units, and not only their errors.
        if cells.job.tangents and not (self.is_map or cells.job.averages or cells.job.transverse):
            units = np.where(self._ratios[:, None], 1.0, cells.size) * CRITERIA.tangent_slack
            cells.per_size[self.species :] = 1 / units[self.species :]
        np.maximum(cells.backoff, CRITERIA.explicit_steps * sum(self.nodes), out=cells.backoff)

    def exported(self, orbits: Orbits) -> Orbits:
        """In a form that all resolutions share: the model's own states, then each history at fixed times."""
        position = orbits.position
        parts = [position[: self.species]]
        for rows, count in zip(self.rows, self.nodes, strict=True):
            values = position[rows] if count else self._present_value(position, rows[-1])
            parts.append(self._resampled(values, self._stored))
        return orbits._replace(position=np.concatenate(parts), present=orbits.present[: self.species])

    def imported(self, orbits: Orbits) -> Orbits:
        position = np.full((self.n, orbits.position.shape[1]), ABSENT)
        position[: self.species] = orbits.position[: self.species]
        stored = np.split(orbits.position[self.species :], len(self.rows))
        for rows, count, values in zip(self.rows, self.nodes, stored, strict=True):
            if count:
                position[rows] = self._resampled(values, count)
        position = np.where(self.linear, np.maximum(position, 0) * orbits.present[self.owners], position)
        present = np.where(self.is_species, orbits.present[self.owners], self.is_present(position))
        return orbits._replace(position=position, present=present)

    @property
    def _stored(self) -> int:
        return limits.MAP_LAG if self.is_map else NODE_COUNTS[-1]

    def _present_value(self, position: Floats, tap: int) -> Floats:
        value = self.natural(position)[self.owners[tap]][None]
        return np.where(self._holds_ratio[tap], 0.0, value)

    def _resampled(self, values: Floats, count: int) -> Floats:
        if self.is_map or len(values) == 1:
            return values.take(np.arange(count), axis=0, mode="clip")
        # From the first value, so that a constant stays exactly so, and in a fixed order of addition.
        changes = zip(_interpolation(len(values), count).T, values - values[0], strict=True)
        return np.asarray(values[0] + sum(weights[:, None] * change for weights, change in changes))


def _legendre(points: int, terms: int) -> Floats:
    return np.asarray(legendre.legvander(2 * radau_points(points) - 1, terms - 1), float)


@cache
def _series(count: int) -> Floats:
    """From values at so many Radau points to Legendre coefficients. The first row has Radau's weights."""
    return np.asarray(np.linalg.inv(_legendre(count, count)), float)


@cache
def _interpolation(given: int, wanted: int) -> Floats:
    """From values at so many Radau points to values at so many others, without the terms that these lack."""
    terms = min(given, wanted)
    return np.asarray(_legendre(wanted, terms) @ _series(given)[:terms], float)
