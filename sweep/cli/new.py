from pathlib import Path
from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import Force, output_option
from sweep.terminal import show


def new(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A built-in model's name, or a model file.")],
    output: Annotated[Path | None, output_option("Write the study here instead.")] = None,
    force: Force = False,
) -> None:
    """Print a commented starter study for a model."""
    text = api.new(model, output, force=force)
    show(text.rstrip() if output is None else f"Wrote {output}")
