from pathlib import Path
from typing import Annotated

from sweep import api
from sweep.cli.options import Force, Quiet, ResultFile, output_option
from sweep.terminal import show, wrote


def export(
    file: ResultFile,
    output: Annotated[
        Path | None, output_option("The table, .csv or .tsv. Default: FILE's name with .csv, here.")
    ] = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Write a result as a table, with one row for each cell and regimes by name."""
    files = api.export(file, output or Path(f"{file.stem}.csv"), force=force)
    if not quiet:
        show(wrote(files))
