"""Every ring's arithmetic becomes ARM code. Whole kernels take minutes: see `emulate.py`."""

import re

import pytest
from llvmlite import ir

from contractions.engines.sector.kernel.compiling import WIDTH, Vector, transposed
from contractions.engines.sector.kernel.long_lanes import LongPrimitives
from tests.arm.target import APPLE, LINUX, RINGS, retargeted
from tn.numbers.systems.ring import Ring


def arithmetic(ring):
    index, module = ir.IntType(64), ir.Module()
    kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType().as_pointer()] * 5 + [index] * 3)
    function = ir.Function(module, kind, "arithmetic")
    builder = ir.IRBuilder(function.append_basic_block())
    *arrays, i, j, planes = function.args

    def places(array, count):
        return [builder.gep(array, [index(WIDTH * k)]) for k in range(count)]

    def read(array, count):
        return tuple(Vector.load(builder, place) for place in places(array, count))

    if ring.most_planes:
        LongPrimitives(builder, ring, planes).mix(arrays[0], i, j, *arrays[1:])
    else:
        numbers = [read(array, len(ring.zero)) for array in arrays[1:]]
        found = [*ring.combine(*numbers, read(arrays[0], 2)), *transposed(read(arrays[0], WIDTH))]
        if ring.bounded:
            size = ring.magnitude(ring.scaled(numbers[0], found[-1]))
            found.append(size.if_zero(1.0, size).minimum(found[-1]).maximum(found[-2]))
        for vector, place in zip(found, places(arrays[0], len(found)), strict=True):
            vector.store(place)
    builder.ret_void()
    return str(module)


@pytest.mark.parametrize("target", [LINUX, APPLE], ids=["linux", "apple"])
@pytest.mark.parametrize("ring", RINGS, ids=lambda ring: ring.name)
def test_a_ring_becomes_vector_code_that_calls_no_library(ring, target):
    machine, module = retargeted(arithmetic(ring), *target)
    assembly = machine.emit_assembly(module)
    assert re.search(r"fm(ul|la|ls).*\.(2d|4s)", assembly)
    called = set(re.findall(r"\bbl\s+_?(\S+)", assembly))
    assert called <= {function.name for function in module.functions if not function.is_declaration}


def test_no_ring_is_left_out():
    def family(kind):
        return {kind}.union(*map(family, kind.__subclasses__()))

    def operations(kind):
        return kind.times, kind.add_times, kind.combine

    shipped = {kind for kind in family(Ring) - {Ring} if kind.__module__.startswith("tn.")}
    assert set(map(operations, shipped)) == {operations(type(ring)) for ring in RINGS}
