"""The slice of a result that is on show: its cells, and the study and commands that reproduce it."""

import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.errors import StudyError
from sweep.plot.selection import View, view_of
from sweep.results.reading import open_dataset
from sweep.study.axes import spaced
from sweep.study.grammar import spell_number
from sweep.study.study import Axis, Study

Window = Mapping[str, tuple[float, float]]
"""The range of each drawn axis that is in sight."""

REGIME = "(regime)"
"""In place of a variable; no variable can have this name."""
MOST_CELLS = 256
"""Along an axis. More are read at a stride, until a zoom leaves fewer in sight."""
_MOST_KEPT_BYTES = 64 << 20


class Result(NamedTuple):
    view: View
    path: str | None
    close: Callable[[], None]


def open_result(source: str | os.PathLike[str] | xr.Dataset) -> Result:
    if isinstance(source, xr.Dataset):
        result = Result(view_of(source), None, lambda: None)
    elif isinstance(source, str | os.PathLike):
        data = open_dataset(source, dask=False)
        result = Result(view_of(data), os.fspath(source), data.close)
        _load_points(result.view)
    else:
        raise StudyError(f"a result is a file or an xarray dataset, not {type(source).__name__}")
    view = result.view
    if not view.free or not variables_over(view, view.free):
        result.close()
        raise StudyError(
            f"{result.path or 'the dataset'} has no grid to explore: that takes the result of `sweep run` "
            "with an axis. `sweep plot` draws other results"
        )
    return result


def _load_points(view: View) -> None:
    """Those of boundaries and curves are searched for every slice, so they are kept, unless they are many."""
    points = [each.variable for each in view.data.values() if not set(each.dims) & set(view.free)]
    if sum(each.nbytes for each in points) <= _MOST_KEPT_BYTES:
        for each in points:
            each.load()


def variables_over(view: View, drawn: list[str]) -> list[str]:
    """Those that vary over the drawn axes, and over nothing but axes."""
    names = [str(name) for name, each in view.data.items() if set(drawn) <= set(each.dims) <= set(view.free)]
    return [REGIME] * ("attractor" in names) + names


@dataclass(frozen=True)
class Slice:
    view: View
    """With all but the drawn axes held."""
    drawn: list[str]
    variable: str
    path: str | None
    """The file that holds it, if one does."""

    def in_sight(self, window: Window) -> dict[str, np.ndarray]:
        """For each drawn axis, the indices of its cells in the window and one to each side, ascending."""
        indices = {}
        for axis in self.drawn:
            order = np.argsort(self.view.values(axis))
            first, last = np.searchsorted(self.view.values(axis)[order], window[axis])
            indices[axis] = order[max(first - 1, 0) : last + 1]
        return indices

    def cells(self, names: list[str], window: Window) -> tuple[xr.Dataset, bool]:
        """These variables in memory, by (y, x); and whether cells were left out between them."""
        whole = max(self.view.data.sizes[axis] for axis in self.drawn) <= MOST_CELLS
        sight = self.in_sight(self.extent() if whole else window)
        picked = {axis: indices[:: -(-len(indices) // MOST_CELLS)] for axis, indices in sight.items()}
        cells = self.view.data[names].isel({axis: _as_slice(indices) for axis, indices in picked.items()})
        thinned = any(len(picked[axis]) < len(sight[axis]) for axis in self.drawn)
        ascending = {axis: np.argsort(cells[axis].values) for axis in self.drawn}
        return cells.compute().isel(ascending).transpose(*self.drawn[::-1]), thinned

    def extent(self) -> Window:
        return {axis: (self.view.values(axis).min(), self.view.values(axis).max()) for axis in self.drawn}

    def study(self) -> Study:
        """Of this slice alone."""
        study = self.view.pinned_study()
        return replace(
            study, axes=tuple(replace(axis, values=self.view.values(axis.name)) for axis in study.axes)
        )

    def finer(self, window: Window, cells: int) -> Study:
        """Of the window. It has no optima, since the best of a window is not the best."""
        study = self.study()

        def refined(axis: Axis) -> Axis:
            if axis.name in study.model.parameter_sets:
                return axis
            low, high = np.clip(_rounded(*window[axis.name], axis.scale), *self.extent()[axis.name])
            if not low < high:
                raise StudyError(f"nothing of the axis {axis.name} is in sight; zoom out")
            return replace(axis, values=spaced(float(low), float(high), cells, axis.scale))

        return replace(study, axes=tuple(map(refined, study.axes)), optimize={})

    def commands(self) -> str:
        words = ["sweep", "plot", self.path or "view.nc", "--kind"]
        words += ["regimes"] if self.variable == REGIME else ["map", "--variable", self.variable]
        for flag, axis in zip(("--x", "--y"), self.drawn, strict=False):
            words += [flag, axis]
        for axis, value in self.view.held.items() if self.path else ():
            if axis in self.view.data["attractor" if self.variable == REGIME else self.variable].coords:
                words += ["--at", f"{axis}={spell_number(float(value))}"]
        return ("" if self.path else "sweep run view.toml\n") + shlex.join([*words, "-o", "view.png"])


def _as_slice(indices: np.ndarray) -> slice | np.ndarray:
    """A slice is read from a file much faster than a list."""
    indices = np.sort(indices)
    steps = np.unique(np.diff(indices))
    return slice(indices[0], indices[-1] + 1, steps[0]) if len(steps) == 1 else indices


def _rounded(low: float, high: float, scale: str) -> list[float]:
    """To about a thousandth of the width, so that the study reads well."""
    widths = [min(end, high - low) if scale == "log" else high - low for end in (low, high)]
    if min(widths) <= 0:
        return [low, high]
    return [
        round(end, 3 - int(np.floor(np.log10(width)))) for end, width in zip((low, high), widths, strict=True)
    ]
