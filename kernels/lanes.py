"""`Lanes`: a numba type that holds one number for each of several cells, and computes like a float.

It lowers to LLVM vectors, so code written with it is SIMD by construction, and every lane runs the same
instructions: no cell's result can depend on where it sits or on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from kernels.compiling import processor

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
"""One truth for each lane; combine with `&`, `|` and `~`."""
Rows: TypeAlias = Any
"""A pointer to consecutive `Lanes`. `rows[i]` is one of them, and `rows + i` those from it on."""

HAS_AVX512 = "+avx512f" in processor()[2]
WIDTH = 16
"""Several registers, which hide each other's latency. A specialised burst may have more lanes or fewer, so
what a burst calls must depend on this number through its vector types alone."""
FEWEST_LANES, MOST_LANES = 8, 32
ALIGNMENT = 64

DOUBLE, INT64 = ir.DoubleType(), ir.IntType(64)
VECTOR, BITS = ir.VectorType(DOUBLE, WIDTH), ir.VectorType(INT64, WIDTH)


class MachineType(types.Type):  # type: ignore[misc]
    """A numba type that is just one LLVM type."""

    def __init__(self, name: str, machine: Any) -> None:
        super().__init__(name)
        self.machine = machine

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if self == lanes_type and isinstance(other, types.Number) else None


register_model(MachineType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.machine))

lanes_type = MachineType("lanes", VECTOR)
mask_type = MachineType("mask", ir.VectorType(ir.IntType(1), WIDTH))
rows_type = MachineType("rows", VECTOR.as_pointer())


def spread(builder: Any, scalar: Any) -> Any:
    vector = ir.VectorType(scalar.type, WIDTH)
    index = ir.IntType(32)
    first = builder.insert_element(vector(ir.Undefined), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


@lower_cast(types.Number, MachineType)  # type: ignore[untyped-decorator]
def _number_to_lanes(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    return spread(builder, context.cast(builder, value, source, types.float64))


def define(function: Any, result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """Teach numba `function` on these types. A number may stand for lanes that all hold it."""

    def fits(given: Any, wanted: Any) -> bool:
        numeric = wanted in (lanes_type, types.int64, types.float64)
        return given == wanted or (numeric and isinstance(given, types.Number))

    def generic(_self: Any, given: tuple[Any, ...], _options: Any) -> Any:
        ours = function is emit or any(isinstance(kind, MachineType) for kind in given)
        if ours and len(given) == len(operands) and all(map(fits, given, operands)):
            return signature(result, *operands)
        return None

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        value = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else value

    # With a target of its own it is tried before numba's many generic templates, which shortens compiling.
    fields = {"key": staticmethod(function), "generic": generic, "metadata": {"target": "cpu"}}
    template = type("Template", (AbstractTemplate,), fields)
    infer_global(function, types.Function(template))
    lower_builtin(function, *operands)(lower)


def primitive(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn a function that emits LLVM into one that kernels can call, without its first argument."""

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        define(emit, result, operands, emit)
        return emit

    return register


def _instruction(name: str, *leading: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*leading, *values)


def llvm_function(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def _intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, x: llvm_function(builder, f"{name}.v{WIDTH}f64", VECTOR, x)


def row(builder: Any, rows: Any, index: Any) -> Any:
    return builder.gep(rows, [index], inbounds=True)


def load(builder: Any, rows: Any, index: Any) -> Any:
    return builder.load(row(builder, rows, index), align=ALIGNMENT)


def store(builder: Any, rows: Any, index: Any, value: Any) -> None:
    builder.store(value, row(builder, rows, index), align=ALIGNMENT)


def _define_operators() -> None:
    two_lanes, two_masks = (lanes_type, lanes_type), (mask_type, mask_type)
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in getattr(operator, name), getattr(operator, f"i{name}"):
            define(function, lanes_type, two_lanes, _instruction(instruction))
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        define(getattr(operator, name), mask_type, two_lanes, _instruction("fcmp_ordered", symbol))
    define(operator.ne, mask_type, two_lanes, _instruction("fcmp_unordered", "!="))
    for name in "and_", "or_", "xor":
        for function in getattr(operator, name), getattr(operator, f"i{name.rstrip('_')}"):
            define(function, mask_type, two_masks, _instruction(name))
    define(operator.invert, mask_type, (mask_type,), lambda b, m: b.xor(m, spread(b, ir.IntType(1)(1))))
    define(operator.neg, lanes_type, (lanes_type,), _instruction("fneg"))
    define(abs, lanes_type, (lanes_type,), _intrinsic("fabs"))
    define(operator.add, rows_type, (rows_type, types.int64), row)
    define(operator.getitem, lanes_type, (rows_type, types.int64), load)
    define(operator.setitem, types.none, (rows_type, types.int64, lanes_type), store)


_define_operators()


@primitive(lanes_type, lanes_type)
def sqrt(builder: Any, x: Any) -> Any:
    return _intrinsic("sqrt")(builder, x)


@primitive(lanes_type, lanes_type)
def lanes(_builder: Any, number: Any) -> Any:
    return number


@primitive(mask_type)
def no_lane(_builder: Any) -> Any:
    return mask_type.machine(None)


@primitive(lanes_type, mask_type, lanes_type, lanes_type)
def where(builder: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(condition, chosen, otherwise)


@primitive(lanes_type, lanes_type, lanes_type)
def at_most(builder: Any, x: Any, bound: Any) -> Any:
    """The lesser of the two. A NaN in `x` stays, and one in `bound` is ignored."""
    return builder.select(builder.fcmp_ordered("<", bound, x), bound, x)


@primitive(lanes_type, lanes_type, lanes_type)
def at_least(builder: Any, x: Any, bound: Any) -> Any:
    """The greater of the two. A NaN in `x` stays, and one in `bound` is ignored."""
    return builder.select(builder.fcmp_ordered(">", bound, x), bound, x)


@primitive(types.boolean, mask_type)
def any_lane(builder: Any, mask: Any) -> Any:
    return llvm_function(builder, f"vector.reduce.or.v{WIDTH}i1", ir.IntType(1), mask)


def _on_bits(builder: Any, instruction: str, x: Any, y: Any) -> Any:
    return builder.bitcast(getattr(builder, instruction)(builder.bitcast(x, BITS), y), VECTOR)


@primitive(lanes_type, lanes_type, types.int64)
def shift_left(builder: Any, x: Any, places: Any) -> Any:
    return _on_bits(builder, "shl", x, spread(builder, places))


@primitive(lanes_type, lanes_type, types.int64)
def shift_right(builder: Any, x: Any, places: Any) -> Any:
    return _on_bits(builder, "lshr", x, spread(builder, places))


@primitive(lanes_type, lanes_type, lanes_type)
def bits_xor(builder: Any, x: Any, y: Any) -> Any:
    return _on_bits(builder, "xor", x, builder.bitcast(y, BITS))


def _element(builder: Any, rows: Any, index: Any, lane: Any) -> Any:
    return builder.gep(builder.bitcast(row(builder, rows, index), DOUBLE.as_pointer()), [lane], inbounds=True)


@primitive(types.float64, rows_type, types.int64, types.int64)
def read_lane(builder: Any, rows: Any, index: Any, lane: Any) -> Any:
    return builder.load(_element(builder, rows, index, lane))


@primitive(types.none, rows_type, types.int64, types.int64, types.float64)
def write_lane(builder: Any, rows: Any, index: Any, lane: Any, value: Any) -> None:
    builder.store(value, _element(builder, rows, index, lane))


@primitive(rows_type, types.int64)
def rows_at(builder: Any, address: Any) -> Any:
    """The rows that begin at the first aligned address from this one on."""
    aligned = builder.and_(builder.add(address, INT64(ALIGNMENT - 1)), INT64(-ALIGNMENT))
    return builder.inttoptr(aligned, rows_type.machine)


@primitive(lanes_type, types.int64)
def load_at(builder: Any, address: Any) -> Any:
    """From any array of floats, aligned or not."""
    return builder.load(builder.inttoptr(address, rows_type.machine), align=8)


@primitive(types.none, types.int64, lanes_type)
def store_at(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, rows_type.machine), align=8)


@primitive(types.none, types.int64, types.int64)
def copy_line(builder: Any, target: Any, source: Any) -> None:
    """`ALIGNMENT` bytes, which any number of lanes is a multiple of."""
    line = ir.VectorType(DOUBLE, ALIGNMENT // 8).as_pointer()
    builder.store(
        builder.load(builder.inttoptr(source, line), align=8), builder.inttoptr(target, line), align=8
    )


MODEL_FUNCTION = types.void(rows_type, rows_type, rows_type, rows_type, types.int64)
"""`(state, constants, time, out, tangents)`: the signature of every function generated from a model."""


@intrinsic  # type: ignore[untyped-decorator]
def call(_typing: Any, _address: Any, *given: Any) -> Any:
    """Call a model's function, or a stepper. Going by address lets one compiled kernel serve them all."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        arguments = cgutils.unpack_tuple(builder, values[1])
        returned = context.get_value_type(types.none)
        kind = ir.FunctionType(returned, [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.none(types.int64, types.StarArgTuple.from_types([types.unliteral(g) for g in given])), emit
