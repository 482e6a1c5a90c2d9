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
    task: Callable[..., Callable[[], Columns]]
    """Reads what the tasks with these indices need from the grid, and returns one picklable call for them."""
    assemble: Callable[[Iterable[Columns]], xr.Dataset]
    """Turns the tasks' results, in order, into the variables to add to the dataset."""
    most_together: int = 1
    """Consecutive tasks that one call may take, if they cost less together. It changes no result."""
    task_seconds: float = 0.3
    """A guess at one task among many, for sharing out the workers and for starting processes."""
