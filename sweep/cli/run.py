from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import Force, Quiet, Set, Source, Workers, output_option, parse_set
from sweep.terminal import show, wrote


def run(
    study: Source,
    output: Annotated[
        Path | None, output_option("The file: .nc or .csv. Default: STUDY's name with .nc, here.")
    ] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str,
        typer.Option(
            metavar="WHERE",
            help="auto (threads, then processes for a long run), threads, processes, "
            "or a dask scheduler's address or file.",
        ),
    ] = "auto",
    overrides: Set = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Sweep a study and write the result.

    If the run is interrupted, the same command goes on where it stopped.
    """
    from sweep.results.source import protect_source, study_of
    from sweep.running.progress import reporter
    from sweep.running.runner import Means, run_to_file

    checked = study_of(study, parse_set(overrides))
    output = output or Path(f"{study.stem}.nc")
    protect_source(study, output)
    with run_to_file(checked, Means(scheduler, workers, reporter(not quiet)), output, force) as written:
        if not quiet:
            show(f"{written.summary()}\n\n{wrote(written.outputs)}")
