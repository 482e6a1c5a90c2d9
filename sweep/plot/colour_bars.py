"""One colour scale and one set of contours, fitted to the values, for all the maps of a variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator

from sweep.arrays import Floats, Ints
from sweep.errors import StudyError
from sweep.plot.colours import INK
from sweep.plot.options import MapOptions
from sweep.plot.text import number
from sweep.study.names import quoted, suggestion

_CONTOURS = 6
_MOST_CONTOURS = 100


class ColourScale(NamedTuple):
    """A panel that is coloured by `values`, which like `regimes` are indexed by (y, x) on `grid`."""

    ax: Axes
    mappable: ScalarMappable
    label: str
    grid: Sequence[Floats]
    values: Floats
    regimes: Ints


def share_colour_bar(canvas: Figure | SubFigure, scales: Sequence[ColourScale], options: MapOptions) -> None:
    norm = fitted_norm(np.concatenate([scale.values.ravel() for scale in scales]))
    colours, levels = colour_map(norm, options.get("cmap")), _levels(norm, options.get("contours"))
    for scale in scales:
        scale.mappable.set_cmap(colours)
        scale.mappable.set_norm(norm)
        _draw_contours(scale, levels)
    axes = [scale.ax for scale in scales]
    bar = canvas.colorbar(scales[0].mappable, ax=axes, label=scales[0].label, pad=0.03, aspect=26)
    if isinstance(norm, TwoSlopeNorm):
        bar.ax.set_yscale("linear")


def fitted_norm(values: Floats) -> Normalize:
    """Centred on 0 if both signs occur, and logarithmic if most values would otherwise look alike."""
    values = values[np.isfinite(values)]
    if values.size == 0:
        return Normalize(0, 1)
    low, high = float(values.min()), float(values.max())
    if is_constant(values):
        return Normalize(min(0, 2 * low), max(0, 2 * high) if high else 1)
    if low < 0 < high:
        return TwoSlopeNorm(0, low, high)
    if low > 0 and np.median(values) < high / 30 and low > high * 1e-12:
        return LogNorm(low, high)
    return Normalize(low, high)


def is_constant(values: Floats) -> bool:
    """But for rounding errors, which must not be stretched into a pattern."""
    values = values[np.isfinite(values)].astype(float)
    return values.size == 0 or bool(np.ptp(values) <= 1e-6 * abs(values.max()))


def colour_map(norm: Normalize, wanted: str | Colormap | None = None) -> Colormap:
    if isinstance(wanted, Colormap):
        return wanted
    name = wanted or ("PuOr_r" if isinstance(norm, TwoSlopeNorm) else "viridis")
    if name not in colormaps:
        raise StudyError(f"there is no colour map {quoted(str(name))}; {suggestion(str(name), colormaps)}")
    return colormaps[name]


def _levels(norm: Normalize, wanted: int | Sequence[float] | None) -> Floats:
    if wanted is None or wanted is False:
        return np.empty(0)
    if isinstance(wanted, int | np.integer):
        count = _CONTOURS if wanted is True else int(wanted)
        if not 0 <= count <= _MOST_CONTOURS:
            raise StudyError(f"contours = {count}: ask for up to {_MOST_CONTOURS}, or list their levels")
        locator = LogLocator(numticks=count + 2) if isinstance(norm, LogNorm) else MaxNLocator(count + 1)
        return np.asarray(locator.tick_values(norm.vmin or 0, norm.vmax or 0) if count else [])
    try:
        return np.unique(np.asarray_chkfinite(wanted, dtype=float))
    except (TypeError, ValueError):
        raise StudyError(f"contours = {wanted!r}: give their number, or a list of finite levels") from None


def _draw_contours(scale: ColourScale, levels: Floats) -> None:
    """Within each regime, so that they do not pile up along a jump."""
    casing = [withStroke(linewidth=1.6, foreground="white", alpha=0.8)]
    for regime in np.unique(scale.regimes) if len(levels) else ():
        values = np.ma.masked_where((scale.regimes != regime) | ~np.isfinite(scale.values), scale.values)
        if is_constant(values.compressed()):
            continue
        if len(inside := levels[(values.min() < levels) & (levels < values.max())]):
            lines = scale.ax.contour(*scale.grid, values, inside, colors=INK, linewidths=0.6, linestyles="-")
            lines.set(gid="contours", path_effects=casing)
            for label in scale.ax.clabel(lines, fmt=number, fontsize=7):
                label.set(path_effects=casing, in_layout=False)
