from pathlib import Path
from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import At, Force, Quiet, Set, Source, output_option, parse_at, parse_set
from sweep.terminal import count_text, show, table


def simulate(
    study: Source,
    output: Annotated[
        Path | None, output_option("The file: .nc or .csv. Default: STUDY's name with -trajectory.nc, here.")
    ] = None,
    at: At = None,
    until: Annotated[
        float | None,
        typer.Option(
            metavar="TIME", help="The end time, or a map's steps. Default: until the attractor shows."
        ),
    ] = None,
    overrides: Set = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Write the trajectory of one cell.

    Give --at for each axis of the study.
    """
    output = output or Path(f"{study.stem}-trajectory.nc")
    trajectory = api.simulate(
        study, output, at=parse_at(at), until=until, overrides=parse_set(overrides), force=force
    )
    if quiet:
        return
    time = trajectory["time"].values
    rows = [["", "first", "last", "least", "greatest"]]
    for name, variable in trajectory.items():
        if variable.dims == ("time",):
            levels = variable[0], variable[-1], variable.min(), variable.max()
            rows.append([str(name), *(f"{float(level):.6g}" for level in levels)])
    show(f"{count_text(len(time), 'point')} from time {time[0]:g} to {time[-1]:g}\n{table(rows, '  ')}")
    if (reason := trajectory.attrs["stop_reason"]) != "finished":
        show(f"Stopped early: {reason}")
    show(f"\nWrote {output}")
