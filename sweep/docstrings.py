"""Entries that stand once, and are filled into the docstrings of several public functions."""

import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])

_ENTRIES = {
    "study": """\
study : str, path, dict or xarray.Dataset
    A TOML file, a dict with the same tables, or a result, of which the stored study is used.""",
    "output": """\
output : str or path, optional
    A file to write the result to: NetCDF, or a table if it ends in `.csv` or `.tsv`.""",
    "workers": """\
workers : int, optional
    The number of threads or processes; by default, the cores that this process may use.""",
    "overrides": """\
overrides : dict, optional
    Changes to the study, as with `--set`: `{"K": 500, "solver.tolerance": 1e-10}`.""",
    "force": """\
force : bool, default False
    Replace `output` if it exists.""",
}
_PLACEHOLDER = re.compile(r"^( *)\{(\w+)\}$", re.MULTILINE)


def documented(function: F, **entries: str) -> F:
    """Replaces each line `{name}` of a docstring with the entry of that name, shared or given here."""
    known = _ENTRIES | entries
    if function.__doc__:  # `python -OO` drops docstrings
        function.__doc__ = _PLACEHOLDER.sub(
            lambda line: textwrap.indent(known[line[2]], line[1]), function.__doc__
        )
    return function
