from typing import Annotated

import typer

from sweep import api
from sweep.terminal import show, table


def models(
    name: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="The model to show.")] = None,
) -> None:
    """List the built-in models, or show one with its equations."""
    show(table(list(api.models().items())) if name is None else api.models(name))
