"""The methods that take one step of a flow. To add one, write its module and name it here."""

from functools import cache
from importlib import import_module

from kernels.steppers.interface import Stepper

_MODULES = {"rk45": "dormand_prince_5", "dop853": "dormand_prince_8", "stiff": "rodas_5p"}


@cache
def stepper(method: str) -> Stepper:
    """A method is imported, and later compiled, only when it is first asked for."""
    found: Stepper = import_module(f"{__name__}.{_MODULES[method]}").STEPPER
    return found
