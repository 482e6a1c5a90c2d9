import warnings
from pathlib import Path
from typing import Annotated

import typer

from sweep import api
from sweep.cli.options import Force, Output, Quiet, Set, Source, parse_set
from sweep.terminal import show, tell


def fit(
    study: Source,
    output: Output = None,
    draws: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also write parameter sets that carry the fit's uncertainty (CSV)."
        ),
    ] = None,
    figure: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw the fit and its residuals (PNG, SVG or PDF)."),
    ] = None,
    overrides: Set = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Estimate parameters from catches and indices of abundance, with profile intervals.

    The study needs [fit]. This is an observation-error fit, and not a state-space assessment.
    """
    from sweep.fitting.report import report

    if figure is not None:
        from sweep.plot import canvas, fits

        canvas.check_destination(figure)
    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", UserWarning)
        result = api.fit(study, output, draws=draws, overrides=parse_set(overrides), force=force)
    if not quiet:
        show(report(result))
    for caution in cautions:
        tell(f"warning: {caution.message}")
    if figure is not None:
        canvas.save(fits.fit_figure(result), figure)
    for written in filter(None, () if quiet else (output, draws, figure)):
        show(f"Wrote {written}")
