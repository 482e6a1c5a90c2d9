"""How kernels are compiled, and the disk cache that spares compiling them twice.

numba's own cache misses edits to inlined functions, and raises on a damaged or read-only folder. This one
names each entry by all that went into it, and treats any trouble as a miss. It hooks into private parts
of numba, so each use of those is guarded: if they change, everything is compiled without the cache.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import llvmlite.binding as llvm
import numba
import platformdirs

from kernels import templates

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# No fast-math: NaN and infinity keep their meaning. No reference counts: kernels allocate nothing.
# No rewrites: they serve array expressions, and take a tenth of the time.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_rewrites": True}
# Kernels define no inner functions, and each of their variables keeps one type.
_NEEDLESS_PASSES = "inline_closure_likes", "inline_overloads", "reconstruct_ssa", "strip_phis"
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


@functools.cache
def target_machine() -> Any:
    """As numba sets up its own, so that the code can lie at any distance from its constants."""
    triple, name, features = processor()
    relocation = "static" if triple.startswith("x86") else "pic" if triple.startswith("p") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(name, features, reloc=relocation, jit=True)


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
                template, parts = pickle.loads(content)
                result = CompileResult._rebuild(context, *parts)
                result.library.template = template
                return result
        return None

    def save_overload(self, _signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            parts = result._reduce()  # This finishes the library, which makes the template.
            self.entry.write(dumps((getattr(result.library, "template", None), parts)))


def is_cached(function: Callable[..., object]) -> bool:
    return _CodeCache(function).entry.read() is not None


def _leave_for_inlining(library: Any) -> None:
    """numba would optimise each piece and make machine code of it, and again at each level of nesting."""
    module = library._shared_module = library._final_module
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = "linkonce_odr"
    # All that numba needs to load is the variables in which it keeps each function's environment.
    variables = (str(variable) for variable in module.global_variables if "NumbaEnv" in variable.name)
    library._final_module = llvm.parse_assembly("\n".join(variables))


def _optimise_from_template(library: Any) -> None:
    triple, _, features = processor()
    can_fuse = "+fma" in features.split(",") or not triple.startswith("x86")
    library.template = templates.template_of(library._final_module, target_machine(), can_fuse)
    library._final_module = llvm.parse_assembly(library.template)
    templates.optimise(library._final_module, target_machine())


def _pipeline(finish: Callable[[Any], None]) -> dict[str, Any]:
    """The option that puts `finish` in the place of numba's own optimisation."""
    with contextlib.suppress(Exception):
        from numba.core.compiler import Compiler

        class Pipeline(Compiler):  # type: ignore[misc]
            def define_pipelines(self) -> Any:
                with contextlib.suppress(Exception):
                    codegen = self.state.targetctx.codegen()
                    library, layout = codegen.create_library("kernel"), str(codegen.target_data)
                    library.enable_object_caching()
                    library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
                    library._optimize_final_module = lambda: finish(library)
                    self.state.library = library
                pipelines = super().define_pipelines()
                with contextlib.suppress(Exception):
                    for each in pipelines:
                        each.passes = [step for step in each.passes if step[0].name() not in _NEEDLESS_PASSES]
                return pipelines

        return {"pipeline_class": Pipeline}
    return {}


_WHOLE = _pipeline(_optimise_from_template)
_PIECE = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    **_pipeline(_leave_for_inlining),
}


def inlined(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A piece of a kernel."""
    compiled: Any = numba.njit(**_PIECE, **_OPTIONS)(function)
    # numba would compile it again for each literal that it is given.
    with contextlib.suppress(AttributeError):
        typed, plain = compiled.get_call_template, numba.types.unliteral
        compiled.get_call_template = lambda given, options: typed([*map(plain, given)], options)
    return cast(Callable[Arguments, Result], compiled)


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Compiling makes many objects and little garbage, and looking for that takes a tenth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Address(int):
    """Of a compiled function, which lives as long as this does."""

    compiled: Any

    @property
    def symbol(self) -> str:
        return str(self.compiled.native_name)

    @property
    def template(self) -> str:
        """See `kernels.templates`. Empty if numba's insides have changed."""
        return getattr(getattr(self.compiled, "_library", None), "template", None) or ""

    def __repr__(self) -> str:
        """Unlike the number, it is the same in every process."""
        return f"{self.compiled.__wrapped__.__module__}.{self.compiled.__name__}"


def _cfunc(function: Callable[..., None], signature: Any) -> Any:
    with (
        contextlib.suppress(Exception),
        _without_collections(),
    ):  # A fault of the function itself comes up again below.
        from numba.core.ccallback import CFunc

        compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, _OPTIONS, **_WHOLE)
        compiled._cache = _CodeCache(function)
        compiled.compile()
        return compiled
    return numba.cfunc(signature, **_OPTIONS)(function)


def callback(function: Callable[..., None], signature: Any) -> Address:
    """Compile a function that kernels call by its address."""
    compiled = _cfunc(function, signature)
    address = Address(compiled.address)
    address.compiled = compiled
    return address


class Kernel(Generic[Arguments]):
    """An entry point with one signature. It compiles on first use, and runs without the GIL."""

    def __init__(self, function: Callable[Arguments, None], signature: tuple[Any, ...]) -> None:
        self.function = function
        self.signature = signature

    @functools.cached_property
    def dispatcher(self) -> Any:
        options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
        with contextlib.suppress(Exception), _without_collections():  # As in `_cfunc`.
            dispatcher = numba.njit(**options, **_WHOLE)(self.function)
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
