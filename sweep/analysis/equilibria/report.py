"""A dataset of equilibria as text."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from sweep.analysis.equilibria.dataset import CAUTION, CYCLES, EVENTS, POINTS
from sweep.arrays import Floats
from sweep.results.metadata import flag_meanings
from sweep.results.source import study_of
from sweep.terminal import table


def report(found: xr.Dataset) -> str:
    study = study_of(found)
    states = list(study.model.states)
    if not study.axes:
        heading = [*states, "type", f"{found['eigenvalue_real'].long_name.split()[-1]}s"]
        return _section("Equilibria", heading, list(_equilibria(found, states)))
    along = study.axes[0].name
    stretches = [row for _, branch in _branches(found) for row in _stretches(branch, along, states)]
    levels = [found[f"{EVENTS}_{name}"].values for name in (along, *states)]
    rows = zip(_event_names(found), *levels, strict=True)
    events = [[name, *(f"{value:.8g}" for value in values), note] for (name, note), *values in rows]
    sections = [_section(f"Equilibria along {along}", ["branch", along, *states, "type"], stretches)]
    if CYCLES in found.dims:
        sections.append(_section("Cycles", ["branch", along, "period", "type"], list(_cycles(found, along))))
    sections.append(_section("Bifurcations", ["type", along, *states, ""], events))
    return "\n\n".join(filter(None, [*sections, found.attrs.get(CAUTION)]))


def _event_names(found: xr.Dataset) -> Iterator[tuple[str, str]]:
    """A state may have taken the name of a flag."""
    flags = (found[f"{EVENTS}_{name}"] for name in ("type", "orbit", "criticality"))
    words = (_words(flag) if "flag_meanings" in flag.attrs else ["none"] * flag.size for flag in flags)
    for kind, orbit, criticality in zip(*words, strict=True):
        name = "fold of cycles" if (kind, orbit) == ("fold", "cycle") else kind
        yield name, "" if criticality == "none" else criticality


def _cycles(found: xr.Dataset, along: str) -> Iterator[list[str]]:
    """One row for each part of a branch between its bifurcations."""
    branch, values, period, stable = (
        found[f"{CYCLES}_{x}"].values for x in ("branch", along, "period", "stable")
    )
    for number in np.unique(branch):
        own = np.flatnonzero(branch == number)
        at_event = np.isclose(values[own, None], found[f"{EVENTS}_{along}"].values, rtol=1e-13, atol=0).any(1)
        for start, stop in itertools.pairwise(np.unique([own[0], *own[at_event & ~stable[own]], own[-1]])):
            ranges = (_range(column[[start, stop]]) for column in (values, period))
            yield [str(number), *ranges, "stable" if stable[start : stop + 1].any() else "unstable"]


def _range(ends: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:.6g}" for value in ends))


def _section(title: str, heading: list[str], rows: list[list[str]]) -> str:
    return f"{title}\n{table([heading, *rows], '  ')}" if rows else f"{title}: none found"


def _words(flags: xr.DataArray) -> list[str]:
    meanings = flag_meanings(flags.attrs)
    return [meanings[code].replace("_", " ") for code in flags.values.tolist()]


def _types(found: xr.Dataset) -> list[str]:
    """Only an absorbing state's type leaves its stability unsaid."""
    return [
        f"{kind}, {'stable' if stable else 'unstable'}" if kind == "absorbing" else kind
        for kind, stable in zip(_words(found["equilibrium_type"]), found["stable"].values, strict=True)
    ]


def _equilibria(found: xr.Dataset, states: list[str]) -> Iterator[list[str]]:
    for index, kind in enumerate(_types(found)):
        point = found.isel({POINTS: index})
        parts = zip(point["eigenvalue_real"].values, point["eigenvalue_imag"].values, strict=True)
        spectrum = [
            f"{real:.6g}" + (f" ± {imag:.6g}i" if imag > 0 else "") for real, imag in parts if not imag < 0
        ]
        yield [*(f"{float(point[name]):.8g}" for name in states), kind, ", ".join(spectrum)]


def _branches(found: xr.Dataset) -> Iterator[tuple[int, xr.Dataset]]:
    for number in sorted(set(found["branch"].values.tolist())):
        yield number, found.isel({POINTS: found["branch"].values == number})


def _stretches(branch: xr.Dataset, along: str, states: list[str]) -> Iterator[list[str]]:
    """One row for each part of a branch between its bifurcations."""
    kinds, last = _types(branch), branch.sizes[POINTS] - 1
    cuts = sorted({0, last, *(branch[along].isin(branch[f"{EVENTS}_{along}"]).values.nonzero()[0].tolist())})
    cuts = [index for index in cuts if index in (0, last) or kinds[index] == "nonhyperbolic"]
    for start, stop in itertools.pairwise(cuts if last else [0, 0]):
        ranges = [_range(branch[name].values[[start, stop]]) for name in (along, *states)]
        inside = [kind for kind in kinds[start : stop + 1] if kind != "nonhyperbolic"] or ["nonhyperbolic"]
        in_turn = ", then ".join(kind for kind, _ in itertools.groupby(inside))
        yield [str(branch["branch"].values[0]), *ranges, in_turn]
