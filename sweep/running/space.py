"""Refusing at once a run that cannot fit."""

import math
import shutil

from sweep.errors import SweepError
from sweep.results.destination import Destination
from sweep.results.layout import bytes_per_cell, grid_outputs
from sweep.running.resources import memory_bytes
from sweep.study.study import Study
from sweep.terminal import size_text

ALWAYS_FITS_IN_MEMORY = 1 << 26


def grid_bytes(study: Study) -> int:
    """Uncompressed."""
    return math.prod(study.shape) * bytes_per_cell(grid_outputs(study))


def peak_bytes(study: Study) -> int:
    """The finished chunks and the whole result exist together for a moment, and may not compress."""
    return 2 * grid_bytes(study)


def check_disk(study: Study, destination: Destination, saved: int) -> None:
    needed, free = peak_bytes(study) - saved, shutil.disk_usage(destination.folder).free
    if needed > free:
        raise SweepError(
            f"not enough disk space for {destination.path}: {math.prod(study.shape):,} cells need up to "
            f"{size_text(needed)}{' more' if saved else ''}, and {size_text(free)} is free"
        )


def check_memory(study: Study) -> None:
    if grid_bytes(study) <= ALWAYS_FITS_IN_MEMORY:
        return
    if peak_bytes(study) > (limit := memory_bytes()):
        raise SweepError(
            f"{math.prod(study.shape):,} cells need {size_text(peak_bytes(study))} of memory, and there is "
            f"{size_text(limit)}; give an `output`, and the result goes to disk instead"
        )
