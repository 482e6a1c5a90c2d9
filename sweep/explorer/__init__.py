"""A page in the browser for exploring a result by hand. It needs Bokeh, the extra `explore`."""

from __future__ import annotations

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

from sweep.errors import SweepError

if TYPE_CHECKING:
    import xarray as xr

    from sweep.explorer.server import Explorer


def explore(result: str | os.PathLike[str] | xr.Dataset, *, port: int = 0, browser: bool = False) -> Explorer:
    """Serve a page on which to slide through a result, click its cells, and recompute a zoom.

    It is served in the background, to this machine alone. A notebook shows the page in the cell's output.

    Parameters
    ----------
    result : str, path or xarray.Dataset
        A result of `sweep.run`, a selection from one, or its file.
    port : int, default 0
        The port to listen on; 0 takes any that is free. An earlier explorer of this program gives it up.
    browser : bool, default False
        Also open the page in a browser.

    Returns
    -------
    Explorer
        With the page's address as `url`. It serves until `close()`, the end of a `with` block, or exit.

    Examples
    --------
    >>> result = sweep.run({"model": "logistic_quota", "grid": {"h": [10, 20, 30]}})
    >>> with sweep.explore(result) as explorer:
    ...     print(explorer.url)
    http://127.0.0.1:.../
    """
    if find_spec("bokeh") is None:
        raise SweepError("the explorer needs Bokeh, the extra `explore`: install it with `pip install bokeh`")
    from sweep.explorer.page import Page
    from sweep.explorer.server import Explorer
    from sweep.explorer.slices import open_result

    opened = open_result(result)
    explorer = Explorer(lambda document: Page(document, opened), port, opened.close)
    if browser:
        explorer.show()
    return explorer
