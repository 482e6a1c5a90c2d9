"""A regime is an attractor together with the species that are lost on it.

Its name is the attractor's, as in `limit_cycle`, or like `equilibrium without y`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep.arrays import Ints
from sweep.labels import Attractor
from sweep.results.statistics import Statistics

if TYPE_CHECKING:
    import xarray as xr

    from sweep.results.reading import Result

MASKED = -1
"""The code of a cell that a selection has blanked."""
REGIMES = "regime codes"
"""Their name among the statistics of the variables."""
_ATTRACTOR_BITS = 4
_WITHOUT_SURVIVORS = (MASKED, Attractor.EXTINCTION, Attractor.UNBOUNDED, Attractor.UNDECIDED)


class Regime(NamedTuple):
    """Regimes sort by attractor, and then by what is lost."""

    attractor: Attractor
    lost: tuple[str, ...] = ()
    """Empty for extinction, unbounded and undecided."""

    @property
    def name(self) -> str:
        return self.attractor.name.lower() + (f" without {', '.join(self.lost)}" if self.lost else "")


def species(variables: Iterable[Any], prefix: str = "") -> list[str]:
    """The states of a dataset, in the model's order. `prefix="msy_"` reads them at that optimum."""
    names = [str(name) for name in variables]
    optima = tuple(name.removesuffix("attractor") for name in names if name.endswith("_attractor"))
    flagged = [name.removesuffix("_survives") for name in names if name.endswith("_survives")]
    if prefix:
        return [name.removeprefix(prefix) for name in flagged if name.startswith(prefix)]
    derived = {f"{other}{name}" for other in (*optima, "basin_") for name in flagged}
    return [name for name in flagged if name not in derived]


def encode(attractor: Any, *survives: Any) -> Ints:
    """One integer for the regime of each cell, from arrays of attractors and of each species' survival."""
    # Masking a dataset turns its labels into floats, with NaN where there is no cell.
    labels: Ints = np.nan_to_num(attractor, nan=MASKED).astype(np.int64)
    lost = np.zeros_like(labels)
    for bit, alive in enumerate(survives, start=_ATTRACTOR_BITS):
        lost |= (np.asarray(alive) == 0).astype(np.int64) << bit
    return np.where(np.isin(labels, _WITHOUT_SURVIVORS), labels, labels | lost)


def decode(code: int, states: Sequence[str]) -> Regime:
    lost, attractor = divmod(int(code), 1 << _ATTRACTOR_BITS)
    return Regime(Attractor(attractor), tuple(name for bit, name in enumerate(states) if lost >> bit & 1))


def regime_codes(dataset: xr.Dataset, prefix: str = "") -> xr.DataArray:
    """The code of each cell's regime; lazy if the dataset is."""
    import xarray as xr

    survives = [dataset[f"{prefix}{name}_survives"] for name in species(dataset, prefix)]
    codes: xr.DataArray = xr.apply_ufunc(
        encode,
        dataset[f"{prefix}attractor"],
        *survives,
        dask="parallelized",
        output_dtypes=[np.int64],
    )
    return codes.drop_attrs(deep=False).rename("regime")


def regimes_in(codes: Any, states: Sequence[str]) -> Mapping[int, Regime]:
    """The regimes that occur among `codes`, by code, in the order of a legend."""
    found = {int(code): decode(code, states) for code in np.unique(codes) if code != MASKED}
    return dict(sorted(found.items(), key=lambda item: item[1]))


def count_regimes(result: Result) -> Counter[Regime]:
    """Masked cells are left out."""
    states = species(result.variables)
    blocks = result.blocks("attractor", *(f"{name}_survives" for name in states))
    found = result.known.get(REGIMES) or sum(
        (Statistics.of(encode(*block), discrete=True) for block in blocks), Statistics()
    )
    codes = sorted(found.counts.keys() - {MASKED})
    return Counter({decode(code, states): found.counts[code] for code in codes})
