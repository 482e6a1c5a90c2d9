"""The overview of a result that has a table of parameter sets, a projection, or both."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.plot.bands import percent
from sweep.plot.colours import INK, LINE_COLOURS, shade
from sweep.plot.facets import Facets, Layer, Panel, compose
from sweep.plot.maps import chance_layers, headline_variable, pooled_layer
from sweep.plot.options import MapOptions
from sweep.plot.pooling import across, pool, shares_in, tables_to_pool
from sweep.plot.regimes import regime_fill
from sweep.plot.selection import View, quantities_to_show
from sweep.plot.text import variable_label

_MOST_EVENTS = 3
_MOST_HISTOGRAMS = 4
_BINS = 40
_MARKED = (0.05, 0.5, 0.95)


def is_projected(view: View) -> bool:
    return "projected_total_yield" in view.data


def uncertain_overview(view: View, drawn: Sequence[str], options: MapOptions) -> Figure:
    facets = Facets.of(options)
    tables = tables_to_pool(view, [*drawn, *facets])
    if not drawn:
        return _histograms(view, tables, options)
    regimes = "attractor" in view.data and not is_projected(view)
    title, names = _subject(view, len(drawn) == 1, bool(tables))
    pooled = pool(view, drawn, facets, names, regimes)
    layers = chance_layers(pooled, drawn) if regimes else []
    layers += [pooled_layer(pooled, name, drawn) for name in names]
    return compose(
        pooled, layers, options, title=title + across(view, tables), drawn=drawn, stacked=len(drawn) == 1
    )


def _subject(view: View, with_stocks: bool, is_pooled: bool) -> tuple[str, list[str]]:
    """A title, and the variables to show."""
    shown = quantities_to_show(view)
    if (projection := view.study.projection) and is_projected(view):
        names = [f"p_{event}" for event in projection.events][:_MOST_EVENTS]
        caught = headline_variable(view) == "total_yield" or bool(view.data["projected_total_yield"].any())
        names += ["projected_total_yield"] * caught
        # The quantiles of single rows cannot be pooled, so the rows' means are shown instead.
        finals = [f"projected_{name}_{'final' if is_pooled else 'quantiles'}" for name in shown]
        return f"projection to time {projection.horizon:g}", names + (
            finals if with_stocks else finals[: not names]
        )
    if (until := view.study.problem.solver.until) is not None:
        return f"state at time {until:g}", [f"{name}_final" for name in shown]
    stocks = [f"{name}_mean" for name in shown] if with_stocks else []
    return "the long run", list(dict.fromkeys([*stocks, headline_variable(view)]))


def _histograms(view: View, tables: Sequence[str], options: MapOptions) -> Figure:
    """Of the rows, where no other axis varies."""
    facets = Facets.of(options)
    title, names = _subject(view, with_stocks=True, is_pooled=True)
    held = view.only([*tables, *filter(None, facets)])
    if "attractor" in view.data and not any(facets):
        shares = pool(view, [], facets, [], regimes=True)
        title = ", ".join(
            f"{regime_fill(view.model, code).text} {float(shares.data[name]):.1%}"
            for code, name in shares_in(shares).items()
        )
    layers = [_histogram(name) for name in names[-_MOST_HISTOGRAMS:]]
    return compose(held, layers, options, title=title + across(view, tables), drawn=tables)


def _histogram(name: str) -> Layer:
    def layer(ax: Axes, panel: Panel) -> None:
        variable = panel.view.data[name]
        values = variable.values[np.isfinite(variable.values)]
        ax.set(xlabel=variable_label(variable), ylabel="rows")
        if not len(values):
            return
        # Rounding errors must not be spread over the bins.
        span = np.ptp(values) if np.ptp(values) > 1e-6 * np.abs(values).max() else np.abs(values).max() or 1
        middle = (values.min() + values.max()) / 2
        edges = middle + 0.5001 * span * np.linspace(-1, 1, _BINS)
        ax.hist(values, edges.tolist(), color=shade(LINE_COLOURS[0], 0.45))
        for level in _MARKED:
            text = "median" if level == 0.5 else f"{percent(min(_MARKED))} and {percent(max(_MARKED))}"
            ax.axvline(
                np.quantile(values, level), color=INK, lw=0.9, ls="-" if level == 0.5 else ":", label=text
            )

    return layer
