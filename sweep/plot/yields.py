"""Yield and rent against effort, with the reference points marked."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.economics.curves import (
    MEY,
    MSY,
    POINTS,
    Branch,
    Mark,
    equilibrium_curves,
    other_controls_at_mey,
    swept_curves,
)
from sweep.errors import StudyError
from sweep.plot.colours import FAINT, INK, LINE_COLOURS, Style, optimum_style
from sweep.plot.facets import Facets, Panel, compose
from sweep.plot.key import Section
from sweep.plot.options import Options, figure_function
from sweep.plot.selection import Source, View, choose, view_of
from sweep.plot.text import assignments, plain, quantity_label, symbol, with_units
from sweep.study.names import canonical
from sweep.study.outputs import outputs
from sweep.study.study import Problem

DASHED = (0, (3, 2))
_DEPENDING_ON_START = {
    (MSY, True): "best yield from this start",
    (MSY, False): "MSY, which this start cannot reach",
    (MEY, True): "best rent from this start",
    (MEY, False): "MEY, which this start cannot reach",
}


class _Curves(NamedTuple):
    control: str
    others: dict[str, float]
    branches: list[Branch]
    marks: list[Mark]


@figure_function
def yield_curve(source: Source, *, x: str | None = None, **options: Unpack[Options]) -> Figure:
    """Draw yield and rent against a control, with MSY, MEY and open access marked.

    A sweep over the control shows the attractors that it reached. A study or a policy shows every
    equilibrium, with any other control at its MEY unless `at` or a facet sets it.

    Parameters
    ----------
    {result_or_study}
    x : str, optional
        The control that runs across; by default the first.
    {options}

    {returns}

    Examples
    --------
    >>> figure = sweep.plot.yield_curve({"model": "logistic_effort"})
    """
    view, facets = view_of(source), Facets.of(options)
    controls = view.model.economics.controls if view.model.economics else ()
    if not is_policy(view) and "total_yield" in view.data and view.free:
        view = view.hold(options.get("at"))
        spare = [name for name in controls if name in view.free and name not in facets]
        drawn = view.pick([x or next(iter(spare), None)], facets)
        if not drawn:
            raise StudyError("yield is drawn against an axis, and every axis is held or used for facets")
        compute, title = partial(_swept, drawn[0]), "long-run yield"
    else:
        chosen = [
            name
            for name in controls
            if name not in map(canonical, filter(None, [*(options.get("at") or {}), *facets]))
        ]
        if not chosen:
            raise StudyError("yield is drawn against a free control of [economics], or an axis of a result")
        view, drawn = (
            replace(view, data=view.data.drop_dims(chosen, errors="ignore")).pin(options.get("at")),
            [],
        )
        held = {name: value for name, value in view.held.items() if name not in chosen}
        view = replace(view, held=held)
        compute, title = (
            partial(_at_equilibrium, choose(x or chosen[0], chosen, "control")),
            "equilibrium yield",
        )
    known: dict[Any, _Curves] = {}

    def layer(name: str, ax: Axes, panel: Panel) -> None:
        if (place := tuple(panel.view.held.items())) not in known:
            known[place] = compute(panel.view)
        _draw_curves(ax, panel, known[place], name)

    layers = [partial(layer, name) for name in ("total_yield", "profit")[: 2 if view.model.economics else 1]]
    title += " and rent" * (len(layers) > 1)
    return compose(view, layers, options, title=title, drawn=drawn, stacked=True, aspect=0.5)


def is_policy(view: View) -> bool:
    return "rent_hessian" in view.data


def _swept(control: str, view: View) -> _Curves:
    return _Curves(control, {}, *swept_curves(view.pinned_study(), view.data))


def _at_equilibrium(control: str, view: View) -> _Curves:
    study = view.pinned_study()
    others = other_controls_at_mey(study, control, view.held)
    return _Curves(control, others, *equilibrium_curves(study, control, others | view.held))


def _draw_curves(ax: Axes, panel: Panel, curves: _Curves, name: str) -> None:
    model = panel.view.model
    communities = list(dict.fromkeys(branch.absent for branch in curves.branches))
    for branch in curves.branches:
        colour = LINE_COLOURS[communities.index(branch.absent) % len(LINE_COLOURS)]
        values = branch.values[name]
        ax.plot(branch.control, np.where(branch.stable, values, np.nan), color=colour)
        if np.isfinite(values[~branch.stable]).any():
            ax.plot(branch.control, values, color=colour, linestyle=DASHED, linewidth=1)
            panel.key.add("unstable", Line2D([], [], color=INK, linestyle=DASHED, linewidth=1), rank=[1])
        if communities != [()]:
            named = {0: "all persist", len(model.states): "extinction"}
            text = named.get(len(branch.absent), f"without {', '.join(map(symbol, branch.absent))}")
            panel.key.add(plain(text), Line2D([], [], color=colour), rank=[0])
    for mark in (mark for mark in curves.marks if name in mark.values):
        rank = POINTS.index(mark.name)
        faint: Style = {"markerfacecolor": FAINT, "markeredgecolor": FAINT} if mark.reached is False else {}
        text = mark.name if mark.reached is None else _DEPENDING_ON_START[mark.name, mark.reached]
        ax.axvline(mark.control, color=FAINT, linewidth=0.4, zorder=0)
        ax.plot(mark.control, mark.values[name], **optimum_style(rank, panel.scale) | faint)
        panel.key.add(text, Line2D([], [], **optimum_style(rank) | faint), Section.OPTIMA, [rank])
    if name == "profit":
        ax.axhline(0, color=FAINT, linewidth=0.6, zorder=0)
        # Near an empty sea, costs can dwarf everything of interest.
        low, high = ax.dataLim.intervaly
        if 0 < high < -low:
            low = min([-high, *(1.2 * mark.values.get(name, 0) for mark in curves.marks)])
            ax.set_ylim(low, high + 0.08 * (high - low))
    beside = f", with {plain(assignments(curves.others))}" if curves.others and not panel.small else ""
    ax.set_xlabel(quantity_label(model, curves.control, brief=panel.small) + beside)
    ax.set_xscale(panel.view.scale(curves.control) if curves.control in panel.view.free else "linear")
    units = {output.units for key, output in outputs(Problem(model)).items() if key.endswith("_yield")} - {""}
    label = with_units("total yield", units.pop() if len(units) == 1 else "")
    ax.set_ylabel(label if name == "total_yield" else "rent per unit time")
