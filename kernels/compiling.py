"""How kernels are compiled, and the disk cache that spares compiling them twice.

numba's own cache misses edits to inlined functions, and raises on a damaged or read-only folder. This one
names each entry by all that went into it, and treats any trouble as a miss. It hooks into private parts
of numba, so each use of those is guarded: if they change, everything is compiled without the cache.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import llvmlite.binding as llvm
import numba
import platformdirs

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# No fast-math: NaN and infinity keep their meaning. No reference counts: kernels allocate nothing.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_CHECKSUM_BYTES = 32


def processor() -> tuple[str, str, str]:
    """The target triple, the name and the features of the processor that numba compiles for."""
    with contextlib.suppress(Exception):
        from numba.core.registry import cpu_target

        triple, name, features = cpu_target.target_context.codegen().magic_tuple()
        return triple, name, features
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    features = llvm.get_host_cpu_features().flatten() if features is None else features
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@functools.cache
def source_digest(folder: Path) -> str:
    return digest(*(path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.py"))))


def kernels_digest() -> str:
    return source_digest(Path(__file__).parent)


class Entry:
    """One file of the cache: whole and checked, or absent."""

    def __init__(self, name: str) -> None:
        root = os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("harvest-sweep")
        toolchain = digest(kernels_digest(), numba.__version__, sys.version, processor())
        self.path = Path(root, toolchain, name)

    def read(self) -> bytes | None:
        try:
            stored = self.path.read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == checksum else None

    def write(self, content: bytes) -> None:
        draft = self.path.with_name(uuid.uuid4().hex)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(self.path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()


class _CodeCache:
    """Stands where numba keeps the cache of a function."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.entry = Entry(f"{function.__module__}.{function.__name__}")

    def load_overload(self, _signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            if content := self.entry.read():
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, _signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            self.entry.write(dumps(result._reduce()))


def is_cached(function: Callable[..., object]) -> bool:
    return _CodeCache(function).entry.read() is not None


def _leave_for_inlining(module: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and b"alwaysinline" in b" ".join(function.attributes):
            function.linkage = "available_externally"


def _piece_options() -> dict[str, Any]:
    """numba would optimise each piece and make machine code of it, and again at each level of nesting."""
    with contextlib.suppress(Exception):
        from numba.core.compiler import Compiler

        class PieceCompiler(Compiler):  # type: ignore[misc]
            def define_pipelines(self) -> Any:
                with contextlib.suppress(Exception):
                    library = self.state.targetctx.codegen().create_library("piece")
                    module = library._final_module
                    library._optimize_final_module = lambda: _leave_for_inlining(module)
                    self.state.library = library
                return super().define_pipelines()

        return {"pipeline_class": PieceCompiler}
    return {}


_PIECE = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_piece_options()}


def inlined(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A piece of a kernel."""
    compiled: Callable[Arguments, Result] = numba.njit(**_PIECE, **_OPTIONS)(function)
    return compiled


def callback(function: Callable[..., None], signature: Any) -> Any:
    """Compile a function that kernels call by its `address`."""
    with contextlib.suppress(Exception):  # A fault of the function itself comes up again below.
        from numba.core.ccallback import CFunc

        compiled: Any = CFunc(function, (signature.args, signature.return_type), locals={}, options=_OPTIONS)
        compiled._cache = _CodeCache(function)
        compiled.compile()
        return compiled
    return numba.cfunc(signature, **_OPTIONS)(function)


class Kernel(Generic[Arguments]):
    """An entry point with one signature. It compiles on first use, and runs without the GIL."""

    def __init__(self, function: Callable[Arguments, None], signature: tuple[Any, ...]) -> None:
        self.function = function
        self.signature = signature

    @functools.cached_property
    def dispatcher(self) -> Any:
        options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
        with contextlib.suppress(Exception):  # As in `callback`.
            dispatcher = numba.njit(**options)(self.function)
            dispatcher._cache = _CodeCache(self.function)
            dispatcher.compile(self.signature)
            dispatcher.disable_compile()
            return dispatcher
        return numba.njit(self.signature, **options)(self.function)

    def load(self) -> None:
        _ = self.dispatcher

    def __call__(self, *arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        self.dispatcher(*arguments, **options)


def kernel(*signature: Any) -> Callable[[Callable[Arguments, None]], Kernel[Arguments]]:
    return lambda function: Kernel(function, signature)
