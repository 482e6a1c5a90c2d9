"""Make a faster burst for one model and one job, by partial evaluation of the generic one.

The templates of the burst, the stepper and the model's functions are linked, with the job as a constant. LLVM
then inlines the calls, drops what the job does not ask for, unrolls the loops over rows, and keeps the
scratch rows in registers. The result takes the place of the generic burst, and gives the same bits.
"""

import contextlib
import functools
import os
from collections.abc import Iterable
from typing import Any

import llvmlite.binding as llvm
from numba.core.compiler_lock import global_compiler_lock

from kernels import templates
from kernels.compiling import Address, Entry, digest, target_machine
from kernels.criteria import SPECIALISING
from kernels.lanes import ALIGNMENT, WIDTH
from kernels.layout import Job
from kernels.views import packed

_WHEN = os.environ.get("SWEEP_SPECIALISE")
"""For debugging: `never` or `always`."""

# A `kernels.views.BURST_FUNCTION` that calls the generic one with constants, and with scratch on its stack.
_BURST = """
@starts = private constant {starts}
@job = private constant {job}
@kinds = private constant {kinds}
{declarations}
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

define ptr @{name}({{ptr, ptr, ptr}} %given, ptr %job, ptr %kinds, i64 %steps) {{
  %scratch = alloca [{bytes} x i8], align {alignment}
  call void @llvm.memset.p0.i64(ptr %scratch, i8 0, i64 {bytes}, i1 false)
  %local = insertvalue {{ptr, ptr, ptr}} %given, ptr %scratch, 1
  %block = insertvalue {{ptr, ptr, ptr}} %local, ptr @starts, 2
  %none = call ptr @"{generic}"({{ptr, ptr, ptr}} %block, ptr @job, ptr @kinds, i64 %steps)
  ret ptr %none
}}
"""


def _array(numbers: Iterable[int]) -> str:
    words = [f'ptrtoint (ptr @"{x.symbol}" to i64)' if isinstance(x, Address) else x for x in numbers]
    return f"[{len(words)} x i64] [{', '.join(f'i64 {word}' for word in words)}]"


@functools.cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


class Specialisation:
    """Its `address` is 0 until it has been compiled, in this process or an earlier one."""

    def __init__(
        self, generic: Address, job: Job, kinds: tuple[int, ...], starts: tuple[int, ...], width: int
    ) -> None:
        self.generic, self.job, self.kinds, self.starts, self.width = generic, job, kinds, starts, width
        self.name = f"burst_{digest(generic, job, kinds, width)}"
        self.address = 0
        self.is_possible = _WHEN != "never" and starts[-1] <= SPECIALISING.most_rows
        if _WHEN == "always":
            self.compile()
        elif self.is_possible:
            self._load(Entry(self.name).read())

    def compile(self) -> None:
        """It is tried once. If numba or LLVM has changed too much for it, the generic burst serves."""
        if self.address or not self.is_possible:
            return
        with global_compiler_lock, contextlib.suppress(Exception):
            if self.is_possible:
                self.is_possible, entry = False, Entry(self.name)
                if (code := entry.read()) is None:
                    entry.write(code := target_machine().emit_object(self.module()))
                self._load(code)

    def _load(self, code: bytes | None) -> None:
        if code:
            with global_compiler_lock:
                _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
                _engine().finalize_object()
                self.address = _engine().get_function_address(self.name)

    def module(self) -> Any:
        functions = {x.symbol: x.template for x in (self.generic, *self.job) if isinstance(x, Address)}
        addresses = {x: x for x in self.job if isinstance(x, Address)}
        burst = _BURST.format(
            name=self.name,
            generic=self.generic.symbol,
            starts=_array(self.starts),
            job=_array(addresses.get(word, word) for word in packed(self.job).tolist()),
            kinds=_array(self.kinds),
            declarations="\n".join(f'declare void @"{symbol}"()' for symbol in functions),
            bytes=8 * self.width * self.starts[-1],
            alignment=ALIGNMENT,
        )
        parts = (templates.with_width(template, WIDTH, self.width) for template in functions.values())
        return templates.folded([burst, *parts], self.name, target_machine())
