"""The `sweep` command. A command's module imports heavy things inside its function, to keep `--help` fast."""

from importlib import import_module
from typing import Annotated

import typer

from sweep.cli.exits import CleanExits, run_as_process
from sweep.terminal import show
from sweep.version import __version__

# Each is the function of that name in the module of that name.
COMMANDS = [
    "run",
    "check",
    "info",
    "export",
    "plot",
    "explore",
    "simulate",
    "equilibria",
    "policy",
    "fit",
    "models",
    "new",
]

app = typer.Typer(
    cls=CleanExits,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        show(f"harvest-sweep {__version__}")
        raise typer.Exit


@app.callback()
def _sweep(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Parameter sweeps of harvested populations: regimes, yields, boundaries and optima."""


for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"sweep.cli.{_name}"), _name))


def main() -> None:
    run_as_process(lambda: app(prog_name="sweep"))
