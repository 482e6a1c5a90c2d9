"""The labelled dataset in memory, and the `.sweep` accessor that selects by regime name."""

import re
from collections.abc import Iterable

import dask.array  # noqa: F401 (as in handles)
import pandas as pd
import xarray as xr

from sweep.arrays import Columns
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.results.layout import grid_outputs, joined
from sweep.results.metadata import attributes, dimensions_of, grid_coordinates, provenance
from sweep.results.reading import as_result
from sweep.results.regimes import count_regimes, encode, regime_codes, species
from sweep.results.tables import dataframe
from sweep.study.names import canonical, suggestion
from sweep.study.outputs import QUANTILE
from sweep.study.study import Study


def grid_dataset(study: Study, chunks: Iterable[Columns]) -> xr.Dataset:
    described = grid_outputs(study)
    columns = joined(chunks, described, study.shape)
    return xr.Dataset(
        {
            name: (dimensions_of(study, output), columns[name], attributes(output))
            for name, output in described.items()
        },
        grid_coordinates(study),
        provenance(study),
    )


@xr.register_dataset_accessor("sweep")  # type: ignore[no-untyped-call]
class Regimes:
    """Selection by regime name. A name is an attractor, as in `"limit_cycle"`, whoever survives on it;
    or it also says exactly who is lost, as in `"equilibrium without y"`; or that all persist, as in
    `"equilibrium with all"`.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def mask(self, *regimes: str) -> xr.DataArray:
        """Mark the cells that are in any of these regimes.

        Parameters
        ----------
        *regimes : str
            Names of regimes, such as `"limit_cycle"` or `"equilibrium without y"`.

        Returns
        -------
        xarray.DataArray
            True or False for each cell.

        Examples
        --------
        >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 15, 20, 30]}})
        >>> result.sweep.mask("extinction").values.tolist()
        [False, False, False, True]
        """
        found = xr.zeros_like(self._labels(), dtype=bool)
        for name in regimes:
            found = found | self._mask(name)
        return found.drop_attrs(deep=False).rename("mask")

    def where(self, *regimes: str) -> xr.Dataset:
        """Keep the cells that are in any of these regimes.

        Parameters
        ----------
        *regimes : str
            Names of regimes, such as `"limit_cycle"` or `"equilibrium without y"`.

        Returns
        -------
        xarray.Dataset
            With NaN in every other cell. Optima and boundaries are untouched.

        Examples
        --------
        >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 15, 20, 30]}})
        >>> result.sweep.where("equilibrium")["total_yield"].values.round(3).tolist()
        [10.0, 15.0, 20.0, nan]
        """
        mask, dataset = self.mask(*regimes), self._dataset
        on_grid = [
            name for name, variable in dataset.items() if variable.dims in (mask.dims, (*mask.dims, QUANTILE))
        ]
        return dataset.assign({name: dataset[name].where(mask) for name in on_grid})

    def shares(self) -> dict[str, float]:
        """Count the cells of each regime.

        Each cell counts once, so here a bare `equilibrium` means that every species survives.
        Cells that `where` has masked are left out.

        Returns
        -------
        dict
            The fraction of the cells in each regime that occurs, largest first.

        Examples
        --------
        >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 15, 20, 30]}})
        >>> result.sweep.shares()
        {'equilibrium': 0.75, 'extinction': 0.25}
        """
        self._labels()
        counts = count_regimes(as_result(self._dataset))
        return {regime.name: count / counts.total() for regime, count in counts.most_common()}

    def to_dataframe(self, table: str | None = None) -> pd.DataFrame:
        """Tabulate the result, as an output that ends in `.csv` does.

        Parameters
        ----------
        table : str, optional
            The dimension of a further table, such as `"boundary"`; by default, the main table.

        Returns
        -------
        pandas.DataFrame
            One row for each cell that is not masked, with the `regime` and all flags by name.

        Examples
        --------
        >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 30]}})
        >>> result.sweep.to_dataframe()[["h", "regime"]].values.tolist()
        [[10.0, 'equilibrium'], [30.0, 'extinction']]
        """
        return dataframe(self._dataset, table)

    def _labels(self) -> xr.DataArray:
        if "attractor" not in self._dataset:
            raise StudyError("this dataset has no `attractor`, and so no regimes")
        return self._dataset["attractor"]

    def _mask(self, name: str) -> xr.DataArray:
        kind, *rest = re.split(r"\s+(with all$|without\s)", name.strip(), maxsplit=1)
        attractors = [attractor.name.lower() for attractor in Attractor]
        attractor = Attractor[_known(kind.lower().replace(" ", "_"), attractors, "regime").upper()]
        if not rest:
            return self._labels() == attractor.value
        states = species(self._dataset)
        lost = {_known(canonical(state), states, "species") for state in rest[1].replace(",", " ").split()}
        code = encode(attractor, *(state not in lost for state in states))
        return regime_codes(self._dataset) == int(code)


def _known(name: str, choices: list[str], kind: str) -> str:
    if name in choices:
        return name
    raise StudyError(f"there is no {kind} {name!r}; {suggestion(name, choices)}")
