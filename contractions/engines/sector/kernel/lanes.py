"""The kernel's primitives: operations on whole slots, as numba intrinsics.

A slot is ``double[plane, lane]``. A *ring* argument selects the arithmetic by its type, and its
value holds each lane's prime and inverse. Slots are processed one machine vector at a time, so
that a pair of them and four weights fit in sixteen registers.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from contractions.engines.sector.kernel.compiling import INT32, VECTOR, WIDTH, Vector, transposed
from contractions.engines.sector.kernel.long_lanes import LongPrimitives
from contractions.engines.sector.kernel.tile import LANES
from tn.numbers.systems.ring import Planes, Ring

_PARTS = range(LANES // WIDTH)
_INDEX = ir.IntType(64)
# Those that have been compiled, by name, since numba passes a name as a type but no object.
RINGS: dict[str, Ring] = {}


class Registers(types.Type):  # type: ignore[misc]
    """The numba type of a slot held in registers, as ``[part][plane]``."""

    def __init__(self, ring: str, planes: int) -> None:
        self.ring, self.planes = ring, planes
        super().__init__(f"Registers({ring}, {planes})")


@register_model(Registers)
class _RegistersModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Registers) -> None:
        super().__init__(manager, kind, ir.ArrayType(VECTOR, len(_PARTS) * kind.planes))


class _Memory:
    """An array of doubles, addressed by slot."""

    def __init__(self, builder: Any, data: Any, planes: int) -> None:
        self.builder, self.data, self.planes = builder, data, planes

    def pointer(self, index: Any, stride: int, offset: int) -> Any:
        start = self.builder.gep(self.data, [self.builder.mul(index, _INDEX(stride))])
        return self.builder.gep(start, [_INDEX(offset)])

    def at(self, slot: Any, part: int, plane: int, later: int = 0) -> Any:
        offset = (later * self.planes + plane) * LANES + part * WIDTH
        return self.pointer(slot, self.planes * LANES, offset)

    def read(self, slot: Any, part: int) -> Planes:
        return tuple(Vector.load(self.builder, self.at(slot, part, k)) for k in range(self.planes))

    def write(self, slot: Any, part: int, planes: Planes) -> None:
        for k, plane in enumerate(planes):
            plane.store(self.at(slot, part, k))


class _Arithmetic:
    """The first argument of a primitive: a ring's arithmetic, and its moduli by part."""

    def __init__(self, builder: Any, name: str, moduli: list[Planes]) -> None:
        self.builder, self.rules, self.moduli = builder, RINGS[name], moduli

    def times(self, part: int, weight: list[Planes], x: Planes) -> Planes:
        return self.rules.times(weight[part], x, self.moduli[part])

    def add_times(self, part: int, total: Planes, weight: list[Planes], x: Planes) -> Planes:
        return self.rules.add_times(total, weight[part], x, self.moduli[part])


def _primitive(returns: str | None = None) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of a function that emits code, and returns a "number" or a "pair".

    Its arguments arrive as an `_Arithmetic`, then `_Memory` for arrays, ``[part][plane]`` vectors
    for registers, and 64-bit integers.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def typer(_: Any, *kinds: Any) -> Any:
            name = getattr(kinds[0], "ring", None) or getattr(kinds[0], "literal_value", None)
            if name is None:
                return None
            if RINGS[name].most_planes and hasattr(LongPrimitives, emit.__name__):
                result = types.CPointer(types.float64) if returns else types.none
                return result(*kinds), partial(_generate_long, RINGS[name], emit.__name__)
            planes = len(RINGS[name].zero)
            result = Registers(name, 2 if returns == "pair" else planes) if returns else types.none

            def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
                first, *rest = (
                    _unpack(context, builder, kind, value, planes)
                    for kind, value in zip(kinds, values, strict=True)
                )
                parts = emit(_Arithmetic(builder, name, first), *rest)
                if not returns:
                    return context.get_dummy_value()
                return cgutils.pack_array(builder, [v.value for part in parts for v in part])

            return result(*kinds), generate

        # numba reads the signature, and would take *kinds for one tuple.
        names = ["typing_context", *inspect.signature(emit).parameters]
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        typer.__signature__ = inspect.Signature([inspect.Parameter(n, kind) for n in names])  # type: ignore[attr-defined]
        typer.__name__ = emit.__name__
        return intrinsic(prefer_literal=emit.__name__ == "ring_named")(typer)

    return decorate


def _generate_long(
    rules: Ring, name: str, context: Any, builder: Any, signature: Any, values: Any
) -> Any:
    """Emit a primitive for a long ring, whose planes are the last axis but one of any array."""
    planes, arguments = None, []
    for kind, value in zip(signature.args[1:], values[1:], strict=True):
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            planes = builder.extract_value(array.shape, kind.ndim - 2)
            arguments.append(array.data)
        elif isinstance(kind, types.Integer):
            arguments.append(context.cast(builder, value, kind, types.int64))
        else:
            arguments.append(value)
    result = getattr(LongPrimitives(builder, rules, planes), name)(*arguments)
    return context.get_dummy_value() if result is None else result


def _unpack(context: Any, builder: Any, kind: Any, value: Any, planes: int) -> Any:
    if isinstance(kind, Registers):
        vectors = [Vector(builder, v) for v in cgutils.unpack_tuple(builder, value)]
        return [tuple(vectors[part * kind.planes :][: kind.planes]) for part in _PARTS]
    if isinstance(kind, types.Array):
        return _Memory(builder, context.make_array(kind)(context, builder, value).data, planes)
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    return None


def _read_pair(memory: _Memory, index: Any) -> list[Planes]:
    memory.planes = 2
    return [memory.read(index, part) for part in _PARTS]


@_primitive("pair")
def ring_named(ring: _Arithmetic, moduli: _Memory, index: Any) -> Any:
    """The ring of that name, with the primes and inverses ``moduli[index]``."""
    return _read_pair(moduli, index)


@_primitive("pair")
def read_pair(ring: _Arithmetic, memory: _Memory, index: Any) -> Any:
    return _read_pair(memory, index)


@_primitive()
def write_pair(ring: _Arithmetic, memory: _Memory, index: Any, pair: Any) -> None:
    memory.planes = 2
    for part in _PARTS:
        memory.write(index, part, pair[part])


@_primitive("number")
def read_lanes(ring: _Arithmetic, table: _Memory, index: Any) -> Any:
    """A weight that differs from lane to lane."""
    return [table.read(index, part) for part in _PARTS]


@_primitive("number")
def read_shared(ring: _Arithmetic, table: _Memory, index: Any) -> Any:
    """A weight that all lanes share."""
    pointers = (table.pointer(index, table.planes, k) for k in range(table.planes))
    return [tuple(Vector.repeat(ring.builder, pointer) for pointer in pointers)] * len(_PARTS)


@_primitive("number")
def rescaled(ring: _Arithmetic, weight: Any, scale: Any) -> Any:
    """``weight`` times the first plane of ``scale``, in a ring that must be kept in range."""
    if not ring.rules.bounded:
        return weight
    return [ring.rules.scaled(weight[part], scale[part][0]) for part in _PARTS]


@_primitive("pair")
def widened(ring: _Arithmetic, extremes: Any, tile: _Memory, slot: Any) -> Any:
    """The smallest non-zero and the largest magnitude, once ``slot`` is counted."""
    if not ring.rules.bounded:
        return extremes
    sizes = [ring.rules.magnitude(tile.read(slot, part)) for part in _PARTS]
    return [
        (size.if_zero(float("inf"), size).minimum(low), size.maximum(high))
        for size, (low, high) in zip(sizes, extremes, strict=True)
    ]


@_primitive()
def clear(ring: _Arithmetic, tile: _Memory, slot: Any) -> None:
    for part in _PARTS:
        tile.write(slot, part, tuple(Vector(ring.builder, zero) for zero in ring.rules.zero))


@_primitive()
def copy(ring: _Arithmetic, target: _Memory, to: Any, source: _Memory, start: Any) -> None:
    for part in _PARTS:
        target.write(to, part, source.read(start, part))


@_primitive()
def multiply(ring: _Arithmetic, tile: _Memory, target: Any, source: Any, weight: Any) -> None:
    """target = weight × source."""
    for part in _PARTS:
        tile.write(target, part, ring.times(part, weight, tile.read(source, part)))


@_primitive()
def multiply_add(ring: _Arithmetic, tile: _Memory, target: Any, source: Any, weight: Any) -> None:
    """target += weight × source."""
    for part in _PARTS:
        total, x = tile.read(target, part), tile.read(source, part)
        tile.write(target, part, ring.add_times(part, total, weight, x))


@_primitive()
def combine(ring: _Arithmetic, tile: _Memory, target: Any, i: Any, j: Any, a: Any, b: Any) -> None:
    """target = a × slot i + b × slot j."""
    for part in _PARTS:
        x, y = tile.read(i, part), tile.read(j, part)
        tile.write(target, part, ring.rules.combine(a[part], x, b[part], y, ring.moduli[part]))


@_primitive("number")
def add_product(ring: _Arithmetic, total: Any, tile: _Memory, i: Any, j: Any) -> Any:
    """``total`` + slot i × slot j, lane by lane."""
    first = [tile.read(i, part) for part in _PARTS]
    return [ring.add_times(part, total[part], first, tile.read(j, part)) for part in _PARTS]


@_primitive()
def write_lanes(ring: _Arithmetic, tile: _Memory, slot: Any, number: Any) -> None:
    for part in _PARTS:
        tile.write(slot, part, number[part])


@_primitive()
def mix(ring: _Arithmetic, tile: _Memory, i: Any, j: Any, a: Any, b: Any, c: Any, d: Any) -> None:
    """(slot i, slot j) = [[a, b], [c, d]] (slot i, slot j)."""
    for part in _PARTS:
        x, y = tile.read(i, part), tile.read(j, part)
        tile.write(i, part, ring.rules.combine(a[part], x, b[part], y, ring.moduli[part]))
        tile.write(j, part, ring.rules.combine(c[part], x, d[part], y, ring.moduli[part]))


@_primitive()
def transpose_page(
    ring: _Arithmetic, target: _Memory, to: Any, source: _Memory, start: Any
) -> None:
    """Copy LANES slots, exchanging slot and lane."""
    for plane in range(source.planes):
        for across in _PARTS:
            for down in _PARTS:
                places = (source.at(start, across, plane, down * WIDTH + k) for k in range(WIDTH))
                rows = transposed([Vector.load(ring.builder, place) for place in places])
                for k, row in enumerate(rows):
                    row.store(target.at(to, down, plane, across * WIDTH + k))


@_primitive()
def gather(
    ring: _Arithmetic, tile: _Memory, to: Any, state: _Memory, starts: _Memory, offset: Any
) -> None:
    """Each lane takes LANES doubles of the state, from ``offset`` after its start.

    They go to that lane of the planes from ``to`` on, counted through all the slots.
    """
    builder = ring.builder
    firsts = (builder.load(starts.pointer(_INDEX(lane), 1, 0)) for lane in range(LANES))
    places = [builder.add(first, offset) for first in firsts]
    for across in _PARTS:
        for down in _PARTS:
            pointers = (state.pointer(x, 1, down * WIDTH) for x in places[across * WIDTH :][:WIDTH])
            for k, row in enumerate(transposed([Vector.load(builder, x) for x in pointers])):
                row.store(tile.pointer(to, LANES, (down * WIDTH + k) * LANES + across * WIDTH))


@_primitive()
def spread(ring: _Arithmetic, state: _Memory, to: Any, tile: _Memory, slot: Any) -> None:
    """Store the lanes of a slot as neighbours in ``state[amplitude, plane]``. No long ring's."""
    builder, count = ring.builder, tile.planes
    for part in _PARTS:
        planes = tile.read(slot, part)
        for first in range(0, WIDTH * count, WIDTH):
            vector = ir.Constant(VECTOR, ir.Undefined)
            for k in range(WIDTH):
                lane, plane = divmod(first + k, count)
                double = builder.extract_element(planes[plane].value, INT32(lane))
                vector = builder.insert_element(vector, double, INT32(k))
            Vector(builder, vector).store(state.pointer(to, count, part * WIDTH * count + first))


@_primitive()
def prefetch(ring: _Arithmetic, memory: _Memory, slot: Any) -> None:
    """Ask for a slot to be brought into the second-level cache, sparing the first."""
    builder, byte_pointer = ring.builder, ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [byte_pointer, INT32, INT32, INT32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for plane in range(memory.planes):
        address = builder.bitcast(memory.at(slot, 0, plane), byte_pointer)
        builder.call(function, [address, INT32(0), INT32(2), INT32(1)])
