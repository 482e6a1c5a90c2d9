from pathlib import Path
from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import Force
from sweep.terminal import show


def new(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A built-in model's name, or a model file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the study here instead.")
    ] = None,
    force: Force = False,
) -> None:
    """Print a commented starter study for a model."""
    from sweep.results.destination import claim, writing
    from sweep.results.source import protect_source

    text = api.new(model)
    if output is None:
        show(text.rstrip())
        return
    protect_source(model, output)
    with claim(output, force) as destination, writing(output):
        destination.draft.write_text(text, encoding="utf-8")
        destination.publish()
    show(f"Wrote {output}")
