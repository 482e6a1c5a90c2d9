"""Work that follows the grid, in a form that can be spread over workers and resumed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import xarray as xr

from sweep.arrays import Columns


@dataclass(frozen=True)
class Stage:
    name: str
    size: int
    """The number of tasks. It depends on the study and its grid alone, never on the workers."""
    task: Callable[[int], Callable[[], Columns]]
    """Reads what one task needs from the grid, and returns a picklable call for a worker."""
    assemble: Callable[[Iterable[Columns]], xr.Dataset]
    """Turns the tasks' results, in order, into the variables to add to the dataset."""
