"""How the atlas scales, what it spends outside the kernels, and how soon commands start."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import sweep
from benchmarks.commands import command, new_study, run_study, small_study
from benchmarks.peers.table import Row, short
from benchmarks.timing import interleaved
from benchmarks.workloads import ATLAS
from sweep.labels import Attractor


def atlas():
    sweep.check(ATLAS)  # compiles
    in_kernels = {1: [], 2: []}

    def run(output, workers, scheduler):
        options = ("-o", output, "--force", "--quiet", "--workers", workers, "--scheduler", scheduler)
        printed = command("run", ATLAS, *options, module="benchmarks.kernel_clock").stdout
        if scheduler == "threads":
            in_kernels[workers].append(float(printed.split()[-1]) / workers)

    means = [(1, "threads"), (2, "threads"), (2, "processes")]
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"{i}.nc") for i in range(len(means))]
        times = interleaved([partial(run, file, *each) for file, each in zip(files, means, strict=True)], 500)
        first, *others = map(xr.load_dataset, files)

    undecided = np.mean(first["attractor"].values == Attractor.UNDECIDED)
    alone = f"{short(np.median(times[0]))} s, {undecided:.2%} undecided"
    work = f"the atlas, {first['attractor'].size:,} cells"
    for (_, scheduler), took, result, target in zip(means[1:], times[1:], others, (1.8, 1.6), strict=True):
        ours = f"{short(np.median(took))} s, {'identical' if result.equals(first) else 'DIFFERENT'} result"
        yield Row(f"{work}, on two {scheduler}", "one thread", ours, alone, times[0] / took, target)
    for workers, threads in ((1, "one thread"), (2, "two threads")):
        whole, inside = times[workers - 1], np.array(in_kernels[workers])
        ours, theirs = (f"{short(np.median(took))} s" for took in (whole, inside))
        beside = "a thread's time inside kernels"
        yield Row(
            f"{work}, whole command on {threads}", beside, ours, theirs, whole / inside, 1.2, at_most=True
        )


def start_up():
    with TemporaryDirectory() as name:
        folder = Path(name)
        run = partial(run_study, folder=folder, cache=folder / "cache")
        cases = [
            ("the first run after installing", lambda: run(small_study()), 45, 0),
            ("a new model's first run", lambda: run(new_study()), 6, 15),
            ("a study of 256 cells, already compiled", lambda: run(small_study()), 2, 8),
            ("`sweep --help`", lambda: command("--help"), 0.3, 3),
        ]
        for work, call, target, budget in cases:
            yield Row(work, "", "", "", interleaved([call], budget)[0], target, unit=" s", at_most=True)
