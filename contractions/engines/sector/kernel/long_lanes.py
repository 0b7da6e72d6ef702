"""The primitives of `lanes` for a ring whose numbers are too long for registers.

A number is the address of its slot, whose planes are counted when the kernel runs. Each of the
ring's operations is compiled once, as a function, so the kernel is no longer for long numbers.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from contractions.engines.sector.kernel.compiling import VECTOR, WIDTH, Vector, transposed
from contractions.engines.sector.kernel.tile import LANES
from tn.numbers.systems.ring import Ring

INDEX, DOUBLE = ir.IntType(64), ir.DoubleType()
_ADDRESS = DOUBLE.as_pointer()
_PARTS = range(0, LANES, WIDTH)


class Index:
    """An integer that is known only when the kernel runs."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __add__(self, other: Index | int) -> Index:
        return Index(self.builder, self.builder.add(self.value, _word(other), flags=["nsw"]))

    def __sub__(self, other: Index | int) -> Index:
        return Index(self.builder, self.builder.sub(self.value, _word(other), flags=["nsw"]))

    def __mul__(self, other: Index | int) -> Index:
        return Index(self.builder, self.builder.mul(self.value, _word(other), flags=["nsw"]))

    def __floordiv__(self, other: int) -> Index:
        return Index(self.builder, self.builder.udiv(self.value, _word(other)))

    def vector(self) -> Vector:
        return Vector.filled(self.builder, self.builder.sitofp(self.value, DOUBLE))


class Slot:
    """``double[plane, lane]`` in memory. Indexing gives one machine vector of a plane."""

    def __init__(self, frame: Frame, pointer: Any) -> None:
        self.frame, self.pointer = frame, pointer

    def __getitem__(self, plane: Index | int) -> Vector:
        return Vector.load(self.frame.builder, self.moved(plane * LANES).pointer)

    def __setitem__(self, plane: Index | int, vector: Vector) -> None:
        vector.store(self.moved(plane * LANES).pointer)

    def moved(self, doubles: Index | int) -> Slot:
        return Slot(self.frame, self.frame.builder.gep(self.pointer, [_word(doubles)]))


class Variables:
    """Vectors that a loop changes, by key."""

    def __init__(self, builder: Any, keys: Iterable[Hashable], start: float) -> None:
        with builder.goto_entry_block():
            self._builder, self._places = builder, {key: builder.alloca(VECTOR) for key in keys}
        for key in self._places:
            self[key] = start

    def __getitem__(self, key: Hashable) -> Vector:
        return Vector(self._builder, self._builder.load(self._places[key]))

    def __setitem__(self, key: Hashable, value: Vector | float) -> None:
        vector = Vector(self._builder, value) if isinstance(value, float) else value
        self._builder.store(vector.value, self._places[key])


class Frame:
    """The function in which a ring's operation is traced. It puts its value in ``result``."""

    result: Slot

    def __init__(self, builder: Any, planes: Any, most_planes: int) -> None:
        self.builder, self.planes, self.most_planes = builder, Index(builder, planes), most_planes

    def loop(self, count: Index) -> Iterator[Index]:
        """The body of ``for k in frame.loop(count)`` is traced once, and runs ``count`` times."""
        builder = self.builder
        with cgutils.for_range(builder, count.value) as loop:
            yield Index(builder, loop.index)
            body = builder.basic_block
        # The counts are small, so unrolling would cost more than it saves.
        module = builder.module
        hints = ir.MDValue(module, [], name=str(len(module.metadata)))
        hints.operands = (hints, module.add_metadata(["llvm.loop.unroll.disable"]))
        body.terminator.set_metadata("llvm.loop", hints)

    def scratch(self) -> Slot:
        with self.builder.goto_entry_block():
            pointer = self.builder.alloca(DOUBLE, self.most_planes * LANES)
        pointer.align = 8 * LANES
        return Slot(self, pointer)

    def variables(self, keys: Iterable[Hashable], start: float) -> Variables:
        return Variables(self.builder, keys, start)

    def largest(self, vector: Vector) -> Index:
        """The greatest of the lanes, which hold whole numbers."""
        step = WIDTH
        while step := step // 2:
            vector = vector.maximum(vector.shuffle(vector, [k ^ step for k in range(WIDTH)]))
        first = self.builder.extract_element(vector.value, INDEX(0))
        return Index(self.builder, self.builder.fptosi(first, INDEX))


def _word(number: Index | int) -> Any:
    return INDEX(number) if isinstance(number, int) else number.value


class LongPrimitives:
    """Each method stands in for the primitive of its name. Arrays arrive as their addresses."""

    def __init__(self, builder: Any, rules: Ring, planes: Any) -> None:
        self.builder, self.rules = builder, rules
        self.frame = Frame(builder, planes, rules.most_planes)

    def read_lanes(self, table: Any, index: Any) -> Any:
        return self._slot(table, index).pointer

    def read_shared(self, table: Any, index: Any) -> Any:
        source, number = Slot(self.frame, table), self.frame.scratch()
        source = source.moved(self.frame.planes * Index(self.builder, index))
        for plane in self.frame.loop(self.frame.planes):
            for part in _PARTS:
                number.moved(part)[plane] = Vector.repeat(self.builder, source.moved(plane).pointer)
        return number.pointer

    def rescaled(self, weight: Any, scale: Any) -> Any:
        return weight

    def clear(self, tile: Any, slot: Any) -> None:
        target, zero = self._slot(tile, slot), Vector(self.builder, 0.0)
        for plane in self.frame.loop(self.frame.planes):
            for part in _PARTS:
                target.moved(part)[plane] = zero
        for number, value in enumerate(self.rules.zero):
            for part in _PARTS if value else ():
                target.moved(part)[number] = Vector(self.builder, value)

    def copy(self, target: Any, to: Any, source: Any, start: Any) -> None:
        self._copy(self._slot(target, to), self._slot(source, start))

    def multiply(self, tile: Any, target: Any, source: Any, weight: Any) -> None:
        factor = Slot(self.frame, weight)
        self._call("times", self._slot(tile, target), factor, self._slot(tile, source))

    def multiply_add(self, tile: Any, target: Any, source: Any, weight: Any) -> None:
        total = self._slot(tile, target)
        self._call("add_times", total, total, Slot(self.frame, weight), self._slot(tile, source))

    def combine(self, tile: Any, target: Any, i: Any, j: Any, a: Any, b: Any) -> None:
        first, second = Slot(self.frame, a), Slot(self.frame, b)
        x, y = self._slot(tile, i), self._slot(tile, j)
        self._call("combine", self._slot(tile, target), first, x, second, y)

    def add_product(self, total: Any, tile: Any, i: Any, j: Any) -> Any:
        """The total is changed where it lies."""
        place = Slot(self.frame, total)
        self._call("add_times", place, place, self._slot(tile, i), self._slot(tile, j))
        return total

    def write_lanes(self, tile: Any, slot: Any, number: Any) -> None:
        self._copy(self._slot(tile, slot), Slot(self.frame, number))

    def mix(self, tile: Any, i: Any, j: Any, *matrix: Any) -> None:
        a, b, c, d = (Slot(self.frame, weight) for weight in matrix)
        x, y, first = self._slot(tile, i), self._slot(tile, j), self.frame.scratch()
        self._call("combine", first, a, x, b, y)
        self._call("combine", y, c, x, d, y)
        self._copy(x, first)

    def transpose_page(self, target: Any, to: Any, source: Any, start: Any) -> None:
        targets, sources = (
            [self._slot(array, first, later) for later in range(LANES)]
            for array, first in ((target, to), (source, start))
        )
        for plane in self.frame.loop(self.frame.planes):
            for across in _PARTS:
                for down in _PARTS:
                    rows = [slot.moved(across)[plane] for slot in sources[down : down + WIDTH]]
                    for k, row in enumerate(transposed(rows)):
                        targets[across + k].moved(down)[plane] = row

    def prefetch(self, memory: Any, slot: Any) -> None:
        """A page is long enough for the processor to fetch ahead by itself."""

    def _slot(self, array: Any, index: Any, later: int = 0) -> Slot:
        number = Index(self.builder, index) + later
        return Slot(self.frame, array).moved(self.frame.planes * number * LANES)

    def _copy(self, target: Slot, source: Slot) -> None:
        for plane in self.frame.loop(self.frame.planes):
            for part in _PARTS:
                target.moved(part)[plane] = source.moved(part)[plane]

    def _call(self, operation: str, *slots: Slot) -> None:
        """The first slot takes the result, and may be one of the others."""
        function = self._function(operation, len(slots))
        for part in _PARTS:
            addresses = (slot.moved(part).pointer for slot in slots)
            self.builder.call(function, [self.frame.planes.value, *addresses])

    def _function(self, operation: str, slots: int) -> Any:
        module, name = self.builder.module, f"{self.rules.name}_{operation}"
        if name not in module.globals:
            kind = ir.FunctionType(ir.VoidType(), [INDEX, *[_ADDRESS] * slots])
            function = ir.Function(module, kind, name)
            function.linkage = "linkonce_odr"
            function.attributes.add("noinline")
            builder = ir.IRBuilder(function.append_basic_block())
            frame = Frame(builder, function.args[0], self.rules.most_planes)
            frame.result, *operands = (Slot(frame, address) for address in function.args[1:])
            getattr(self.rules, operation)(*operands, ())
            builder.ret_void()
        return module.globals[name]
