"""The branches of equilibria and of cycles in a one-parameter diagram, and their bifurcations."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.arrays import Floats, Mask
from sweep.labels import Attractor
from sweep.plot.colours import INK, Style, regime_colour, shade
from sweep.plot.computed import is_pulsed
from sweep.plot.facets import Panel
from sweep.plot.key import Section
from sweep.plot.located import changes_of

_CYCLE = shade(regime_colour(Attractor.LIMIT_CYCLE), -0.35)
_EQUILIBRIA: dict[bool, Style] = {
    True: {"color": INK, "linewidth": 1.2, "linestyle": "solid"},
    False: {"color": "#555555", "linewidth": 1, "linestyle": "dashed"},
}
_CYCLES: dict[bool, Style] = {
    True: {"color": _CYCLE, "linewidth": 1.6, "linestyle": "solid"},
    False: {"color": _CYCLE, "linewidth": 1.3, "linestyle": (0, (2, 1.4))},
}


def draw_branches(ax: Axes, panel: Panel, found: xr.Dataset, state: str, x: str) -> None:
    """From the result of `sweep.equilibria` along `x`: solid if stable, and dashed if not."""
    model = panel.view.pinned_study().model
    noun = "period-1 orbit" if model.forcing_period else "equilibrium"
    noun = "period-1 orbit, after the pulse" if is_pulsed(model) else noun
    _draw(ax, panel, found, "", [x, state], noun, _EQUILIBRIA)
    if "cycle_branch" in found:
        for end in ("min", "max"):
            _draw(ax, panel, found, "cycle_", [x, f"{state}_{end}"], "cycle, least and greatest", _CYCLES)
    changes = changes_of(found, "bifurcation", np.ones(found.sizes["bifurcation"], bool))
    places = np.column_stack([found[f"bifurcation_{name}"].values for name in (x, state)])
    for change, place in zip(changes, places, strict=True):
        on_cycle = change.orbit == "cycle" and "cycle_branch" in found
        points = _extremes(found, state, x, place) if on_cycle else place[None]
        text, style = change.text + " point" * (" of " not in change.text), change.marker(panel.scale)
        ax.plot(*points.T, gid=text, **style)
        panel.key.add(text, Line2D([], [], **style), Section.BOUNDARIES, [*change.rank, 1])


def _draw(
    ax: Axes,
    panel: Panel,
    found: xr.Dataset,
    prefix: str,
    names: list[str],
    noun: str,
    styles: dict[bool, Style],
) -> None:
    branches, stable, along, level = (found[prefix + name].values for name in ("branch", "stable", *names))
    for branch in np.unique(branches):
        on = np.flatnonzero(branches == branch)
        for is_stable, stretch in _stretches(stable[on]):
            text = f"{'stable' if is_stable else 'unstable'} {noun}"
            ax.plot(along[on[stretch]], level[on[stretch]], gid=text, zorder=3, **styles[is_stable])
            panel.key.add(text, Line2D([], [], **styles[is_stable]), rank=[1, len(prefix), not is_stable])


def _stretches(stable: Mask) -> Iterator[tuple[bool, slice]]:
    """Stretches that meet. A bifurcation is not stable itself, but ends a stretch that is."""
    segments = stable[1:] | stable[:-1]
    for flag, run in groupby(range(len(segments)), key=segments.__getitem__):
        indices = list(run)
        yield bool(flag), slice(indices[0], indices[-1] + 2)


def _extremes(found: xr.Dataset, state: str, x: str, place: Floats) -> Floats:
    """A bifurcation of a cycle is stored at its mean, and marked where the cycle is drawn."""
    means = np.column_stack([found[f"cycle_{name}"].values for name in (x, f"{state}_mean")])
    spread = np.ptp(means, axis=0)
    nearest = np.abs((means - place) / np.where(spread > 0, spread, 1)).sum(axis=1).argmin()
    if not np.isclose(means[nearest, 0], place[0], rtol=1e-3, atol=1e-3 * spread[0]):
        return place[None]
    return np.array([[place[0], found[f"cycle_{state}_{end}"].values[nearest]] for end in ("min", "max")])
