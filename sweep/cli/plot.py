from inspect import signature
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.options import At, Quiet, output_option, parse_at
from sweep.errors import StudyError
from sweep.terminal import show

# The function of sweep.plot that draws each kind.
KINDS = {
    "overview": "overview",
    "atlas": "atlas",
    "regimes": "regime_map",
    "map": "variable_map",
    "bifurcation": "bifurcation_diagram",
    "orbit": "orbit_diagram",
    "phase": "phase_portrait",
    "series": "time_series",
    "cobweb": "cobweb",
    "basins": "basin_map",
    "yield": "yield_curve",
    "optimum": "optimum_curve",
    "path": "optimal_path",
    "fit": "fit_figure",
    "risk": "risk_curve",
    "fan": "fan_chart",
}


def _name(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="NAME", help=text)


def plot(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A result file; or a study, for figures drawn from the model."),
    ],
    output: Annotated[
        Path | None, output_option("A PNG, SVG or PDF file. Default: FILE's name with .png, here.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", "-k", metavar="KIND", help=f"One of: {', '.join(KINDS)}.")
    ] = None,
    variable: Annotated[str | None, _name("--variable", "The variable, state or optimum to show.")] = None,
    x: Annotated[str | None, _name("--x", "The axis, or the state, that runs across.")] = None,
    y: Annotated[str | None, _name("--y", "The axis, or the state, that runs up.")] = None,
    at: At = None,
    row: Annotated[str | None, _name("--row", "A row of panels for each value of this axis.")] = None,
    col: Annotated[str | None, _name("--col", "A column of panels for each value of this axis.")] = None,
    block: Annotated[str | None, _name("--block", "A block of panels for each value of this axis.")] = None,
    until: Annotated[
        float | None, typer.Option(metavar="TIME", help="The end of a time series, an orbit or a cobweb.")
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="In place of the title; '' for none.")
    ] = None,
    cmap: Annotated[
        str | None, _name("--cmap", "A matplotlib colour map, for the map of a variable.")
    ] = None,
    contours: Annotated[
        str | None,
        typer.Option(
            metavar="N|LEVELS", help="Contour lines on that map: about N, or at levels such as 50,100."
        ),
    ] = None,
    dpi: Annotated[int, typer.Option(min=20, max=1200, metavar="N", help="Pixels to the inch.")] = 200,
    quiet: Quiet = False,
) -> None:
    """Draw a result.

    Without --kind, the picture suits the file: regime and yield maps over two axes, stocks and yield over
    one, a time series for one cell. Axes that are not drawn are held near the model's own values.
    """
    from sweep import plot as figures
    from sweep.plot.canvas import check_destination
    from sweep.plot.selection import choose

    output = check_destination(output or f"{file.stem}{f'-{kind}' if kind else ''}.png")
    kind = choose(kind or ("map" if variable else "overview"), KINDS, "kind of figure")
    draw = getattr(figures, KINDS[kind])
    options = {"variable": variable, "x": x, "y": y, "row": row, "col": col, "block": block, "until": until}
    options |= {"title": title, "cmap": cmap}
    parsed = {"at": parse_at(at) or None, "contours": None if contours is None else _parse_contours(contours)}
    given = {name: value for name, value in (options | parsed).items() if value is not None}
    if unused := [name for name in given if name not in signature(draw).parameters]:
        raise StudyError(f"--kind {kind} takes no --{unused[0]}")
    figures.save(draw(file, **given), output, dpi=dpi)
    if not quiet:
        show(f"Wrote {output}")


def _parse_contours(text: str) -> int | list[float]:
    """A bare whole number is a count, so one level is written `50,` or `50.0`."""
    from sweep.study.mistakes import reading
    from sweep.study.values import number

    if text.strip().isdecimal():
        return int(text)
    with reading(f"--contours {text}"):
        return [number(level) for level in text.strip("[] ").replace(",", " ").split()]
