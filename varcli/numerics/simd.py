"""Eight numbers that move through compiled code as one, in vector registers.

The compiler vectorises only an innermost loop, so it cannot keep eight running sums in registers
across an outer one. `load`, `store` and `spread_at` index a contiguous array as if it were flat,
unchecked. Kernels of `numerics.compiled` use these.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from varcli.arrays import Floats
from varcli.numerics.compiled import allocating, inner
from varcli.numerics.elementary import dot

WIDTH = 8
NATIVE_WIDTH = 8 if binding.get_host_cpu_features().get("avx512f") else 4  # of one instruction
TILE = 2 * WIDTH  # paths that are stepped together; one vector would leave multipliers idle
ROWS = 4  # of a matrix that are worked on together, so that they share their loads
Vector = Any  # supports +, -, * and / with other lanes

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)


class _LanesType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _contiguous(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == numba.float64)


def _load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, numba.int64), generate) if _contiguous(array) else None


def _store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (numba.void(array, numba.int64, _LANES), generate) if _contiguous(array) else None


def _spread(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_all_lanes(builder, arguments[0])

    return _LANES(numba.float64), generate


def _spread_at(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return _in_all_lanes(builder, builder.load(builder.gep(data, [arguments[1]])))

    return (_LANES(array, numba.int64), generate) if _contiguous(array) else None


def _in_all_lanes(builder: Any, value: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


def _root(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _LANES(_LANES), generate


def _greater(typing: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _LANES(_LANES, _LANES), generate


def _sum_of_lanes(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, index = arguments[0], ir.IntType(32)
        for step in (4, 2, 1):
            partners = ir.VectorType(index, WIDTH)([lane ^ step for lane in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, index(0))

    return numba.float64(_LANES), generate


def _define(symbol: Any, instruction: str) -> None:
    def typer(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=_FUSED)

        return _LANES(_LANES, _LANES), generate

    apply = intrinsic(typer)

    def resolve(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None

    overload(symbol, jit_options={"forceinline": True}, strict=False)(resolve)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

load: Callable[[Floats, int], Vector] = intrinsic(_load)
store: Callable[[Floats, int, Vector], None] = intrinsic(_store)
spread: Callable[[float], Vector] = intrinsic(_spread)
spread_at: Callable[[Floats, int], Vector] = intrinsic(_spread_at)
sum_of_lanes: Callable[[Vector], float] = intrinsic(_sum_of_lanes)
greater: Callable[[Vector, Vector], Vector] = intrinsic(_greater)  # the second, beside a NaN
root: Callable[[Vector], Vector] = intrinsic(_root)


@allocating
def aligned_zeros(size: int) -> Floats:
    """An array whose vectors do not straddle two of the processor's cache lines."""
    room = np.zeros(size + WIDTH)
    first = -(np.int64(room.ctypes.data) // 8) % WIDTH
    return room[first : first + size]


@inner
def multiply(matrix: Floats, vectors: Floats, out: Floats, triangular: bool) -> None:
    """A matrix times each column of `vectors`, whose rows are a `TILE` wide.

    The matrix has `ROWS` spare rows, and `out` room for them.
    """
    n = matrix.shape[1]
    for i in range(0, n, ROWS):
        a = b = c = d = e = f = g = h = spread(0.0)
        for k in range(min(i + ROWS, n) if triangular else n):
            left, right = load(vectors, k * TILE), load(vectors, k * TILE + WIDTH)
            entry = spread_at(matrix, i * n + k)
            a, b = a + entry * left, b + entry * right
            entry = spread_at(matrix, (i + 1) * n + k)
            c, d = c + entry * left, d + entry * right
            entry = spread_at(matrix, (i + 2) * n + k)
            e, f = e + entry * left, f + entry * right
            entry = spread_at(matrix, (i + 3) * n + k)
            g, h = g + entry * left, h + entry * right
        at = i * TILE
        for summed in (a, b, c, d, e, f, g, h):
            store(out, at, summed)
            at += WIDTH


@inner
def correlate(weights: Floats, values: Floats, sums: Floats) -> None:
    """Fill sums[k] with the sum of weights[j] values[k + j], over the terms that exist.

    Four vectors of sums take four weights that are a vector apart, so that seven loads of `values`
    serve sixteen products.
    """
    span = 4 * WIDTH
    sums[:] = 0.0
    for first in range(0, len(sums), span):
        some, terms = sums[first : first + span], min(len(weights), len(values) - first)
        whole = min(len(weights), len(values) - first - span + 1) // span * span
        whole = max(whole, 0) if len(some) == span else 0
        a = b = c = d = e = f = g = h = spread(0.0)
        for block in range(whole // span):
            for lane in range(WIDTH):
                j = block * span + lane
                w0, w1 = spread_at(weights, j), spread_at(weights, j + WIDTH)
                w2, w3 = spread_at(weights, j + 2 * WIDTH), spread_at(weights, j + 3 * WIDTH)
                at = first + j
                v0, v1 = load(values, at), load(values, at + WIDTH)
                v2, v3 = load(values, at + 2 * WIDTH), load(values, at + 3 * WIDTH)
                v4, v5 = load(values, at + 4 * WIDTH), load(values, at + 5 * WIDTH)
                v6 = load(values, at + 6 * WIDTH)
                a, e = a + w0 * v0 + w1 * v1, e + w2 * v2 + w3 * v3
                b, f = b + w0 * v1 + w1 * v2, f + w2 * v3 + w3 * v4
                c, g = c + w0 * v2 + w1 * v3, g + w2 * v4 + w3 * v5
                d, h = d + w0 * v3 + w1 * v4, h + w2 * v5 + w3 * v6
        if whole:
            store(some, 0, a + e)
            store(some, WIDTH, b + f)
            store(some, 2 * WIDTH, c + g)
            store(some, 3 * WIDTH, d + h)
        for k in range(len(some) if whole < terms else 0):
            later = values[first + k + whole :]
            some[k] += dot(weights[whole : whole + len(later)], later)
