"""Which part of a result a figure shows: the axes that it draws, its facets, and where the rest are held."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep.arrays import Floats
from sweep.errors import StudyError
from sweep.plot.text import assignments, number
from sweep.results.reading import is_netcdf, open_dataset
from sweep.results.source import study_of
from sweep.study.load import pin
from sweep.study.model import Model
from sweep.study.names import canonical, initial_name, quoted, suggestion
from sweep.study.quantities import quantities
from sweep.study.study import Study

Source = xr.Dataset | Mapping[str, Any] | str | PathLike[str]
"""A result or a study, or the path of one."""

At = Mapping[str, float] | None

_MOST_STATES = 4
_MOST_SAMPLES = 1500
"""Along one drawn axis: more cells than this are smaller than a pixel, and are not read."""


@dataclass(frozen=True)
class View:
    """A result, possibly lazy, with some of its axes held."""

    data: xr.Dataset
    study: Study
    held: dict[str, float]

    @property
    def model(self) -> Model:
        return self.study.model

    @property
    def free(self) -> list[str]:
        """The axes that still vary, in the study's order."""
        return [axis.name for axis in self.study.axes if axis.name in self.data.dims]

    def values(self, axis: str) -> Floats:
        return np.asarray(self.data.variables[axis].values, dtype=float)

    def scale(self, axis: str) -> str:
        return next((known.scale for known in self.study.axes if known.name == axis), "linear")

    def axis(self, name: str) -> str:
        """The free axis that a user means by `name`."""
        if canonical(name) in self.held:
            raise StudyError(f"'{name}' is held at one value, so it cannot also vary in the figure")
        return choose(name, self.free, "axis")

    def variable(self, name: str) -> xr.DataArray:
        return self.data[choose(name, map(str, self.data.data_vars), "variable")]

    def state(self, name: str) -> str:
        return choose(name, self.model.states, "state")

    def hold(self, at: At) -> "View":
        """At the grid's nearest values, for figures of what is stored."""
        places = {}
        for name, value in (at or {}).items():
            if canonical(name) in self.held and np.isclose(self.held[canonical(name)], value, atol=0):
                continue
            axis = self.axis(name)
            values = self.values(axis)
            low, high = values.min(), values.max()
            if not low - 1e-3 * abs(low) <= value <= high + 1e-3 * abs(high):
                span = f"{number(low)} to {number(high)}"
                raise StudyError(f"{name} = {value:g} is outside the grid, which runs from {span}")
            places[axis] = value
        return self._at_nearest(places)

    def pin(self, at: At) -> "View":
        """At exactly these values of any parameters or initial states, for figures drawn from the model."""
        pin(self.study, at or {})
        exact = {self._setting(name): float(value) for name, value in (at or {}).items()}
        return replace(self.without(exact), held=self.held | exact)

    def without(self, axes: Iterable[str]) -> "View":
        """Forgets these axes, and all that is stored over them."""
        return replace(self, data=self.data.drop_dims(list(axes), errors="ignore"))

    def only(self, axes: Iterable[str]) -> "View":
        """Holds every other axis at the grid value nearest to the model's own."""
        others = set(self.free) - set(axes)
        return self._at_nearest({axis: self._usual_value(axis) for axis in self.free if axis in others})

    def pick(self, wanted: Sequence[str | None], besides: Iterable[str | None] = ()) -> list[str]:
        """The axes to draw: those that are named, and for each None the first that has no other use."""
        named = [name and self.axis(name) for name in wanted]
        used = [name for name in named if name] + [self.axis(name) for name in besides if name]
        if repeated := [name for name in used if used.count(name) > 1]:
            raise StudyError(f"the axis '{repeated[0]}' is used twice in the figure")
        spare = [axis for axis in self._by_interest() if axis not in used][: named.count(None)]
        spare.sort(key=self.free.index)
        return [name or spare.pop(0) for name in named if name or spare]

    def load(self, names: Iterable[str], axes: Sequence[str]) -> xr.Dataset:
        """These variables in memory, over `axes` in that order, each ascending."""
        part = self.data[list(names)]
        strides = {axis: slice(None, None, -(-part.sizes[axis] // _MOST_SAMPLES)) for axis in axes}
        return part.isel(strides).compute().sortby(list(axes)).transpose(*axes)

    def where(self) -> str:
        """`at β = 0.1, s = 1`, in the study's order."""
        order = [axis.name for axis in self.study.axes] + list(self.held)
        return "at " + assignments({name: self.held[name] for name in order if name in self.held})

    def pinned_study(self) -> Study:
        return pin(self.study, self.held)

    def _usual_value(self, axis: str) -> float:
        """The model's own, or the row of a table that lies nearest to the medians of its columns."""
        if axis not in self.model.parameter_sets:
            return quantities(self.model)[axis].value
        rows = self.values(axis)
        columns = np.array(list(self.model.parameter_sets[axis].at(rows).values())).T
        offsets = (columns - np.median(columns, axis=0)) / np.maximum(
            columns.std(axis=0), np.finfo(float).tiny
        )
        return float(rows[np.abs(offsets).sum(axis=1).argmin()])

    def _setting(self, name: str) -> str:
        name = canonical(name)
        return initial_name(name) if name in self.model.states else name

    def _by_interest(self) -> list[str]:
        """An axis of a few values is meant for facets, so the finer ones come first. A table has no order."""
        axes = [axis for axis in self.free if axis not in self.model.parameter_sets]
        finest = max((self.data.sizes[axis] for axis in axes), default=0)
        return sorted(axes, key=lambda axis: self.data.sizes[axis] < min(8, finest))

    def _at_nearest(self, places: Mapping[str, float]) -> "View":
        indices = {}
        for axis, value in places.items():
            values, logarithmic = self.values(axis), self.scale(axis) == "log" and value > 0
            indices[axis] = int(np.argmin(np.abs(np.log(values / value) if logarithmic else values - value)))
        held = {axis: self.values(axis)[index] for axis, index in indices.items()}
        return replace(self, data=self.data.isel(indices), held=self.held | held)


def view_of(source: Source) -> View:
    """Axes of one value, and those that were selected beforehand, count as held."""
    study = study_of(source, long_run=False, exact=False)
    data = _dataset(source, study)
    if "equilibrium" in data.dims:
        # Its coordinate runs along the branches, which are found again from the study.
        data = _dataset(study, study).assign(equilibrium=data["stable"].values)
    names = [axis.name for axis in study.axes if axis.name in data.coords]
    if empty := [name for name in names if data[name].size == 0]:
        raise StudyError(f"nothing to draw: the axis '{empty[0]}' has no values")
    data = data.isel({name: 0 for name in names if data.sizes.get(name) == 1})
    return View(data, study, {name: float(data[name]) for name in names if data[name].ndim == 0})


def _dataset(source: Source | Study, study: Study) -> xr.Dataset:
    """A study that has not been run is a grid without variables."""
    if isinstance(source, xr.Dataset):
        return source
    if isinstance(source, str | PathLike) and is_netcdf(Path(source)):
        return open_dataset(source, dask=False)
    return xr.Dataset(coords={axis.name: axis.values for axis in study.axes})


def states_to_show(view: View, state: str | None) -> list[str]:
    """The one that is named, or as many as fit on a page."""
    return [view.state(state)] if state else list(view.model.states)[:_MOST_STATES]


def quantities_to_show(view: View) -> list[str]:
    """The definitions that are outputs, and the states. Where those are many, as ages are, they give way."""
    states, outputs = list(view.model.states), list(view.model.outputs)[:_MOST_STATES]
    return outputs if outputs and len(states) > _MOST_STATES else [*states[:_MOST_STATES], *outputs]


def choose(name: str, known: Iterable[str], what: str) -> str:
    """`name` as it is spelt among `known`, or an error that lists them."""
    choices = list(known)
    for spelling in (name, canonical(name)):
        if spelling in choices:
            return spelling
    raise StudyError(f"there is no {what} {quoted(name)} to draw; {suggestion(name, choices)}")
