"""Regimes as filled cells, as a ribbon along an axis, and in the legend."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.patches import Patch, PathPatch
from matplotlib.transforms import Transform

from sweep.arrays import Columns, Ints, Mask
from sweep.errors import StudyError
from sweep.labels import Attractor
from sweep.plot.colours import FAINT, INK, regime_colour, regime_hatch
from sweep.plot.key import Key, Section
from sweep.plot.mesh import Mesh
from sweep.plot.selection import View
from sweep.plot.text import plain, state_name
from sweep.results.regimes import decode, encode
from sweep.study.model import Model


class Fill(NamedTuple):
    """How one class of cells looks, and its entry in the legend."""

    text: str
    colour: str
    hatch: str | None = None
    rank: tuple[int, ...] = ()

    def enter(self, key: Key) -> None:
        edge = self._ink() if self.hatch else FAINT
        patch = Patch(facecolor=self.colour, hatch=self.hatch, edgecolor=edge, linewidth=0.4)
        key.add(self.text, patch, Section.REGIMES, self.rank)

    def hatch_cells(self, ax: Axes, mesh: Mesh, chosen: Mask, transform: Transform) -> None:
        if self.hatch:
            outline = mesh.outline(chosen)
            ax.add_artist(
                PathPatch(outline, fill=False, hatch=self.hatch, ec=self._ink(), lw=0, transform=transform)
            )

    def _ink(self) -> str:
        return "white" if np.mean(to_rgb(self.colour)) < 0.55 else INK


NO_VALUE = Fill("no value", "white", "////", (len(Attractor),))
MISSING = -1
"""The class of cells that hold NaN, as those that a user has masked do."""


def regime_variables(model: Model) -> list[str]:
    return ["attractor", *(f"{state}_survives" for state in model.states)]


def codes_of(model: Model, cells: xr.Dataset | Columns) -> Ints:
    attractor, *survives = (np.asarray(cells[name]) for name in regime_variables(model))
    return np.where(np.isnan(attractor), MISSING, encode(attractor, *survives))


def require_regimes(view: View) -> None:
    if "attractor" in view.data:
        return
    if view.study.problem.solver.until is not None:
        raise StudyError("a study with `until` is not classified, so there are no regimes to draw")
    raise StudyError("there are no regimes to draw here; they are in the result of `sweep run`")


def regime_fill(model: Model, code: int) -> Fill:
    if code == MISSING:
        return NO_VALUE
    attractor, lost = decode(code, list(model.states))
    survives = [state not in lost for state in model.states]
    text = attractor.name.lower().replace("_", " ")
    if lost:
        text += " without " + ", ".join(state_name(model, state) for state in lost)
    rank = (attractor, *(not alive for alive in survives))
    return Fill(plain(text, 60), regime_colour(attractor, survives), regime_hatch(attractor, survives), rank)


def regime_fills(model: Model, codes: Ints) -> dict[int, Fill]:
    return {int(code): regime_fill(model, code) for code in np.unique(codes)}


def fill_cells(
    ax: Axes,
    key: Key,
    mesh: Mesh,
    classes: Ints,
    fills: Mapping[int, Fill],
    transform: Transform | None = None,
) -> None:
    """`classes` is indexed by (y, x), and each has its entry in `fills`."""
    present, index = np.unique(classes, return_inverse=True)
    shown = [fills[int(number)] for number in present]
    transform = transform or ax.transData
    ax.pcolormesh(
        *mesh,
        mesh.spread(index.reshape(classes.shape)),
        cmap=ListedColormap([fill.colour for fill in shown]),
        vmin=-0.5,
        vmax=len(shown) - 0.5,
        transform=transform,
        rasterized=True,
    )
    for number, fill in zip(present, shown, strict=True):
        fill.enter(key)
        fill.hatch_cells(ax, mesh, classes == number, transform)
