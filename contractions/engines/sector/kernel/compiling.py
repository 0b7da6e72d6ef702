"""What the interpreters are built from: numba's options, array arguments, and LLVM's vectors.

A `Vector` has operators that emit instructions. Explicit vectors fix the width, which LLVM's own
vectoriser would cap at 256 bits. They are portable: LLVM splits them to fit the machine.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import from_dtype, njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from contractions.engines.sector.kernel.arguments import Kinds
from contractions.engines.sector.kernel.processor import processor

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Nothing here allocates, so reference counts would only cost time.
# Nothing is called from Python either: see `machine_code`.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_, _FEATURES = processor()
WIDTH = 8 if "+avx512f" in _FEATURES else 4 if "+avx" in _FEATURES else 2

INT32 = ir.IntType(32)
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_HALF_WORDS = ir.VectorType(INT32, WIDTH)
_SINGLES, _HALF_SINGLES = (ir.VectorType(ir.FloatType(), n) for n in (2 * WIDTH, WIDTH))
_MANTISSA_BITS, _BIAS = 52, 1023


def inlined(function: _Function) -> _Function:
    return cast(_Function, njit(forceinline=True, **_OPTIONS)(function))


def called(function: _Function) -> _Function:
    """Compile a long function once, since each of its callers would optimise it again."""
    return cast(_Function, njit(**_OPTIONS)(function))


def pasted(function: _Function) -> _Function:
    """Paste a long function into its one caller, so that it is never compiled on its own."""
    return cast(_Function, njit(inline="always", **_OPTIONS)(function))


def entry_point(run: Callable[..., None]) -> tuple[str, str]:
    """Compile a function of four `Packed` and five integers: its LLVM module, and its name."""
    signature = types.void(*[types.CPointer(types.int64)] * 4, *[types.int64] * 5)
    (compiled,) = njit(signature, **_OPTIONS)(run).overloads.values()
    return compiled.library.get_llvm_str(), compiled.fndesc.llvm_func_name


def unpacker(kinds: Kinds) -> Any:
    """An intrinsic that makes a tuple of arrays from a pointer to a `Packed`."""
    result = types.Tuple([types.Array(from_dtype(np.dtype(x)), rank, "C") for x, rank in kinds])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        words = (
            builder.load(builder.gep(values[0], [context.get_constant(types.intp, k)]))
            for k in count()
        )
        arrays = []
        for kind, (dtype, rank) in zip(result, kinds, strict=True):
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape, strides = ([next(words) for _ in range(rank)] for _ in range(2))
            size = np.dtype(dtype).itemsize
            context.populate_array(
                array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
            )
            arrays.append(array._getvalue())
        return context.make_tuple(builder, result, arrays)

    return intrinsic(lambda _, pointer: (result(pointer), generate))


class Vector:
    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = ir.Constant(VECTOR, [value] * WIDTH) if isinstance(value, float) else value

    @classmethod
    def load(cls, builder: Any, pointer: Any) -> Vector:
        return cls(builder, builder.load(builder.bitcast(pointer, VECTOR.as_pointer()), align=8))

    @classmethod
    def repeat(cls, builder: Any, pointer: Any) -> Vector:
        """The one double at ``pointer``, in every lane."""
        return cls.filled(builder, builder.load(pointer))

    @classmethod
    def filled(cls, builder: Any, double: Any) -> Vector:
        empty = ir.Constant(VECTOR, ir.Undefined)
        first = cls(builder, builder.insert_element(empty, double, INT32(0)))
        return first.shuffle(first, [0] * WIDTH)

    def store(self, pointer: Any) -> None:
        self.builder.store(self.value, self.builder.bitcast(pointer, VECTOR.as_pointer()), align=8)

    def __add__(self, other: Vector | float) -> Vector:
        return self._like(self.builder.fadd(self.value, self._operand(other)))

    def __sub__(self, other: Vector | float) -> Vector:
        return self._like(self.builder.fsub(self.value, self._operand(other)))

    def __mul__(self, other: Vector | float) -> Vector:
        return self._like(self.builder.fmul(self.value, self._operand(other)))

    def __neg__(self) -> Vector:
        return self._like(self.builder.fneg(self.value))

    def __abs__(self) -> Vector:
        return self._call("fabs")

    def multiply_add(self, factor: Vector | float, term: Vector) -> Vector:
        """``self * factor + term``, fused where the machine can."""
        return self._call("fmuladd", factor, term)

    def fused(self, factor: Vector, term: Vector) -> Vector:
        """``self * factor + term`` with a single rounding on every machine."""
        return self._call("fma", factor, term)

    def rounded(self) -> Vector:
        return self._call("rint")

    def maximum(self, other: Vector | float) -> Vector:
        return self._choose(">", other, self, other)

    def minimum(self, other: Vector) -> Vector:
        return self._choose("<", other, self, other)

    def if_zero(self, then: Vector | float, otherwise: Vector | float) -> Vector:
        return self._choose("==", 0.0, then, otherwise)

    def exponent(self) -> Vector:
        """``floor(log2(self))`` of a positive number, or -1023 below the normal range."""
        builder = self.builder
        biased = builder.lshr(builder.bitcast(self.value, _WORDS), _WORDS([_MANTISSA_BITS] * WIDTH))
        as_double = builder.sitofp(builder.trunc(biased, _HALF_WORDS), VECTOR)
        return self._like(as_double) - self._like(float(_BIAS))

    def power_of_two(self) -> Vector:
        """``2**self`` for a whole number up to 1023, or zero below the normal range."""
        builder = self.builder
        biased = (self + self._like(float(_BIAS))).maximum(self._like(0.0))
        word = builder.zext(builder.fptosi(biased.value, _HALF_WORDS), _WORDS)
        bits = builder.shl(word, _WORDS([_MANTISSA_BITS] * WIDTH))
        return self._like(builder.bitcast(bits, VECTOR))

    def shuffle(self, other: Vector, lanes: list[int]) -> Vector:
        mask = ir.VectorType(INT32, len(lanes))(lanes)
        return self._like(self.builder.shuffle_vector(self.value, other.value, mask))

    def as_singles(self) -> Vector:
        """The same bits, as a pair of singles in each lane."""
        return self._like(self.builder.bitcast(self.value, _SINGLES))

    def as_doubles(self) -> Vector:
        return self._like(self.builder.bitcast(self.value, VECTOR))

    def from_pairs(self, other: Vector, mine: int, theirs: int) -> Vector:
        """Pairs of singles, of that member of this vector's pair and that of the other's."""
        offsets = mine, 2 * WIDTH + theirs
        return self.shuffle(other, [2 * lane + k for lane in range(WIDTH) for k in offsets])

    def in_both_singles(self) -> Vector:
        rounded = self._like(self.builder.fptrunc(self.value, _HALF_SINGLES))
        return rounded.shuffle(rounded, [lane // 2 for lane in range(2 * WIDTH)])

    def first_singles(self) -> Vector:
        """The first of each pair, as a double."""
        firsts = self.shuffle(self, list(range(0, 2 * WIDTH, 2)))
        return self._like(self.builder.fpext(firsts.value, VECTOR))

    def _like(self, value: Any) -> Vector:
        return Vector(self.builder, value)

    def _operand(self, other: Vector | float) -> Any:
        return (self._like(other) if isinstance(other, float) else other).value

    def _choose(self, relation: str, *operands: Vector | float) -> Vector:
        other, then, otherwise = map(self._operand, operands)
        holds = self.builder.fcmp_ordered(relation, self.value, other)
        return self._like(self.builder.select(holds, then, otherwise))

    def _call(self, name: str, *others: Vector | float) -> Vector:
        operands = [self.value, *map(self._operand, others)]
        kind = ir.FunctionType(self.value.type, [self.value.type] * len(operands))
        suffix = f"v{WIDTH}f64" if self.value.type == VECTOR else f"v{2 * WIDTH}f32"
        function = cgutils.get_or_insert_function(
            self.builder.module, kind, f"llvm.{name}.{suffix}"
        )
        return self._like(self.builder.call(function, operands))


def transposed(rows: list[Vector]) -> list[Vector]:
    """Transpose WIDTH vectors, by swapping ever larger off-diagonal blocks."""
    rows, step = list(rows), 1
    while step < WIDTH:
        low = [k + (WIDTH - step if k & step else 0) for k in range(WIDTH)]
        for k in range(WIDTH):
            if not k & step:
                first, second = rows[k], rows[k + step]
                rows[k] = first.shuffle(second, low)
                rows[k + step] = first.shuffle(second, [lane + step for lane in low])
        step *= 2
    return rows
