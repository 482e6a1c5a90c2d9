"""A result in a few lines of text. It is read block by block, so it may be larger than memory."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from sweep.labels import Attractor, BoundaryType, OrbitType, StopReason
from sweep.results import uncertainty
from sweep.results.metadata import flag_meanings
from sweep.results.phrases import INDENT, number, place_of, titled, value_at, with_units
from sweep.results.reading import Result
from sweep.results.regimes import count_regimes, decode, encode, species
from sweep.study.load import parse_study
from sweep.study.projection import STOP_REASON
from sweep.study.quantities import initial_values
from sweep.terminal import count_text

LISTED_OPTIMA = 8
BEST = {"total_yield": "Best yield", "profit": "Best profit", "present_value": "Best present value"}


def summary(result: Result) -> str:
    sections = [_heading, _regimes, _finals, _unfinished, _tallies, _basins, uncertainty.across_rows, _best]
    sections += [uncertainty.projection, _optima, _boundaries, _curves]
    if "stop_reason" not in result.variables:  # Not a grid.
        sections = [_contents]
    return "\n\n".join(text for section in sections for text in section(result))


def _heading(result: Result) -> Iterator[str]:
    grid = result.variables["stop_reason"]
    axes = zip(grid.dims, grid.values.shape, strict=True)
    rows = [[name, count_text(length, "value"), _extent(result, name)] for name, length in axes]
    cells, kept = math.prod(grid.values.shape), _count(result, "stop_reason").total()
    title = f"{result.attrs['model']}: {count_text(cells, 'cell')}"
    yield titled(title if kept == cells else f"{title}, of which {cells - kept:,} masked", rows)


def _contents(result: Result) -> Iterator[str]:
    """For a trajectory, a policy or a list of equilibria."""
    rows = [
        [name, " × ".join(map(str, variable.values.shape)), str(variable.attrs.get("long_name", ""))]
        for name, variable in result.variables.items()
    ]
    yield titled(f"{result.attrs['model']}: {count_text(len(rows), 'variable')}", rows)


def _regimes(result: Result) -> Iterator[str]:
    if "attractor" not in result.variables or not (counts := count_regimes(result)):
        return
    yield _shares("Regimes", Counter({regime.name: count for regime, count in counts.items()}))
    if not result.variables["attractor"].dims:
        names = [name for name in result.variables if name.endswith(("_mean", "_min", "_max"))]
        names = [name for name in names if f"{name.rpartition('_')[0]}_mean" in names]
        yield titled(
            "Values", [[name, value_at(result, name, ())] for name in (*names, "period", "lyapunov")]
        )


def _finals(result: Result) -> Iterator[str]:
    if "attractor" in result.variables:
        return
    is_projected = STOP_REASON in result.variables
    finals = [name for name in result.variables if name.endswith("_final")]
    rows = [[name, _extent(result, name)] for name in finals if not (is_projected and "projected_" in name)]
    yield titled("At the horizon", rows)


def _unfinished(result: Result) -> Iterator[str]:
    for name, title in ("stop_reason", "Stopped early"), (STOP_REASON, "Projections stopped early"):
        reasons = _count_flags(result, name) if name in result.variables else Counter()
        del reasons[StopReason.FINISHED.name.lower()]
        if reasons:
            yield f"{title}: {_tally(reasons)}"


def _tallies(result: Result) -> Iterator[str]:
    if "attractor" not in result.variables:
        return
    for state in species(result.variables):
        least, greatest = result.statistics(f"{state}_min").low, result.statistics(f"{state}_max").high
        if math.isinf(least) or math.isinf(greatest):
            yield (
                f"{state} is a running tally: nothing depends on it and it never stops, so the label is "
                "unbounded.\nRemove it from the equations. To add up a catch, use [harvest]."
            )


def _basins(result: Result) -> Iterator[str]:
    if "n_attractors" in result.variables:
        counts = _count(result, "n_attractors")
        yield _shares(
            "Basins", Counter({count_text(found, "attractor"): cells for found, cells in counts.items()})
        )


def _best(result: Result) -> Iterator[str]:
    lines = []
    for name, title in BEST.items():
        if name not in result.variables or (index := _argmax(result, name)) is None:
            continue
        if name == "total_yield" and float(result.variables[name].values[index]) == 0:
            lines.append("Nothing is caught in the long run.")
        elif uncertainty.Pooled.of(result).tables:
            lines += uncertainty.best_mean(result, name, title)
        elif index:
            regime = f" ({_regime(result, '', index)})" if "attractor" in result.variables else ""
            place = _place(result, name, index)
            lines.append(f"{title} on the grid: {value_at(result, name, index)} at {place}{regime}")
            lines += _depleted_start(result, index) if name == "total_yield" else ()
        else:
            lines.append(f"{name} = {value_at(result, name, index)}")
    if lines:
        yield "\n".join(lines)


def _depleted_start(result: Result, best: tuple[int, ...]) -> Iterator[str]:
    """The grid can only hint at a better yield: a neighbour is lost, and the start is below the attractor."""
    if "attractor" not in result.variables or any(name.endswith("_unreachable") for name in result.variables):
        return
    labels = result.variables["attractor"]
    steps = np.eye(len(best), dtype=int)
    beside = [
        cell
        for cell in np.r_[best + steps, best - steps]
        if ((cell >= 0) & (cell < labels.values.shape)).all()
    ]
    if not any(labels.values[tuple(cell.tolist())] == Attractor.EXTINCTION for cell in beside):
        return
    point = {
        axis: np.asarray(result.variables[axis].values[at])
        for axis, at in zip(labels.dims, best, strict=True)
    }
    model = parse_study(result.attrs["study"], "the result's study").model
    for state, start in zip(model.states, initial_values(model, point).values(), strict=True):
        if start < result.variables[f"{state}_min"].values[best]:
            yield (
                f"{INDENT}{state} starts at {number(float(start))}, below its level there, and the next "
                f"cell dies out. A better yield\n{INDENT}may exist that this start cannot reach; "
                "[optimize.NAME] looks for it."
            )
            return


def _optima(result: Result) -> Iterator[str]:
    for status in (name for name in result.variables if name.endswith("_status")):
        name = status.removesuffix("_status")
        if name not in result.variables or "flag_meanings" not in result.variables[status].attrs:
            continue
        shape = result.variables[name].values.shape
        if math.prod(shape) <= LISTED_OPTIMA:
            rows = [_optimum_row(result, name, index) for index in np.ndindex(shape)]
            yield "\n".join([titled(f"Optimum {name}", rows), *_unreachable(result, name)])
            continue
        if uncertainty.Pooled.of(result, name).tables:
            spread = uncertainty.optima_by_row(result, name, _searched(result, name))
            yield "\n".join(
                [spread, INDENT + _tally(_count_flags(result, status)), *_unreachable(result, name)]
            )
            continue
        over = ", ".join(result.variables[name].dims)
        lines = [f"Optimum {name}, for each ({over}): {_extent(result, name)}"]
        if (index := _argmax(result, name)) is not None:
            lines.append(f"{INDENT}highest at {'  '.join(_optimum_row(result, name, index))}")
        yield "\n".join([*lines, INDENT + _tally(_count_flags(result, status)), *_unreachable(result, name)])


def _unreachable(result: Result, optimum: str) -> Iterator[str]:
    name = f"{optimum}_unreachable"
    if (
        name not in result.variables
        or "better_than" not in result.variables[name].attrs
        or (index := _argmax(result, name)) is None
    ):
        return
    count = np.isfinite(result.variables[name].values[...]).sum()
    best = f"{value_at(result, name, index)} with {_controls(result, name, index)}"
    where = f" in {count_text(count, 'cell')}, at most" if count > 1 else ":"
    place = f" at {_place(result, name, index)}" if index else ""
    yield f"{INDENT}A better value exists that this start cannot reach{where} {best}{place}"


def _searched(result: Result, name: str) -> list[str]:
    return [axis for axis in result.variables["stop_reason"].dims if f"{name}_{axis}" in result.variables]


def _controls(result: Result, name: str, index: tuple[int, ...]) -> str:
    controls = _searched(result, name)
    return ", ".join(
        f"{axis}={number(result.variables[f'{name}_{axis}'].values[index])}" for axis in controls
    )


def _optimum_row(result: Result, name: str, index: tuple[int, ...]) -> list[str]:
    status = result.variables[f"{name}_status"]
    flag = flag_meanings(status.attrs)[int(status.values[index])]
    place = [f"{_place(result, name, index)}:"] if index else []
    if math.isnan(result.variables[name].values[index]):
        return [*place, "none", "", f"({flag})"]
    regime = f"{_regime(result, f'{name}_', index)}; " if f"{name}_attractor" in result.variables else ""
    risks = "".join(f"{risk}; " for risk in uncertainty.risk_at_optimum(result, name, index))
    return [
        *place,
        value_at(result, name, index),
        f"with {_controls(result, name, index)}",
        f"({regime}{risks}{flag})",
    ]


def _boundaries(result: Result) -> Iterator[str]:
    if "boundary_type" in result.variables:
        counts = _count_flags(result, "boundary_type")
        rows = [[kind, count_text(count, "point")] for kind, count in counts.most_common()]
        yield titled("Boundaries" if rows else "Boundaries: none found", rows)


def _curves(result: Result) -> Iterator[str]:
    if "curve_type" not in result.variables:
        return
    index, kinds, orbits, unfinished = (
        np.asarray(result.variables[f"curve_{name}"].values[:])
        for name in ("index", "type", "orbit", "unfinished")
    )
    meanings, counts = flag_meanings(result.variables["curve_type"].attrs), Counter[str]()
    for kind, orbit, _ in np.unique([kinds, orbits, index], axis=1).T.tolist():
        is_of_cycles = orbit == OrbitType.CYCLE and kind in (BoundaryType.FOLD, BoundaryType.TRANSCRITICAL)
        counts[meanings[kind] + " of cycles" * is_of_cycles] += 1
    rows = [[kind, count_text(count, "curve")] for kind, count in counts.items()]
    rows += [[kind, count_text(n, "point")] for kind, n in _count_flags(result, "special_type").items()]
    if unfinished.any():
        rows.append(
            ["unfinished", f"{count_text(len(set(index[unfinished > 0])), 'curve')}: see curve_unfinished"]
        )
    yield titled("Curves" if rows else "Curves: none found", rows)


def _count(result: Result, name: str) -> Counter[int]:
    return Counter(dict(sorted(result.statistics(name, discrete=True).counts.items())))


def _count_flags(result: Result, name: str) -> Counter[str]:
    meanings = flag_meanings(result.variables[name].attrs)
    return Counter({meanings[value]: count for value, count in _count(result, name).items()})


def _argmax(result: Result, name: str) -> tuple[int, ...] | None:
    """The first cell with the greatest finite value, if there is one."""
    position = result.statistics(name).peak_cell
    shape = result.variables[name].values.shape
    return None if position is None else tuple(map(int, np.unravel_index(position, shape)))


def _extent(result: Result, name: str) -> str:
    found = result.statistics(name)
    low, high = found.low, found.high
    if math.isnan(low):
        return "none"
    return with_units(result, name, number(low) if low == high else f"{number(low)} to {number(high)}")


def _regime(result: Result, prefix: str, index: tuple[int, ...]) -> str:
    states = [name for name in species(result.variables) if f"{prefix}{name}_survives" in result.variables]
    names = ["attractor", *(f"{state}_survives" for state in states)]
    code = encode(*(np.asarray(result.variables[prefix + name].values[index]) for name in names))
    return decode(int(code), states).name


def _place(result: Result, name: str, index: tuple[int, ...]) -> str:
    return place_of(result, result.variables[name].dims, index)


def _shares(title: str, counts: Counter[str]) -> str:
    width = len(f"{max(counts.values(), default=0):,}")
    rows = [
        [name, f"{count / counts.total():7.2%}", f"{count:{width},}"] for name, count in counts.most_common()
    ]
    return titled(title, rows)


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
