from pathlib import Path
from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import At, Force, Output, Quiet, Set, Source, parse_at, parse_set
from sweep.terminal import show


def policy(
    study: Source,
    output: Output = None,
    figure: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the path, or else yield and rent (PNG, SVG or PDF)."),
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(metavar="TIME", help="Also solve for the optimal path up to this time.")
    ] = None,
    at: At = None,
    overrides: Set = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Find open-access, golden-rule, MEY and MSY equilibria, and the optimal path.

    The model needs [economics]. Its controls are chosen, and the study's other axes are swept.
    """
    from sweep.economics.report import report
    from sweep.results.output import files_of

    if figure is not None:
        from sweep.plot import canvas, economics

        canvas.check_destination(figure)
    changes = parse_set(overrides) | ({} if horizon is None else {"policy.horizon": horizon})
    result = api.policy(study, output, at=parse_at(at), overrides=changes, force=force)
    if not quiet:
        show(report(result))
    if figure is not None:
        canvas.save(economics.policy_figure(result), figure)
    for written in filter(None, () if quiet else (*(files_of(result, output) if output else ()), figure)):
        show(f"Wrote {written}")
