import gc
from typing import Annotated

import typer

from sweep import explorer
from sweep.cli.options import ResultFile
from sweep.terminal import show, tell


def explore(
    file: ResultFile,
    port: Annotated[
        int,
        typer.Option(
            metavar="N", show_default=False, help="The port to listen on. Default: any that is free."
        ),
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Explore a result in the browser.

    Slide through its axes, click a cell to see what happens there, and recompute a zoom.
    The page is served to this machine alone, until you press Ctrl-C.
    """
    gc.disable()  # Even seldom collections take a tenth of the start, as the libraries load.
    try:
        running = explorer.explore(file, port=port, browser=browser)
        gc.freeze()
    finally:
        gc.enable()
    show(running.url)
    tell("Press Ctrl-C to stop.")
    running.wait()
