"""Arguments and options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.errors import StudyError


def output_option(text: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE", help=text)


Output = Annotated[Path | None, output_option("Also write the result: .nc, or .csv for a table.")]
ResultFile = Annotated[Path, typer.Argument(metavar="FILE", help="A result file.")]
Source = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study (TOML), or a result file for the study stored in it.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change the study: K=500, x_initial=2, solver.tolerance=1e-10. May be repeated.",
    ),
]
At = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="NAME=VALUE", help="Fix an axis at a value: s=1. May be repeated."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print nothing but errors.")]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers", "-w", metavar="N", help="Threads or processes. Default: all cores this job may use."
    ),
]

_COMMA_BEFORE_NAME = re.compile(r",(?=[^,=]+=)")


def parse_set(assignments: list[str] | None) -> dict[str, object]:
    """The overrides of `--set`, still as text."""
    return dict(_split("--set", assignments or []))


def parse_at(assignments: list[str] | None) -> dict[str, float]:
    """The point of `--at`; `--at a=1,b=2` is `--at a=1 --at b=2`."""
    from sweep.study.mistakes import reading
    from sweep.study.values import number

    singles = [single for text in assignments or [] for single in _COMMA_BEFORE_NAME.split(text)]
    point = {}
    for name, text in _split("--at", singles).items():
        with reading(f"--at {name}={text}"):
            point[name] = number(text)
    return point


def _split(option: str, assignments: list[str]) -> dict[str, str]:
    from sweep.study.names import canonical

    found = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not name or not text:
            raise StudyError(f"{option} {assignment}: write NAME=VALUE")
        if canonical(name) in found:
            raise StudyError(f"{option} {assignment}: {name} is given twice")
        found[canonical(name)] = text
    return found
