from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import ResultFile
from sweep.terminal import show


def info(
    file: ResultFile,
    study: Annotated[bool, typer.Option("--study", help="Print the stored study instead, as TOML.")] = False,
) -> None:
    """Summarise a result file."""
    from sweep.results.reading import read_result

    with read_result(file) as result:
        attrs = result.attrs
    if study:
        show(attrs["study"].rstrip())
    else:
        show(
            f"{api.info(file)}\n\nWritten by {attrs.get('source')}, format_version {attrs['format_version']}"
        )
