"""The built-in models, and studies to start from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, overload

from sweep.api.arguments import Output
from sweep.docstrings import documented
from sweep.terminal import Text

if TYPE_CHECKING:
    pass


@overload
def models() -> dict[str, str]: ...
@overload
def models(name: str) -> str: ...
def models(name: str | None = None) -> dict[str, str] | str:
    """List the built-in models, or describe one.

    Parameters
    ----------
    name : str, optional
        The model to describe.

    Returns
    -------
    dict or str
        The description of each model by its name; or the equations and defaults of the one named.

    Examples
    --------
    >>> "holling2" in sweep.models()
    True
    >>> print(sweep.models("logistic_quota"))
    logistic_quota...dx/dt = ...
    """
    from sweep.results.description import describe_model
    from sweep.study.catalogue import builtin_model, model_names

    if name is None:
        return {each: builtin_model(each).description for each in model_names()}
    return Text(describe_model(builtin_model(name)))


@documented
def new(model: str | os.PathLike[str], output: Output = None, *, force: bool = False) -> str:
    """Write a commented starter study for a model.

    Parameters
    ----------
    model : str or path
        The name of a built-in model, or a model file.
    output : str or path, optional
        A TOML file to save it in.
    {force}

    Returns
    -------
    str
        The text of the study.

    Examples
    --------
    >>> text = sweep.new("holling2", "prey.toml")
    >>> 'model = "holling2"' in text
    True
    """
    from sweep.results.destination import claim, writing
    from sweep.results.source import protect_source
    from sweep.study.catalogue import starter_study

    if output is None:
        return Text(starter_study(model))
    text = starter_study(model, folder=Path(output).parent)
    protect_source(model, output)
    with claim(output, force) as destination, writing(destination.path):
        destination.draft.write_text(text, encoding="utf-8")
        destination.publish()
    return Text(text)
