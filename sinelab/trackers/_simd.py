"""Short vectors of float64 for compiled kernels, held in the processor's vector registers.

numba vectorises long loops well, but the loops over a Kalman state are a few elements long.
These types say outright what to do side by side. LLVM maps them to whatever the processor has.
Positions count elements of a C-ordered array as if it were flat, and are not checked.

With NUMBA_DISABLE_JIT=1, the plain NumPy at the end of this file does the same.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .._compile import kernel
from .._typing import Floats

LANES = 4
WIDE = 2 * LANES  # a cache line of numbers, which some processors take in one instruction

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INDEX = ir.IntType(32)
intrinsic: Any = extending.intrinsic  # what it makes is called with other arguments than its own


def flat_kernel(function: _Function) -> _Function:
    """Like `kernel`, for a function that makes no array or view. It compiles a quarter faster."""
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {}).update(_nrt=False, no_cfunc_wrapper=True)
    return compiled


def padded_zeros(rows: int, columns: int) -> Floats:
    """Return zeros with at least `columns` columns, each row a whole number of aligned vectors."""
    width = -(-columns // WIDE) * WIDE
    spare = np.zeros(rows * width + WIDE)
    skip = -spare.ctypes.data // spare.itemsize % WIDE
    return spare[skip : skip + rows * width].reshape(rows, width)


class Vector(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"Vector{size}")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType(), self.size)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def pick(builder: Any, vector: Any, positions: list[int], beyond: Any = None) -> Any:
    """Rearrange a vector. A position past its end lies in `beyond`, or else gives zero."""
    mask = ir.Constant(ir.VectorType(_INDEX, len(positions)), positions)
    return builder.shuffle_vector(vector, beyond or ir.Constant(vector.type, None), mask)


def splat(builder: Any, number: Any, size: int) -> Any:
    """Repeat a number as a vector."""
    first = builder.insert_element(ir.Constant(Vector(size).llvm, None), number, _INDEX(0))
    return pick(builder, first, [0] * size)


def keep_rolled(builder: Any) -> None:
    """Emit `few_turns`."""
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent", "nounwind"))


def element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Point at the element that an intrinsic's first two arguments, array and position, name."""
    fields = context.data_model_manager[signature.args[0]]
    return builder.gep(fields.get(builder, values[0], "data"), [values[1]])


def vector_at(builder: Any, pointer: Any, size: int) -> Any:
    return builder.load(builder.bitcast(pointer, Vector(size).llvm.as_pointer()), align=8)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, position: Any, size: Any) -> Any:
    """load(array, position, size): `size` neighbouring elements. `size` must be a constant."""
    vector = Vector(size.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return vector_at(builder, element(context, builder, signature, values), vector.size)

    return vector(array, types.intp, size), generate


@intrinsic
def store(_: Any, array: Any, position: Any, vector: Any) -> Any:
    """store(array, position, vector): the reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at = element(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(at, vector.llvm.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), generate


@intrinsic(prefer_literal=True)
def zeros(_: Any, size: Any) -> Any:
    """zeros(size): a vector of zeros. `size` must be a constant."""
    vector = Vector(size.literal_value)
    return vector(size), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic(prefer_literal=True)
def gathered(_: Any, array: Any, position: Any, spacing: Any, step: Any, count: Any) -> Any:
    """gathered(array, position, spacing, step, count): `WIDE` elements, but NaN after `count`.

    They lie `spacing` apart (a constant, 1 or 2), going up if `step` is 1 and down if it is −1.
    """
    vector, apart = Vector(WIDE), spacing.literal_value
    reach = (WIDE - 1) * apart
    upwards = [i if i < WIDE else i + 1 for i in range(0, reach + 1, apart)]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, step, count = element(context, builder, signature, values), values[3], values[4]
        result, few = (cgutils.alloca_once(builder, vector.llvm) for _ in range(2))
        index = count.type
        with builder.if_else(builder.icmp_signed(">=", count, index(WIDE))) as (whole, partial):
            with whole:
                rising = builder.icmp_signed(">", step, index(0))
                lowest = builder.gep(first, [builder.select(rising, index(0), index(-reach))])
                low, high = (
                    vector_at(builder, builder.gep(lowest, [index(at)]), WIDE)
                    for at in (0, reach + 1 - WIDE)
                )
                up, down = (pick(builder, low, upwards[::way], high) for way in (1, -1))
                builder.store(builder.select(rising, up, down), result)
            with partial:
                builder.store(ir.Constant(vector.llvm, [np.nan] * WIDE), few)
                with cgutils.for_range(builder, count) as loop:
                    keep_rolled(builder)
                    offset = builder.mul(builder.mul(loop.index, step), index(apart))
                    place = builder.gep(builder.bitcast(few, first.type), [loop.index])
                    builder.store(builder.load(builder.gep(first, [offset])), place)
                builder.store(builder.load(few), result)
        return builder.load(result)

    return vector(array, types.intp, spacing, types.intp, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """prefetch(array, position): bring an element into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at = builder.bitcast(element(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [at.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [at, _INDEX(0), _INDEX(3), _INDEX(1)])  # to read, to keep, of data
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@intrinsic
def masked(_: Any, vector: Any, mask: Any) -> Any:
    """masked(vector, mask): the vector, with zero wherever `mask` is NaN."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        known = builder.fcmp_ordered("==", values[1], values[1])
        return builder.select(known, values[0], ir.Constant(values[0].type, None))

    return vector(vector, mask), generate


@intrinsic
def item(_: Any, array: Any, position: Any) -> Any:
    """item(array, position): one element. It compiles faster than an index, which may be < 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(element(context, builder, signature, values))

    return array.dtype(array, types.intp), generate


@intrinsic
def put(_: Any, array: Any, position: Any, value: Any) -> Any:
    """put(array, position, value): the reverse of `item`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], element(context, builder, signature, values))
        return context.get_dummy_value()

    return types.none(array, types.intp, array.dtype), generate


@intrinsic
def joined(_: Any, first: Any, second: Any) -> Any:
    """joined(first, second): one vector from two of the same size."""
    size = 2 * first.size

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return pick(builder, values[0], list(range(size)), values[1])

    return Vector(size)(first, second), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """total(vector): the sum of its four numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = builder.fadd(pick(builder, values[0], [0, 1]), pick(builder, values[0], [2, 3]))
        return builder.fadd(*(builder.extract_element(pair, _INDEX(i)) for i in (0, 1)))

    return types.float64(Vector(4)), generate


@intrinsic
def few_turns(_: Any) -> Any:
    """few_turns(): keep the loop around this call from being unrolled. It does nothing else.

    LLVM prepares every loop for many turns, which costs more than a loop of one or two does.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        keep_rolled(builder)
        return context.get_dummy_value()

    return types.none(), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Let `operation` take two vectors, or a vector and then a number."""

    @type_callable(operation)
    def result_type(_: Any) -> Callable[[Any, Any], Any]:
        def of(left: Any, right: Any) -> Any:
            return left if isinstance(left, Vector) and right in (left, types.float64) else None

        return of

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.float64)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = values
        if right.type != left.type:
            right = splat(builder, right, left.type.count)
        return getattr(builder, instruction)(left, right, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

if vars(config)["DISABLE_JIT"]:  # kernels then run in Python, very slowly, for a debugger

    def _gathered(array: Floats, at: int, spacing: int, step: int, count: int) -> Floats:
        return np.array(
            [array.flat[at + i * spacing * step] if i < count else np.nan for i in range(WIDE)]
        )

    globals().update(
        item=lambda array, at: array.flat[at],
        put=lambda array, at, value: array.put(at, value),
        load=lambda array, at, size: array.flat[at : at + size],
        store=lambda array, at, vector: array.put(range(at, at + len(vector)), vector),
        zeros=np.zeros,
        gathered=_gathered,
        masked=lambda vector, mask: np.where(np.isnan(mask), 0, vector),
        prefetch=lambda array, at: None,
        joined=np.append,
        total=np.sum,
        few_turns=lambda: None,
    )
