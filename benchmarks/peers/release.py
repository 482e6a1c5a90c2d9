"""This checkout beside the first release, each in a process of its own, with default settings."""

import json
import os
import subprocess
import sys
import tarfile
import tomllib
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.commands import run_study, small_study
from benchmarks.peers.table import Row, per_cell, short
from benchmarks.timing import interleaved
from benchmarks.workloads import ATLAS, ROOT, plane

RELEASE = "010de6b"

# Sweeps each study that it reads, and answers with the number of cells and the share left undecided.
_SWEEPER = """
import json, os, sys, sweep
assert os.path.samefile(os.path.dirname(sweep.__file__), "sweep"), sweep.__file__
for line in sys.stdin:
    labels = sweep.run(json.loads(line), workers=1)["attractor"]
    undecided = labels.attrs["flag_meanings"].split().index("undecided")
    print(json.dumps([labels.size, float((labels == undecided).mean())]), flush=True)
"""


class Sweeper:
    """Runs the package that is in a folder."""

    def __init__(self, folder, stack):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        environment = os.environ | {"PYTHONPATH": str(folder)}
        self._process = stack.enter_context(
            subprocess.Popen([sys.executable, "-c", _SWEEPER], cwd=folder, env=environment, **pipes)
        )

    def run(self, study):
        print(json.dumps(study), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError(f"the sweep of {study['model']} failed; its error is above")
        self.cells, self.undecided = json.loads(answer)

    def describe(self, seconds):
        return per_cell(seconds / self.cells, f"{self.undecided:.3%} undecided")


def _checked_out(stack):
    folder = Path(stack.enter_context(TemporaryDirectory()))
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "sweep", "kernels"], cwd=ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder


def _thinned(study):
    """A few cells of the study, which compile all that it needs."""
    grid = {
        name: axis | {"num": 3} if isinstance(axis, dict) else axis for name, axis in study["grid"].items()
    }
    return study | {"grid": grid, "solver": {"max_steps": 20_000}}


def _rows(*cases):
    with ExitStack() as stack:
        sides = ours, theirs = [Sweeper(folder, stack) for folder in (ROOT, _checked_out(stack))]
        for work, study, budget, target in cases:
            for side in sides:
                side.run(_thinned(study))
            now, before = interleaved([partial(side.run, study) for side in sides], budget)
            described = ours.describe(now), theirs.describe(before)
            yield Row(f"{work}, classified", f"release {RELEASE}", *described, before / now, target)


def first_run():
    """Each run has an empty cache, and so compiles all that it needs."""
    with ExitStack() as stack:

        def run(root):
            with TemporaryDirectory() as folder:
                run_study(small_study(), Path(folder), cache=Path(folder, "cache"), root=root)

        ours, theirs = interleaved([partial(run, root) for root in (ROOT, _checked_out(stack))], 70)
    times = (f"{short(np.median(side))} s" for side in (ours, theirs))
    yield Row("the first run after installing", f"release {RELEASE}", *times, theirs / ours, 1)


def planes():
    pulses = {"E": {"start": 0.01, "stop": 0.99, "num": 600}, "s": {"start": 0.1, "stop": 5, "num": 600}}
    return _rows(
        ("holling4, 192×192", plane(), 90, 3),
        ("holling2, 320×320", plane("holling2", 320), 60, 2),
        ("logistic_pulse, 600×600", {"model": "logistic_pulse", "grid": pulses}, 50, 2),
    )


def atlas():
    study = tomllib.loads(ATLAS.read_text(encoding="utf-8"))
    return _rows(("the atlas's grid", {key: study[key] for key in ("model", "grid")}, 0, 3))
