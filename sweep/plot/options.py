"""The options that figures share: each with its type and its entry in the docstrings, once."""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Annotated, ParamSpec, TypedDict, cast, get_args, get_type_hints

from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from sweep.docstrings import documented
from sweep.plot.selection import At

P = ParamSpec("P")


class Options(TypedDict, total=False):
    at: Annotated[
        At,
        "dict",
        "Where to hold the axes that are not drawn; by default, at the grid value nearest to the\n"
        "model's own. Stored values are taken at the nearest grid point. A figure that is computed\n"
        "from the model takes any parameter or initial state, exactly.",
    ]
    row: Annotated[str | None, "str", "An axis, with a row of panels for each of its values."]
    col: Annotated[str | None, "str", "An axis, with a column of panels for each of its values."]
    block: Annotated[str | None, "str", "An axis, with a block of panels for each of its values."]
    ax: Annotated[Axes | None, "matplotlib.axes.Axes", "Draw the first panel here, and make no new figure."]
    title: Annotated[str | None, "str", 'In place of the whole title; `""` for none.']


class MapOptions(Options, total=False):
    cmap: Annotated[
        str | Colormap | None,
        "str or matplotlib.colors.Colormap",
        "The colours of the panels that have a colour bar. Regimes keep their own.",
    ]
    contours: Annotated[
        int | Sequence[float] | None,
        "bool, int or list of float",
        "Contour lines on those panels: `True`, about how many, or their levels.",
    ]


_ENTRIES = {
    "result": """\
source : xarray.Dataset, str or path
    A result, a selection from one, or its file.""",
    "result_or_study": """\
source : xarray.Dataset, dict, str or path
    A result or a study, or its file.""",
    "plane": """\
x, y : str, optional
    The axes that run across and up; by default the first two, those of 8 values or more coming first.""",
    "line": """\
x : str, optional
    The axis that runs across; by default the first.""",
    "state": """\
variable : str, optional
    The state to show; by default the first four have a panel each.""",
    "mapped": """\
variable : str, optional
    The variable to map; by default the total yield, or the first stock if nothing is caught.""",
    "states": """\
x, y : str, optional
    The states that run across and up; by default the first two.""",
    "returns": """\
Returns
-------
matplotlib.figure.Figure
    A new figure, or that of `ax`.""",
}


def figure_function(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Spells out `**options` in the signature and at `{options}` in the docstring, and refuses others."""
    *own, rest = inspect.signature(draw).parameters.values()
    (declared,) = get_args(rest.annotation)
    entries = []
    for name, hint in get_type_hints(declared, include_extras=True).items():
        annotation, kind, meaning = get_args(hint)
        own.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=annotation))
        entries.append(f"{name} : {kind}, optional\n{textwrap.indent(meaning, '    ')}")
    signature = inspect.Signature(own, return_annotation=Figure)

    @wraps(draw)
    def checked(*args: P.args, **kwargs: P.kwargs) -> Figure:
        if unknown := [name for name in kwargs if name not in signature.parameters]:
            raise TypeError(f"{draw.__name__}() got an unexpected keyword argument {unknown[0]!r}")
        return draw(*args, **kwargs)

    vars(checked)["__signature__"] = signature
    return documented(checked, options="\n".join(entries), **_ENTRIES)


def without_colours(options: MapOptions) -> Options:
    return cast(Options, {name: value for name, value in options.items() if name in Options.__annotations__})
