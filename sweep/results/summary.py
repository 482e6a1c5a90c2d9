"""A result in a few lines of text. It is read block by block, so it may be larger than memory."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from sweep.labels import StopReason
from sweep.results.metadata import flag_meanings
from sweep.results.reading import Result
from sweep.results.regimes import count_regimes, decode, encode, species
from sweep.terminal import count_text, table

INDENT = "  "
LISTED_OPTIMA = 8
BEST = {"total_yield": "Best yield", "profit": "Best profit", "present_value": "Best present value"}


def summary(result: Result) -> str:
    sections = [_heading, _regimes, _finals, _unfinished, _tallies, _basins, _best, _optima, _boundaries]
    if "stop_reason" not in result.variables:  # Not a grid.
        sections = [_contents]
    return "\n\n".join(text for section in sections for text in section(result))


def _heading(result: Result) -> Iterator[str]:
    grid = result.variables["stop_reason"]
    axes = zip(grid.dims, grid.values.shape, strict=True)
    rows = [[name, count_text(length, "value"), _extent(result, name)] for name, length in axes]
    cells, kept = math.prod(grid.values.shape), _count(result, "stop_reason").total()
    title = f"{result.attrs['model']}: {count_text(cells, 'cell')}"
    yield _titled(title if kept == cells else f"{title}, of which {cells - kept:,} masked", rows)


def _contents(result: Result) -> Iterator[str]:
    """For a trajectory, a policy or a list of equilibria."""
    rows = [
        [name, " × ".join(map(str, variable.values.shape)), str(variable.attrs.get("long_name", ""))]
        for name, variable in result.variables.items()
    ]
    yield _titled(f"{result.attrs['model']}: {count_text(len(rows), 'variable')}", rows)


def _regimes(result: Result) -> Iterator[str]:
    if "attractor" not in result.variables or not (counts := count_regimes(result)):
        return
    yield _shares("Regimes", Counter({regime.name: count for regime, count in counts.items()}))
    if not result.variables["attractor"].dims:
        names = [f"{state}_{part}" for state in species(result.variables) for part in ("mean", "min", "max")]
        yield _titled("Values", [[name, _value(result, name, ())] for name in (*names, "period", "lyapunov")])


def _finals(result: Result) -> Iterator[str]:
    if "attractor" in result.variables:
        return
    rows = [[name, _extent(result, name)] for name in result.variables if name.endswith("_final")]
    yield _titled("At the horizon", rows)


def _unfinished(result: Result) -> Iterator[str]:
    reasons = _count_flags(result, "stop_reason")
    del reasons[StopReason.FINISHED.name.lower()]
    if reasons:
        yield f"Stopped early: {_tally(reasons)}"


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
        elif index:
            regime = f" ({_regime(result, '', index)})" if "attractor" in result.variables else ""
            place = _place(result, name, index)
            lines.append(f"{title} on the grid: {_value(result, name, index)} at {place}{regime}")
        else:
            lines.append(f"{name} = {_value(result, name, index)}")
    if lines:
        yield "\n".join(lines)


def _optima(result: Result) -> Iterator[str]:
    for status in (name for name in result.variables if name.endswith("_status")):
        name = status.removesuffix("_status")
        if name not in result.variables or "flag_meanings" not in result.variables[status].attrs:
            continue
        shape = result.variables[name].values.shape
        if math.prod(shape) <= LISTED_OPTIMA:
            rows = [_optimum_row(result, name, index) for index in np.ndindex(shape)]
            yield "\n".join([_titled(f"Optimum {name}", rows), *_unreachable(result, name)])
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
    best = f"{_value(result, name, index)} with {_controls(result, name, index)}"
    where = f" in {count_text(count, 'cell')}, at most" if count > 1 else ":"
    place = f" at {_place(result, name, index)}" if index else ""
    yield f"{INDENT}A better value exists that this start cannot reach{where} {best}{place}"


def _controls(result: Result, name: str, index: tuple[int, ...]) -> str:
    controls = [axis for axis in result.variables["stop_reason"].dims if f"{name}_{axis}" in result.variables]
    return ", ".join(
        f"{axis}={_number(result.variables[f'{name}_{axis}'].values[index])}" for axis in controls
    )


def _optimum_row(result: Result, name: str, index: tuple[int, ...]) -> list[str]:
    status = result.variables[f"{name}_status"]
    flag = flag_meanings(status.attrs)[int(status.values[index])]
    place = [f"{_place(result, name, index)}:"] if index else []
    if math.isnan(result.variables[name].values[index]):
        return [*place, "none", "", f"({flag})"]
    regime = f"{_regime(result, f'{name}_', index)}; " if f"{name}_attractor" in result.variables else ""
    return [
        *place,
        _value(result, name, index),
        f"with {_controls(result, name, index)}",
        f"({regime}{flag})",
    ]


def _boundaries(result: Result) -> Iterator[str]:
    if "boundary_type" in result.variables:
        counts = _count_flags(result, "boundary_type")
        rows = [[kind, count_text(count, "point")] for kind, count in counts.most_common()]
        yield _titled("Boundaries" if rows else "Boundaries: none found", rows)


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
    return _with_units(result, name, _number(low) if low == high else f"{_number(low)} to {_number(high)}")


def _regime(result: Result, prefix: str, index: tuple[int, ...]) -> str:
    states = [name for name in species(result.variables) if f"{prefix}{name}_survives" in result.variables]
    names = ["attractor", *(f"{state}_survives" for state in states)]
    code = encode(*(np.asarray(result.variables[prefix + name].values[index]) for name in names))
    return decode(int(code), states).name


def _place(result: Result, name: str, index: tuple[int, ...]) -> str:
    axes = zip(result.variables[name].dims, index, strict=True)
    return ", ".join(f"{axis}={_number(result.variables[axis].values[at])}" for axis, at in axes)


def _value(result: Result, name: str, index: tuple[int, ...]) -> str:
    value = float(result.variables[name].values[index])
    return "none" if math.isnan(value) else _with_units(result, name, _number(value))


def _with_units(result: Result, name: str, text: str) -> str:
    units = result.variables[name].attrs.get("units", "1")
    return text if units == "1" else f"{text} {units}"


def _number(value: float) -> str:
    return f"{float(value):.6g}"


def _shares(title: str, counts: Counter[str]) -> str:
    width = len(f"{max(counts.values(), default=0):,}")
    rows = [
        [name, f"{count / counts.total():7.2%}", f"{count:{width},}"] for name, count in counts.most_common()
    ]
    return _titled(title, rows)


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())


def _titled(title: str, rows: list[list[str]]) -> str:
    return f"{title}\n{table(rows, INDENT)}" if rows else title
