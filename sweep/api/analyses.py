"""What is computed from a study without sweeping it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from sweep.api.arguments import Output, Overrides
from sweep.docstrings import documented

if TYPE_CHECKING:
    import xarray as xr

    from sweep.results.source import Source


@documented
def simulate(
    study: Source,
    output: Output = None,
    *,
    at: Mapping[str, float] | None = None,
    until: float | None = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Compute the trajectory of one cell.

    Parameters
    ----------
    {study}
    {output}
    at : dict, optional
        A value for each axis that a selection such as `result.sel(E1=2)` has not fixed.
        It need not lie on the grid.
    until : float, optional
        The end time, or the number of steps of a map; by default, long enough to show the attractor.
    {overrides}
    {force}

    Returns
    -------
    xarray.Dataset
        Each state along `time`. A pulse is two points at one time: just before it, and just after.

    Examples
    --------
    >>> course = sweep.simulate({"model": "logistic_quota"}, at={"h": 16}, until=500)
    >>> round(course["x"][-1].item())
    800
    """
    from sweep.results.metadata import provenance
    from sweep.results.source import cell_of

    cell = cell_of(study, at, overrides, long_run=False)

    def trajectory() -> xr.Dataset:
        from sweep.analysis import simulation

        return simulation.simulate(cell, until).assign_attrs(provenance(cell))

    return _saved(trajectory, study, output, force)


@documented
def equilibria(
    study: Source,
    output: Output = None,
    *,
    along: str | None = None,
    at: Mapping[str, float] | None = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Find every equilibrium, stable or not; along an axis, the bifurcations too.

    Parameters
    ----------
    {study}
    {output}
    along : str, optional
        The axis along which to trace them; by default, the one that is not fixed, if there is one.
    at : dict, optional
        A value for each other axis that a selection has not fixed. It need not lie on the grid.
    {overrides}
    {force}

    Returns
    -------
    xarray.Dataset
        The states, type and eigenvalues along `equilibrium`, and the places along `bifurcation`.

    Examples
    --------
    >>> found = sweep.equilibria({"model": "logistic_quota", "grid": {"h": [10, 30]}})
    >>> found["bifurcation_h"].values.round(4).tolist()
    [25.0]
    """
    from sweep.analysis.equilibria import equilibria

    return _saved(lambda: equilibria(study, along, at=at, overrides=overrides), study, output, force)


@documented
def policy(
    study: Source,
    output: Output = None,
    *,
    at: Mapping[str, float] | None = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Find the open-access, golden-rule, MEY and MSY equilibria of a model with `[economics]`.

    With `[policy] horizon`, the result also has the optimal path, which needs the extra `control`.

    Parameters
    ----------
    {study}
    {output}
    at : dict, optional
        Values at which to fix axes or parameters. A control that is named is no longer chosen.
    {overrides}
    {force}

    Returns
    -------
    xarray.Dataset
        The equilibria along `solution`, for each cell of the study's axes other than the controls.

    Examples
    --------
    >>> points = sweep.policy({"model": "logistic_effort"})
    >>> round(points["total_yield"].max().item())  # the MSY, rK/4
    78125
    """
    from sweep.economics.policy import for_policy, solve_policy
    from sweep.results.source import study_of

    prepared = for_policy(study_of(study, overrides, long_run=False), at or {})
    return _saved(lambda: solve_policy(prepared), study, output, force)


@documented
def fit(
    study: Source,
    output: Output = None,
    *,
    draws: Output = None,
    overrides: Overrides = None,
    force: bool = False,
) -> xr.Dataset:
    """Estimate parameters from catches and indices of abundance, as the study's `[fit]` says.

    This is an observation-error fit, and not a state-space assessment: the stock follows the model exactly.

    Parameters
    ----------
    {study}
    {output}
    draws : str or path, optional
        A CSV file for parameter sets that carry the fit's uncertainty, each starting after the last catch.
    {overrides}
    force : bool, default False
        Replace `output` and `draws` if they exist.

    Returns
    -------
    xarray.Dataset
        Each estimate with its 95% profile interval, the fitted series, and the draws.

    Warns
    -----
    UserWarning
        If an estimate lies on one of its bounds.

    Examples
    --------
    >>> data = {"year": range(6), "catch": [90, 150, 160, 60, 40, 40], "cpue": [10, 9.2, 8, 7.1, 7.2, 7.9]}
    >>> table = {"data": data, "inputs": {"h": "catch"}, "indices": {"cpue": "x"}}
    >>> result = sweep.fit({"model": "logistic_quota", "fit": table | {"estimate": {"r": [0.1, 1]}}})
    >>> [round(result[name].item(), 2) for name in ("r_lower", "r", "r_upper")]
    [0.33, 0.39, 0.47]
    """
    from sweep.fitting.dataset import for_fit, solve_fit
    from sweep.fitting.report import cautions, check_outputs, write_draws
    from sweep.results.source import study_of

    prepared = for_fit(study_of(study, overrides, long_run=False))
    check_outputs(study, output, draws, force)
    result = _saved(lambda: solve_fit(prepared), study, output, force)
    if draws is not None:
        write_draws(result, draws, force)
    for caution in cautions(result):
        warnings.warn(caution, stacklevel=2)
    return result


def _saved(compute: Callable[[], xr.Dataset], source: Source, output: Output, force: bool) -> xr.Dataset:
    """An output that cannot be written is refused before any work is done."""
    from sweep.results.output import check_result_output, write_result
    from sweep.results.source import protect_source

    if output is None:
        return compute()
    protect_source(source, output)
    check_result_output(output, force)
    result = compute()
    write_result(result, output, force)
    return result
