"""Maximum-likelihood estimates and profile-likelihood intervals, by SciPy's SLSQP.

An end of a profile interval is the least or greatest value of a quantity among all the parameter sets whose
likelihood is within a chi-squared quantile of the best. So each end is one constrained optimisation, the same
for a parameter as for a function of several. It starts from the most extreme particle of the sampler's cloud
that is inside the region, and works along the axes of Fisher's information there. Gradients are central
differences, from one call of the engine. A part of the region that holds no particle can be missed, and the
quantile is exact only for long series.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize
from scipy.special import chdtri

from sweep.arrays import Floats, Mask
from sweep.fitting.criteria import CRITERIA
from sweep.fitting.likelihood import Likelihood
from sweep.study.evaluation import evaluate_defined, names_behind


class Estimate(NamedTuple):
    value: float
    lower: float
    upper: float
    """NaN for an end that only the bounds of the search set."""
    bounded: tuple[str, str]
    """For each end, the other parameters that lie on a bound there, and so keep it from going further."""


class Profiles(NamedTuple):
    shares: Floats
    """The best parameters, as `Likelihood` takes them."""
    estimates: list[Estimate]
    """Of the parameters, each index's q, each index's sigma, and what is reported."""


class _Point(NamedTuple):
    point: Floats
    values: Floats


@np.errstate(all="ignore")
def profile(likelihood: Likelihood, cloud: Floats) -> Profiles:
    count, indices = len(cloud), len(likelihood.counts)
    cloud = np.pad(cloud, ((0, 2 * indices), (0, 0)))
    table = _quantities(likelihood, cloud)
    start = cloud[:, table[0].argmin()]
    for _ in range(CRITERIA.most_runs):
        best = _minimise(likelihood, start, 0)
        limit = best.values[0] + chdtri(1, 1 - CRITERIA.confidence) / 2
        ends = []
        for row in range(1, len(table)):
            # The particles have each sigma at its best, from where no gradient leads to its extremes.
            usable = (
                (table[0] <= limit) & np.isfinite(table[row]) & (not indices < row - count <= 2 * indices)
            )
            points, levels = np.c_[best.point, cloud[:, usable]], np.r_[best.values[row], table[row, usable]]
            ends.append(
                [_minimise(likelihood, points[:, np.argmin(s * levels)], row, s, limit) for s in (1, -1)]
            )
        # An end that stopped short of the limit may lie on a higher mode than the estimate.
        start, lowest = min((end for pair in ends for end in pair), key=lambda end: end.values[0])
        if lowest[0] > best.values[0] - CRITERIA.slack:
            break
    shares = np.where(_on_bound(best.point[:count]), best.point[:count].round(), best.point[:count])
    estimates = [*likelihood.parameters(shares).values(), *best.values[1 + count :]]
    found = []
    for row, (estimate, pair, depends) in enumerate(
        zip(estimates, ends, _dependence(likelihood), strict=True), 1
    ):
        held = [_on_bound(end.point[:count]) for end in pair]
        lower, upper = np.where((held & depends).any(axis=1), np.nan, [end.values[row] for end in pair])
        below, above = (" ".join(compress(likelihood.fit.estimate, each)) for each in held)
        found.append(Estimate(float(estimate), lower, upper, (below, above)))
    return Profiles(shares, found)


def _on_bound(shares: Floats) -> Mask:
    return np.minimum(shares, 1 - shares) < CRITERIA.on_bound


def _quantities(likelihood: Likelihood, points: Floats) -> Floats:
    """(the negative log-likelihood and then each quantity, point)

    A point is the shares of the parameters, and then the departure of each q and each sigma from its best
    value for those parameters, in about standard errors. That has little to do with the parameters.
    """
    fit, definitions = likelihood.fit, likelihood.problem.model.definitions
    found = likelihood.evaluate(points[: len(fit.estimate)])
    u, v = np.split(points[len(fit.estimate) :], 2) / np.sqrt(likelihood.counts)
    misfit = likelihood.negative_log(found.log_sigma + v + ((1 + u**2) * np.exp(-2 * v) - 1) / 2)
    q, sigma = np.exp(found.log_q + u * np.exp(found.log_sigma)), np.exp(found.log_sigma + v)
    reported = [evaluate_defined(each.tree, definitions, found.values) for each in fit.report.values()]
    return np.array(
        np.broadcast_arrays(misfit, *map(found.values.__getitem__, fit.estimate), *q, *sigma, *reported)
    )


def _minimise(
    likelihood: Likelihood, start: Floats, row: int, sign: int = 1, limit: float = np.inf
) -> _Point:
    """One of `_quantities`, times `sign`, with the negative log-likelihood at most `limit`."""
    for _ in range(CRITERIA.most_runs):
        best, converged = _Run(likelihood, start, row, sign, limit).solve()
        if converged:
            break
        start = best.point
    return best


class _Run:
    """Of SLSQP. Its result is the best allowed point that it tried, so one that fails does no harm."""

    def __init__(self, likelihood: Likelihood, start: Floats, row: int, sign: int, limit: float) -> None:
        self.likelihood, self.start, self.row, self.sign, self.limit = likelihood, start, row, sign, limit
        self.count = count = len(likelihood.fit.estimate)
        information, directions = np.linalg.eigh(likelihood.information(start[:count, None])[0][0])
        self.axes = np.eye(len(start))
        self.axes[:count, :count] = directions / np.sqrt(np.abs(information) + CRITERIA.range_information)
        self.known: dict[bytes, tuple[Floats, Floats]] = {}
        self.allowed: list[_Point] = []

    def solve(self) -> tuple[_Point, bool]:
        origin, shares = np.zeros(len(self.start)), self.start[: self.count]
        values, slopes = self._linearised(origin)
        scale = self.sign * (np.linalg.norm(slopes[self.row]) if self.row else 1.0)
        if not (scale and np.isfinite(values[self.row])):
            return _Point(self.start, values), True

        def objective(move: Floats) -> tuple[float, Floats]:
            there, slopes = self._linearised(move)
            change = (there[self.row] - values[self.row]) / scale
            return change if np.isfinite(change + there[0]) else CRITERIA.impossible, slopes[self.row] / scale

        def margin(move: Floats) -> float:
            return float(np.fmax(self.limit - self._linearised(move)[0][0], -CRITERIA.impossible))

        bounds = LinearConstraint(self.axes[: self.count], -shares, 1 - shares)
        region = {"type": "ineq", "fun": margin, "jac": lambda move: -self._linearised(move)[1][0]}
        options = {"ftol": CRITERIA.precision, "maxiter": CRITERIA.most_iterations}
        constraints = [bounds, region] if self.row else [bounds]
        minimize(objective, origin, jac=True, method="SLSQP", constraints=constraints, options=options)
        best = min(
            [*self.allowed, _Point(self.start, values)], key=lambda each: self.sign * each.values[self.row]
        )
        # The scale is that of the start, so only a run that gains next to nothing shows that it is the end.
        return best, (values[self.row] - best.values[self.row]) / scale < CRITERIA.least_gain

    def _linearised(self, move: Floats) -> tuple[Floats, Floats]:
        """The quantities and their gradients. Beside a collapse the differences are one-sided."""
        if move.tobytes() not in self.known:
            point, steps = self.start + self.axes @ move, CRITERIA.difference_step * self.axes
            table = _quantities(self.likelihood, point[:, None] + np.c_[0 * point, steps, -steps])
            sides = np.array(np.split(table[:, 1:] - table[:, :1], 2, axis=1)) * [[[1]], [[-1]]]
            slopes = np.where(np.isfinite(sides), sides, sides[::-1]).mean(axis=0) / CRITERIA.difference_step
            self.known[move.tobytes()] = table[:, 0], np.nan_to_num(slopes, posinf=0, neginf=0)
            within = np.abs(point[: self.count] - 0.5).max() <= 0.5 + CRITERIA.on_bound
            if within and table[0, 0] <= self.limit + CRITERIA.slack and np.isfinite(table[self.row, 0]):
                self.allowed.append(_Point(point, table[:, 0]))
        return self.known[move.tobytes()]


def _dependence(likelihood: Likelihood) -> list[Mask]:
    """For each quantity, the parameters whose bounds would set an end of its interval."""
    fit, model = likelihood.fit, likelihood.problem.model
    every = np.ones(len(fit.estimate), dtype=bool)
    used = [names_behind(each.tree, model.definitions) - fit.estimate.keys() for each in fit.report.values()]
    named = [
        np.isin(list(fit.estimate), list(names_behind(e.tree, model.definitions)))
        for e in fit.report.values()
    ]
    reported = [
        own if others <= model.parameters.keys() else every for own, others in zip(named, used, strict=True)
    ]
    return [*np.diag(every), *[every] * len(fit.indices), *[~every] * len(fit.indices), *reported]
