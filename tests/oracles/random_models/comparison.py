"""The engine, with default settings, beside the plain runs of one set of equations."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

import sweep
from sweep.labels import StopReason
from tests.engine.cases import sweep_points
from tests.oracles.fate import disagreements, labels_of
from tests.oracles.random_models import equilibria
from tests.oracles.random_models.generator import Case


@dataclass(frozen=True)
class Outcome:
    case: Case
    label: str
    verdict: str
    """`right`, `wrong`, `undecided` (the engine is), or `unsure` (only the plain run is)."""
    reasons: list[str]
    listed: int
    listing_faults: list[str]


def compare(cases, answers):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        points = {name: [case.values[name] for case in cases] for name in cases[0].values}
        columns = sweep_points(cases[0].model, points)
        listings = [sweep.equilibria({"model": case.model}) for case in cases]
    for cell, (case, listing) in enumerate(zip(cases, listings, strict=True)):
        fate, verdict, reasons = _judged(case, answers, columns, cell)
        points = np.column_stack([listing[name].values for name in case.recipe.equations])
        with warnings.catch_warnings(action="ignore"):
            faults = equilibria.faults(case, points, fate)
        yield Outcome(case, labels_of(columns)[cell], verdict, reasons, len(points), faults)


def _judged(case, answers, columns, cell):
    fate = answers.first(case)
    if labels_of(columns)[cell] == "undecided":
        reason = StopReason(columns["stop_reason"][cell]).name.lower()
        return (
            fate,
            "undecided",
            [f"{reason}; the plain run finds {fate.attractor if fate else 'nothing sure'}"],
        )
    if fate and _differences(case, fate, columns, cell):
        fate = answers.second(case)
    if fate is None:
        return fate, "unsure", []
    reasons = _differences(case, fate, columns, cell)
    return fate, "wrong" if reasons else "right", reasons


def _differences(case, fate, columns, cell):
    if "neutral" in case.recipe.traits and fate.attractor == "limit_cycle":
        fate = replace(fate, attractor="neutral_cycle")  # known from theory: one orbit cannot show it
    return disagreements(fate, columns, cell)
