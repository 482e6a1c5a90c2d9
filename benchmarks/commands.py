"""Whole commands, each in a new process, as a user meets them."""

import itertools
import os
import subprocess
import sys

import tomli_w

from benchmarks.workloads import ROOT, plane

_constants = itertools.count(2)


def command(*arguments, module="sweep", cache=None):
    environment = os.environ | ({"SWEEP_CACHE_DIR": str(cache)} if cache else {})
    words = [sys.executable, "-m", module, *map(str, arguments)]
    finished = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{finished.stderr}")
    return finished


def run_study(study, folder, cache=None):
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return command("run", folder / "study.toml", "-o", folder / "result.nc", "--force", cache=cache)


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
