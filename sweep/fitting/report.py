"""A fit as text: its summary, its warnings, and its draws as a table."""

import os
from collections.abc import Iterator

import xarray as xr

from sweep.errors import StudyError
from sweep.fitting.criteria import CRITERIA
from sweep.results.destination import check_output, claim, writing
from sweep.results.source import Source, protect_source, study_of
from sweep.study.fit_reader import DRAW, MISFIT, estimated_names, variable_name
from sweep.terminal import count_text, table

File = str | os.PathLike[str]

_CAVEAT = (
    "This is an observation-error fit, not a state-space assessment: the stock follows the model exactly,\n"
    "and all misfit is put down to the indices. If it had good years and bad, the intervals are too narrow."
)


def report(result: xr.Dataset) -> str:
    study = study_of(result, long_run=False)
    assert study.fit
    fit, times = study.fit, study.fit.data[study.fit.time]
    seen = [
        f"{count_text(int(result[f'{variable_name(name)}_observed'].count()), 'value')} of {name}"
        for name in fit.indices
    ]
    rows = [["", "estimate", f"{CRITERIA.confidence:.0%} profile interval", ""]]
    for name in estimated_names(fit):
        interval = " to ".join(_end(result[f"{name}_{end}"]) for end in ("lower", "upper"))
        units = result[name].attrs.get("units", "1")
        rows.append([name, f"{float(result[name]):.6g}", interval, "" if units == "1" else units])
    stocks = []
    for name, state in study.model.states.items():
        rule = f" ({state.formula.text})" if state.formula and f"{name}_initial" not in fit.estimate else ""
        first, last = float(result[name][0]), float(result[f"{name}_final"])
        stocks.append(f"{name} goes from {first:.6g}{rule} to {last:.6g} after the last catch")
    heading = (
        f"{study.model.name} fitted to {' and '.join(seen)}, {fit.time} {times[0]:.10g} to {times[-1]:.10g}"
    )
    misfit = f"negative log-likelihood {float(result[MISFIT]):.6f}"
    return "\n\n".join([f"{heading}\n{table(rows, '  ')}", "\n".join([*stocks, misfit]), _CAVEAT])


def _end(end: xr.DataArray) -> str:
    others = end.attrs.get("limited_by", "").replace(" ", ", ")
    return (
        "open" if end.isnull() else f"{float(end):.6g}" + (f" (with {others} on a bound)" if others else "")
    )


def cautions(result: xr.Dataset) -> Iterator[str]:
    for name, estimate in result.items():
        if bound := estimate.attrs.get("on_bound"):
            yield (
                f"the estimate of {name} lies on its {bound} bound, {float(estimate):g}, so the bound "
                "sets it and not the data; widen it, or read the other estimates as depending on it"
            )


def check_outputs(source: Source, output: File | None, draws: File | None, force: bool) -> None:
    """Before any work. Not even `force` may replace the data."""
    taken = {fit.file: "the data"} if (fit := study_of(source, long_run=False).fit) else {}
    for path, role in ((output, "the result"), (draws, "the draws")):
        if path is not None:
            protect_source(source, path)
            if (real := check_output(path, force=True)) in taken:
                raise StudyError(
                    f"{os.fspath(path)} cannot hold both {taken[real]} and {role}; name another file"
                )
            taken[check_output(path, force)] = role


def write_draws(result: xr.Dataset, path: File, force: bool) -> None:
    """As CSV with every digit, which is a table of parameter sets as it stands."""
    columns = {
        str(name).removeprefix(f"{DRAW}_"): each.values.tolist()
        for name, each in result.items()
        if DRAW in each.dims
    }
    lines = [",".join(columns), *(",".join(map(repr, row)) for row in zip(*columns.values(), strict=True))]
    with claim(path, force) as destination:
        with writing(destination.path):
            destination.draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
        destination.publish()
