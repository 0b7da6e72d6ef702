import io
import pickle
import tracemalloc
from fractions import Fraction

import flint
import numpy as np
import pytest

from contractions.running.checkpoint_files import PIECE_BYTES, digest_of, read_record, record_of
from contractions.running.executors import pack
from tn.numbers.precision import working_precision


def stored(value):
    return read_record(io.BytesIO(b"".join(record_of(value))))


def sent(value):
    return pickle.loads(pack(value))


def quadratic(ring):
    x, y = ring.gens()
    return 3 * x * y - 10**30 * y**2 + 1


both_ways = pytest.mark.parametrize("copied", [stored, sent])


@both_ways
@pytest.mark.parametrize(
    "value",
    [
        *(None, True, "γ\n", -(7**9000), 5e-324, float("inf"), 0.1 - 3j, Fraction(-2, 3)),
        *(flint.fmpz(-5), flint.fmpq(2, 7), flint.fmpz_poly([1, 0, -(10**40)]), flint.fmpz_poly()),
        *(flint.fmpq_poly([1, 2], 3), flint.nmod_poly([1, 6], 7)),
        quadratic(flint.fmpz_mpoly_ctx.get(("s", "t"), "deglex")),
        quadratic(flint.fmpq_mpoly_ctx.get(("x", 2))) / 7,
        quadratic(flint.nmod_mpoly_ctx.get(("x", 2), modulus=11)),
        {("a", "b"): [1, (2, None)], "int": {}},
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_keeps_its_type(copied, value):
    copy = copied(value)
    assert copy == value
    assert type(copy) is type(value)


@both_ways
def test_balls_keep_midpoint_and_radius_at_any_working_precision(copied):
    def parts(ball):
        return [x.man_exp() for part in (ball.real, ball.imag) for x in (part.mid(), part.rad())]

    with working_precision(300):
        balls = [(flint.acb(k, 1) / 7).exp() ** k for k in range(1100)]
        balls += [flint.arb(0), flint.arb(2) ** -(10**20) / 3, flint.arb(0, 1), flint.arb(2**400)]
    assert list(map(parts, copied(np.array(balls, dtype=object)))) == list(map(parts, balls))


@both_ways
@pytest.mark.parametrize("dtype", [bool, np.int32, float, complex, object])
def test_arrays_keep_their_entries_and_the_order_of_their_axes(copied, dtype):
    block = np.arange(24).reshape(2, 3, 4).astype(dtype)
    for array in (block, block.transpose(1, 2, 0), block[:, ::-2], block[:0], block[1, 1, 1, ...]):
        copy = copied(array)
        assert (copy.dtype, copy.shape, copy.tolist()) == (dtype, array.shape, array.tolist())
    assert copied(block.transpose(1, 2, 0)).strides == block.transpose(1, 2, 0).strides


def test_a_digest_sees_the_last_bit_and_not_the_layout():
    array = np.random.default_rng(0).normal(size=(3, 4))
    assert digest_of(array) == digest_of(np.asfortranarray(array))
    assert digest_of(array) != digest_of(np.nextafter(array, 9))
    assert digest_of(array) != digest_of(array.reshape(4, 3))


def test_a_large_array_is_never_held_twice(tmp_path):
    array = np.arange(PIECE_BYTES, dtype=float).reshape(-1, 8)
    room = np.zeros((len(array) + 1, 8))
    tracemalloc.start()
    try:
        with (tmp_path / "record").open("w+b") as stream:
            stream.writelines(record_of({"pool": array, "strided": array[:8, ::2]}))
            stream.seek(0)
            read_record(stream, into={"pool": room})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < array.nbytes / 8
    assert np.array_equal(room[:-1], array)
