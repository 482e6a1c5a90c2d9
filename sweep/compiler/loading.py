"""A model's compiled functions, from the cache if possible: a warm start never imports sympy."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from kernels.compiling import Address, Entry, callback, digest, source_digest
from kernels.lanes import MODEL_FUNCTION
from sweep.errors import StudyError
from sweep.study import operators
from sweep.study.delays import negative
from sweep.study.model import Model

Notify = Callable[[str], None]

_lock = threading.Lock()
_loaded: dict[str, "CompiledModel"] = {}


@dataclass(frozen=True)
class CompiledModel:
    kinds: list[int]
    constants: int
    integrals: int
    observables: dict[str, int | slice]
    """Where each lies among the integrals."""
    conserved: int
    """How many totals are. The function `conserved_weights` writes a row for each state in each of them."""
    is_smooth: bool
    has_moving_switch: bool
    """Some switch depends on both the time and a state, and so cannot be located in advance."""
    depends_on_time: bool
    """The rates of a flow do, or its observables."""
    functions: dict[str, Address]
    history_row: int = 0
    """With delays: the constant that holds the number of all states. Those of each history follow it."""
    held: tuple[int, ...] = ()
    """The model's delays that have a history. Any other shares one."""
    forcing_rows: int = 0
    """Of a map in a projection; see `kernels.noisy_maps`."""
    noise_constants: tuple[int, ...] = ()
    """The constants on which those rows depend."""

    def address(self, name: str) -> int:
        """0 if the model has no such function."""
        return self.functions.get(name, 0)


@cache
def compiler_digest() -> str:
    return digest(source_digest(Path(__file__).parent), Path(operators.__file__).read_text(encoding="utf-8"))


def compile_model(model: Model, present_value: bool = False, notify: Notify | None = None) -> CompiledModel:
    key = _structure_digest(model, present_value)
    with _lock:
        if key not in _loaded:
            _loaded[key] = _load(_source(model, present_value, Entry(f"source_{key}"), notify))
        return _loaded[key]


def _structure_digest(model: Model, present_value: bool) -> str:
    """Of all that shapes the code; units, descriptions and the sizes of values do not."""
    names = list(model.parameters), list(model.states), model.kind, model.nonnegative
    parts = (
        model.definitions,
        model.equations,
        model.harvest,
        model.pulse,
        model.forcing_period,
        model.economics,
        model.delays and negative(model),
        model.outputs,
        model.events,
        list(model.noise),
    )
    return digest(compiler_digest(), present_value, names, parts)


def _source(model: Model, present_value: bool, entry: Entry, notify: Notify | None) -> str:
    if stored := entry.read():
        return stored.decode()
    if notify:
        notify("Compiling the model; later runs will not need to.")
    from sweep.compiler.source import module_source

    try:
        source = module_source(model, present_value)
    except TypeError as error:  # sympy's way of refusing to compare what is not a real number
        raise StudyError(f"{model.name}: an expression has no real value ({error})") from error
    entry.write(source.encode())
    return source


def _load(source: str) -> CompiledModel:
    # Named by its content, since compiled code is found by the name of its module.
    module = ModuleType(f"sweep_model_{digest(source)}")
    sys.modules[module.__name__] = module
    exec(compile(source, f"<{module.__name__}>", "exec"), vars(module))
    functions = {
        name: callback(value, MODEL_FUNCTION)
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__
    }
    return CompiledModel(**module.FACTS, functions=functions)
