"""One colour scale, fitted to the values, for all the maps of a variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure, SubFigure

from sweep.arrays import Floats


class ColourScale(NamedTuple):
    mappable: ScalarMappable
    label: str


def share_colour_bar(canvas: Figure | SubFigure, axes: list[Axes], scales: Sequence[ColourScale]) -> None:
    values = np.concatenate([np.ma.asarray(scale.mappable.get_array()).compressed() for scale in scales])
    norm = _fitted(values)
    colours = colormaps["PuOr_r" if isinstance(norm, TwoSlopeNorm) else "viridis"]
    for scale in scales:
        scale.mappable.set_cmap(colours)
        scale.mappable.set_norm(norm)
    bar = canvas.colorbar(scales[0].mappable, ax=axes, label=scales[0].label, pad=0.03, aspect=26)
    if isinstance(norm, TwoSlopeNorm):
        bar.ax.set_yscale("linear")


def _fitted(values: Floats) -> Normalize:
    """Centred on 0 if both signs occur, and logarithmic if most values would otherwise look alike."""
    if values.size == 0:
        return Normalize(0, 1)
    low, high = float(values.min()), float(values.max())
    if low < 0 < high:
        return TwoSlopeNorm(0, low, high)
    if low > 0 and np.median(values) < high / 30 and low > high * 1e-12:
        return LogNorm(low, high)
    if high - low <= 1e-6 * abs(high):
        # Rounding errors must not be stretched into a pattern.
        return Normalize(min(0, 2 * low), max(0, 2 * high) if high else 1)
    return Normalize(low, high)
