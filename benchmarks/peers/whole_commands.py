"""How the atlas scales, how much of a run only one core can do, and how soon commands start."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w
import xarray as xr

import sweep
from benchmarks.commands import (
    FEW_CELLS_OF_THE_ATLAS,
    WORKERS,
    command,
    cpu_seconds,
    new_study,
    pulse_plane,
    run_study,
    small_study,
)
from benchmarks.peers.table import Row, short
from benchmarks.timing import interleaved
from benchmarks.workloads import ATLAS
from sweep.labels import Attractor

PROJECTED_CORES = (64, 1024)


def atlas():
    """Two cores that are both busy are slower than one alone, so the yardstick keeps both busy too."""
    sweep.check(ATLAS)  # compiles
    with TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pair:
        files = [Path(folder, f"{name}.nc") for name in ("shared", "left", "right")]

        def run(output, workers=1):
            command("run", ATLAS, "-o", output, "--force", "--workers", workers)

        shared, apart = interleaved([partial(run, files[0], 2), lambda: list(pair.map(run, files[1:]))], 100)
        same = files[0].read_bytes() == files[1].read_bytes()
        labels = xr.load_dataset(files[0])["attractor"].values
    yield Row(
        f"the atlas command, {labels.size:,} cells and its optima, on two cores",
        "half the time of two one-core runs side by side",
        f"{short(np.median(shared))} s, {'identical' if same else 'DIFFERENT'} file",
        f"{short(np.median(apart))} s for both, {np.mean(labels == Attractor.UNDECIDED):.3%} undecided",
        apart / 2 / shared,
        0.9,
    )


def serial_atlas():
    return _serial("the atlas", ATLAS, FEW_CELLS_OF_THE_ATLAS)


def serial_pulse(side=3163):
    with TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(tomli_w.dumps(pulse_plane(side)), encoding="utf-8")
        yield from _serial(f"logistic_pulse, {side**2:,} cells", study, ["--set=E=[0.3]", "--set=s=[1]"])


def _serial(work, study, few_cells):
    """All the client's CPU time counts as serial, though it overlaps the workers' for the most part.

    The same command on a few cells gives the fixed costs, which are mostly imports. The projection is
    Amdahl's law, with the start of one worker added to the serial time. The rest is taken to divide evenly.
    """
    with TemporaryDirectory() as folder:
        run = partial(cpu_seconds, study, Path(folder, "result.nc"))
        run(*few_cells)  # compiles
        fixed, full = run(*few_cells), run()
    parallel = full.workers - fixed.workers
    whole = full.client + parallel
    cases = [("the client's CPU time", full.client), ("the same after start-up", full.client - fixed.client)]
    for name, serial in cases:
        times = f"{short(serial)} s", f"{short(whole)} s"
        share = np.array([100 * serial / whole])
        yield Row(f"{work}: {name}", "all CPU time", *times, share, 2, unit="%", at_most=True)
    for cores in PROJECTED_CORES:
        seconds = full.client + fixed.workers / WORKERS + parallel / cores
        times = f"{short(seconds)} s", f"{short(whole)} s"
        yield Row(
            f"{work}: projected to {cores:,} cores", "one core", *times, np.array([whole / seconds]), None
        )


def start_up():
    with TemporaryDirectory() as name:
        folder = Path(name)
        run = partial(run_study, folder=folder, cache=folder / "cache")
        run(small_study())  # compiles
        cases = [
            ("a new model's first run", lambda: run(new_study()), 6, 15),
            ("a study of 256 cells, already compiled", lambda: run(small_study()), 2, 8),
            ("`sweep --help`", lambda: command("--help"), 0.3, 3),
        ]
        for work, call, target, budget in cases:
            yield Row(work, "", "", "", interleaved([call], budget)[0], target, unit=" s", at_most=True)
