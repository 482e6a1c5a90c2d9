"""The numba types through which a kernel sees its job and the cells in its lanes, by the names in `layout`.

Both are mere pointers, so they cost nothing to pass, to a piece of a kernel or to a stepper.
"""

import struct
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, lower_setattr_generic

from kernels.lanes import DOUBLE, INT64, MachineType, lanes_type, load, primitive, row, rows_type, store
from kernels.layout import GROUPS, SCALARS, SCRATCH, Indices, Job

job_type = MachineType("job", INT64.as_pointer())
block_type = MachineType("block", ir.LiteralStructType([rows_type.machine] * 2 + [INT64.as_pointer()]))
"""The rows of the table, the scratch rows, and where each group begins."""
kinds_type = types.CPointer(types.int64)
BURST_FUNCTION = types.void(block_type, job_type, kinds_type, types.int64)
"""`(block, job, kinds, steps)`: takes at most that many steps in each running lane."""

_NUMBA_TYPES = {int: types.int64, bool: types.boolean, float: types.float64}
_PROPERTIES = {"carried": int, "normalises": bool, "log_ceiling": float, "log_threshold": float}
_JOB_FIELDS = {name: _NUMBA_TYPES[kind] for name, kind in (Job.__annotations__ | _PROPERTIES).items()}
_JOB_FORMAT = "".join("d" if kind == types.float64 else "q" for kind in _JOB_FIELDS.values())


@lru_cache
def packed(job: Job) -> Indices:
    """For `job_at`."""
    numbers = [
        getattr(job, name) if code == "d" else int(getattr(job, name))
        for name, code in zip(_JOB_FIELDS, _JOB_FORMAT, strict=True)
    ]
    return np.frombuffer(bytearray(struct.pack(_JOB_FORMAT, *numbers)), np.int64)


def _constant(builder: Any, numbers: Any, index: int) -> Any:
    """It is declared never to change, so that no store or call makes a loop read it again."""
    value = builder.load(builder.gep(numbers, [INT64(index)]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@primitive(job_type, types.int64)
def job_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, job_type.machine)


@infer_getattr
class _JobFields(AttributeTemplate):  # type: ignore[misc]
    key = job_type

    def generic_resolve(self, _job: Any, name: str) -> Any:
        return _JOB_FIELDS.get(name)


@primitive(block_type, rows_type, types.int64)
def block_at(builder: Any, rows: Any, starts_address: Any) -> Any:
    return cgutils.make_anonymous_struct(
        builder, [rows, rows, builder.inttoptr(starts_address, INT64.as_pointer())]
    )


@primitive(kinds_type, types.int64)
def kinds_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, INT64.as_pointer())


@infer_getattr
class _BlockFields(AttributeTemplate):  # type: ignore[misc]
    key = block_type

    def generic_resolve(self, _block: Any, name: str) -> Any:
        return lanes_type if name in SCALARS else rows_type if name in GROUPS else None


@lower_getattr_generic(MachineType)  # type: ignore[untyped-decorator]
def _get_field(_context: Any, builder: Any, kind: Any, owner: Any, name: str) -> Any:
    if kind == job_type:
        value = _constant(builder, owner, list(_JOB_FIELDS).index(name))
        if _JOB_FIELDS[name] == types.boolean:
            return builder.icmp_unsigned("!=", value, INT64(0))
        return builder.bitcast(value, DOUBLE) if _JOB_FIELDS[name] == types.float64 else value
    rows, starts = builder.extract_value(owner, int(name in SCRATCH)), builder.extract_value(owner, 2)
    if name in SCALARS:
        return load(builder, rows, INT64(SCALARS.index(name)))
    return row(builder, rows, _constant(builder, starts, GROUPS.index(name)))


@lower_setattr_generic(block_type)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    block, value = values
    value = context.cast(builder, value, signature.args[1], lanes_type)
    store(builder, builder.extract_value(block, 0), INT64(SCALARS.index(name)), value)


@primitive(rows_type, block_type)
def rows_of(builder: Any, block: Any) -> Any:
    """All of them, in the order of the table."""
    return builder.extract_value(block, 0)
