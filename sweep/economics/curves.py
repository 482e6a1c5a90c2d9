"""Yield and rent along one control, with the reference points that lie on them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.arrays import Floats, Mask
from sweep.economics.criteria import CRITERIA
from sweep.economics.fishery import Fishery
from sweep.economics.flags import Curvature, Kind
from sweep.economics.policy import for_policy, solve_policy
from sweep.economics.variables import NODE, SOLUTION, controls_of
from sweep.errors import StudyError
from sweep.study.load import pin
from sweep.study.outputs import outputs
from sweep.study.parser import parse_expression
from sweep.study.study import Optimization, Policy, Study

MSY, MEY, OPEN_ACCESS, GOLDEN_RULE = POINTS = ("MSY", "MEY", "open access", "golden rule")
_SAMPLES = 160
_AXIS = (1e-4, 2.2)
"""The drawn range: from just above no fishing, as a share of its end, to past twice the last mark."""
_BESIDE_MARKS = np.geomspace(1e-7, 0.05, 24)


class Mark(NamedTuple):
    name: str
    control: float
    values: dict[str, float]
    """`total_yield`, and `profit` if there is one."""
    reached: bool | None = None
    """Whether the initial state reaches it, where there is a better one that it does not."""


class Branch(NamedTuple):
    absent: tuple[str, ...]
    control: Floats
    values: dict[str, Floats]
    stable: Mask


def best_of(cell: xr.Dataset, kind: Kind) -> xr.Dataset | None:
    """The MEY or the MSY in one cell of a policy."""
    found = np.flatnonzero(cell["best"].values & (cell["kind"].values == kind))
    return cell.isel({SOLUTION: found[0]}) if len(found) else None


def other_controls_at_mey(study: Study, control: str, held: dict[str, float]) -> dict[str, float]:
    """For a study of one cell; the model's own values if it has no MEY."""
    others = [name for name in controls_of(study.model) if name != control and name not in held]
    mey = best_of(_equilibria(study, held), Kind.STATIONARY_RENT) if others else None
    return {name: study.model.parameters[name].value if mey is None else float(mey[name]) for name in others}


def equilibrium_curves(
    study: Study, control: str, others: dict[str, float]
) -> tuple[list[Branch], list[Mark]]:
    """From the equations, so that unstable equilibria and those with a species absent show too."""
    cell = _equilibria(study, others)
    marks = [
        Mark(name, float(point[control]), {key: float(point[key]) for key in ("total_yield", "profit")})
        for name, point in _reference_points(cell, control)
    ]
    model = pin(study, others).model
    levels = _levels(
        [mark.control for mark in marks], model.parameters[control].value, model.parameters[control].max
    )
    branches = []
    solutions = Fishery(model, [control]).equilibria({control: levels})
    for case, exists, columns in solutions:
        values = {name: np.full(len(levels), np.nan) for name in ("total_yield", "profit")}
        values["total_yield"][exists], values["profit"][exists] = (
            columns["catches"].sum(axis=1),
            columns["profit"],
        )
        # Where equilibria come or go, the lowest of them may be another branch.
        count = np.sum([other.exists for other in solutions if other.case == case], axis=0)
        for curve in values.values():
            curve[np.diff(count, prepend=count[0]) != 0] = np.nan
        stable = exists.copy()
        stable[exists] = columns["stable"]
        absent = tuple(name for name, present in zip(model.states, case.present, strict=True) if not present)
        branches.append(Branch(absent, levels, values, stable))
    if not branches:
        raise StudyError(f"nothing to draw: {model.name} has no equilibrium along {control}")
    return branches, marks


def _equilibria(study: Study, at: dict[str, float]) -> xr.Dataset:
    return solve_policy(for_policy(replace(study, axes=(), policy=Policy(None, study.policy.bounds)), at))


def _reference_points(cell: xr.Dataset, control: str) -> list[tuple[str, xr.Dataset]]:
    best = {MSY: best_of(cell, Kind.STATIONARY_YIELD), MEY: best_of(cell, Kind.STATIONARY_RENT)}
    fished = (
        (cell["kind"].values == Kind.BIONOMIC) & cell[f"{control}_fishing"].values & cell["feasible"].values
    )
    points = [(name, point) for name, point in best.items() if point is not None]
    return points + [(OPEN_ACCESS, cell.isel({SOLUTION: index})) for index in np.flatnonzero(fished)]


def _levels(marked: list[float], usual: float, most: float | None) -> Floats:
    """Dense beside each mark, since the best quota is at a fold, where the curve turns back."""
    highest = min(_AXIS[1] * max(marked, default=abs(usual) or 1.0), most or np.inf)
    beside = np.outer(marked, 1 - _BESIDE_MARKS).ravel()
    return np.unique(np.r_[np.linspace(_AXIS[0] * highest, highest, _SAMPLES), beside])


def swept_curves(study: Study, line: xr.Dataset) -> tuple[list[Branch], list[Mark]]:
    """The same for a study of one axis and its result, on whatever attractor the start reaches."""
    control = study.axes[0].name
    line = line[[name for name in outputs(study.problem) if name in line]].compute()
    marks = _swept_marks(replace(study, axes=(replace(study.axes[0], values=line[control].values),)), line)
    line = line.sortby(control)
    survives = np.column_stack([line[f"{name}_survives"] for name in study.model.states])
    communities = [tuple(np.array(list(study.model.states))[~alive]) for alive in survives]
    branches = []
    for absent in dict.fromkeys(communities):
        within = np.array([community == absent for community in communities])
        values = {
            name: np.where(within, line[name], np.nan) for name in ("total_yield", "profit") if name in line
        }
        branches.append(Branch(absent, line[control].values, values, within))
    return branches, marks


def _swept_marks(study: Study, line: xr.Dataset) -> list[Mark]:
    from sweep import engine
    from sweep.analysis.optimum import stages
    from sweep.analysis.optimum.status import Status

    control, known = study.axes[0].name, outputs(study.problem)
    wanted = {MSY: ("total_yield", None), MEY: ("profit", None), OPEN_ACCESS: (control, "profit > 0")}
    marks = []
    for name, (objective, require) in wanted.items():
        if name != MSY and "profit" not in known:
            continue
        maximize, condition = (
            text and parse_expression(text, [control, *known]) for text in (objective, require)
        )
        assert maximize
        goal = Optimization(maximize, (control,), condition or None)
        (stage,) = stages(replace(study, optimize={"best": goal}), line)
        best = stage.assemble([stage.task(0)()])
        # Open access is where the rent runs out, not where the range or the stock does.
        if np.isnan(best["best"]) or (name == OPEN_ACCESS and best["best_status"] != Status.CONSTRAINT):
            continue
        level, better = float(best[f"best_{control}"]), float(best.get("best_unreachable", np.nan))
        there = engine.evaluate(study.problem, {control: np.array([level])})
        marks.append(
            Mark(name, level, {k: float(there[k][0]) for k in ("total_yield", "profit") if k in there})
        )
        if name != OPEN_ACCESS and np.isfinite(better):
            marks[-1] = marks[-1]._replace(reached=True)
            marks.append(Mark(name, float(best[f"best_unreachable_{control}"]), {objective: better}, False))
    return marks


def turnpikes(cell: xr.Dataset, states: Iterable[str]) -> Mask:
    """The golden-rule equilibria that the optimal path comes close to."""
    gaps = [abs(cell[f"path_{name}"] - cell[name]) / abs(cell[f"path_{name}"]).max() for name in states]
    visited = (sum(gaps[1:], gaps[0]) < CRITERIA.turnpike).any(NODE)
    return np.asarray(visited & (cell["kind"] == Kind.GOLDEN_RULE.value))


def reference_lines(result: xr.Dataset, name: str) -> Iterator[tuple[str, Floats]]:
    """A variable at each reference point, along the one axis of a policy."""
    kind, open_access = result["kind"], result["feasible"] & ~result["entry_pays"]
    maximum = result["feasible"] & (result["rent_hessian"] == Curvature.MAXIMUM)
    shown = {
        MSY: result["best"] & (kind == Kind.STATIONARY_YIELD.value),
        MEY: result["best"] & (kind == Kind.STATIONARY_RENT.value),
        GOLDEN_RULE: maximum & (kind == Kind.GOLDEN_RULE.value) & (result["total_yield"] > 0),
        OPEN_ACCESS: open_access & (kind == Kind.BIONOMIC.value),
    }
    for text, where in shown.items():
        for values in result[name].where(where).transpose(SOLUTION, ...).values:
            if np.isfinite(values).any():
                yield text, values
