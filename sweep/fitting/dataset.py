"""A fit as a dataset: its estimates and intervals, the fitted series, and the draws."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr

from sweep import engine
from sweep.arrays import Floats
from sweep.errors import StudyError, SweepError
from sweep.fitting.criteria import CRITERIA
from sweep.fitting.likelihood import Likelihood
from sweep.fitting.profiles import Profiles, profile
from sweep.fitting.sampling import sample
from sweep.results.metadata import attributes, provenance
from sweep.study.fit_reader import DRAW, MISFIT, estimated_names, variable_name
from sweep.study.names import initial_name
from sweep.study.outputs import Output
from sweep.study.quantities import quantities
from sweep.study.study import Fit, Problem, Study

Variable = tuple[str, tuple[list[str], Floats | float, dict[str, object]]]


def for_fit(study: Study) -> Study:
    """Without the grid and its analyses, which play no part."""
    if study.fit is None:
        raise StudyError(
            "there is nothing to fit: the study needs a table [fit], with a parameter to estimate"
        )
    return Study(Problem(study.model, study.problem.solver), fit=study.fit)


def solve_fit(study: Study) -> xr.Dataset:
    """For a study from `for_fit`."""
    assert study.fit
    fit, (likelihood, cloud, found) = study.fit, _at_enough_nodes(study.problem, study.fit)
    variables = [
        *_estimates(likelihood, found),
        *_series(likelihood, found),
        *_draws(likelihood, cloud[:, : fit.draws]),
    ]
    time = variable_name(fit.time)
    return xr.Dataset(dict(variables), {time: (time, fit.data[fit.time])}, provenance(study))


def _at_enough_nodes(problem: Problem, fit: Fit) -> tuple[Likelihood, Floats, Profiles]:
    """A history has one resolution for a whole fit, as any change would be a jump in the likelihood."""
    likelihoods = [Likelihood(each, fit) for each in engine.resolutions(problem, CRITERIA.least_nodes)]
    if len(likelihoods) == 1:
        return _maximise(likelihoods[0])
    for coarse, fine in pairwise(likelihoods):
        *_, found = result = _maximise(coarse)
        first, second = (each.evaluate(found.shares[:, None]).residuals for each in (coarse, fine))
        if np.abs(first - second).max() <= CRITERIA.history_error:
            return result
    raise SweepError("at the best estimates the states swing too often, or too sharply, within one lag")


def _maximise(likelihood: Likelihood) -> tuple[Likelihood, Floats, Profiles]:
    fit = likelihood.fit
    engine.prepare(likelihood.problem)
    particles = max(fit.draws, CRITERIA.fewest_particles)
    cloud = sample(likelihood.negative_log_posterior, len(fit.estimate), particles, fit.seed)
    if cloud is None:
        raise SweepError(
            f"none of {particles:,} parameter sets within the bounds of {', '.join(fit.estimate)} keeps "
            "every index above 0 to the end of the data: the catches may empty the stock. Check their "
            "units, the initial state and the bounds"
        )
    return likelihood, cloud, profile(likelihood, cloud)


def _estimates(likelihood: Likelihood, found: Profiles) -> Iterator[Variable]:
    fit, known = likelihood.fit, quantities(likelihood.problem.model)
    described = [Output(known[name].long_name or name, known[name].units) for name in fit.estimate]
    described += [Output(f"catchability of {column}") for column in fit.indices]
    described += [Output(f"standard deviation of the logarithm of {column}", "1") for column in fit.indices]
    described += [Output(expression.text) for expression in fit.report.values()]
    shares = dict(zip(fit.estimate, found.shares, strict=True))
    for name, output, estimate in zip(estimated_names(fit), described, found.estimates, strict=True):
        bound = {"on_bound": "upper" if shares[name] else "lower"} if shares.get(name) in (0, 1) else {}
        yield name, ([], estimate.value, attributes(output) | bound)
        for end, others in zip(("lower", "upper"), estimate.bounded, strict=True):
            limited = {"limited_by": others} if others else {}
            title = (
                f"{end} end of the {CRITERIA.confidence:.0%} profile interval of {name}; NaN if it is open"
            )
            yield (
                f"{name}_{end}",
                ([], getattr(estimate, end), attributes(Output(title, output.units)) | limited),
            )


def _series(likelihood: Likelihood, found: Profiles) -> Iterator[Variable]:
    fit, model, best = likelihood.fit, likelihood.problem.model, likelihood.evaluate(found.shares[:, None])
    time = [variable_name(fit.time)]
    title = "negative log-likelihood of the logarithms of the indices"
    yield MISFIT, ([], likelihood.negative_log(best.log_sigma)[0], {"long_name": title})
    for (name, state), levels in zip(model.states.items(), best.states[..., 0].T, strict=True):
        yield name, (time, levels, attributes(state))
        final = Output(f"{state.long_name or name} after the last catch", state.units)
        yield f"{name}_final", ([], best.values[f"{name}_final"][0], attributes(final))
    for name, levels in likelihood.inputs.items():
        yield name, (time, levels, attributes(model.parameters[name]))
    for column, observed, fitted in zip(
        fit.indices, likelihood.observed, np.exp(best.log_q) * best.expected[..., 0], strict=True
    ):
        with np.errstate(all="ignore"):
            residual = np.log(observed / fitted)
        name = variable_name(column)
        yield f"{name}_observed", (time, observed, {"long_name": column})
        yield f"{name}_fitted", (time, fitted, {"long_name": f"fitted {column}"})
        yield (
            f"{name}_residual",
            (time, residual, {"long_name": f"logarithm of observed over fitted {column}"}),
        )


def _draws(likelihood: Likelihood, shares: Floats) -> Iterator[Variable]:
    """Each is a row of a table of parameter sets, whose start is the end of the data."""
    model, values = likelihood.problem.model, likelihood.evaluate(shares).values
    columns = {name: values[name] for name in likelihood.fit.estimate}
    columns |= {initial_name(name): values[f"{name}_final"] for name in model.states}
    for name, column in columns.items():
        yield f"{DRAW}_{name}", ([DRAW], column, attributes(quantities(model)[name]))
