"""Figures that choose their own panels: the overview of any result, and the whole atlas."""

from typing import Unpack

import numpy as np
from matplotlib.figure import Figure

from sweep.errors import StudyError
from sweep.plot.canvas import new_figure, styled
from sweep.plot.colour_bars import is_constant
from sweep.plot.diagrams import bifurcation_diagram
from sweep.plot.economics import is_policy, policy_figure
from sweep.plot.facets import Facets, Layer, Sheet, add_title, chosen_title, compose, slices
from sweep.plot.fits import fit_figure, is_fit
from sweep.plot.key import Key
from sweep.plot.maps import headline_variable, regime_layer, variable_layer
from sweep.plot.options import MapOptions, figure_function, without_colours
from sweep.plot.pooling import tables_to_pool
from sweep.plot.portraits import phase_portrait
from sweep.plot.profiles import state_profile
from sweep.plot.projections import fan_chart
from sweep.plot.regimes import codes_of, regime_fill, regime_variables, require_regimes
from sweep.plot.selection import Source, View, quantities_to_show, view_of
from sweep.plot.series import series_layers
from sweep.plot.text import number, symbol, variable_title
from sweep.plot.uncertainty import is_projected, uncertain_overview


@figure_function
def overview(
    source: Source, *, x: str | None = None, y: str | None = None, **options: Unpack[MapOptions]
) -> Figure:
    """Draw the picture that suits a result.

    Over two axes or more, the regimes and the yield; over one, the stocks and the yield; for one cell or a
    simulation, the time series. A result with `until` shows its final states. A table of parameter sets
    shows as chances and quantiles, and so does a projection, which for one cell is a fan chart.

    Parameters
    ----------
    {result}
    {plane}
    {options}

    {returns}

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30], "r": [0.1, 0.2]}})
    >>> figure = sweep.plot.overview(result, at={"r": 0.1})
    """
    view, facets = view_of(source), Facets.of(options)
    if is_fit(view):
        return fit_figure(source, **without_colours(options))
    if is_policy(view):
        return policy_figure(source, x=x, **without_colours(options))
    if "equilibrium" in view.data.dims:
        figure = bifurcation_diagram if view.free else phase_portrait
        return figure(source, x=x, **without_colours(options))
    if view.free and not view.data.data_vars:
        raise StudyError(
            "this study has not been run: draw the result of `sweep run`, or choose another kind"
        )
    view = view.hold(options.get("at")) if view.free else view.pin(options.get("at"))
    drawn = view.pick([x, y], facets)
    if tables_to_pool(view, [*drawn, *facets]) or (drawn and is_projected(view)):
        return uncertain_overview(view, drawn, options)
    if is_projected(view):
        return fan_chart(source, **without_colours(options))
    if not drawn:
        layers = series_layers(view, together=options.get("ax") is not None)
        return compose(view, layers, options, title=_fate(view), stacked=True)
    title, layers = _grid_layers(view, drawn, facets)
    return compose(view, layers, options, title=title, drawn=drawn, stacked=len(drawn) == 1)


@figure_function
def atlas(
    source: Source,
    variable: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    **options: Unpack[MapOptions],
) -> Figure:
    """Draw the regimes and the yield of one plane, above the regimes over up to three more axes.

    Those that are not named as `col`, `row` and `block` take these places in the study's order.

    Parameters
    ----------
    {result}
    {mapped}
    {plane}
    {options}

    {returns}

    Examples
    --------
    >>> grid = {"h": [10, 20, 30], "r": [0.1, 0.2], "K": [600, 1000]}
    >>> figure = sweep.plot.atlas(sweep.run({"model": "logistic_quota", "grid": grid}))
    """
    view = view_of(source).hold(options.get("at"))
    require_regimes(view)
    row, col, block = named = Facets.of(options)
    drawn = view.pick([x, y], named)
    taken = [*drawn, *(view.axis(name) for name in (row, col, block) if name)]
    spare = (axis for axis in view.free if axis not in (*taken, *view.model.parameter_sets))
    col, row, block = (name or next(spare, None) for name in (col, row, block))
    if options.get("ax") is not None or len(drawn) < 2 or not (col or row or block):
        return overview(source, x=x, y=y, **options)
    shown = view.variable(variable or headline_variable(view))
    if not set(drawn) <= set(shown.dims):
        raise StudyError(
            f"'{shown.name}' does not vary over {' and '.join(drawn)}, so the atlas cannot map it"
        )
    detail = Sheet(view, [regime_layer(drawn), variable_layer(str(shown.name), drawn)], drawn, Facets())
    whole = Sheet(view, [regime_layer(drawn)], drawn, Facets(row, col, block))
    return _atlas_page(detail, whole, variable_title(shown), options)


@styled()
def _atlas_page(detail: Sheet, whole: Sheet, shown: str, options: MapOptions) -> Figure:
    width, height = whole.size(0.88)
    width = max(width, detail.size(0.8)[0])
    heights = [0.33 * width + 0.8, height]
    figure, key = new_figure(width, sum(heights) + 0.4), Key()
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    detail.draw(top, key, options)
    whole.draw(bottom, key, options)
    view, (row, col, block) = whole.view, whole.facets
    varied = ", ".join(_axis_name(view, axis) for axis in (col, row, block) if axis)
    size = max(10.5, width)
    add_title(top, f"Regimes and {shown} {detail.subtitle()}", size=size)
    add_title(bottom, f"Regimes by {varied} {whole.subtitle()}", size=size)
    add_title(figure, *chosen_title(options, view.model.description or view.model.name), size=1.2 * size)
    key.below(figure, fontsize=0.85 * size)
    return figure


def _axis_name(view: View, axis: str) -> str:
    title = variable_title(view.data[axis])
    return symbol(axis) if title == axis else f"{title} {symbol(axis)}"


def _grid_layers(view: View, drawn: list[str], facets: Facets) -> tuple[str, list[Layer]]:
    until = view.study.problem.solver.until
    extras = [name for name in ("present_value", "n_attractors") if name in view.data]
    states = quantities_to_show(view)
    if until is not None:
        names, notes = [f"{state}_final" for state in states] + extras, list[str]()
        if len(drawn) == 2:
            varied, notes = _varied(slices(view, drawn, facets), drawn, names)
            names = varied or names[:1]
        title = "; ".join([f"state at time {number(until, 7)}", *notes])
        return title, [variable_layer(name, drawn) for name in names]
    require_regimes(view)
    headline = headline_variable(view)
    if len(drawn) == 2:
        return _plane_layers(slices(view, drawn, facets), drawn, headline, extras)
    layers = [state_profile(state, drawn[0]) for state in states]
    if headline != "total_yield":
        return "long-run states", layers + [variable_layer(name, drawn) for name in extras]
    return "long-run stocks and yield", layers + [variable_layer(name, drawn) for name in (headline, *extras)]


def _plane_layers(
    shown: list[View], drawn: list[str], headline: str, extras: list[str]
) -> tuple[str, list[Layer]]:
    """The regimes and the yield. What would be a map of one colour is said in the title instead."""
    model, data = shown[0].model, shown[0].data
    codes = np.unique([codes_of(model, view.load(regime_variables(model), drawn)) for view in shown])
    names, notes = _varied(shown, drawn, [headline, *extras])
    if headline not in names:
        stocks = [f"{name}_mean" for name in (*model.outputs, *model.states) if f"{name}_mean" in data]
        names = _varied(shown, drawn, stocks)[0][:1] + names
    subjects, layers = [variable_title(data[name]) for name in names[:1]], []
    if len(codes) == 1 and names:
        notes.insert(0, f"{regime_fill(model, codes[0]).text} throughout")
    else:
        subjects, layers = ["regimes", *subjects], [regime_layer(drawn)]
    title = "; ".join([f"long-run {' and '.join(subjects)}", *notes])
    return title, layers + [variable_layer(name, drawn) for name in names]


def _varied(shown: list[View], drawn: list[str], names: list[str]) -> tuple[list[str], list[str]]:
    """The variables that would have more than one colour, and a few words on each of the others."""
    varied, notes = [], []
    for name in names:
        values = np.concatenate([view.load([name], drawn)[name].values.ravel() for view in shown])
        if not is_constant(values):
            varied.append(name)
        elif len(known := values[np.isfinite(values)]):
            where = "throughout" if len(known) == len(values) else "where known"
            notes.append(f"{variable_title(shown[0].data[name])} {number(known[0])} {where}")
    return varied, notes


def _fate(view: View) -> str:
    """What the result says of its one cell."""
    if view.free or "attractor" not in view.data:
        return "time series"
    cell = view.data
    text = regime_fill(view.model, int(codes_of(view.model, cell))).text
    if (period := float(cell["period"])) > 0:
        text += f" of period {number(period)}"
    if (caught := float(cell["total_yield"])) > 0:
        text += f", with a yield of {number(caught)}"
    return text
