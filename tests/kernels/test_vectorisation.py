import platform
import re

import llvmlite.binding as llvm
import pytest

from kernels import driver, templates
from kernels.compiling import target_machine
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


def assert_vectorised(function):
    module = llvm.parse_assembly(function.template)
    templates.optimise(module, target_machine())
    assembly = target_machine().emit_assembly(module)
    arithmetic = r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)"
    packed, scalar = (len(re.findall(arithmetic + suffix, assembly)) for suffix in (r"pd\b", r"sd\b"))
    assert packed > 20 * scalar
    assert packed > 40
    assert not re.search(r"(?:\$|call\w*\s+)(?:exp|log|pow|sin|cos|tanh)\b", assembly)


@pytest.mark.parametrize("is_map", [False, True], ids=["flows", "maps"])
def test_the_step_loop_runs_on_vectors(is_map):
    assert_vectorised(driver.generic_burst(is_map))


@pytest.mark.parametrize("name", ["rates", "observed_rates"])
def test_generated_functions_run_on_vectors(name):
    assert_vectorised(compile_model(problem_of(EVERY_FUNCTION).model).address(name))
