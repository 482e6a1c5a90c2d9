import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import types
from numba.core import compiler, registry

from kernels import compiling
from kernels.compiling import Entry

# Two models that differ in one sign, in one process: each must get its own code.
PROGRAM = """
import sys
import numpy as np
from sweep import engine
from sweep.study.load import load_study
for sign in "+-":
    model = {"parameters": {"a": 2}, "initial": {"x": 1}, "equations": {"x": f"a {sign} x"}}
    print(engine.field(load_study({"model": model}).problem, {}, np.array([[5.0]]))[0, 0])
print("sympy" in sys.modules)
"""


def start(cache):
    environment = os.environ | {"SWEEP_CACHE_DIR": str(cache)}
    root = Path(__file__).parents[2]
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=environment, cwd=root, stdout=subprocess.PIPE, text=True
    )


def compiled_anew(process):
    *rates, used_sympy = process.communicate(timeout=600)[0].split()
    assert rates == ["7.0", "-3.0"]
    return used_sympy == "True"


def test_cold_at_once_then_warm_then_damaged(tmp_path):
    racing = [start(tmp_path), start(tmp_path)]
    assert any([compiled_anew(process) for process in racing])  # noqa: C419 (both must be waited for)
    assert not compiled_anew(start(tmp_path))

    for number, path in enumerate(path for path in tmp_path.rglob("*") if path.is_file()):
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2] if number % 2 else content[:-9] + b"scribbled")
    assert compiled_anew(start(tmp_path))


@pytest.mark.parametrize("writable", [True, False])
def test_a_folder_that_cannot_be_written_is_only_a_miss(tmp_path, monkeypatch, writable):
    if not writable:
        (tmp_path / "cache").touch()  # a file in the way stops even root
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(tmp_path / "cache"))
    Entry("name").write(b"code")
    assert Entry("name").read() == (b"code" if writable else None)


def double(values):
    values[0] *= 2


def nothing():
    pass


@pytest.mark.parametrize(
    ("owner", "part"),
    [
        (compiler.CompileResult, "_rebuild"),
        (compiler.CompileResult, "_reduce"),
        (compiling._CodeCache, "load_overload"),
    ],
)
def test_a_change_inside_numba_costs_only_the_cache(owner, part, tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(tmp_path))
    if part == "_rebuild":
        compiling.Kernel(double, (types.float64[::1],)).load()
        assert compiling.is_cached(double)
    monkeypatch.delattr(owner, part)
    compiling.Kernel(double, (types.float64[::1],))(values := np.array([4.0]))
    assert values[0] == 8
    assert compiling.callback(nothing, types.void())


def test_the_processor_is_known_without_numbas_insides(monkeypatch):
    expected = compiling.processor()
    monkeypatch.delattr(registry, "cpu_target")
    assert compiling.processor() == expected
