"""Whole commands, each in a new process, as a user meets them."""

import itertools
import os
import subprocess
import sys
from typing import NamedTuple

import tomli_w

from benchmarks.workloads import ROOT, plane

WORKERS = 2
_FEW = {"E1": [3, 6, 9], "E2": [0.6, 1.2], "beta": [0.04], "delta": [0.003], "s": [0]}
FEW_CELLS_OF_THE_ATLAS = [f"--set=grid.{axis}={values}" for axis, values in _FEW.items()]

_constants = itertools.count(2)


def command(*arguments, module="sweep", cache=None, root=ROOT):
    environment = os.environ | {"PYTHONPATH": str(root)}
    environment |= {"SWEEP_CACHE_DIR": str(cache)} if cache else {}
    words = [sys.executable, "-m", module, *map(str, arguments)]
    finished = subprocess.run(words, cwd=root, env=environment, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{finished.stderr}")
    return finished


def run_study(study, folder, **where):
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return command("run", folder / "study.toml", "-o", folder / "result.nc", "--force", **where)


class CpuSeconds(NamedTuple):
    client: float
    workers: float


def cpu_seconds(study, output, *options):
    """Of a run that computes in worker processes alone, so that the client does only what no worker can."""
    means = ("--scheduler", "processes", "--workers", WORKERS)
    before = os.times()
    finished = command(
        "run", study, "-o", output, "--force", *means, *options, module="benchmarks.worker_clock"
    )
    after, workers = os.times(), float(finished.stdout.split()[-1])
    both = after.children_user + after.children_system - before.children_user - before.children_system
    return CpuSeconds(both - workers, workers)


def small_study():
    return plane(side=16)


def new_study():
    """A small study whose equations differ from those of every earlier call."""
    eaten = f"x*y/(1 + x/{next(_constants)})"
    model = {
        "kind": "ode",
        "parameters": {"K": 3, "m": 0.3},
        "initial": {"x": 1, "y": 1},
        "equations": {"x": f"x*(1 - x/K) - {eaten}", "y": f"{eaten}/2 - m*y"},
    }
    grid = {"K": {"start": 1.1, "stop": 9, "num": 16}, "m": {"start": 0.11, "stop": 0.9, "num": 16}}
    return {"model": model, "grid": grid}


def pulse_plane(side):
    spans = {"E": (0.01, 0.99), "s": (0.1, 4)}
    grid = {name: {"start": start, "stop": stop, "num": side} for name, (start, stop) in spans.items()}
    return {"model": "logistic_pulse", "grid": grid}
