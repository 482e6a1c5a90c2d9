"""The observation-error likelihood: the model runs without noise, and the indices have lognormal errors.

Each index is q times an expression of the states. For given parameters the best q and sigma have closed
forms, so they are concentrated out. All misfit is put down to the indices: where the stock itself had good
years and bad, the residuals come in runs and the intervals are too narrow.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep import engine
from sweep.arrays import Floats
from sweep.fitting.criteria import CRITERIA
from sweep.study.evaluation import evaluate_defined
from sweep.study.model import TIME
from sweep.study.quantities import initial_values, parameter_values
from sweep.study.study import Fit, Problem


class Evaluation(NamedTuple):
    """The last axis is the parameter set."""

    values: dict[str, Floats]
    """Of the parameters, and of each `<state>_initial` and `<state>_final`."""
    states: Floats
    """(time, state, set)"""
    expected: Floats
    """(index, time, set), without q."""
    residuals: Floats
    """The same; 0 where nothing was observed."""
    log_q: Floats
    log_sigma: Floats
    """(index, set). Sigma is infinite if the stock dies out before an observation."""


class Likelihood:
    """Parameters are given as shares of their range, which is logarithmic if it is positive."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        solver = replace(problem.solver, tolerance=min(problem.solver.tolerance, CRITERIA.tolerance))
        self.problem, self.fit = replace(problem, solver=solver), fit
        times = fit.data[fit.time] - fit.data[fit.time][0]
        self.times = np.append(times, 2 * times[-1] - times[-2])
        self.inputs = {name: fit.data[column] for name, column in fit.inputs.items()}
        self.observed = np.array([fit.data[column] for column in fit.indices])
        self.counts = np.isfinite(self.observed).sum(axis=1, keepdims=True)

    def parameters(self, shares: Floats) -> dict[str, Floats]:
        return {
            name: low ** (1 - share) * high**share if low > 0 else low * (1 - share) + high * share
            for (name, (low, high)), share in zip(self.fit.estimate.items(), shares, strict=True)
        }

    @np.errstate(all="ignore")
    def evaluate(self, shares: Floats) -> Evaluation:
        model, points = self.problem.model, self.parameters(shares)
        states = engine.under_inputs(self.problem, points, self.times, self.inputs)
        values = parameter_values(model, points)
        series = values | {name: column[:, None] for name, column in self.inputs.items()}
        series |= {
            TIME: self.times[:-1, None],
            **dict(zip(model.states, states[:-1].swapaxes(0, 1), strict=True)),
        }
        expected = np.empty((*self.observed.shape, shares.shape[1]))
        for rows, index in zip(expected, self.fit.indices.values(), strict=True):
            rows[:] = evaluate_defined(index.tree, model.definitions, series)
        ratios, seen = np.log(self.observed[..., None] / expected), np.isfinite(self.observed)[..., None]
        log_q = ratios.sum(axis=1, where=seen) / self.counts
        residuals = np.where(seen, ratios - log_q[:, None], 0.0)
        variance = (residuals**2).sum(axis=1) / self.counts
        possible = np.isfinite(variance) & np.isfinite(states[-1]).all(axis=0)
        log_sigma = np.where(possible, np.log(variance + CRITERIA.least_sigma**2) / 2, np.inf)
        values |= initial_values(model, points | {name: column[0] for name, column in self.inputs.items()})
        values |= {f"{name}_final": final for name, final in zip(model.states, states[-1], strict=True)}
        return Evaluation(values, states[:-1], expected, residuals, log_q, log_sigma)

    def negative_log(self, log_sigma: Floats) -> Floats:
        """That of the logarithms of the indices, at the best q and sigma."""
        return np.asarray((self.counts * (log_sigma + (np.log(2 * np.pi) + 1) / 2)).sum(axis=0))

    @np.errstate(all="ignore")
    def information(self, shares: Floats) -> tuple[Floats, Floats]:
        """Fisher's matrix (set, parameter, parameter), from forward differences, and `log_sigma`."""
        steps = CRITERIA.sensitivity_step * np.eye(len(shares) + 1)[1:, :, None]
        found = self.evaluate((shares[:, None] + steps).reshape(len(shares), -1))
        log_sigma = found.log_sigma[:, : shares.shape[1]]
        residuals = found.residuals.reshape(*self.observed.shape, -1, shares.shape[1])
        change = (residuals[:, :, 1:] - residuals[:, :, :1]) / np.exp(log_sigma)[:, None, None]
        slopes = (
            np.nan_to_num(change, posinf=0, neginf=0).reshape(-1, *shares.shape).T / CRITERIA.sensitivity_step
        )
        return slopes @ slopes.swapaxes(1, 2), log_sigma

    @np.errstate(all="ignore")
    def negative_log_posterior(self, shares: Floats) -> Floats:
        """Up to a constant, under Jeffreys' prior, with the logarithms of q and sigma integrated out.

        A flat prior would let the draws depend on how far the bounds reach into a flat tail.
        """
        information, log_sigma = self.information(shares)
        volume = (
            np.linalg.slogdet(information + CRITERIA.least_information * np.eye(len(shares))).logabsdet / 2
        )
        # The prior is that for given errors, so their common scale is taken out again.
        cost = ((self.counts - 1) * log_sigma).sum(axis=0) - volume - len(shares) * log_sigma.mean(axis=0)
        return np.where(np.isfinite(cost), cost, np.inf)
