"""One small study with several regimes, and ways to disturb its run."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import xarray as xr

import sweep
from sweep.study.write import toml_text

ROOT = Path(__file__).parents[2]
PLANE = {
    "model": "holling2",
    "grid": {"E1": {"start": 6.3, "stop": 10.8, "num": 16}, "E2": {"start": 0.2, "stop": 3.9, "num": 38}},
}
CELLS = 16 * 38
PATIENCE = 300


@cache
def undisturbed():
    return sweep.run(PLANE, workers=1)


def write_study(path, study=PLANE):
    path.write_text(toml_text(study), encoding="utf-8")
    return path


def parts(output):
    return sorted(output.with_name(f"{output.name}.parts").glob("*.part"))


def assert_same_bits(found, expected):
    if isinstance(found, Path):
        found = xr.load_dataset(found)
    xr.testing.assert_identical(found, expected)
    for name, variable in expected.variables.items():
        assert found[name].values.tobytes() == variable.values.tobytes(), name


@contextmanager
def started(*arguments, cwd=ROOT, **environment):
    """A Python process, which does not outlive the block."""
    command = [sys.executable, *map(str, arguments)]
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path} | environment
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=cwd, env=environment, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)
