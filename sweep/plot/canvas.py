"""Figures in the house style, made and saved without a display or pyplot's global state."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from sweep.errors import StudyError, SweepError
from sweep.plot.colours import INK, LINE_COLOURS

FORMATS = ("png", "svg", "pdf")

_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "text.parse_math": True,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.7,
    "axes.edgecolor": INK,
    "axes.grid": False,
    "axes.prop_cycle": f"cycler(color={list(LINE_COLOURS)})",
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.4,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.6,
    "figure.constrained_layout.h_pad": 0.055,
    "figure.constrained_layout.w_pad": 0.055,
    "pdf.fonttype": 42,  # journals refuse the default Type 3 fonts
}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure, though pyplot does not know of it."""
        return _render(self, "png", 110)


@contextmanager
def styled() -> Iterator[None]:
    """The house style, as a context or a decorator."""
    with mpl.rc_context(_STYLE):
        yield


def new_figure(width: float, height: float) -> Figure:
    """Sizes are in inches."""
    return _Figure(figsize=(width, height), layout="constrained")


def check_destination(path: str | PathLike[str]) -> Path:
    path = Path(path)
    if path.suffix.lower().removeprefix(".") not in FORMATS:
        raise StudyError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise StudyError(f"{path}: the folder {path.parent} does not exist")
    return path


def save(figure: Figure, path: str | PathLike[str], *, dpi: float = 200) -> None:
    """Write a figure to a file.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Any figure.
    path : str or path
        Its ending chooses PNG, SVG or PDF. An existing file is replaced.
    dpi : float, default 200
        Pixels to the inch, of a PNG and of the cells of a map in any format.

    Examples
    --------
    >>> figure = sweep.plot.time_series({"model": "logistic_pulse"}, until=10)
    >>> sweep.plot.save(figure, "pulses.svg")
    """
    path = check_destination(path)
    picture = _render(figure, path.suffix.lower().removeprefix("."), dpi)
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise SweepError(f"{path}: cannot write the figure: {error.strerror}") from error


@styled()
def _render(figure: Figure, file_format: str, dpi: float) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=file_format, dpi=dpi)
    return picture.getvalue()
