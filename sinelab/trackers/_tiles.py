"""Matrix arithmetic on tiles, for compiled kernels.

A *tile* is a `WIDE` × `WIDE` matrix, held as one vector of `_simd`, row after row. A *strip* is a
matrix of `WIDE` columns that lies in an array, row after row.

With NUMBA_DISABLE_JIT=1, the plain NumPy at the end of this file does the same.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils

from ._simd import WIDE, Vector, element, intrinsic, keep_rolled, pick, splat, vector_at

TILE = WIDE * WIDE
_ROW = Vector(WIDE).llvm
_FUSED = {"flags": ("contract",)}


def _rows(builder: Any, tile: Any) -> list[Any]:
    return [pick(builder, tile, [*range(start, start + WIDE)]) for start in range(0, TILE, WIDE)]


def _stacked(builder: Any, rows: list[Any]) -> Any:
    while len(rows) > 1:
        both = [*range(2 * rows[0].type.count)]
        rows = [pick(builder, a, both, b) for a, b in zip(rows[::2], rows[1::2], strict=True)]
    return rows[0]


def _times(builder: Any, row: Any, number: Any) -> Any:
    return builder.fmul(row, splat(builder, number, WIDE), **_FUSED)


@intrinsic
def product(_: Any, array: Any, left: Any, right: Any, rows: Any) -> Any:
    """product(array, left, right, rows): the tile AᵀB, of the strips at two positions."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = [cgutils.alloca_once_value(builder, _ROW(None)) for _ in range(WIDE)]
        # Only AVX-512 has the registers to sum a whole tile at once.
        at_once = WIDE if "+avx512f" in context.codegen().magic_tuple()[2] else WIDE // 2
        for first in range(0, WIDE, at_once):
            with cgutils.for_range(builder, values[3]) as loop:
                keep_rolled(builder)
                offset = builder.mul(loop.index, loop.index.type(WIDE))
                a, b = (
                    element(context, builder, signature, [values[0], builder.add(strip, offset)])
                    for strip in values[1:3]
                )
                row = vector_at(builder, b, WIDE)
                for i in range(first, first + at_once):
                    term = _times(builder, row, builder.load(builder.gep(a, [offset.type(i)])))
                    builder.store(builder.fadd(builder.load(sums[i]), term, **_FUSED), sums[i])
        return _stacked(builder, [builder.load(row) for row in sums])

    return Vector(TILE)(array, types.intp, types.intp, types.intp), generate


@intrinsic
def transposed(_: Any, tile: Any) -> Any:
    """transposed(tile): its transpose."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(builder, values[0])
        for bit in (1, 2, 4):  # exchange this bit of the row's number with that of the column's
            low = [i - bit + WIDE if i & bit else i for i in range(WIDE)]
            high = [i + bit for i in low]
            rows = [
                pick(builder, rows[i & ~bit], high if i & bit else low, rows[i | bit])
                for i in range(WIDE)
            ]
        return _stacked(builder, rows)

    return tile(tile), generate


@intrinsic
def whitened(_: Any, spread: Any, tile: Any) -> Any:
    """whitened(S, tile): L⁻¹ tile, where L Lᵀ = I + S. Only the upper triangle of S is used.

    In a loop over tiles, the compiler factorises I + S once.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def entry(i: int, j: int) -> Any:
            return builder.extract_element(upper[i], ir.IntType(32)(j))

        upper, rows = (_rows(builder, value) for value in values)
        one = ir.DoubleType()(1)
        root = builder.module.declare_intrinsic("llvm.sqrt", [one.type])
        pivot = builder.fadd(entry(0, 0), one)
        for j in range(WIDE):
            inverse = builder.fdiv(one, pivot)
            scale = builder.fmul(builder.call(root, [pivot]), inverse)
            if j + 1 < WIDE:  # all that follows waits for the next pivot, so it is found apart
                square = builder.fmul(entry(j, j + 1), entry(j, j + 1))
                lost = builder.fmul(square, inverse, **_FUSED)
                pivot = builder.fsub(builder.fadd(entry(j + 1, j + 1), one), lost, **_FUSED)
            for side in rows, upper:
                scaled = _times(builder, side[j], inverse)
                for i in range(j + 1, WIDE):
                    side[i] = builder.fsub(side[i], _times(builder, scaled, entry(j, i)), **_FUSED)
            rows[j] = _times(builder, rows[j], scale)
        return _stacked(builder, rows)

    return tile(spread, tile), generate


if vars(config)["DISABLE_JIT"]:

    def _strip(array: Any, at: int = 0, rows: int = WIDE) -> Any:
        return array.flat[at : at + rows * WIDE].reshape(rows, WIDE)

    def _whitened(spread: Any, tile: Any) -> Any:
        lower = np.linalg.cholesky(np.eye(WIDE) + _strip(spread).T)
        return np.linalg.solve(lower, _strip(tile)).ravel()

    globals().update(
        product=lambda array, a, b, n: (_strip(array, a, n).T @ _strip(array, b, n)).ravel(),
        transposed=lambda tile: _strip(tile).T.ravel(),
        whitened=_whitened,
    )
