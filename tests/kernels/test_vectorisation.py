import platform
import re

import numba
import pytest

from kernels import flows, maps
from kernels.compiling import callback
from kernels.lanes import MODEL_FUNCTION
from sweep.compiler.loading import compile_model
from tests.engine.cases import problem_of

pytestmark = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")

EVERY_FUNCTION = {
    "parameters": {"m": 0.8},
    "initial": {"x": 1, "y": 1},
    "forcing_period": 1,
    "equations": {
        "x": "x*(sin(2*pi*t) + cos(y) - x^m - log(1 + y))",
        "y": "tanh(x) + exp(-y) - min(sqrt(y), y^m)",
    },
}


def assert_vectorised(assembly):
    arithmetic = r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)"
    packed, scalar = (len(re.findall(arithmetic + suffix, assembly)) for suffix in (r"pd\b", r"sd\b"))
    assert packed > 20 * scalar
    assert packed > 40
    assert not re.search(r"\$(?:exp|pow|sin|cos|tanh)\b", assembly)


@pytest.mark.parametrize("kernel", [flows.integrate, maps.iterate], ids=["flows", "maps"])
def test_the_step_loop_runs_on_vectors(kernel):
    # Code from the cache has no assembly to read.
    fresh = numba.njit(kernel.signature, error_model="numpy", _nrt=False)(kernel.function)
    assert_vectorised(fresh.inspect_asm(kernel.signature))


@pytest.mark.parametrize("name", ["rates", "observed_rates"])
def test_generated_functions_run_on_vectors(name, tmp_path, monkeypatch):
    function = compile_model(problem_of(EVERY_FUNCTION).model).functions[name].__wrapped__
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(tmp_path))
    assembly = callback(function, MODEL_FUNCTION)._library.get_asm_str()
    assert_vectorised(assembly)
    assert not re.search(r"\$log\b", assembly)
