"""Spread along one axis: quantiles as nested bands, and the shares of regimes as stacked areas."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.arrays import Floats
from sweep.plot.colours import LINE_COLOURS, shade
from sweep.plot.facets import Layer, Panel
from sweep.plot.frame import frame, padded
from sweep.plot.marks import draw_optima
from sweep.plot.pooling import shares_in
from sweep.plot.regimes import regime_fill
from sweep.plot.text import variable_label
from sweep.study.outputs import QUANTILE

_PALEST, _DARKEST = 0.8, 0.45
_MOST_BANDS = 4


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def draw_bands(ax: Axes, panel: Panel, along: Floats, levels: Floats, quantiles: Floats) -> None:
    """`quantiles` has a row for each of the ascending `levels`. They pair off from the outside in."""
    colour, pairs = LINE_COLOURS[0], len(levels) // 2
    shown = np.unique(np.linspace(0, pairs - 1, min(pairs, _MOST_BANDS)).round().astype(int))
    for low, amount in zip(shown, np.linspace(_PALEST, _DARKEST, len(shown)), strict=True):
        face = shade(colour, amount)
        ax.fill_between(along, quantiles[low], quantiles[-1 - low], facecolor=face, gid="band")
        panel.key.add(f"{percent(levels[low])} to {percent(levels[-1 - low])}", Patch(facecolor=face))
    if len(levels) % 2:
        text = "median" if levels[pairs] == 0.5 else f"{percent(levels[pairs])} quantile"
        ax.plot(along, quantiles[pairs], color=colour, gid="median")
        panel.key.add(text, Line2D([], [], color=colour))


def band_layer(name: str, x: str) -> Layer:
    """Of a variable that has quantiles."""

    def layer(ax: Axes, panel: Panel) -> None:
        variable = (
            panel.view.data[name].dropna(QUANTILE, how="all").sortby([QUANTILE, x]).transpose(QUANTILE, x)
        )
        frame(ax, panel, x)
        ax.set_ylabel(variable_label(variable, brief=True))
        draw_bands(ax, panel, variable[x].values, variable[QUANTILE].values, variable.values)
        low, high = ax.dataLim.intervaly
        ax.set_ylim(padded(low, high) if np.isfinite([low, high]).all() else (0, 1))
        draw_optima(ax, panel, [x], 1)

    return layer


def shares_layer(x: str) -> Layer:
    def layer(ax: Axes, panel: Panel) -> None:
        shares = shares_in(panel.view)
        line = panel.view.load(shares.values(), [x])
        fills = {name: regime_fill(panel.view.model, code) for code, name in shares.items()}
        below = np.zeros(line.sizes[x])
        for name, fill in sorted(fills.items(), key=lambda item: item[1].rank):
            above = below + line[name].values
            ax.fill_between(
                line[x], below, above, facecolor=fill.colour, hatch=fill.hatch, lw=0, gid=fill.text
            )
            fill.enter(panel.key)
            below = above
        frame(ax, panel, x)
        ax.set(ylim=(0, 1), ylabel="chance of each regime")
        draw_optima(ax, panel, [x], 1)

    return layer
