import importlib
import pkgutil

import pytest

import sweep
from tests.running.support import PATIENCE, started, write_study

HEAVY = {"numpy", "numba", "xarray", "dask", "distributed", "sympy", "scipy", "matplotlib", "pydantic"}
LIST_IMPORTS = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from sweep.cli import main
main()
"""


def imported_by(*arguments):
    with started("-c", LIST_IMPORTS, *arguments) as process:
        printed, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, messages
    return set(printed.splitlines()[-1].split())


def test_help_imports_nothing_heavy():
    assert not HEAVY & imported_by("--help")


def test_a_plain_run_imports_only_what_it_uses(tmp_path):
    study = write_study(tmp_path / "study.toml")
    unused = {"xarray", "dask.array", "distributed", "matplotlib"}
    assert not unused & imported_by("run", study, "-o", tmp_path / "out.nc")


def test_no_sub_package_hides_a_public_function():
    before = {name: getattr(sweep, name) for name in sweep.__all__}
    sweep.models()
    for module in pkgutil.iter_modules(sweep.__path__):
        importlib.import_module(f"sweep.{module.name}")
    assert {name: getattr(sweep, name) for name in sweep.__all__} == before
    assert callable(sweep.models)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="runn"):
        _ = sweep.runn
