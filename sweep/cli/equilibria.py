from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import At, Force, Output, Quiet, Set, Source, parse_at, parse_set
from sweep.terminal import show, wrote


def equilibria(
    study: Source,
    output: Output = None,
    along: Annotated[
        str | None,
        typer.Option(metavar="AXIS", help="Trace them along this axis. Default: the one not fixed by --at."),
    ] = None,
    at: At = None,
    overrides: Set = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """List all equilibria, and their bifurcations along an axis.

    Unstable ones are included, and so are those that the initial state does not reach.
    """
    from sweep.analysis.equilibria.report import report
    from sweep.results.output import files_of

    found = api.equilibria(
        study, output, along=along, at=parse_at(at), overrides=parse_set(overrides), force=force
    )
    if not quiet:
        show(report(found) + (f"\n\n{wrote(files_of(found, output))}" if output else ""))
